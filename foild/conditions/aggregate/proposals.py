"""Which measures to try: a broad first set, and the neighbours of one that scored well."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from foild.conditions.age import AgeTest
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause
from foild.conditions.test import Test
from foild.logic.names import NUMBERS, Column, DataType
from foild.logic.terms import Function, Op, Path
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.tuning.costs import Candidates

_OF_NUMBERS = (Function.MEAN, Function.SUM, Function.MIN, Function.MAX)
_GROWING = (Function.COUNT, Function.SUM, Function.DISTINCT)  # with the rows, so they are proxies


class MeasureProposals:
    def __init__(self, space: Space, tests_at: Callable[[Path], Iterable[Sequence[Clause]]]) -> None:
        """`tests_at` gives the candidate tests on a path's last row, from which filters are taken."""
        self._space, self._tests_at = space, tests_at
        self._filters = cache(lambda path, with_thresholds: list(self._find_filters(path, with_thresholds)))

    def over(self, count: Measure, in_depth: bool = False, with_extremes: bool = False) -> Iterator[Measure]:
        """The measures of the rows that `count` counts. `in_depth` adds extremes and filters by threshold."""
        steps, path = count.steps, count.path
        relation = self._space.at(path)
        with_latest = count.dated_step is not None and all(step.filters == step.tests for step in steps)
        if in_depth or not path[-1].single:
            yield count
        if with_latest:
            yield Measure(Function.SINCE, steps)
        entry = {column for column, _ in path[-1].on}
        keys = [column for column in relation.domains if not relation.table.keys.identify((column.name,))]
        codes = [column for column, role in relation.features.items() if role == Role.CODE]
        for column in (*keys, *codes):
            if column not in entry and column.kind != DataType.BOOLEAN:
                yield Measure(Function.DISTINCT, steps, column)
        # A plain test behind the join already says most of what an extreme can.
        functions = (
            *(_OF_NUMBERS if in_depth or with_extremes else _OF_NUMBERS[:2]),
            *[Function.LATEST] * with_latest,
        )
        yield from (Measure(each, steps, column) for column in self._numbers(path) for each in functions)
        for test in self._filters(path, in_depth):
            if test not in steps[-1].tests:
                yield count.with_tests(-1, (*steps[-1].tests, test))
                yield Measure(Function.SHARE, steps, matching=test)
                if with_latest and not test.threshold:
                    yield Measure(Function.LATEST, steps, matching=test)

    def variants(self, measure: Measure) -> Iterator[Measure]:
        """The measure with another window or function. A filtered count becomes a share, and the reverse."""
        last = measure.steps[-1]
        if measure.matching:
            yield Measure(Function.COUNT, measure.with_tests(-1, (*last.tests, measure.matching)).steps)
        for test in last.filters if measure.function == Function.COUNT else ():
            others = measure.with_tests(-1, (each for each in last.tests if each != test))
            yield Measure(Function.SHARE, others.steps, matching=test)
        if dated := measure.dated_step is not None:
            yield from (windowed(measure, days) for days in (None, *Candidates.windows))
        if measure.column in self._numbers(measure.path):
            functions = *_OF_NUMBERS, *[Function.LATEST] * dated
            yield from (replace(measure, function=each) for each in functions)

    def relatives(self, measure: Measure) -> Iterator[Measure]:
        """The measure with another operand, or with one more filter."""
        kindred = _GROWING if measure.function in _GROWING else (measure.function,)
        count = Measure(Function.COUNT, measure.steps)
        yield from (each for each in self.over(count, in_depth=True) if each.function in kindred)
        if sum(len(step.filters) for step in measure.steps) < Candidates.most_filters:
            for depth, step in enumerate(measure.steps):
                offered = self._filters(measure.path[: depth + 1], True)
                tests = (test for test in offered if test not in step.tests)
                yield from (measure.with_tests(depth, (*step.tests, test)) for test in tests)

    def _numbers(self, path: Path) -> list[Column]:
        features = self._space.at(path).features
        return [each for each, role in features.items() if role == Role.QUANTITY and each.kind in NUMBERS]

    def _find_filters(self, path: Path, with_thresholds: bool) -> Iterator[Test]:
        """Tests on stored columns only, as each filter adds several measures for each window."""
        features = self._space.at(path).features
        for group in self._tests_at(path):
            tests = [test for test, *others in group if type(test) is Test and not others]
            if tests and features.get(tests[0].column) != Role.QUANTITY:
                yield from [test for test in tests if test.op in (Op.EQ, Op.HAS)][: Candidates.filter_values]
            yield from (test for test in tests if test.op == Op.IS_NULL)
            for side in (Op.GT, Op.LE) if with_thresholds else ():
                cuts = [test for test in tests if test.op == side]
                yield from cuts[len(cuts) // 4 :: max(len(cuts) // 4, 1)][:3]


def windowed(measure: Measure, days: int | None) -> Measure:
    """The measure over the rows of the last so many days; with None, over all of them."""
    depth, column = measure.date
    window = [AgeTest(column, Op.LE, (float(days),))] if days else []
    return measure.with_tests(depth, (*window, *measure.steps[depth].filters))
