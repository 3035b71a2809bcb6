"""The tables and columns that `--exclude` and `--only` name, one by one or by a pattern."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from foild.db.catalog import Catalog, Table
from foild.errors import InputError
from foild.logic.names import TableName
from foild.schema.bias.declarations import Slot
from foild.schema.links import Link
from foild.schema.lookup import Lookup
from foild.task.task import Task

_PREDICTIONS = re.compile(r".+,prediction,probability(,reason)?(,run,scored_at(,reason)?)?", re.DOTALL)

Selection: TypeAlias = tuple[frozenset[TableName], frozenset[Slot]]


def selected(option: str, texts: Iterable[str], catalog: Catalog, home: Table | None) -> Selection:
    """A name that has a * in it is still that name, and a pattern only if nothing is called so."""
    lookup, tables, columns = Lookup(catalog), frozenset[TableName](), frozenset[Slot]()
    for text in texts:
        try:
            found = _named(text, lookup, home)
        except InputError:
            if option == "--exclude" and text in catalog.unreadable:
                continue
            if "*" not in text:
                raise
            if not any(found := _matching(text, catalog, home)):
                raise InputError(f'{option} "{text}" matches no table or column') from None
        tables, columns = tables | found[0], columns | found[1]
    return tables, columns


def all_but(texts: Iterable[str], catalog: Catalog, home: Table | None, links: Sequence[Link]) -> Selection:
    """What `--only` leaves out. Keys stay, and so do the tables on the shortest ways to the named ones."""
    whole, columns = selected("--only", texts, catalog, home)
    kept = {*whole, *(table for table, _ in columns)}
    kept |= _on_the_way(home.name, kept, links) if home else set()
    ends = (end for link in links for end in (link.child, link.parent))
    keys = {(end.table, column) for end in ends for column in end.columns}
    tables = [table for table in catalog.tables if table.name in kept - whole]
    others = {(table.name, column) for table in tables for column in table.columns}
    return frozenset(table.name for table in catalog.tables) - kept, frozenset(others - columns - keys)


def predictions_in(catalog: Catalog, task: Task, home: Table | None) -> frozenset[TableName]:
    """The tables that end as foild's predictions do: a file, a view or a copy, none of which bears its mark.

    Naming one in --known-in-advance says that it is some other model's.
    """
    lookup = Lookup(catalog)
    vouched = {lookup.column(text, home)[0].name for text in task.known_in_advance} | {home and home.name}
    return frozenset(
        table.name
        for table in catalog.tables
        if _PREDICTIONS.fullmatch(",".join(each.name for each in table.columns)) and table.name not in vouched
    )


def _named(text: str, lookup: Lookup, home: Table | None) -> Selection:
    """A bare name is a table, or a column of the examples' table; where it is both, it names both."""
    named = lookup.tables(text)
    try:
        table, column = lookup.column(text, home)
    except InputError:
        if not named and ("." in text or home):
            raise
        return frozenset([lookup.table(text).name]), frozenset()
    return frozenset(each.name for each in named) - {table.name}, frozenset([(table.name, column)])


def _matching(pattern: str, catalog: Catalog, home: Table | None) -> Selection:
    """A * stands for any characters but a dot. The examples' own table is never matched whole."""
    fits = re.compile("[^.]*".join(map(re.escape, re.split(r"\*+", pattern))), re.IGNORECASE).fullmatch
    tables, columns = set(), set()
    for table in catalog.tables:
        names = {table.name.name, f"{table.name.schema or catalog.default_schema}.{table.name.name}"}
        if table is not home and any(map(fits, names)):
            tables.add(table.name)
        prefixes = [f"{name}." for name in names] + [""] * (table is home)
        columns |= {
            (table.name, each) for each in table.columns if any(fits(p + each.name) for p in prefixes)
        }
    return frozenset(tables), frozenset(columns)


def _on_the_way(home: TableName, wanted: set[TableName], links: Sequence[Link]) -> set[TableName]:
    neighbours: dict[TableName, set[TableName]] = {}
    for one, other in ((link.child.table, link.parent.table) for link in links):
        neighbours.setdefault(one, set()).add(other)
        neighbours.setdefault(other, set()).add(one)
    ways, nearest = {home: {home}}, {home}
    while nearest:
        further = {each for table in nearest for each in neighbours.get(table, ()) if each not in ways}
        ways |= {
            table: {table}.union(*(ways[each] for each in neighbours[table] & nearest)) for table in further
        }
        nearest = further
    return {home}.union(*(ways.get(table, ()) for table in wanted))
