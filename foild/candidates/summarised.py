"""The tests behind a join whose rows stay in the engine.

Some row passes a threshold if the greatest or the least value does, so two aggregates serve every threshold
on a column. Any other test is a count.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from foild.candidates.allowance import Allowance
from foild.candidates.matrix import Place, TestGroup
from foild.columnar.binning import QUANTILES, quantile_cuts
from foild.conditions import Exists, Test
from foild.conditions.base import Clause, ordered
from foild.logic.arrays import Floats, Mask
from foild.logic.terms import OPERATORS, Function, Op
from foild.query.summaries import Aggregation
from foild.sample.evaluation import Evaluation, extreme
from foild.sample.summaries import Summariser


def tests_at(
    evaluation: Evaluation, place: Place, groups: Sequence[list[Clause]], allowance: Allowance
) -> Iterator[tuple[TestGroup, Mask]]:
    """The groups of tests at a place, each with its verdicts, test by example. They share a statement."""
    asked = aggregations_at(evaluation.summariser, place, groups)
    wanted = [each for _, some in asked for each in some]
    if place.base and not allowance.takes(evaluation.summariser.cost(wanted)):
        return
    found = evaluation.aggregate(wanted)
    for tests, some in asked:
        single = [each for test in tests for each in test if isinstance(each, Test)]
        if some[0].function == Function.COUNT:
            values = sum(test.op == Op.EQ for test in single)
            yield TestGroup(place, tests, values, False, False), np.array([found[each] > 0 for each in some])
            continue
        extremes = {test: found[each] for test, each in zip(single, some, strict=True)}
        if evaluation.space.constants(some[0].path[-1].table, single[0].column) is None:
            extremes = _at_quantiles(extremes)
        if extremes:
            verdicts = [OPERATORS[test.op](values, test.values[0]) for test, values in extremes.items()]
            yield TestGroup(place, [(test,) for test in extremes], 0, False, False), np.array(verdicts)


def aggregations_at(
    summariser: Summariser, place: Place, groups: Sequence[list[Clause]]
) -> list[tuple[list[Clause], list[Aggregation]]]:
    """The groups that the engine can afford, each with the aggregation that decides each of its tests."""
    steps = tuple(replace(step, body=ordered(step.body)) for step in place.spine)
    asked = [(tests, [_aggregation(steps, test) for test in tests]) for tests in groups]
    return [(tests, some) for tests, some in asked if summariser.is_affordable(some[0])]


def _at_quantiles(extremes: dict[Test, Floats]) -> dict[Test, Floats]:
    """The same thresholds, moved from quantiles of the rows to those of the examples' extreme values."""
    by_side = {test.op: (test, values) for test, values in extremes.items()}
    return {
        test.against(test.op, cut): values
        for test, values in by_side.values()
        for cut in quantile_cuts(np.sort(values[~np.isnan(values)]), QUANTILES).tolist()
    }


def _aggregation(steps: tuple[Exists, ...], tests: Clause) -> Aggregation:
    if tests and isinstance(tests[0], Test) and tests[0].threshold:
        return extreme(steps, tests[0], len(steps) - 1)
    return Aggregation(Function.COUNT, (*steps[:-1], Exists(steps[-1].join, ordered(steps[-1].body + tests))))
