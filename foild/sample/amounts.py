"""The value of a measure for each example of the sample."""

import math
from functools import cached_property

import numpy as np

from foild.columnar.bindings import Bindings, runs
from foild.columnar.rows import HUGE, Rows
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.clause import Function, Measure, Step, Test
from foild.logic.names import Column
from foild.query.measures import ZERO_WHEN_EMPTY
from foild.sample.truth import passes

_KEPT_DIGITS = 11


class Group:
    """Some bindings of a path, by unit. Measures that differ only in function or operand share one."""

    def __init__(self, bindings: Bindings, kept: Indices | None = None) -> None:
        self._bindings = bindings
        self._kept = np.arange(len(bindings)) if kept is None else kept
        self._unit = bindings.unit if kept is None else bindings.unit[kept]
        self._starts = runs(self._unit)
        self._sizes = np.diff(self._starts, append=len(self._kept))
        self._last_match: tuple[Test, Indices] | None = None

    def narrowed(self, up: int, test: Test) -> "Group":
        """Those whose row `up` joins from the end passes a test."""
        return Group(self._bindings, self._kept[self._passing(test, up)])

    def _passing(self, test: Test, up: int = 0) -> Mask:
        bindings, subset = self._at(up)
        return passes(bindings, test, subset)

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
        return bool(self._sizes.max(initial=0) > 1)

    def amounts(self, measure: Measure, counting: Test | None = None) -> Floats:
        """For each example; NULL is NaN. `counting` is one more filter for a count's last rows."""
        by_unit = np.full(
            len(self._bindings.units.bindings), 0.0 if measure.function in ZERO_WHEN_EMPTY else np.nan
        )
        if len(self._kept):
            with np.errstate(invalid="ignore", over="ignore"):
                amounts = self._matches(counting) if counting else self._reduce(measure)
                by_unit[self._unit[self._starts]] = np.clip(amounts, -HUGE, HUGE)
        return by_unit[self._bindings.units.of_example]

    def _reduce(self, measure: Measure) -> Floats:
        function, starts = measure.function, self._starts
        if function == Function.COUNT:
            return self._sizes.astype(np.float64)
        if function == Function.SINCE:
            return np.fmin.reduceat(self._ages, starts)
        if measure.matching and function == Function.SHARE:
            shares: Floats = self._matches(measure.matching) / self._sizes
            return shares
        if function == Function.LATEST:
            latest, first = self._latest
            if measure.matching:
                return np.maximum.reduceat(passes(self._bindings, measure.matching, latest), first).astype(
                    np.float64
                )
        assert measure.column
        if function == Function.DISTINCT:
            return self._distinct(measure.column)
        column = self._bindings.rows.numbers(measure.column)
        if function == Function.LATEST:
            return np.fmax.reduceat(column[self._bindings.row[latest]], first)
        if function in (Function.MIN, Function.MAX):
            return (np.fmin if function == Function.MIN else np.fmax).reduceat(column[self._row], starts)
        null = np.isnan(column)
        totals: Floats = np.add.reduceat(np.where(null, 0, column)[self._row], starts)
        if function == Function.MEAN:
            totals /= np.add.reduceat(~null[self._row], starts, dtype=np.int32) if null.any() else self._sizes
        return _rounded(totals) if is_inexact(measure, self._bindings.rows) else totals

    def _distinct(self, column: Column) -> Floats:
        categorical = self._bindings.rows.categorical(column)
        width = len(categorical.levels) + 1
        pairs = (
            np.repeat(np.arange(len(self._starts)) * width, self._sizes) + (categorical.codes + 1)[self._row]
        )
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
        step = Measure(Function.SINCE, tuple(map(Step, path))).dated_step
        assert step is not None
        column = path[step].event_time
        assert column
        bindings, subset = self._at(len(path) - 1 - step)
        return bindings.ages(column)[subset]

    @cached_property
    def _latest(self) -> tuple[Indices, Indices]:
        """The most recent bindings of each unit, and where each unit's start among them."""
        ages = self._ages
        latest = np.flatnonzero(ages == np.repeat(np.fmin.reduceat(ages, self._starts), self._sizes))
        return self._kept[latest], runs(self._unit[latest])


def is_inexact(measure: Measure, rows: Rows) -> bool:
    """Whether the order of additions could change an amount's last digits."""
    adds = measure.function in (Function.SUM, Function.MEAN)
    return adds and measure.column is not None and not rows.is_whole(measure.column)


def _rounded(values: Floats) -> Floats:
    """Drop the digits that depend on the order of the rows."""
    largest = np.abs(values[np.abs(values) < 1e290]).max(initial=0)
    if largest < 1e-290:
        return values
    return np.where(
        np.abs(values) < 1e290, values.round(_KEPT_DIGITS - math.ceil(math.log10(largest))), values
    )
