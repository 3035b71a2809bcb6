"""A first guess at how a source keeps time, before there is any cut-off to judge by."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from foild.audit.times import read_cutoff, stored_times
from foild.db.backend import Backend
from foild.errors import InputError
from foild.logic.names import Column, TableName
from foild.query.questions import Dated
from foild.schema.layout import Layout
from foild.schema.time_names import names_only_a_time


def first_dated(backend: Backend, layout: Layout, tables: Sequence[TableName]) -> Dated:
    """Of these tables but the entity's, then of the others by their distance, the first that has a time."""
    queue = list(dict.fromkeys(tables))
    for table in queue:
        ends = ((link.child.table, link.parent.table) for link in layout.links)
        queue += dict.fromkeys(each for pair in ends if table in pair for each in pair if each not in queue)
    for table in sorted(queue, key=lambda each: each == layout.home):
        if column := next(times_of(backend, layout, table), None):
            return Dated(table, column)
    raise InputError(
        f'--within needs dated rows, and no table that is linked to "{layout.home}" has a date.'
        " Name one with --event-time TABLE.COLUMN, or add a link with --link"
    )


def times_of(backend: Backend, layout: Layout, name: TableName) -> Iterator[Column]:
    """The columns that may date a table, the likeliest first."""
    table, dating = layout.tables[name], layout.datings[name]
    if name in layout.undated:
        return
    yield from [read_cutoff(backend, table, dating.column)] if dating.column else dating.choices
    yield from stored_times(backend, table)
    for column in filter(names_only_a_time, table.columns):
        with suppress(InputError):
            yield read_cutoff(backend, table, column)
