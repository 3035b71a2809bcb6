"""Aggregates as candidates: a broad first set, and the neighbours of one that did well."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from foild.candidates.binning import quantile_cuts
from foild.candidates.lookahead import Lookahead
from foild.candidates.matrix import CoverageMatrix, MeasureGroup
from foild.columnar.bitsets import pack
from foild.logic.arrays import Floats
from foild.logic.clause import THRESHOLDS, Function, Measure, Op, Path, Step, Test
from foild.logic.names import NUMBERS, Column, DataType
from foild.sample.amounts import Group, is_inexact
from foild.sample.draw import Sample
from foild.schema.comparisons import is_detour
from foild.schema.description_length import THRESHOLD_BITS, NamingCosts
from foild.schema.roles import Role

_QUANTILES = np.array([0.02, 0.07, 0.17, 0.32, 0.5, 0.68, 0.83, 0.93, 0.98])
_FIRST_WINDOWS = (7, 30, 90, 365)
_WINDOWS = (1, 2, 3, 7, 10, 14, 21, 30, 45, 60, 90, 120, 180, 270, 365, 730, 1095, 1825)
_OF_NUMBERS = (Function.MEAN, Function.SUM, Function.MIN, Function.MAX)
# These grow with the rows, so each stands in for the others.
_GROWING = (Function.COUNT, Function.SUM, Function.DISTINCT)
_VALUES_PER_COLUMN = 20
_MOST_MEASURES = 1_500
_MOST_WORK = 250_000_000  # bindings times measures
_MOST_WORK_NEARBY = 30_000_000
_MOST_FILTERS = 3
_GROUPS_KEPT = 6


class Aggregates:
    def __init__(self, sample: Sample, costs: NamingCosts, lookahead: Lookahead) -> None:
        self._sample = sample
        self._costs = costs
        self._lookahead = lookahead
        self._group = lru_cache(_GROUPS_KEPT)(self._make_group)
        self._filters = cache(lambda path, with_thresholds: list(self._find_filters(path, with_thresholds)))

    def amounts(self, measure: Measure) -> Floats:
        steps = measure.steps
        if measure.function == Function.COUNT and steps[-1].tests and not steps[-1].tests[-1].age:
            *others, last = steps[-1].tests  # counts that differ in their last filter share a group
            return self._group(_with_tests(steps, len(steps) - 1, tuple(others))).amounts(measure, last)
        return self._group(steps).amounts(measure)

    def _make_group(self, steps: tuple[Step, ...]) -> Group:
        """Narrow the group that has one filter less. Windows go on first, as they are shared the most."""
        filters = [(not test.age, depth, test) for depth, step in enumerate(steps) for test in step.tests]
        if not filters:
            return Group(self._sample.bindings(tuple(step.join for step in steps)))
        _, depth, test = sorted(filters, key=lambda each: each[0])[-1]
        wider = _with_tests(steps, depth, tuple(each for each in steps[depth].tests if each != test))
        return self._group(wider).narrowed(len(steps) - 1 - depth, test)

    def is_inexact(self, measure: Measure) -> bool:
        return is_inexact(measure, self._sample.bindings(measure.path).rows)

    def first_set(self, paths: Iterable[Path]) -> CoverageMatrix:
        return self._matrix(self._first_measures(paths))

    def neighbours(self, measure: Measure) -> CoverageMatrix:
        """The measure with another window, function or operand, or with one more filter."""
        steps, path = measure.steps, measure.path
        found = list(self._other_forms(measure))
        if measure.dated_step is not None:
            found += [replace(measure, steps=_windowed(steps, days)) for days in (None, *_WINDOWS)]
        if measure.column in self._numbers(path):
            functions = [*_OF_NUMBERS, *[Function.LATEST] * (measure.dated_step is not None)]
            found += [replace(measure, function=function) for function in functions]
        kindred = _GROWING if measure.function in _GROWING else (measure.function,)
        others = [each for each in self._measures_over(steps, in_depth=True) if each.function in kindred]
        if sum(not test.age for step in steps for test in step.tests) < _MOST_FILTERS:
            others += [
                replace(measure, steps=_with_tests(steps, depth, (*step.tests, test)))
                for depth, step in enumerate(steps)
                for test in self._filters(path[: depth + 1], True)
                if test not in step.tests
            ]
        affordable = _MOST_WORK_NEARBY // (len(self._group(steps)) + 5 * len(self._sample))
        return self._matrix(dict.fromkeys(found + others[:: -(-len(others) // affordable) or 1]))

    def _first_measures(self, paths: Iterable[Path]) -> Iterator[Measure]:
        measures_left, work_left = _MOST_MEASURES, _MOST_WORK
        for path in paths:
            plural = sum(not join.single for join in path)
            spent = measures_left <= 0 or work_left <= 0
            if is_detour(path) or not 0 < plural <= 2 or len(path) > 3 or (spent and len(path) > 1):
                continue
            for steps, in_full in self._views(tuple(map(Step, path))):
                group = self._group(steps)
                bare = [] if path[-1].single else [Measure(Function.COUNT, steps)]
                offered = self._measures_over(steps) if in_full and not spent else bare
                measures = list(filter(self._sample.space.allows_measure, offered))
                measures_left -= len(measures) + 10
                work_left -= len(measures) * len(group)
                yield from measures

    def _views(self, steps: tuple[Step, ...]) -> Iterator[tuple[tuple[Step, ...], bool]]:
        """All of a path's rows, and those in a few windows. Each comes with whether to measure it in full."""
        if not self._group(steps).is_plural:
            return
        everything = len(self._group(steps))
        yield steps, True
        if Measure(Function.COUNT, steps).dated_step is None:
            return
        previous = everything
        for days in reversed(_FIRST_WINDOWS):
            recent = _windowed(steps, days)
            size = len(self._group(recent))
            if 0 < size < previous:
                in_full = size < previous / 2 and self._group(recent).is_plural
                previous = size if in_full else previous
                yield recent, in_full

    def _measures_over(self, steps: tuple[Step, ...], in_depth: bool = False) -> Iterator[Measure]:
        count = Measure(Function.COUNT, steps)
        path = count.path
        relation = self._sample.space.at(path)
        windowed = any(test.age for step in steps for test in step.tests)
        with_latest = count.dated_step is not None and not windowed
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
        for column in self._numbers(path):
            # A plain test behind the join already says most of what an extreme can.
            functions = _OF_NUMBERS if in_depth else _OF_NUMBERS[:2]
            yield from (
                Measure(each, steps, column) for each in (*functions, *[Function.LATEST] * with_latest)
            )
        for test in self._filters(path, in_depth):
            if test not in steps[-1].tests:
                yield Measure(Function.COUNT, _with_tests(steps, len(steps) - 1, (*steps[-1].tests, test)))
                yield Measure(Function.SHARE, steps, matching=test)
                if with_latest and test.op not in THRESHOLDS:
                    yield Measure(Function.LATEST, steps, matching=test)

    def _other_forms(self, measure: Measure) -> Iterator[Measure]:
        """A filtered count as a share, and the reverse."""
        steps, last = measure.steps, len(measure.steps) - 1
        if measure.matching:
            yield Measure(Function.COUNT, _with_tests(steps, last, (*steps[-1].tests, measure.matching)))
        for test in steps[-1].tests if measure.function == Function.COUNT else ():
            if not test.age:
                others = tuple(each for each in steps[-1].tests if each != test)
                yield Measure(Function.SHARE, _with_tests(steps, last, others), matching=test)

    def _numbers(self, path: Path) -> list[Column]:
        features = self._sample.space.at(path).features
        return [
            column for column, role in features.items() if role == Role.QUANTITY and column.kind in NUMBERS
        ]

    def _find_filters(self, path: Path, with_thresholds: bool) -> Iterator[Test]:
        features = self._sample.space.at(path).features
        for binned in self._lookahead.binned_tests(self._sample.bindings(path)):
            tests = [each[0] for each in binned.tests if len(each) == 1 and isinstance(each[0], Test)]
            tests = [test for test in tests if not test.age]
            if tests and features.get(tests[0].column) != Role.QUANTITY:
                yield from [test for test in tests if test.op in (Op.EQ, Op.HAS)][:_VALUES_PER_COLUMN]
            yield from (test for test in tests if test.op == Op.IS_NULL)
            for side in (Op.GT, Op.LE) if with_thresholds else ():
                cuts = [test for test in tests if test.op == side]
                yield from cuts[len(cuts) // 4 :: max(len(cuts) // 4, 1)][:3]

    def _matrix(self, measures: Iterable[Measure]) -> CoverageMatrix:
        groups, sets, bits = [], [], []
        for measure in filter(self._sample.space.allows_measure, measures):
            self._sample.store.problem.backend.checkpoint()
            amounts = self.amounts(measure)
            known = np.sort(amounts[~np.isnan(amounts)])
            cuts = quantile_cuts(known, _QUANTILES)
            if len(cuts):
                groups.append(MeasureGroup(measure, cuts))
                sets.append(pack(np.concatenate([amounts > cuts[:, None], amounts <= cuts[:, None]])).T)
                bits.append(np.full(2 * len(cuts), self._costs.measure(measure) + THRESHOLD_BITS))
        return CoverageMatrix.of(groups, sets, bits, len(self._sample))


def _with_tests(steps: tuple[Step, ...], depth: int, tests: tuple[Test, ...]) -> tuple[Step, ...]:
    return (*steps[:depth], Step(steps[depth].join, tests), *steps[depth + 1 :])


def _windowed(steps: tuple[Step, ...], days: int | None) -> tuple[Step, ...]:
    depth = Measure(Function.COUNT, steps).dated_step
    assert depth is not None
    column = steps[depth].join.event_time
    assert column
    window = (Test(column, Op.LE, (float(days),), age=True),) if days else ()
    return _with_tests(steps, depth, (*window, *(test for test in steps[depth].tests if not test.age)))
