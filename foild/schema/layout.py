"""The database after the user's corrections: its tables, keys, links and dates."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace

from foild.db.catalog import Catalog, Table
from foild.errors import InputError
from foild.logic.names import MOMENTS, Column, TableName, can_join
from foild.logic.target import View
from foild.schema.bias.declarations import Declarations, Slot
from foild.schema.dating import Dating, guess_dating
from foild.schema.inference import infer_keys
from foild.schema.links import End, Link, Origin, key_domains, links_of, read_link
from foild.schema.lookup import Lookup
from foild.schema.probe import Probe
from foild.schema.roles import Role, assign_roles
from foild.task.task import Task

MAX_TABLES = 5_000
MAX_COLUMNS = 200_000


@dataclass(frozen=True)
class Layout:
    tables: Mapping[TableName, Table]
    links: tuple[Link, ...]
    inferred_keys: frozenset[TableName]
    excluded_tables: frozenset[TableName]
    excluded_columns: frozenset[Slot]
    datings: Mapping[TableName, Dating]
    # What the task names; all are None where it has no target, as `inspect` allows.
    home: TableName | None
    label: Column | None
    cutoff: Column | None
    negatives: TableName | None
    views: tuple[View, ...] = ()
    bias: Declarations | None = None
    known_in_advance: frozenset[TableName] = frozenset()  # undated on the user's word
    also: tuple[Slot, ...] = ()  # further columns to model


def read_layout(catalog: Catalog, task: Task, probe: Probe, bias: Declarations | None = None) -> Layout:
    _check_size(catalog)
    lookup = Lookup(catalog)
    home, label = lookup.column(task.target) if task.target else (task.pos and lookup.table(task.pos), None)
    home = home or None
    if not home and task.time:
        raise InputError("--time describes the examples. Name those with --target or --pos")
    cutoff = _cutoff(task.time, lookup, home) if task.time and home else None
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
        examined = [each for each in tables.values() if not (each.is_view and each.name in excluded_tables)]
        inferred = infer_keys(examined, probe, home.name if home else None)
        tables |= {table.name: table for table in inferred}
        links += links_of(tables, Origin.INFERRED)
    for link, to_key in list(_typed_links(bias, tables, links, probe)) if bias else ():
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
    """Read --key. A bare column is the examples', whose key is checked later, among the examples alone."""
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


def _cutoff(text: str, lookup: Lookup, home: Table) -> Column:
    table, column = lookup.column(text, home)
    if table.name != home.name:
        raise InputError(
            f'--time must be a column of "{home.name}", the examples\' table, not of "{table.name}"'
        )
    return _date_column("--time", table, column)


def _date_column(option: str, table: Table, column: Column) -> Column:
    if column.kind not in MOMENTS:
        name = f"{table.name}.{column.name}"
        raise InputError(f'{option} needs a date or a timestamp, but "{name}" is {column.kind}')
    return column


def _exclusions(
    texts: Iterable[str], lookup: Lookup, home: Table | None
) -> tuple[frozenset[TableName], frozenset[Slot]]:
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


def _typed_links(
    bias: Declarations, tables: Mapping[TableName, Table], links: Sequence[Link], probe: Probe
) -> Iterator[tuple[Link, bool]]:
    """Yield each link that the bias's types add, and whether its parent is unique.

    Columns of one type join, unless they are only quantities.
    """
    domains = {end: domain for domain in key_domains(links, tables) for end in domain.ends}
    inputs = {(mode.table.name, column) for mode in bias.modes or () for column in mode.inputs}
    members: dict[str, list[Slot]] = defaultdict(list)
    for slot, name in sorted(bias.types.items()):
        if can_join(slot[1].kind, slot[1].kind):
            members[name].append(slot)
    for _, slots in sorted(members.items()):
        ends = [End(table, (column,)) for table, column in slots]
        keys = [end for end in ends if tables[end.table].keys.identify(end.names)]
        if len({domains.get(end, end) for end in ends}) == 1:
            continue
        if bias.modes:
            joins = not inputs.isdisjoint(slots)
        else:
            roles = (assign_roles(tables[table], [column], probe)[column] for table, column in slots)
            joins = bool(keys) or any(end in domains for end in ends) or set(roles) != {Role.QUANTITY}
        if joins:
            owners = [owner for end in ends if end in domains and (owner := domains[end].owner)]
            parent = next(iter(owners + keys), None) or _unique(ends, probe)
            first = parent or ends[0]
            for end in ends:
                if domains.get(end, end) != domains.get(first, first):
                    yield Link(end, first, Origin.TYPED), parent is not None


def _unique(ends: Sequence[End], probe: Probe) -> End | None:
    """Return the unique end with the most rows, if any: the others may refer to it."""
    unique = [end for end in ends if probe.is_unique(end.table, end.columns)]
    return max(unique, key=lambda end: probe.row_count(end.table), default=None)


def _add_link(tables: dict[TableName, Table], link: Link, to_key: bool) -> None:
    child = tables[link.child.table]
    foreign = (*child.keys.foreign, link.foreign_key)
    tables[child.name] = replace(child, keys=replace(child.keys, foreign=foreign))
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
    excluded: Set[Slot],
) -> dict[TableName, Dating]:
    datings = {}
    for table in catalog.tables:
        columns = {column for name, column in excluded if name == table.name}
        datings[table.name] = guess_dating(table, cutoff if table is home else None, columns)
    for table, column in map(lookup.column, task.event_time):
        datings[table.name] = Dating(_date_column("--event-time", table, column))
    return datings | {lookup.table(text).name: Dating() for text in task.undated}
