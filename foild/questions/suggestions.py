"""A few questions that a source can answer, as flags to paste."""

import shlex
from collections.abc import Iterator
from contextlib import suppress

from foild.db.backend import Backend
from foild.errors import InputError
from foild.logic.names import NUMBERS, Column, DataType, TableName
from foild.logic.schedule import Span
from foild.query.profile import Profiler
from foild.query.questions import Dated, unit_of
from foild.questions.cutoffs import extent_of
from foild.questions.events import times_of
from foild.schema.layout import Layout
from foild.schema.links import Link
from foild.schema.lookup import spell
from foild.schema.naming import name_words, word_set
from foild.schema.roles import Role, assign_roles
from foild.syntax.english import article, column_name, singular, table_name
from foild.tuning.audit import Questions

_AMOUNTS = word_set("amount total value sales revenue spend cost quantity qty")


def suggested_questions(backend: Backend, profiler: Profiler, layout: Layout) -> list[str]:
    """For the entities with most events: who goes quiet, and how much comes. Then flags of a row's own."""
    usable = [
        table
        for table in layout.tables.values()
        if table.name not in layout.excluded_tables and not table.is_view
    ]
    links = [link for table in usable for link in layout.links_to_keys(table.name) if _is_plain(layout, link)]
    links.sort(
        key=lambda link: [-profiler.row_count(link.child.table), profiler.row_count(link.parent.table)]
    )
    found: dict[TableName, list[str]] = {}
    for link in links:
        entities = profiler.row_count(link.parent.table)
        is_busy = Questions.least_entities <= entities <= profiler.row_count(link.child.table) / 2
        if is_busy and link.parent.table not in found and len(found) < Questions.entities_suggested:
            with suppress(InputError):  # its dates are all NULL
                found |= (
                    {link.parent.table: asked}
                    if (asked := list(_of_events(backend, profiler, layout, link)))
                    else {}
                )
    flags = (
        _flags(table.name, f"{column_name(column)} = true")
        for table in usable
        for column in table.columns
        if column.kind == DataType.BOOLEAN and profiler.row_count(table.name) >= Questions.least_entities
    )
    return [*(each for asked in found.values() for each in asked), *flags][: Questions.suggested]


def _is_plain(layout: Layout, link: Link) -> bool:
    """Whether a table's name is enough to say which of its links is meant."""
    child, parent = link.child.table, link.parent.table
    others = [each for each in layout.links_to_keys(child) if each.parent.table == parent]
    return len(others) == 1 and child != parent and parent not in layout.excluded_tables


def _of_events(backend: Backend, profiler: Profiler, layout: Layout, link: Link) -> Iterator[str]:
    events, entity = link.child.table, link.parent.table
    parents = [each.parent.table for each in layout.links_to_keys(events) if each != link]
    dates = (
        Dated(table, column) for table in (events, *parents) for column in times_of(backend, layout, table)
    )
    if not (dated := next(dates, None)) or (dated.table != events and _is_event(backend, layout, entity)):
        return
    extent, unit = extent_of(backend, dated), unit_of(dated.column) or 1
    fitting = (Span(each) for each in Questions.windows if each % unit == 0)
    if not (
        within := next(
            (each for each in fitting if each.seconds * Questions.least_windows <= extent.end - extent.start),
            None,
        )
    ):
        return
    one, rest = singular(table_name(events)), ["--within", str(within)]
    rest += ["--when", f"has {article(one)} {one} in the last {Span(3 * within.seconds)}"]
    rest += ["--event-time", spell(dated.table, dated.column.name)] * (not layout.datings[dated.table].column)
    yield _flags(entity, f"has no {one}", *rest)
    amount = _amount(profiler, layout, events)
    total = (
        f"sum of {table_name(events)}.{column_name(amount)}" if amount else f"number of {table_name(events)}"
    )
    yield _flags(entity, total, *rest)


def _is_event(backend: Backend, layout: Layout, table: TableName) -> bool:
    """Whether it is itself a dated child, such as an order, whose lines come all at once."""
    return bool(layout.links_to_keys(table)) and any(times_of(backend, layout, table))


def _amount(profiler: Profiler, layout: Layout, name: TableName) -> Column | None:
    table = layout.tables[name]
    named = [
        each
        for each in table.columns
        if each.kind in NUMBERS and not _AMOUNTS.isdisjoint(name_words(each.name))
    ]
    amounts = [
        column for column, role in assign_roles(table, named, profiler).items() if role == Role.QUANTITY
    ]
    return min(amounts, key=lambda column: column.kind == DataType.INTEGER, default=None)


def _flags(entity: TableName, predict: str, *others: str) -> str:
    return shlex.join(["--for-each", spell(entity), "--predict", predict, *others])
