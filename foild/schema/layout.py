"""The database after the user's corrections: its tables, keys, links and dates."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from foild.db.catalog import Catalog, Table
from foild.errors import InputError
from foild.logic.names import MOMENTS, Column, TableName
from foild.logic.target import View
from foild.schema.bias.declarations import Declarations
from foild.schema.bias.types import typed_links
from foild.schema.dating import Dating, guess_dating
from foild.schema.inference import infer_keys
from foild.schema.links import Link, Origin, links_of, read_link
from foild.schema.lookup import Lookup
from foild.schema.probe import Probe
from foild.task.task import Task

MAX_TABLES = 5_000
MAX_COLUMNS = 200_000


@dataclass(frozen=True)
class Layout:
    tables: Mapping[TableName, Table]
    links: tuple[Link, ...]
    inferred_keys: frozenset[TableName]
    excluded_tables: frozenset[TableName]
    excluded_columns: frozenset[tuple[TableName, Column]]
    datings: Mapping[TableName, Dating]
    # What the task names; all are None where it has no target, as `inspect` allows.
    home: TableName | None
    label: Column | None
    cutoff: Column | None
    negatives: TableName | None
    views: tuple[View, ...] = ()
    bias: Declarations | None = None
    known_in_advance: frozenset[TableName] = frozenset()  # undated on the user's word
    also: tuple[tuple[TableName, Column], ...] = ()  # further columns to model


def read_layout(catalog: Catalog, task: Task, probe: Probe, bias: Declarations | None = None) -> Layout:
    _check_size(catalog)
    lookup = Lookup(catalog)
    home, label = lookup.column(task.target) if task.target else (task.pos and lookup.table(task.pos), None)
    home = home or None
    if not home and task.time:
        raise InputError("--time describes the examples. Name those with --target or --pos")
    cutoff = _date_column(task.time, "--time", lookup, home, own=True)[1] if task.time else None
    excluded_tables, excluded_columns = _exclusions(task.exclude, lookup, home)
    if home and home.name in excluded_tables:
        raise InputError(f'--exclude "{home.name}" would leave no examples. Exclude its columns instead')

    tables = {table.name: table for table in catalog.tables}
    for table, key in _given_keys(task, lookup, home, probe, {view.table for view in catalog.views}).items():
        unique = (*table.keys.unique, table.keys.primary) if table.keys.primary else table.keys.unique
        tables[table.name] = replace(table, keys=replace(table.keys, primary=key, unique=unique))
    links = list(links_of(tables, Origin.DECLARED))
    for text in task.link:
        link, to_key = read_link(text, lookup, probe)
        links.append(link)
        _add_link(tables, link, to_key)
    keyed = {name for name, table in tables.items() if table.keys.primary}
    if task.infer:
        examined = [
            table for table in tables.values() if not (table.is_view and table.name in excluded_tables)
        ]
        inferred = infer_keys(examined, probe, home.name if home else None)
        tables |= {table.name: table for table in inferred}
        links += links_of(tables, Origin.INFERRED)
    for link, to_key in list(typed_links(bias, tables, links, probe)) if bias else ():
        links.append(link)
        _add_link(tables, link, to_key)
    first_origin = {(link.child, link.parent): link for link in reversed(links)}
    also = [lookup.column(text, home) for text in task.also]

    return Layout(
        tables,
        tuple(sorted(first_origin.values())),
        frozenset(name for name, table in tables.items() if table.keys.primary and name not in keyed),
        excluded_tables,
        excluded_columns,
        _datings(catalog, task, lookup, home, cutoff, excluded_columns),
        home.name if home else None,
        label,
        cutoff,
        lookup.table(task.neg).name if task.neg else None,
        catalog.views,
        bias,
        frozenset(lookup.table(text).name for text in task.undated),
        tuple(dict.fromkeys((table.name, column) for table, column in also)),
    )


def _check_size(catalog: Catalog) -> None:
    tables, columns = len(catalog.tables), sum(len(table.columns) for table in catalog.tables)
    if tables > MAX_TABLES or columns > MAX_COLUMNS:
        raise InputError(
            f"the source has {tables:,} tables and {columns:,} columns; the limits are {MAX_TABLES:,} and"
            f" {MAX_COLUMNS:,}. Narrow it with --schema"
        )


def _given_keys(
    task: Task, lookup: Lookup, home: Table | None, probe: Probe, own_views: Collection[TableName]
) -> dict[Table, tuple[str, ...]]:
    """A bare column is one of the examples' table. Their key is checked later, among the examples alone."""
    keys: dict[Table, tuple[Column, ...]] = {}
    for table, column in dict.fromkeys(lookup.column(text, home) for text in task.key):
        keys[table] = (*keys.get(table, ()), column)
    for table, key in keys.items():
        described = f'--key ({", ".join(column.name for column in key)}) of "{table.name}"'
        if table.name in own_views:
            described = f'the key ({", ".join(column.name for column in key)}) of the view "{table.name}"'
        if table is home and task.pos:
            raise InputError(f"{described} is not needed: with --pos, every column is part of the key")
        if table is home and task.target and lookup.column(task.target)[1] in key:
            raise InputError(f"{described} holds the label, which cannot be part of the key")
        if table is not home and not probe.is_unique(table.name, key):
            raise InputError(f"{described} is not unique. Name more of its columns")
    return {table: tuple(column.name for column in key) for table, key in keys.items()}


