"""Choosing a split exactly among the rough leaders, and making a proven one sharper."""

from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np

from foild.clauses.tree import Address, may_tune, splice, threshold_addresses, threshold_at
from foild.conditions.base import Clause
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import Residue, RoughGradients
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.evidence import penalised
from foild.logic.terms import ABOVE, Op
from foild.scoring.cache import CoverageCache
from foild.search.moves import can_revise, is_better

_LEADERS = 8
_MOST_STEPS = 4
_MOST_WORK = 12_000_000  # in bindings: about 20 new summaries of a large join
_MOST_SUMMARIES = 60
_TRIES_OF_A_CONDITION = 2
_LEAST_GAIN = 4.0, 0.05  # that any change must earn: in bits, and as a share
_TIE_BREAK = 1e-10  # below the last digit of a gain: of equals, the cheapest leads


@dataclass(frozen=True)
class Choice:
    conditions: Clause
    holds: Mask
    gain: float
    bits: float  # to name it

    @classmethod
    def of(cls, candidates: DistinctCandidates, index: int, gain: float) -> "Choice":
        return cls(
            candidates.conditions(index),
            candidates.holds(np.array([index]))[0],
            gain,
            float(candidates.bits[index]),
        )

    def net(self, residue: Residue) -> float:
        return round(float(penalised(residue.in_bits(self.gain), self.bits)), 6)


def leaders(
    coverage: CoverageCache,
    candidates: DistinctCandidates,
    drawn: Indices,
    rough_gains: Floats,
    residue: Residue,
) -> list[tuple[int, float]]:
    """The few best by rough gain, each with its place in the bank and its exact gain, in order of that."""
    problem = coverage.sample.store.problem
    problem.backend.checkpoint()
    problem.backend.work.candidates += len(drawn)
    order = drawn[np.argsort(candidates.bits[drawn] * _TIE_BREAK - rough_gains, kind="stable")]
    if problem.space.bias:
        allowed = (index for index in order if problem.space.allows(candidates.conditions(index)))
        order = np.fromiter(islice(allowed, _LEADERS), np.intp)
    gains = residue.gains(candidates.holds(order[:_LEADERS]))
    return [(int(order[at]), float(gains[at])) for at in np.argsort(-gains, kind="stable") if gains[at] > 0]


class Refiner:
    """The first candidates have one test behind a join, and thresholds at quantiles. This finds the rest."""

    def __init__(self, coverage: CoverageCache) -> None:
        self._coverage = coverage
        self._summaries_left = min(_MOST_WORK // max(coverage.largest_join, 1), _MOST_SUMMARIES)
        self._tries: Counter[Clause] = Counter()

    def refined(self, choice: Choice, residue: Residue, rough: RoughGradients) -> Choice:
        """The same choice, unless a change earns more bits than it costs."""
        self._tries[choice.conditions] += 1
        if self._tries[choice.conditions] > _TRIES_OF_A_CONDITION:
            return choice
        for _ in range(_MOST_STEPS):
            for address in threshold_addresses(choice.conditions):
                choice = self._tuned(choice, address, residue)
            if (deeper := self._deepened(choice, residue, rough)) is None:
                break
            choice = deeper
        return choice

    def _deepened(self, choice: Choice, residue: Residue, rough: RoughGradients) -> Choice | None:
        condition, among = choice.conditions[0], residue.among
        if not self._summaries_left or not can_revise(condition, self._coverage.sees_every_path):
            return None
        self._summaries_left -= 1
        candidates = DistinctCandidates.of([self._coverage.refinements(condition)], len(among))
        rough_gains = rough.gains(rough.sums(np.ascontiguousarray(candidates.sets.T), among), among)
        for index, gain in leaders(
            self._coverage, candidates, np.arange(len(candidates)), rough_gains, residue
        )[:1]:
            other = Choice.of(candidates, index, gain)
            if is_better(other.net(residue), choice.net(residue), *_LEAST_GAIN):
                return other
        return None

    def _tuned(self, choice: Choice, address: Address, residue: Residue) -> Choice:
        clause, among = choice.conditions, residue.among
        if len(clause) > 1 or not may_tune(self._coverage.sample.space, clause, address):
            return choice  # two conditions are an interval, whose ends other splits can move
        values, _ = self._coverage.critical_values(clause[0], address[1:])
        order = np.flatnonzero(among)[np.argsort(values[among], kind="stable")]
        low, high = values[order[:-1]], values[order[1:]]
        cuts = np.flatnonzero((low < high) & (np.abs(low) < 1e300))
        gains = residue.gains_in_order(order)[cuts]
        if not is_better(residue.in_bits(gains.max(initial=0)), residue.in_bits(choice.gain), *_LEAST_GAIN):
            return choice
        test = threshold_at(clause, address)
        op = Op.GT if test.op in ABOVE else Op.LE
        tuned = splice(clause, address, test.with_threshold(op, float(low[cuts[gains.argmax()]])))
        return Choice(tuned, self._coverage.holds(tuned), float(gains.max()), choice.bits)
