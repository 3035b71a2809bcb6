"""Which single measures to try: a broad first set, and the neighbours of one that scored well."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from foild.conditions.aggregate.measure import OF_NUMBERS, Measure
from foild.conditions.base import Clause
from foild.conditions.test import Test
from foild.logic.names import NUMBERS, Column, DataType
from foild.logic.terms import Function, Op, Path
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.tuning.costs import Candidates

_GROWING = (Function.COUNT, Function.SUM, Function.DISTINCT)  # with the rows, so they are proxies
_RATES = (Function.MEAN, Function.SHARE)


class MeasureProposals:
    def __init__(self, space: Space, tests_at: Callable[[Path], Iterable[Sequence[Clause]]]) -> None:
        """`tests_at` gives the candidate tests on a path's last row, from which filters are taken."""
        self._space, self._tests_at = space, tests_at
        self.filters = cache(lambda path, with_thresholds: list(self._find_filters(path, with_thresholds)))

    def over(self, count: Measure, in_depth: bool = False, with_extremes: bool = False) -> Iterator[Measure]:
        """The measures of the rows that `count` counts. `in_depth` adds extremes and filters by threshold."""
        steps, path = count.steps, count.path
        relation = self._space.at(path)
        with_latest = count.dated_step is not None and all(step.filters == step.tests for step in steps)
        if in_depth or not path[-1].single or count.own_date:
            yield count
        if with_latest and not count.date[1].form.delay:
            yield Measure(Function.SINCE, steps)
        entry = {column for column, _ in path[-1].on}
        keys = [column for column in relation.domains if not relation.table.keys.identify((column.name,))]
        codes = [column for column, role in relation.features.items() if role == Role.CODE]
        for column in (*keys, *self._space.countable_ids(relation.table.name), *codes):
            if column not in entry and column.kind != DataType.BOOLEAN:
                yield Measure(Function.DISTINCT, steps, column)
        if (date := count.own_date) and not date.form.delay:
            yield Measure(Function.DISTINCT, steps, date.day)
        # A plain test behind the join already says most of what an extreme can.
        functions = (
            *(OF_NUMBERS if in_depth or with_extremes else OF_NUMBERS[:2]),
            *[Function.LATEST] * with_latest,
        )
        yield from (Measure(each, steps, column) for column in self.amounts(path) for each in functions)
        for column in self.amounts(path[:-1]) if count.own_date and path[-1].single else ():
            yield from (Measure(each, steps, column, up=1) for each in functions if each in OF_NUMBERS)
        for test in self.filters(path, in_depth):
            if test not in steps[-1].tests:
                yield count.with_tests(-1, (*steps[-1].tests, test))
                if test.column.kind != DataType.BOOLEAN or test.values != (False,):  # the other reads better
                    yield Measure(Function.SHARE, steps, matching=test)
                if with_latest and not test.threshold:
                    yield Measure(Function.LATEST, steps, matching=test)

    def over_last(self, count: Measure) -> Iterator[Measure]:
        """The means and shares of the last few rows."""
        rates = (each for each in self.over(count) if each.function in _RATES)
        return (replace(each, last=Candidates.first_last_rows) for each in rates)

    def variants(self, measure: Measure, windows: Sequence[float], by_rows: bool) -> Iterator[Measure]:
        """The measure with another window or function. A filtered count becomes a share, and the reverse.

        With `by_rows`, a window may also be the last so many rows.
        """
        last = measure.steps[-1]
        if measure.matching:
            yield Measure(Function.COUNT, measure.with_tests(-1, (*last.tests, measure.matching)).steps)
        for test in last.filters if measure.function == Function.COUNT else ():
            others = measure.with_tests(-1, (each for each in last.tests if each != test))
            yield Measure(Function.SHARE, others.steps, matching=test)
        plain = replace(measure, last=0)
        if dated := measure.dated_step is not None:
            yield from (plain.windowed(days) for days in (None, *windows))
        if by_rows and measure.own_date and (measure.column or measure.matching):
            function = Function.SHARE if measure.matching else Function.MEAN
            plain = replace(plain, function=function) if measure.function == Function.LATEST else plain
            yield from (replace(plain.windowed(None), last=rows) for rows in Candidates.last_rows)
        if measure.column in self.amounts(measure.operand_path):
            functions = *OF_NUMBERS, *[Function.LATEST] * (dated and not (measure.last or measure.up))
            yield from (replace(measure, function=each) for each in functions)

    def relatives(self, measure: Measure) -> Iterator[Measure]:
        """The measure with another operand, or with one more filter. A mean leads to shares, too."""
        kindred = next((each for each in (_GROWING, _RATES) if measure.function in each), (measure.function,))
        for other in self.over(Measure(Function.COUNT, measure.steps), in_depth=True):
            is_akin = other.function != Function.SHARE or not measure.column
            is_akin |= bool(other.matching and other.matching.column == measure.column)
            if other.function in kindred and is_akin and (other.column or other.matching or not measure.last):
                yield replace(other, last=measure.last)
        if sum(len(step.filters) for step in measure.steps) < Candidates.most_filters:
            for depth, step in enumerate(measure.steps):
                offered = self.filters(measure.path[: depth + 1], True)
                tests = (test for test in offered if test not in step.tests)
                yield from (measure.with_tests(depth, (*step.tests, test)) for test in tests)

    def totals(self, count: Measure) -> list[Measure]:
        return [each for each in self.over(count) if each.function == Function.SUM]

    def amounts(self, path: Path) -> list[Column]:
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
