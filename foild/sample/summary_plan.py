"""One summary of a path: choosing the form of its join, running it, and putting the slices together."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from foild.columnar.rows import HUGE, as_floats
from foild.columnar.slices import Runs
from foild.conditions.aggregate.measure import ZERO_WHEN_EMPTY
from foild.db.backend import Fetched, OutOfMemory
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Clock, Function, Path
from foild.query.batching import in_batches
from foild.query.summaries import Aggregation, Form, SummaryQuery
from foild.sample.draw import Sample
from foild.sample.partitions import Partitions, Sharing
from foild.tuning.budget import Estimation


class Window(NamedTuple):
    """From `start` up to `end`, in seconds after the cut-off."""

    start: float = -np.inf
    end: float = 0.0


ByWindow: TypeAlias = Callable[[Window], Floats]


def cheapest_form(sharing: Sharing, cutoffs: Floats, offsets: Floats) -> tuple[Form, Partitions]:
    """The form for rows with one date, and filters that do not depend on the example."""
    edges = len(np.unique(np.unique(cutoffs)[:, None] + offsets))
    needed = len(sharing.by_cutoff) * len(offsets)
    if edges <= Estimation.grid_edges and len(sharing.by_key) * edges <= Estimation.grid_slack * needed:
        return Form.GRID, sharing.by_key
    if sharing.cutoffs_per_row <= Estimation.sort_cost:
        return Form.PAIRS, sharing.by_cutoff
    return Form.STREAM, sharing.by_key


@dataclass(frozen=True)
class SummaryPlan:
    sample: Sample
    path: Path
    sharing: Sharing
    form: Form
    partitions: Partitions
    clock: tuple[int, Clock] | None  # the step and date by which rows are sliced; with none, they are not
    offsets: Floats  # the ends of the windows, rising

    def run(self, columns: Sequence[Aggregation]) -> Iterator[tuple[Aggregation, ByWindow]]:
        """Each column, with a function that gives every example's value in one of the windows."""
        slices = len(self.sample) * len(self.offsets)
        width = min(
            max(Estimation.cells_per_statement // max(slices, 1), 1), Estimation.columns_per_statement
        )
        pending = list(in_batches(columns, width))
        while pending:
            batch = pending.pop()
            try:
                fetched = self._fetch(batch)
            except OutOfMemory:
                if len(batch) == 1:
                    raise
                pending += in_batches(batch, (len(batch) + 1) // 2)
            else:
                yield from zip(batch, self._read(batch, fetched), strict=True)

    @cached_property
    def _origins(self) -> Floats:
        """For each example, where the engine's dates put its cut-off."""
        cutoffs = self.sample.cutoffs
        return np.zeros(len(self.sample)) if cutoffs is None or self.form is Form.PAIRS else cutoffs

    @cached_property
    def _edges(self) -> Floats:
        return np.unique(np.unique(self._origins)[:, None] + self.offsets)

    def _fetch(self, columns: Sequence[Aggregation]) -> list[Fetched]:
        query = SummaryQuery(
            self.sample.problem, self.path, self.sample.keys_of(self.partitions.first), self.form
        )
        if self.clock is None:
            return query.whole(columns)
        if self.form is not Form.STREAM:
            return query.sliced(columns, self.clock, self._edges.tolist())
        probes = self.sharing.by_cutoff.first
        given = self.partitions.of_example[probes].tolist(), self._origins[probes].tolist()
        return query.streamed(columns, self.clock, given, self.offsets.tolist())

    def _read(self, columns: Sequence[Aggregation], fetched: list[Fetched]) -> Iterator[ByWindow]:
        numbers = fetched[0][0].astype(np.intp)
        if self.clock is None:
            for column, each in zip(columns, fetched[1:], strict=True):
                values = self.partitions.spread(numbers, _filled(column, each), empty_value(column.function))
                yield partial(lambda values, _: values, values)
            return
        places = len(self._edges) + 1
        slices = numbers * places + np.searchsorted(self._edges, fetched[1][0], "right")
        order = np.argsort(slices)
        slices = slices[order]

        owners = self.partitions.of_example
        examples = np.lexsort((self._origins, owners))  # a search is several times faster for rising values
        firsts, origins, back = owners[examples] * places, self._origins[examples], np.argsort(examples)

        @cache
        def slices_before(offset: float) -> Indices:
            return np.searchsorted(slices, firsts + np.searchsorted(self._edges, origins + offset, "right"))[
                back
            ]

        runs = cache(lambda window: Runs(*map(slices_before, window)))

        def combined(function: Function, values: Floats, window: Window) -> Floats:
            if function in (Function.COUNT, Function.DISTINCT):
                return runs(window).counts(values)
            combine = {Function.SUM: np.add, Function.MIN: np.fmin, Function.MAX: np.fmax}[function]
            with np.errstate(invalid="ignore", over="ignore"):
                return np.clip(runs(window).reduced(combine, values, empty_value(function)), -HUGE, HUGE)

        for column, each in zip(columns, fetched[2:], strict=True):
            yield partial(combined, column.function, _filled(column, each)[order])


def empty_value(function: Function) -> float:
    return 0.0 if function in ZERO_WHEN_EMPTY else np.nan


def _filled(column: Aggregation, fetched: Fetched) -> Floats:
    values = as_floats(fetched[0].astype(np.float64), fetched[1])
    values[fetched[1]] = empty_value(column.function)
    return values
