"""Aggregations of paths that are too large to read. The engine computes them, many in one statement."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.columnar.cache import FloatCache
from foild.columnar.rows import HUGE, as_floats
from foild.conditions import Test
from foild.conditions.age import AgeTest
from foild.conditions.base import uses_cutoff
from foild.conditions.exists import nested
from foild.logic.arrays import Floats
from foild.logic.terms import ABOVE, SECONDS_PER_DAY, Clock, Function, Op, Path
from foild.query.batching import in_batches
from foild.query.summaries import Aggregation, Form, SummaryQuery, timeline
from foild.sample.draw import Sample, lead_of
from foild.sample.partitions import Sharing
from foild.sample.sketches import Sketches
from foild.sample.summary_plan import SummaryPlan, Window, cheapest_form, empty_value
from foild.tuning.budget import Estimation

_HALF_A_MICROSECOND = 5e-7  # an edge lies between two possible dates, so rounding cannot tip one over it
_OTHER_END = {Function.MIN: Function.MAX, Function.MAX: Function.MIN}


class _Needs(NamedTuple):
    """What an aggregation asks of a statement. Those that ask the same share one."""

    path: Path
    pairs: bool  # each row must meet each cut-off
    own_example: bool  # and each example, as a filter compares with its columns
    sliced: bool  # its value in a window follows from those in the slices
    is_distinct: bool  # beside other aggregates, a distinct count makes an engine hold all the bindings


class Summariser:
    """It knows no filters on the single joins that open a path: those rows are in memory."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.sketches = Sketches(sample)
        self._sharing = cache(lambda start: Sharing(sample, start))
        self._kept = FloatCache(Estimation.cache_bytes)
        self._expected: dict[Path, Sequence[Aggregation]] = {}

    def sharing(self, path: Path) -> Sharing:
        return self._sharing(path[: len(lead_of(path)) + 1])

    def knows(self, aggregation: Aggregation) -> bool:
        return aggregation in self._kept

    def expect(self, asked: Sequence[Aggregation]) -> None:
        """Announce aggregations of one path, so that the next statement on it computes them too."""
        self._expected |= {asked[0].path: asked} if asked else {}

    def cost(self, asked: Sequence[Aggregation]) -> int:
        """The engine's work for those that are not cached, in columns."""
        columns = {_windowed(each)[0] for each in asked if not self.knows(each)}
        scans = bool(columns) + sum(each.function == Function.DISTINCT for each in columns)
        return len(columns) + scans * Estimation.columns_per_scan

    def is_affordable(self, aggregation: Aggregation) -> bool:
        """Whether it takes time in proportion to the rows, or little time anyway."""
        return not _needs(_windowed(aggregation)[0]).pairs or self.can_pair(aggregation.path)

    def can_pair(self, path: Path) -> bool:
        is_linear = self.sharing(path).cutoffs_per_row <= Estimation.most_sharing
        return is_linear or self.sketches.of(path).size <= Estimation.cheap_pairs

    def values(self, asked: Collection[Aggregation]) -> dict[Aggregation, Floats]:
        """Each aggregation's value for each example. NULL is NaN."""
        found: dict[Aggregation, Floats] = {}
        statements: dict[_Needs, dict[Aggregation, list[tuple[Aggregation, Window]]]] = defaultdict(dict)
        expected = [
            one for path in dict.fromkeys(each.path for each in asked) for one in self._expected.pop(path, ())
        ]
        for each in dict.fromkeys([*asked, *expected]):
            if (kept := self._kept.get(each)) is not None:
                found[each] = kept
            elif not len(self.sharing(each.path).by_key):
                found[each] = np.full(len(self._sample), empty_value(each.function))
            else:
                column, window = _windowed(each)
                statements[_needs(column)].setdefault(column, []).append((each, window))
        for needs, uses in statements.items():
            plan = self._plan(needs, [window for each in uses.values() for _, window in each])
            for column, by_window in plan.run(list(uses)):
                for each, window in uses[column]:
                    found[each] = (
                        by_window(window) if each.subject == column.subject else self._ages(by_window(window))
                    )
        for each, values in found.items():
            self._kept.put(each, values)
        return {each: found[each] for each in asked}

    def at_latest(self, asked: Sequence[Aggregation], date: Aggregation) -> list[Floats]:
        """Aggregations over just each example's latest bindings, which an equality with `date` finds."""
        found = {(each, date): self._kept.get((each, date)) for each in asked}
        partitions = self.sharing(date.path).by_cutoff
        missing = [each for (each, _), values in found.items() if values is None]
        for batch in in_batches(missing if len(partitions) else [], Estimation.columns_per_statement):
            dates = np.nan_to_num(self.values([date])[date][partitions.first], nan=HUGE).tolist()
            keys, depth = self._sample.keys_of(partitions.first), len(date.steps) - 1 - date.up
            query = SummaryQuery(self._sample.problem, date.path, keys, Form.PAIRS, dates)
            clock = next(clock for clock in date.path[depth].clocks if not clock.via)
            (numbers, _), *columns = query.whole(batch, (depth, clock))
            for each, (values, null) in zip(batch, columns, strict=True):
                floats = as_floats(values.astype(np.float64), null)
                found[each, date] = spread = partitions.spread(numbers.astype(np.intp), floats, np.nan)
                self._kept.put((each, date), spread)
        nothing = np.full(len(self._sample), np.nan)
        return [nothing if each is None else each for each in (found[one, date] for one in asked)]

    def _plan(self, needs: _Needs, windows: Sequence[Window]) -> SummaryPlan:
        sample, path, sharing = self._sample, needs.path, self.sharing(needs.path)
        clock, offsets = _slicing_clock(path) if needs.sliced else None, np.unique(windows)
        if needs.pairs:
            if not self.can_pair(path):
                raise TooLarge
            form, partitions = Form.PAIRS, sharing.by_example if needs.own_example else sharing.by_cutoff
        elif clock and sample.cutoffs is not None:
            form, partitions = cheapest_form(sharing, sample.cutoffs, offsets)
        else:
            form, partitions = Form.GRID, sharing.by_key
        return SummaryPlan(sample, path, sharing, form, partitions, clock, offsets)

    def _ages(self, dates: Floats) -> Floats:
        assert self._sample.cutoffs is not None
        return (self._sample.cutoffs - dates) / SECONDS_PER_DAY


