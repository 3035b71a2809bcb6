"""Links between tables, and the joins that they allow."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from foild.db.catalog import ForeignKey, Table
from foild.errors import InputError
from foild.logic.names import Column, TableName, can_join
from foild.logic.terms import Join, Ref, Wording
from foild.schema.lookup import Lookup, spell, splits
from foild.schema.naming import singular
from foild.schema.probe import Probe

_KEY_SUFFIX = re.compile(r"(?i:[ _-](id|key|no|fk))$|(?<=[a-z])(Id|ID|Key)$")


class Origin(StrEnum):
    DECLARED = "declared"
    GIVEN = "given"
    INFERRED = "inferred"
    TYPED = "typed"  # the bias gives its two columns one type


@dataclass(frozen=True, order=True)
class End:
    """The columns on one side of a link."""

    table: TableName
    columns: tuple[Column, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def __str__(self) -> str:
        return ",".join(spell(self.table, name) for name in self.names)


@dataclass(frozen=True, order=True)
class Link:
    child: End
    parent: End
    origin: Origin

    def __str__(self) -> str:
        return f"{self.child}={self.parent}"

    @property
    def foreign_key(self) -> ForeignKey:
        return ForeignKey(self.child.names, self.parent.table, self.parent.names)


def make_link(child: End, parent: End, origin: Origin) -> Link:
    """Order a composite link by the parent's columns, so that all links to one key line up."""
    pairs = sorted(zip(parent.columns, child.columns, strict=True))
    theirs, own = zip(*pairs, strict=True)
    return Link(End(child.table, own), End(parent.table, theirs), origin)


def links_of(tables: Mapping[TableName, Table], origin: Origin) -> Iterator[Link]:
    for table in tables.values():
        for key in table.keys.foreign:
            if parent := tables.get(key.parent):
                child_end = End(table.name, tuple(map(table.column, key.columns)))
                parent_end = End(parent.name, tuple(map(parent.column, key.parent_columns)))
                yield make_link(child_end, parent_end, origin)


def read_link(text: str, lookup: Lookup, probe: Probe) -> tuple[Link, bool]:
    """Read `--link`. Its unique side, if it has one, becomes the parent; the flag says whether it has."""
    failure = InputError(f'--link "{text}" must look like orders.customer_id=customer.id')
    for left, right in splits(text, "="):
        try:
            (child_table, child), (parent_table, parent) = _read_end(left, lookup), _read_end(right, lookup)
        except InputError as error:
            failure = error
            continue
        if len(child.columns) != len(parent.columns) or child == parent:
            raise InputError(f'--link "{text}" must pair each column on the left with another on the right')
        for one, other in zip(child.columns, parent.columns, strict=True):
            if not can_join(one.kind, other.kind):
                raise InputError(f'--link "{text}" joins a {one.kind} column with a {other.kind} one')
        for table, below, above in ((parent_table, child, parent), (child_table, parent, child)):
            if table.keys.identify(above.names) or probe.is_unique(above.table, above.columns):
                return make_link(below, above, Origin.GIVEN), True
        return make_link(child, parent, Origin.GIVEN), False
    raise failure


def _read_end(text: str, lookup: Lookup) -> tuple[Table, End]:
    try:
        table, column = lookup.column(text.strip())
        return table, End(table.name, (column,))
    except InputError:
        if "," not in text:
            raise
    first, *others = (part.strip() for part in re.findall(r'(?:"[^"]*"|[^,])+', text))
    table, column = lookup.column(first)
    found = [lookup.column(other, table) for other in others]
    if any(owner != table for owner, _ in found):
        raise InputError(f'the columns "{text}" of a link must belong to one table')
    return table, End(table.name, (column, *(column for _, column in found)))


@dataclass(frozen=True)
class KeyDomain:
    """Columns that hold the same sort of key. Any two of them join directly, as FOIL's typed variables do.

    So a loan reaches its account's transactions in one join, and a table of bare ids is never visited.
    """

    ends: tuple[End, ...]
    owner: End | None  # the key that the others refer to


def key_domains(links: Iterable[Link], tables: Mapping[TableName, Table]) -> list[KeyDomain]:
    groups: dict[End, set[End]] = {}
    children = set()
    for link in links:
        children.add(link.child)
        both = (groups.setdefault(end, {end}) for end in (link.child, link.parent))
        larger, smaller = sorted(both, key=len, reverse=True)
        larger |= smaller
        groups.update(dict.fromkeys(smaller, larger))
    domains = []
    distinct = {id(group): group for group in groups.values()}.values()
    for ends in sorted(tuple(sorted(group)) for group in distinct):
        owners = (end for end in ends if end not in children and tables[end.table].keys.identify(end.names))
        domains.append(KeyDomain(ends, next(owners, None)))
    return domains


def joins_from(
    table: TableName, domains: Sequence[KeyDomain], tables: Mapping[TableName, Table]
) -> list[Join]:
    """Every join that leads from a row of `table` to other rows."""
    found = []
    for domain in domains:
        per_table: dict[TableName, list[End]] = defaultdict(list)
        for end in domain.ends:
            per_table[end.table].append(end)
        referring = Counter(end.table for end in domain.ends if end != domain.owner)
        for source in per_table.get(table, ()):
            for end in domain.ends:
                single = tables[end.table].keys.identify(end.names)
                pairs = list(zip(end.columns, source.columns, strict=True))
                if (end == source and single) or not all(can_join(a.kind, b.kind) for a, b in pairs):
                    continue
                sources, ends = len(per_table[table]), referring[end.table]
                wording, noun = _wording(source, end, domain.owner, sources, ends)
                on = tuple((column, Ref(known)) for column, known in pairs)
                found.append(Join(end.table, on, single, wording=wording, noun=noun))
    return _told_apart(_told_apart(found, _by_its_columns), _by_equations)


def _told_apart(joins: list[Join], reworded: Callable[[Join], Join]) -> list[Join]:
    """Reword the joins that would read alike, such as those to a table that is both parent and child."""

    def reading(join: Join) -> tuple[str, str]:
        names = (join.noun, "") if join.wording == Wording.PARENT else (str(join.table), join.noun)
        return singular(names[0].casefold()), singular(names[1].casefold())

    uses = Counter(reading(join) for join in joins if join.wording != Wording.COLUMNS)
    return [reworded(join) if uses[reading(join)] > 1 else join for join in joins]


def _by_its_columns(join: Join) -> Join:
    return replace(join, noun=_noun_of([ref.column.name for _, ref in join.on])) if join.noun else join


def _by_equations(join: Join) -> Join:
    return replace(join, wording=Wording.COLUMNS, noun="")


def _noun_of(names: Sequence[str]) -> str:
    return " and ".join(_KEY_SUFFIX.sub("", name) or name for name in names)


def _wording(source: End, end: End, owner: End | None, sources: int, ends: int) -> tuple[Wording, str]:
    if owner is None or (end != owner and (ends > 1 or end.table == owner.table)):
        return Wording.COLUMNS, ""
    if source == owner:
        return Wording.CHILD, ""
    noun = str(owner.table)
    if sources > 1:  # the table's name would not say which of its links is meant
        noun = _noun_of(source.names)
    return (Wording.PARENT if end == owner else Wording.SIBLING), noun