def _own_column(text: str, option: str, lookup: Lookup, home: Table) -> Column:
    table, column = lookup.column(text, home)
    if table.name != home.name:
        raise InputError(
            f'{option} must be a column of "{home.name}", the examples\' table, not of "{table.name}"'
        )
    return column


def _date_column(
    text: str, option: str, lookup: Lookup, home: Table | None, own: bool
) -> tuple[Table, Column]:
    table, column = (home, _own_column(text, option, lookup, home)) if own and home else lookup.column(text)
    if column.kind not in MOMENTS:
        raise InputError(
            f'{option} needs a date or a timestamp, but "{table.name}.{column.name}" is {column.kind}'
        )
    return table, column


def _exclusions(
    texts: Iterable[str], lookup: Lookup, home: Table | None
) -> tuple[frozenset[TableName], frozenset[tuple[TableName, Column]]]:
    """A bare name is a table, or a column of the examples' table; where it is both, both are excluded."""
    tables, columns = set(), set()
    for text in texts:
        named = lookup.tables(text)
        try:
            table, column = lookup.column(text, home)
            columns.add((table.name, column))
            named = [other for other in named if other.name != table.name]
        except InputError:
            if not named and ("." in text or home):
                raise
            named = [lookup.table(text)]
        tables |= {table.name for table in named}
    return frozenset(tables), frozenset(columns)


def _add_link(tables: dict[TableName, Table], link: Link, to_key: bool) -> None:
    child = tables[link.child.table]
    tables[child.name] = replace(
        child, keys=replace(child.keys, foreign=(*child.keys.foreign, link.foreign_key))
    )
    parent = tables[link.parent.table]
    if to_key and not parent.keys.identify(link.parent.names):
        unique = (*parent.keys.unique, link.parent.names)
        tables[parent.name] = replace(parent, keys=replace(parent.keys, unique=unique))


def _datings(
    catalog: Catalog,
    task: Task,
    lookup: Lookup,
    home: Table | None,
    cutoff: Column | None,
    excluded: frozenset[tuple[TableName, Column]],
) -> dict[TableName, Dating]:
    datings = {
        table.name: guess_dating(
            table,
            cutoff if table is home else None,
            {column for name, column in excluded if name == table.name},
        )
        for table in catalog.tables
    }
    for text in task.event_time:
        table, column = _date_column(text, "--event-time", lookup, home, own=False)
        datings[table.name] = Dating(column)
    return datings | {lookup.table(text).name: Dating() for text in task.undated}
