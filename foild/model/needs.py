"""The tables and columns that a model reads."""

from collections.abc import Iterable, Iterator, Sequence

from foild.conditions.base import Clause, parts_of
from foild.db.catalog import Catalog
from foild.errors import InputError, suggestion
from foild.logic.names import MOMENTS, NUMBERS, WORDS, Column, DataType, TableName
from foild.logic.parts import Branch, walk_parts
from foild.logic.target import ROW_NUMBER, View, views_behind
from foild.logic.terms import Join, Ref
from foild.model.rules import Fitted

# One table can load as either of these. A zone changes the SQL, so INSTANT stands alone.
_ALIKE = (NUMBERS, MOMENTS - {DataType.INSTANT}, WORDS)
_Use = tuple[TableName, Column]


def require_columns(model: Fitted, catalog: Catalog) -> None:
    """Refuse a source that lacks a column, or holds it in a type that would change a rule's meaning."""
    require_uses(used_columns(model), catalog)


def require_uses(uses: Iterable[_Use], catalog: Catalog) -> None:
    tables = {table.name: table for table in catalog.tables}
    for name, column in dict.fromkeys((name, column.stored) for name, column in uses):
        if name not in tables:
            catalog.refuse_unopened(str(name))
            hint = suggestion(str(name), map(str, tables))
            raise InputError(
                f'the model needs a table "{name}", which this source lacks or may not read.{hint}'
            )
        if column == ROW_NUMBER:
            continue
        try:
            kind = tables[name].column(column.name).kind
        except InputError as error:
            raise InputError(f"the model does not fit this source: {error}") from None
        if kind != column.kind and not any({kind, column.kind} <= alike for alike in _ALIKE):
            raise InputError(
                f'the model needs "{name}.{column.name}" to be {column.kind}, but here it is {kind}'
            )


def used_views(model: Fitted) -> tuple[View, ...]:
    """The task's views that the model cannot do without."""
    if not (views := model.target.views):
        return ()
    tables = {table for table, _ in used_columns(model)}
    return views_behind(views, (view for view in views if view.table in tables))


def used_tables(model: Fitted) -> list[TableName]:
    """Those of the database. In a view's place stand the tables that it reads."""
    views = used_views(model)
    named = {table for table, _ in used_columns(model)} - {view.table for view in views}
    return sorted(named.union(*(view.tables_read(views) for view in views)))


def used_columns(model: Fitted) -> Iterator[_Use]:
    target = model.target
    yield from ((target.table, column) for column in (*target.key, target.cutoff) if column)
    if target.negatives:
        yield from ((target.negatives, column) for column in target.negative_key)
    for domain in target.domains:
        yield from domain.sources
    for body in model.bodies():
        yield from columns_in(body, [target.table])


def columns_in(clause: Clause, rows: Sequence[TableName]) -> Iterator[_Use]:
    """Each column that a clause reads. `rows` are the tables of the rows that enclose it."""
    for part, tables in walk_parts(parts_of(clause), tuple(rows)):
        if isinstance(part, Branch):
            yield from _in_join(part.join, tables)
        else:
            yield from ((tables[-1 - ref.up], ref.column) for ref in (Ref(part.column), part.other) if ref)


def _in_join(join: Join, rows: Sequence[TableName]) -> Iterator[_Use]:
    for column, ref in join.on:
        yield from ((join.table, column), (rows[-1 - ref.up], ref.column))
    for clock in join.clocks:
        table = join.table
        for hop in clock.via:
            yield from _in_join(hop, [table])
            table = hop.table
        yield table, clock.column
