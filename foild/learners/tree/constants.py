"""Settling the constants of a node's question: its thresholds, and its sets of values."""

import math
from dataclasses import replace

import numpy as np

from foild.candidates.matrix import CoverageMatrix, TestGroup
from foild.clauses.tree import Address, enclosing, splice, threshold_addresses, threshold_at
from foild.conditions import Exists, Test
from foild.conditions.base import Clause
from foild.learners.tree.intervals import Intervals
from foild.learners.tree.judging import Judge, Option, keeps
from foild.logic.arrays import Floats
from foild.logic.terms import Op
from foild.logic.thresholds import Threshold, gap_of, simplest
from foild.scoring.splits import Gaps
from foild.search.tuning import near_the_peak

_BITS_PER_DIGIT = 1.0
_BITS_FOR_OWN_CUT = 11.0  # asked in so far as costs are discounted, so only of small data
_LARGEST_SET = 12


def own_thresholds(clause: Clause, base: Exists | None) -> list[Address]:
    """Those that the question adds. The others belong to nodes further up."""
    found = threshold_addresses(clause)
    return [address for address in found if base is None or keeps(splice(clause, address), base)]


def with_best_thresholds(judge: Judge, intervals: Intervals, option: Option) -> Option:
    clause, lead = option.clause, _BITS_FOR_OWN_CUT * (1 - judge.penalty)
    for address in own_thresholds(clause, option.base) if option.evidence else ():
        condition = threshold_at(clause, address)
        gaps = judge.splits.gaps(clause, address)
        gains, evidence = judge.measures(gaps.table)
        if not evidence.any():
            continue
        if judge.splits.training.problem.classes.numeric:  # there, the greatest gain may have no evidence
            gains = np.maximum(judge.net_gains(gaps.table, option.cost), 0)
        bounds = []
        if lead and isinstance(condition, Test):
            path = tuple(outer.join for outer in enclosing(clause, address))
            bounds = intervals.bounds(path, condition.subject)
        merits = (gains * evidence.max() / (gains.max() or 1)).round(6)
        chosen = _best_threshold(gaps, np.where(evidence > 0, merits, -np.inf), condition.op, bounds, lead)
        clause = splice(clause, address, condition.with_threshold(chosen.op, chosen.value))
    return next(iter(judge.options([clause], option.base)), option)


def _best_threshold(
    gaps: Gaps, merits: Floats, op: Op, bounds: list[tuple[float, float]], lead: float
) -> Threshold:
    """A bound of the discretisation, unless a cut of the node's own leads it by `lead` bits. Digits cost."""

    def place(threshold: Threshold) -> int | None:
        return gap_of(gaps.low, gaps.high, threshold.op, threshold.value)

    def written(first: int, last: int) -> Threshold:
        return simplest(float(gaps.low[first]), float(gaps.high[last]), op, gaps.scale)

    best, stretches = near_the_peak(merits)
    own = {*best, *(place(written(*stretch)) for stretch in stretches)}
    known = {place(simplest(low, high, op, gaps.scale)) for low, high in bounds}
    options = [(gap, written(gap, gap)) for gap in sorted(gap for gap in own | known if gap is not None)]
    return max(
        options,
        key=lambda option: (
            merits[option[0]] - _BITS_PER_DIGIT * option[1].digits + lead * (option[0] in known)
        ),
    )[1]


def value_set(judge: Judge, matrix: CoverageMatrix, number: int, context: Clause) -> Clause:
    """From the best value on a shelf, add the best next while that gains. Empty if one alone is best."""
    group, start = matrix.groups[number], matrix.starts[number]
    assert isinstance(group, TestGroup)
    singles = matrix.sets[:, start : start + group.values]
    chosen: list[int] = []
    union, best = np.zeros_like(singles[:, :1]), -math.inf
    for size in range(1, min(_LARGEST_SET, group.values - 1) + 1):
        naming = math.log2(math.comb(group.values, size) * size / group.values)
        nets = judge.net_gains(judge.splits.of_sets(singles | union, context), matrix.bits[start] + naming)
        nets[chosen] = -np.inf
        if nets.max() <= best:
            break
        chosen.append(int(nets.argmax()))
        union, best = union | singles[:, chosen[-1:]], nets.max()
    tests = [test for index in chosen for test in group.tests[index] if isinstance(test, Test)]
    if len(chosen) < 2:
        return ()
    return group.place.holding((replace(tests[0], values=tuple(sorted(test.values[0] for test in tests))),))
