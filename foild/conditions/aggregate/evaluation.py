"""The value of a measure for each sampled example, computed in memory."""

import math
from functools import cached_property, lru_cache

import numpy as np

from foild.columnar.bindings import Bindings, Units, runs
from foild.columnar.rows import HUGE, Rows
from foild.conditions.age import AgeTest
from foild.conditions.aggregate.measure import ZERO_WHEN_EMPTY, Measure, Step
from foild.conditions.test import Test
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.names import Column
from foild.logic.terms import Function

_KEPT_DIGITS = 11
_ROW_SETS_KEPT, _VALUES_KEPT = 6, 64


class Measurer:
    """Computes measures for one sample. It keeps the last few filtered sets of rows, which many share."""

    def __init__(self, examples: Units) -> None:
        self._examples = examples
        self.rows = lru_cache(_ROW_SETS_KEPT)(self._filtered)
        self.kept_values = lru_cache(_VALUES_KEPT)(self.values)

    def values(self, measure: Measure) -> Floats:
        """For each example; NULL is NaN."""
        tests = measure.steps[-1].tests
        if measure.last:
            return self.rows(measure.steps).last(measure.last).values(measure)
        if measure.function == Function.COUNT and tests and not isinstance(tests[-1], AgeTest):
            # Counts that differ in their last filter share their rows.
            return self.rows(measure.with_tests(-1, tests[:-1]).steps).values(measure, tests[-1])
        return self.rows(measure.steps).values(measure)

    def _filtered(self, steps: tuple[Step, ...]) -> "GroupedRows":
        """Narrow the rows that have one filter less. Windows go on first, as they are shared the most."""
        count = Measure(Function.COUNT, steps)
        tests = [(depth, test) for depth, step in enumerate(steps) for test in step.tests]
        if not tests:
            return GroupedRows(self._examples.along(count.path))
        depth, test = sorted(tests, key=lambda each: not isinstance(each[1], AgeTest))[-1]
        wider = count.with_tests(depth, (each for each in steps[depth].tests if each != test))
        return self.rows(wider.steps).narrowed(len(steps) - 1 - depth, test)