@lru_cache(256)
def _clocks(path: Path) -> list[tuple[int, Clock]]:
    return [(depth, clock) for depth, clock in timeline(path) if depth >= len(lead_of(path))]


def _slicing_clock(path: Path) -> tuple[int, Clock] | None:
    """The path's only clock; of several, the first that is a row's own date."""
    clocks = _clocks(path)
    return next((each for each in clocks if len(clocks) == 1 or not each[1].via), None)


def _has_slices(aggregation: Aggregation) -> bool:
    """Distinct counts do not add up, but for that of the dates: no date is in two slices."""
    if aggregation.function != Function.DISTINCT or aggregation.subject is None:
        return True
    return _slicing_clock(aggregation.path) == (len(aggregation.steps) - 1, Clock(aggregation.subject.column))


def _needs(column: Aggregation) -> _Needs:
    path, sliced = column.path, _has_slices(column)
    tail = column.steps[len(lead_of(path)) :]
    read = (*(part for step in tail for part in step.body), *filter(None, [column.subject]))
    own_example = bool(nested(tail).body_refs)
    pairs = own_example or uses_cutoff(read) or len(_clocks(path)) > sliced
    return _Needs(path, pairs, own_example, sliced, column.function == Function.DISTINCT)


def _windowed(aggregation: Aggregation) -> tuple[Aggregation, Window]:
    """The column that the engine computes for each slice of time, and the window that is asked of it.

    The least age becomes the greatest date, which does not depend on the cut-off.
    """
    found = _slicing_clock(aggregation.path)
    if not found or found[1].via or not _has_slices(aggregation):
        return aggregation, Window()
    depth, age = found[0], AgeTest(found[1].column, Op.NOT_NULL)
    steps, filters, (start, end) = list(aggregation.steps), [], Window()
    for part in steps[depth].body:
        if isinstance(part, AgeTest) and part.column == age.column and part.threshold:
            op, days = part.threshold
            nudge = _HALF_A_MICROSECOND if op in (Op.LE, Op.GT) else -_HALF_A_MICROSECOND
            edge = -round(days * SECONDS_PER_DAY, 6) - nudge
            start, end = (start, min(end, edge)) if op in ABOVE else (max(start, edge), end)
        elif part != age:
            filters.append(part)
    steps[depth] = replace(steps[depth], body=tuple(filters))
    column = replace(aggregation, steps=tuple(steps))
    if column.subject == age and column.up == len(steps) - 1 - depth:
        column = replace(column, function=_OTHER_END[column.function], subject=Test(age.column, Op.NOT_NULL))
    return column, Window(min(start, end), end)
