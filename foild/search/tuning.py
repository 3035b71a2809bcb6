"""Moving each threshold of a clause to where it splits best, and writing it as simply as the data allow."""

import numpy as np

from foild.clauses.tree import Address, splice, threshold_addresses, threshold_at
from foild.conditions.base import Clause
from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts, evidence, evidence_of
from foild.logic.thresholds import gap_of, simplest
from foild.scoring.scorer import Cuts, Scorer
from foild.search.pruning import matters
from foild.search.worth import base_for

_BITS_PER_DIGIT = 1.5
_BITS_FOR_ALL_POSITIVES = 6.0
_LEAST_BITS = 1.0
_STEP_BITS = 14.0
_NEAR_BITS = 6.0
_MOST_NEAR = 8


def tune(scorer: Scorer, clause: Clause, start: int = 0) -> Clause:
    """Tune the thresholds of the conditions from `start` on. The clause keeps its shape."""
    for address in threshold_addresses(clause, start):
        cuts = scorer.cuts(clause, address)
        now, base = scorer.count([clause, base_for(clause, address)])
        clause = best_cut(clause, address, cuts, cut_merits(cuts, now, base, scorer.weights))
    return clause


def cut_merits(cuts: Cuts, now: ClassCounts, base: ClassCounts, weights: ClassCounts) -> Floats:
    """The evidence for each cut of `base`.

    Where the label rises by steps, the best cut is the broadest step. A clause that has already reached a
    clearly higher one is not pulled back: its cuts are judged within the lower step.
    """
    merits = evidence(cuts.positives, cuts.negatives, base)
    while merits.any():
        best = merits.round(6).argmax()
        step = ClassCounts(cuts.positives[best], cuts.negatives[best])
        if step.total <= now.total or evidence_of(now, step) < _STEP_BITS or not matters(now, step, weights):
            break
        merits = evidence(cuts.positives, cuts.negatives, step)
    return merits


def best_cut(clause: Clause, address: Address, cuts: Cuts, merits: Floats) -> Clause:
    """Among cuts of nearly the same merit, each further digit must earn its place."""
    if not len(merits) or merits.max() < _LEAST_BITS:
        return clause
    condition = threshold_at(clause, address)
    # Where few negatives are left, evidence hardly tells the cuts apart. The wider rule is then the better.
    merits = (merits + _BITS_FOR_ALL_POSITIVES * cuts.positives / cuts.positives.max()).round(6)
    best, stretches = near_the_peak(merits)
    tried = set(best)
    for first, last in stretches:
        aim = simplest(float(cuts.low[first]), float(cuts.high[last]), condition.op, cuts.scale).value
        gap = int(np.searchsorted(cuts.high, aim))
        tried |= {index for index in (gap, gap + 1) if index < len(merits)}
    options = [
        (merits[index], simplest(float(cuts.low[index]), float(cuts.high[index]), condition.op, cuts.scale))
        for index in sorted(tried)
    ]
    _, chosen = max(options, key=lambda option: option[0] - _BITS_PER_DIGIT * option[1].digits)
    return splice(clause, address, condition.with_threshold(chosen.op, chosen.value))


def near_the_peak(merits: Floats) -> tuple[list[int], list[tuple[int, int]]]:
    """The best few gaps; and the first and last gap of the stretch of near ones, and of its two halves.

    A round number may lie in any near gap, so the roundest of each stretch is worth a try.
    """
    near, peak = np.flatnonzero(merits >= merits.max() - _NEAR_BITS).tolist(), int(merits.argmax())
    best = sorted(near, key=lambda gap: -merits[gap])[:_MOST_NEAR]
    return best, [(near[0], near[-1]), (near[0], peak), (peak, near[-1])]


def plainest(scorer: Scorer, clause: Clause) -> Clause:
    """Move each threshold within its gap, so that the clause holds for the same examples of the scorer."""
    for address in threshold_addresses(clause):
        test, cuts = threshold_at(clause, address), scorer.cuts(clause, address)
        if test.threshold and (gap := gap_of(cuts.low, cuts.high, *test.threshold)) is not None:
            plain = simplest(float(cuts.low[gap]), float(cuts.high[gap]), test.op, cuts.scale)
            clause = splice(clause, address, test.with_threshold(plain.op, plain.value))
    return clause