class GroupedRows:
    """The bindings of a path that pass a measure's filters, grouped by unit."""

    def __init__(self, bindings: Bindings, kept: Indices | None = None) -> None:
        self._bindings = bindings
        self._kept = np.arange(len(bindings)) if kept is None else kept
        self._unit = bindings.unit if kept is None else bindings.unit[kept]
        self._starts = runs(self._unit)
        self._sizes = np.diff(self._starts, append=len(self._kept))
        self._last_match: tuple[Test, Indices] | None = None
        self._last_rows: dict[int, GroupedRows] = {}

    def narrowed(self, up: int, test: Test) -> "GroupedRows":
        """Those whose row `up` joins from the end passes a test."""
        return GroupedRows(self._bindings, self._kept[self._passing(test, up)])

    def last(self, dates: int) -> "GroupedRows":
        """Those of each unit's latest so many dates."""
        if dates not in self._last_rows:
            self._last_rows[dates] = GroupedRows(self._bindings, self._kept[self._recency < dates])
        return self._last_rows[dates]

    @cached_property
    def _recency(self) -> Indices:
        """For each binding, how many of its unit's dates are later."""
        ages = self._ages
        is_older = np.diff(ages, prepend=0) > 0
        is_older[self._starts] = False
        # The rows of one join already stand oldest first.
        order = np.lexsort((-ages, self._unit)) if is_older.any() else slice(None)
        passed = np.cumsum(np.diff(ages[order], prepend=0) != 0)
        recency = np.empty(len(ages), np.intp)
        recency[order] = np.repeat(passed[self._starts + self._sizes - 1], self._sizes) - passed
        return recency

    def _passing(self, test: Test, up: int = 0) -> Mask:
        bindings, subset = self._at(up)
        return test.holds(bindings, subset)

    def _at(self, up: int) -> tuple[Bindings, Indices | slice]:
        if up == 0 and len(self._kept) == len(self._bindings):
            return self._bindings, slice(None)
        bindings, subset = self._bindings, self._kept
        for _ in range(up):
            assert bindings.above is not None
            bindings, subset = bindings.above, bindings.parent[subset]
        return bindings, subset

    def _matches(self, test: Test) -> Indices:
        """For each unit, its rows that pass. A count and a share ask this in turn."""
        if self._last_match is None or self._last_match[0] != test:
            self._last_match = test, np.add.reduceat(self._passing(test), self._starts, dtype=np.int32)
        return self._last_match[1]

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def is_plural(self) -> bool:
        """Whether some example has several rows. If none has, a plain test says what any measure can."""
        return self.most > 1

    @property
    def most(self) -> int:
        """The rows of the example that has most."""
        return int(self._sizes.max(initial=0))

    def values(self, measure: Measure, counting: Test | None = None) -> Floats:
        """For each example; NULL is NaN. `counting` is one more filter for a count's last rows."""
        empty = 0.0 if measure.function in ZERO_WHEN_EMPTY else np.nan
        by_unit = np.full(len(self._bindings.units.bindings), empty)
        if len(self._kept):
            with np.errstate(invalid="ignore", over="ignore"):
                values = self._matches(counting) if counting else self._reduce(measure)
                by_unit[self._unit[self._starts]] = np.clip(values, -HUGE, HUGE)
        return by_unit[self._bindings.units.of_example]

    def _reduce(self, measure: Measure) -> Floats:
        """One value for each unit that has rows."""
        starts, matching, rows = self._starts, measure.matching, self._at(measure.up)[0].rows
        match measure.function:
            case Function.COUNT:
                return self._sizes.astype(np.float64)
            case Function.SINCE:
                return np.fmin.reduceat(self._ages, starts)
            case Function.SHARE:
                assert matching
                return np.asarray(self._matches(matching) / self._sizes)
            case Function.LATEST:
                latest, first = self._latest
                if matching:
                    return np.maximum.reduceat(matching.holds(self._bindings, latest), first).astype(float)
                return np.fmax.reduceat(self._operand(measure)[self._bindings.row[latest]], first)
            case Function.DISTINCT:
                assert measure.column
                return self._distinct(measure.column)
            case Function.MIN | Function.MAX:
                extreme = np.fmin if measure.function == Function.MIN else np.fmax
                return extreme.reduceat(self._operand(measure)[self._row_at(measure.up)], starts)
            case Function.SUM | Function.MEAN:
                null, row = np.isnan(column := self._operand(measure)), self._row_at(measure.up)
                totals: Floats = np.add.reduceat(np.where(null, 0, column)[row], starts)
                if measure.function == Function.MEAN:
                    known = np.add.reduceat(~null[row], starts, dtype=np.int32) if null.any() else None
                    totals /= self._sizes if known is None else known
                return without_noise(totals) if _adds_fractions(measure, rows) else totals

    def _operand(self, measure: Measure) -> Floats:
        assert measure.column
        return self._at(measure.up)[0].rows.numbers(measure.column)

    def _row_at(self, up: int) -> Indices:
        bindings, subset = self._at(up)
        return bindings.row[subset] if up else self._row

    def _distinct(self, column: Column) -> Floats:
        categorical = self._bindings.rows.categorical(column)
        width = len(categorical.levels) + 1
        offsets = np.repeat(np.arange(len(self._starts)) * width, self._sizes)
        pairs = offsets + (categorical.codes + 1)[self._row]
        if len(self._starts) * width <= 16 * len(pairs):
            seen = np.zeros(len(self._starts) * width, bool)
            seen[pairs] = True
            return np.asarray(np.count_nonzero(seen.reshape(-1, width)[:, 1:], axis=1), np.float64)
        pairs.sort()
        owners, codes = np.divmod(pairs[runs(pairs)], width)
        return np.bincount(owners[codes > 0], minlength=len(self._starts)).astype(np.float64)

    @cached_property
    def _row(self) -> Indices:
        return self._bindings.row[self._kept]

    @property
    def _ages(self) -> Floats:
        path = self._bindings.path
        depth, column = Measure(Function.SINCE, tuple(map(Step, path))).date
        bindings, subset = self._at(len(path) - 1 - depth)
        return bindings.ages(column)[subset]

    @cached_property
    def _latest(self) -> tuple[Indices, Indices]:
        """The most recent bindings of each unit, and where each unit's start among them."""
        ages = self._ages
        latest = np.flatnonzero(ages == np.repeat(np.fmin.reduceat(ages, self._starts), self._sizes))
        return self._kept[latest], runs(self._unit[latest])


def is_inexact(measure: Measure, bindings: Bindings) -> bool:
    """Whether the order of additions could change a value's last digits. `bindings` are of its path."""
    return _adds_fractions(
        measure, bindings.above.rows if measure.up and bindings.above is not None else bindings.rows
    )


def _adds_fractions(measure: Measure, rows: Rows) -> bool:
    adds = measure.function in (Function.SUM, Function.MEAN)
    return adds and measure.column is not None and not rows.is_whole(measure.column)


def without_noise(values: Floats) -> Floats:
    """Drop the digits that depend on the order of the rows."""
    largest = np.abs(values[np.abs(values) < 1e290]).max(initial=0)
    if largest < 1e-290:
        return values
    digits = _KEPT_DIGITS - math.ceil(math.log10(largest))
    return np.where(np.abs(values) < 1e290, values.round(digits), values)
