"""Finding the tables and views that would end a run, count twice, or hide rows, before any is searched."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from foild.db.backend import Backend
from foild.db.catalog import Catalog, Keys, Table
from foild.errors import InputError
from foild.logic.names import PLAIN, Column, TableName
from foild.logic.terms import Join
from foild.query.profile import Profiler
from foild.schema.layout import Layout
from foild.schema.links import Origin
from foild.schema.lookup import Lookup
from foild.schema.probe import SMALL_TABLE
from foild.schema.selection import selected
from foild.syntax import expressions
from foild.task.task import Task

_MOST_NAMED = 20


def vetted(backend: Backend, catalog: Catalog, task: Task) -> Catalog:
    """The catalog without the children of other tables, and without the tables whose policy fails."""
    if not any(table.parents or table.row_security for table in catalog.tables):
        return catalog
    lookup, named = Lookup(catalog), task.pos or task.for_each
    home = lookup.column(task.target)[0] if task.target else lookup.table(named) if named else None
    excluded, columns = selected("--exclude", task.exclude, catalog, home)
    if children := _counted_in_parents(catalog, task):
        backend.note(f"read only through the tables that they inherit from: {_listed(children)}")
    parents = {parent for table in catalog.tables for parent in table.parents}
    # What --exclude names must still be found. `vetted_layout` leaves those children out.
    gone = set(children) - excluded - {table for table, _ in columns}
    unopened = dict.fromkeys(
        sorted(gone), "It is read through its parent. To use it apart, name it in --only"
    )
    tables = []
    for table in catalog.tables:
        is_read = table is not home and table.name not in excluded and table.name not in children
        if is_read and table.row_security:
            rows = f"SELECT 1 FROM {backend.dialect.table(table.name)} AS t LIMIT {SMALL_TABLE + 1}"
            if error := backend.leaves_out(table.name, f"SELECT count(*) FROM ({rows}) AS t"):
                unopened[table.name] = error
        if table.name not in unopened:
            tables.append(_with_true_keys(backend, table) if is_read and table.name in parents else table)
    failures = (*catalog.unopened, *((str(name), why) for name, why in unopened.items()))
    return replace(catalog, tables=tuple(tables), unopened=failures)


def _counted_in_parents(catalog: Catalog, task: Task) -> list[TableName]:
    """The tables that inherit from another, unless the task asks for them."""
    known, settings = {table.name for table in catalog.tables}, repr(replace(task, exclude=()))
    return [
        table.name
        for table in catalog.tables
        if known.intersection(table.parents)
        if not re.search(rf"(?<!\w){re.escape(table.name.name)}(?![\w=])", settings, re.IGNORECASE)
        if not any(
            fnmatchcase(table.name.name, each.partition(".")[0]) for each in task.only if each[:1] != "*"
        )
    ]


def _with_true_keys(backend: Backend, parent: Table) -> Table:
    """A parent's keys do not cover the rows of its children."""
    keys, probe = parent.keys, Profiler(backend)
    declared = [key for key in (keys.primary, *keys.unique) if key]
    held = [key for key in declared if probe.is_unique(parent.name, tuple(map(parent.column, key)))]
    for key in declared:
        if key not in held:
            backend.note(
                f"({', '.join(key)}) is no key of {parent.name}, as the tables under it repeat values"
            )
    unique = tuple(key for key in keys.unique if key in held)
    return replace(parent, keys=Keys(keys.primary if keys.primary in held else (), unique, keys.foreign))


def vetted_layout(backend: Backend, catalog: Catalog, task: Task, layout: Layout) -> Layout:
    """Exclude the remaining children and the views that fail, and say where rows are hidden."""
    excluded = layout.excluded_tables.union(_counted_in_parents(catalog, task))
    linked = {end.table for link in layout.links for end in (link.child, link.parent)} - excluded
    excluded |= _failing_views(
        backend, layout, linked - {layout.home, *(view.table for view in layout.views)}
    )
    # A table that a policy empties may have found no link for that very reason.
    secured = {table.name for table in layout.tables.values() if table.row_security}
    note_hidden_rows(backend, {*linked, *secured, *filter(None, (layout.home, layout.negatives))} - excluded)
    return replace(layout, excluded_tables=excluded)


def _failing_views(backend: Backend, layout: Layout, names: Iterable[TableName]) -> set[TableName]:
    """Compute each view once. One that fails ends the run if the user linked it."""
    ends = [(end.table, link.origin) for link in layout.links for end in (link.child, link.parent)]
    given = {table for table, origin in ends if origin == Origin.GIVEN}
    failing = set()
    for name in sorted(names):
        if not layout.tables[name].is_view:
            continue
        columns = [
            each for each in layout.tables[name].columns if (name, each) not in layout.excluded_columns
        ]
        counts = ", ".join(["count(*)", *(f"count({backend.dialect.quote(each.name)})" for each in columns)])
        select = f"SELECT {counts} FROM {backend.dialect.table(name)} AS v"
        if name in given:
            try:
                backend.rows(select)
            except InputError as error:
                raise InputError(f'the view "{name}" fails. Mend it, or --exclude it. {error}') from None
        elif backend.leaves_out(name, select):
            failing.add(name)
    return failing


def note_hidden_rows(backend: Backend, tables: Iterable[TableName]) -> None:
    if limited := backend.hiding_rows(sorted(tables)):
        backend.note(
            f"row-level security limits what this role sees of {_listed(limited)}."
            " Hidden rows count as if they did not exist"
        )


def read_as_plain(backend: Backend, catalog: Catalog, uses: Iterable[tuple[TableName, Column]]) -> None:
    """Convert money and clashing collations for a model that was learned where its columns had neither."""
    plain, dialect = (
        {(table, column.name) for table, column in uses if column.traits == PLAIN},
        backend.dialect,
    )
    for table in catalog.tables:
        odd = (each for each in table.columns if each.traits.is_money or each.traits.recollated)
        if any((table.name, each.name) in plain for each in odd):
            columns = ", ".join(expressions.raw(dialect, "t", each) for each in table.columns)
            rows = f"(SELECT {columns} FROM {dialect.table(table.name)} AS t)"
            backend.dialect = backend.dialect.with_stand_ins({table.name: rows})


def note_stricter_joins(backend: Backend, catalog: Catalog, joins: Iterable[Join]) -> None:
    """A model joins as the source that it was learned from did, which this one may not."""
    for join in joins:
        table = catalog.find(join.table)
        for column, _ in join.on:
            if table and table.ignored_in(column.name).is_loose and not column.traits.ignores.is_loose:
                backend.note(
                    f"this source ignores {table.ignored_in(column.name)} in {table.name}.{column.name}, but"
                    " the model was learned to join it exactly. If spellings differ, learn it again"
                )


def _listed(tables: Sequence[TableName]) -> str:
    more = len(tables) - _MOST_NAMED
    return ", ".join(map(str, tables[:_MOST_NAMED])) + f" and {more:,} more" * (more > 0)
