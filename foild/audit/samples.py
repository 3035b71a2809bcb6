"""The rows that the audit judges by, each with the first cut-off that sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foild.audit.encodings import Cutoffs
from foild.columnar.rows import Rows, Wanted
from foild.db.backend import Backend
from foild.logic.arrays import Floats, Mask
from foild.logic.names import Column, TableName
from foild.logic.terms import Clock, Path
from foild.query.audit import Drawn, draw_by_example, draw_from_table
from foild.query.examples import Examples
from foild.query.profile import Profiler
from foild.schema.dating import hop
from foild.schema.layout import Layout
from foild.schema.links import Link
from foild.tuning.audit import Leaks


@dataclass(frozen=True)
class Seen:
    rows: Rows
    dated: Floats | None  # each row's own date
    seen_from: Floats  # the first cut-off at which each row is visible; NaN if there is none
    parents: Mapping[Link, Floats]  # the date of the row that each refers to
    by_example: bool  # there is a row for each drawn example, and `seen_from` is that one's cut-off

    @cached_property
    def visible(self) -> Mask:
        return ~np.isnan(self.seen_from)

    def share_later(self, dates: Floats) -> float:
        """Of the visible rows, those for which this date has not yet come when they are first seen."""
        return float((dates >= self.seen_from).sum() / max(self.visible.sum(), 1))

    def counted(self, share: float) -> str:
        return f"{share:.0%} of the {'examples' if self.by_example else 'rows'}"


class Sampler:
    def __init__(self, backend: Backend, profiler: Profiler, layout: Layout, examples: Examples) -> None:
        self.backend, self.profiler, self.layout = backend, profiler, layout
        self._examples = examples
        self._count = int(backend.value(f"SELECT count(*) FROM {examples.source(backend.dialect)} AS e"))
        self.ancestors = _ancestors(layout, examples.target.table)
        cutoff = examples.target.cutoff
        assert cutoff
        seconds = self.draw(examples.target.table, Wanted((), (), ())).cutoffs
        assert seconds is not None
        self.cutoffs = Cutoffs(cutoff.form.encoding, np.unique(seconds) if len(seconds) else np.zeros(1))

    def draw(self, table: TableName, wanted: Wanted, clocks: Sequence[Clock] = ()) -> Drawn:
        """An example's own row and its ancestors are drawn by example, so that each comes with a cut-off."""
        if table in self.ancestors:
            rate = Leaks.rows / max(self._count, 1)
            return draw_by_example(self.backend, self._examples, self.ancestors[table], wanted, clocks, rate)
        rate = Leaks.rows / max(self.profiler.row_count(table), 1)
        return draw_from_table(self.backend, self.layout.tables[table], wanted, clocks, rate)

    def seen(
        self, table: TableName, wanted: Wanted, date: Column | None, parents: Mapping[Link, Column]
    ) -> Seen:
        """`parents` has the date column of each dated table that this one refers to."""
        clocks = [Clock(column, (hop(link),)) for link, column in parents.items()]
        drawn = self.draw(table, wanted, [*clocks, *([Clock(date)] if date else [])])
        dated, cutoffs = drawn.dates[-1] if date else None, self.cutoffs.seconds
        if drawn.cutoffs is not None:
            is_there = dated is None or table == self.layout.home or dated < drawn.cutoffs
            seen_from = np.where(is_there, drawn.cutoffs, np.nan)
        elif dated is None:
            seen_from = np.full(drawn.rows.count, cutoffs[0])
        else:
            seen_from = np.append(cutoffs, np.nan)[np.searchsorted(cutoffs, dated, side="right")]
        return Seen(
            drawn.rows,
            dated,
            seen_from,
            dict(zip(parents, drawn.dates, strict=False)),
            drawn.cutoffs is not None,
        )


def _ancestors(layout: Layout, home: TableName) -> dict[TableName, Path]:
    """The examples' table, and those that it refers to, near or far: each with the shortest way there."""
    found: dict[TableName, Path] = {home: ()}
    tables = [home]
    for table in tables:
        for link in layout.links_to_keys(table):
            if link.parent.table not in found and not (table == home and layout.label in link.child.columns):
                found[link.parent.table] = (*found[table], hop(link))
                tables.append(link.parent.table)
    return found
