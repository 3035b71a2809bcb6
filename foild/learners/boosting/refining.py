"""Sharpening a split that has proved itself. First candidates have one test, with thresholds at quantiles."""

import math
from collections import Counter
from itertools import islice

import numpy as np

from foild.clauses.tree import Address, threshold_addresses, threshold_at, with_threshold
from foild.conditions import Clause
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import GradientSplitter
from foild.logic.arrays import Mask
from foild.logic.terms import ABOVE, Op
from foild.logic.thresholds import Threshold
from foild.scoring.cache import CoverageCache
from foild.scoring.splitter import ScoredSplit
from foild.search.moves import can_revise, is_better
from foild.tuning.budget import Budget
from foild.tuning.learners import Boosting, Rules


class Refiner:
    def __init__(self, coverage: CoverageCache) -> None:
        self._coverage = coverage
        affordable = Budget.refining_bindings // max(coverage.largest_join, 1)
        self._matrices_left = min(affordable, Budget.refinements)
        self._patience = Boosting.fruitless_refinements
        self._tries: Counter[Clause] = Counter()

    def refined(
        self, splitter: GradientSplitter, split: ScoredSplit, holds: Mask
    ) -> tuple[ScoredSplit, Mask]:
        """Tune its thresholds and add literals, while that earns more bits than it costs."""
        self._tries[split.conditions] += 1
        for _ in range(
            Boosting.most_steps if self._tries[split.conditions] <= Boosting.tries_of_a_condition else 0
        ):
            # Two conditions are an interval, whose ends other splits can move.
            for address in threshold_addresses(split.conditions) if len(split.conditions) == 1 else ():
                if tuned := _tuned(splitter, split, address):
                    split, holds = tuned, self._coverage.holds(tuned.conditions)
            if not (deeper := self._deepened(splitter, split)):
                break
            split, holds = deeper
        return split, holds

    def _deepened(self, splitter: GradientSplitter, split: ScoredSplit) -> tuple[ScoredSplit, Mask] | None:
        condition = split.conditions[0]
        if min(self._matrices_left, self._patience) <= 0 or not can_revise(
            condition, self._coverage.sees_every_path
        ):
            return None
        self._matrices_left -= 1
        candidates = DistinctCandidates.of([self._coverage.refinements(condition)], len(splitter.among))
        screened = splitter.screen.of_sets(np.ascontiguousarray(candidates.first.T))
        for index, best in islice(splitter.best(candidates, np.arange(len(candidates)), screened).items(), 1):
            if is_better(best.score, split.score, *Boosting.least_refinement):
                self._patience += 1
                return best, candidates.holds(np.array([index]))[0]
        self._patience -= 1
        return None


def _tuned(splitter: GradientSplitter, split: ScoredSplit, address: Address) -> ScoredSplit | None:
    """The threshold is left unrounded, as only the leading ones are ever read."""
    scan, gain, evidence = splitter.scan(split.conditions, address, open_ended=True)
    usable = np.flatnonzero(np.abs(scan.low) < 1e300)
    if not is_better(evidence[usable].max(initial=0), split.evidence, *Boosting.least_refinement):
        return None
    best = usable[gain[usable].argmax()]
    op = Op.GT if threshold_at(split.conditions, address).op in ABOVE else Op.LE
    tuned = with_threshold(split.conditions, address, Threshold(op, float(scan.low[best])))
    return splitter.scored([tuned], scan.histogram[:, [best]], np.array([split.cost]))[0]


def rounded(splitter: GradientSplitter, clause: Clause, address: Address) -> Clause:
    """Move a threshold to a round number nearby, unless it stands at a sharp boundary."""
    scan, _, evidence = splitter.scan(clause, address, open_ended=True)
    op, value = threshold_at(clause, address).threshold or (Op.GT, 0)
    if (gap := scan.gap_of(op, value)) is None:
        return clause
    weights, whole = (
        scan.histogram[len(scan.histogram) // 2 :].sum(axis=0),
        splitter.criterion.total.reshape(2, -1)[1].sum(),
    )
    is_near = np.abs(weights - weights[gap]) <= Boosting.rounding_reach * min(
        weights[gap], whole - weights[gap]
    )
    is_near[gap] = True
    lost = np.maximum(evidence[gap] - evidence, 0) if evidence[gap] > 0 else np.zeros(len(evidence))
    bits = -lost / math.sqrt(max(evidence[gap], 1)) - np.abs(weights - weights[gap]) / max(whole, 1e-300)
    return with_threshold(
        clause, address, scan.best(op, np.where(is_near, bits, -np.inf).round(6), Rules.bits_per_digit, {})
    )
