"""The database after the user's corrections: its tables, keys, links and dates."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property

from foild.db.catalog import Catalog, Table
from foild.errors import InputError
from foild.logic.names import MOMENTS, Column, TableName, can_join
from foild.logic.target import View
from foild.schema.bias.declarations import Declarations, Slot
from foild.schema.dating import Dating, Timeline, among, possible_dates
from foild.schema.equality import with_key_equality
from foild.schema.inference import Inference, infer_keys
from foild.schema.leads import Lead
from foild.schema.links import End, Link, Origin, key_domains, links_of, read_link
from foild.schema.lookup import Lookup
from foild.schema.probe import Probe
from foild.schema.roles import Role, assign_roles
from foild.schema.selection import all_but, predictions_in, selected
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
    undated: frozenset[TableName] = frozenset()  # on the user's word
    also: tuple[Slot, ...] = ()  # further columns to model
    known_in_advance: frozenset[Slot] = frozenset()  # on the user's word
    entity: Column | None = None  # likewise
    timeline: Timeline = field(default_factory=Timeline)  # the audit fills it in, and settles the datings
    evidence: tuple[Lead, ...] = ()  # for the inferred links
    near_misses: tuple[Lead, ...] = ()

    def links_to_keys(self, table: TableName) -> list[Link]:
        """The links by which a table's row refers to one other row."""
        return self._links_to_keys.get(table, [])

    @cached_property
    def _links_to_keys(self) -> dict[TableName, list[Link]]:
        found: dict[TableName, list[Link]] = {}
        for link in self.links:
            if self.tables[link.parent.table].keys.identify(link.parent.names):
                found.setdefault(link.child.table, []).append(link)
        return found


def read_layout(catalog: Catalog, task: Task, probe: Probe, bias: Declarations | None = None) -> Layout:
    _check_size(catalog)
    lookup = Lookup(catalog)
    named = task.pos or task.for_each
    home, label = (
        lookup.column(task.target) if task.target else (lookup.table(named) if named else None, None)
    )
    cutoff = _of_examples("--time", task.time, lookup, home)
    excluded_tables, excluded_columns = selected("--exclude", task.exclude, catalog, home)
    if home and home.name in excluded_tables:
        raise InputError(f'--exclude "{home.name}" would leave no examples. Exclude its columns instead')
    excluded_tables |= predictions_in(catalog, task, home)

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
    inferred = Inference()
    if task.infer:
        examined = [each for each in tables.values() if not (each.may_fail and each.name in excluded_tables)]
        inferred = infer_keys(examined, probe, home.name if home else None, cutoff)
        tables |= {table.name: table for table in inferred.tables}
        links += links_of(tables, Origin.INFERRED)
    for link, to_key in list(_typed_links(bias, tables, links, probe)) if bias else ():
        links.append(link)
        _add_link(tables, link, to_key)
    tables, links = with_key_equality(tables, links)
    first_origin = {(link.child, link.parent): link for link in reversed(links)}
    datings = _datings(catalog, task, lookup, excluded_columns)
    if task.only:
        unwanted = all_but(task.only, catalog, home, links)
        excluded_tables, excluded_columns = excluded_tables | unwanted[0], excluded_columns | unwanted[1]
    also = [lookup.column(text, home) for text in task.also]
    known = [lookup.column(text, home) for text in task.known_in_advance]

    return Layout(
        tables,
        tuple(sorted(first_origin.values())),
        frozenset(name for name, table in tables.items() if table.keys.primary and name not in keyed),
        excluded_tables,
        excluded_columns,
        datings,
        home.name if home else None,
        label,
        cutoff,
        lookup.table(task.neg).name if task.neg else None,
        catalog.views,
        bias,
        frozenset(lookup.table(text).name for text in task.undated),
        tuple(dict.fromkeys((table.name, column) for table, column in also)),
        frozenset((table.name, column) for table, column in known),
        _of_examples("--entity", task.entity, lookup, home),
        evidence=inferred.made,
        near_misses=tuple(
            each for each in inferred.missed if _is_usable(each.link, excluded_tables, excluded_columns)
        ),
    )


def _is_usable(link: Link, excluded_tables: Set[TableName], excluded_columns: Set[Slot]) -> bool:
    slots = [(end.table, column) for end in (link.child, link.parent) for column in end.columns]
    return not any(slot[0] in excluded_tables or slot in excluded_columns for slot in slots)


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


def _of_examples(option: str, text: str | None, lookup: Lookup, home: Table | None) -> Column | None:
    if not text:
        return None
    if not home:
        raise InputError(f"{option} describes the examples. Name those with --target or --pos")
    table, column = lookup.column(text, home)
    if table.name != home.name:
        raise InputError(
            f'{option} must be a column of "{home.name}", the examples\' table, not of "{table.name}"'
        )
    return column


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


def _datings(catalog: Catalog, task: Task, lookup: Lookup, excluded: Set[Slot]) -> dict[TableName, Dating]:
    """What the user says, and otherwise what names and types suggest."""
    datings = {}
    for table in catalog.tables:
        times = [column for column in table.columns if column.kind in MOMENTS]
        columns = {column for name, column in excluded if name == table.name}
        datings[table.name] = among(possible_dates(times, columns))
    datings |= {table.name: Dating(column) for table, column in map(lookup.column, task.event_time)}
    return datings | {lookup.table(text).name: Dating() for text in task.undated}
