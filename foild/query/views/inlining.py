"""Inlining views in place of their names, so that nothing is created in the database.

The SQL parser is imported only where there are views.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from foild.db.backend import Backend
from foild.db.catalog import Catalog, Table
from foild.db.dialects.base import Dialect
from foild.errors import InputError, suggestion
from foild.logic.names import Column
from foild.logic.target import View, views_behind
from foild.syntax.select import subquery


def in_order(views: Iterable[View]) -> tuple[View, ...]:
    """Each view after those that it reads."""
    listed = sorted(views, key=lambda view: view.name)
    if len({view.name for view in listed}) < len(listed):
        raise InputError("two views have one name")
    reading = {view: [other for other in listed if view.uses(other)] for view in listed}
    try:
        return tuple(TopologicalSorter(reading).static_order())
    except CycleError as error:
        circle = " reads ".join(f'"{view.name}"' for view in reversed(error.args[1]))
        raise InputError(
            f"the view {circle}. A view needs a name that no table has, and WITH RECURSIVE to read itself"
        ) from None


def with_views(dialect: Dialect, views: Sequence[View]) -> Dialect:
    """The dialect that writes each view's query for its name."""
    if not views:
        return dialect
    return dialect.with_stand_ins({view.table: subquery(_whole(dialect, view, views)) for view in views})


def define(backend: Backend, catalog: Catalog, views: Sequence[View], readable: Catalog) -> Catalog:
    """Let the back end's queries name these views, and add them to `catalog`. They may read `readable`."""
    if not views:
        return catalog
    dialect, tables = backend.dialect, {table.name: table for table in catalog.tables}
    for view in views:
        subject = f'the view "{view.name}"'
        columns = _columns(backend, view, views, readable, subject)
        tables[view.table] = Table(view.table, columns, is_view=True)
        names = [column.name.casefold() for column in columns]
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'{subject} has two columns "{repeated}". Rename one with AS')
    backend.dialect = with_views(dialect, views)
    return replace(catalog, tables=tuple(tables[name] for name in sorted(tables)), views=tuple(views))


def try_out(backend: Backend, table: Table) -> None:
    """Compute a view once, so that a value on which it fails is blamed on it."""
    counts = ", ".join(f"count({backend.dialect.quote(column.name)})" for column in table.columns)
    try:
        backend.rows(f"SELECT {counts} FROM {backend.dialect.table(table.name)} AS v")
    except InputError as error:
        raise InputError(f'the view "{table.name}" failed. {error}') from None


def one_column(backend: Backend, catalog: Catalog, sql: str, subject: str) -> tuple[Column, str]:
    """Check a user's query as a view is checked. Returns its only column, and its SQL in brackets."""
    from foild.query.views.checking import checked_select

    dialect = backend.dialect
    select = checked_select(sql, dialect.name, subject)
    reads = tuple(name for name, _ in select.tables)
    query = View("foild_query", select.text, dialect.name, reads, dialect.folds_unquoted_names)
    columns = _columns(backend, query, catalog.views, backend.reflect(), subject)
    if len(columns) != 1:
        raise InputError(f"{subject} must give one column, not {len(columns)}")
    return columns[0], subquery(_whole(dialect, query, catalog.views))


def _columns(
    backend: Backend, view: View, views: Sequence[View], readable: Catalog, subject: str
) -> tuple[Column, ...]:
    for name in view.tables_read(views):
        if not readable.read_by(view, name):
            readable.refuse_unopened(str(name))
            if str(name) in readable.unreadable:
                raise InputError(f'{subject} reads the table "{name}", which this role may not read')
            known = [*(str(table.name) for table in readable.tables), *(each.name for each in views)]
            hint = suggestion(str(name), set(known) - {view.name})
            raise InputError(f"{subject} reads {str(name)!r}, which is no table of this source.{hint}")
    select = _whole(backend.dialect, view, views)
    try:
        return backend.describe(select)
    except InputError as error:
        from foild.query.views.lineage import column_hint

        hint = column_hint(view, views, readable, str(error))
        raise InputError(f"{subject} failed. {error}{hint}") from None


def _whole(dialect: Dialect, view: View, views: Sequence[View]) -> str:
    """A view as a self-contained query, with the views that it reads in a WITH clause."""
    own = _text(dialect, view, views)
    earlier = [each for each in views_behind(views, [view]) if each != view]
    if not earlier:
        return own
    named = (f"{dialect.quote(each.name)} AS {subquery(_text(dialect, each, views))}" for each in earlier)
    return "WITH " + ",\n".join(named) + f"\nSELECT * FROM {subquery(own)} AS {dialect.quote(view.name)}"


def _text(dialect: Dialect, view: View, views: Sequence[View]) -> str:
    """A view's SQL as the user wrote it, with the tables' names as the dialect writes them."""
    from foild.query.views.checking import parsed
    from foild.query.views.translating import translated

    view = translated(view, dialect.name)
    select = parsed(view)
    text, tables = select.text, view.tables_read(views)
    for name, node in sorted(select.tables, key=lambda mention: -mention[1].this.meta["start"]):
        if name in tables:
            written, own = dialect.table(name), dialect.quote(name.name)
            alias = "" if node.alias or written.endswith(own) else f" AS {own}"
            start, end = node.parts[0].meta["start"], node.this.meta["end"] + 1
            text = text[:start] + written + alias + text[end:]
    return text
