"""The tables and columns under study, and what the data says of them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from foild.db.catalog import Table
from foild.logic.names import NUMBERS, WORDS, Column, DataType, TableName
from foild.schema.naming import ID_MARKERS, ColumnName, column_names, name_words, singular, word_set
from foild.schema.probe import SMALL_TABLE, Datum, Probe, Summary

NEARLY_UNIQUE = 0.9  # an id with a few duplicates is still an id
KEY_KINDS = WORDS | {DataType.INTEGER, DataType.DECIMAL}

_LEADING_FILLERS = word_set(
    "dim fct fact stg staging raw src base int mart tbl tb t d f v vw mv view ref lkp lu lookup"
)
_TRAILING_FILLERS = word_set("dim dimension fact table tbl view v vw master header data dataset list lookup")


@dataclass(eq=False)
class Entity:
    """A table. It is `settled` if its keys and links are declared; then only clear links are added."""

    table: Table
    is_start: bool
    settled: bool
    words: tuple[str, ...]  # of its name, without dim_, _table and the like
    fields: list["Attribute"] = field(default_factory=list)
    key: tuple["Attribute", ...] = ()
    id: "Attribute | None" = (
        None  # what other tables refer to: a one-column key, or an id with a few duplicates
    )
    composite: list["Reference"] = field(default_factory=list)  # its links by several columns
    misses: list["Reference"] = field(default_factory=list)

    @property
    def references(self) -> list["Reference"]:
        """The links that were inferred from it."""
        single = (Reference((each,), (each.parent,), each.reason) for each in self.fields if each.parent)
        return [*single, *self.composite]

    @property
    def name(self) -> TableName:
        return self.table.name

    @cached_property
    def noun(self) -> str:
        return singular("".join(self.words))

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(each.spelling for each in self.fields)

    def repeats(self, other: "Entity", least: int) -> bool:
        """Whether most of its columns, and at least `least`, are also the other table's."""
        shared = len(self.spellings & other.spellings)
        return shared >= least and shared > len(self.fields) / 2


@dataclass(eq=False)
class Attribute:
    """A column. It is `marked` where its name says that it holds a key, as `_id` does."""

    entity: Entity = field(repr=False)
    column: Column
    name: ColumnName
    marked: bool
    declared_link: bool
    parent: "Attribute | None" = field(default=None, repr=False)
    parents_named: bool = False
    reason: str = ""  # for its link
    by_name: bool = False  # whether a clear name proposed that link

    def __str__(self) -> str:
        return f"{self.entity.name}.{self.column.name}"

    def link(self, key: "Attribute", reason: str, by_name: bool = True) -> None:
        self.parent, self.reason, self.by_name = key, reason, by_name

    def miss(self, key: "Attribute", reason: str) -> None:
        self.entity.misses.append(Reference((self,), (key,), reason))

    @cached_property
    def spelling(self) -> str:
        return "".join(self.name.words)

    @property
    def stem(self) -> tuple[str, ...]:
        return self.name.stem if self.marked else self.name.words

    @property
    def noun(self) -> str:
        return singular("".join(self.stem))

    @property
    def is_linked(self) -> bool:
        return self.declared_link or self.parent is not None

    @property
    def is_named_link(self) -> bool:
        return self.declared_link or (self.parent is not None and self.by_name)

    @property
    def is_id(self) -> bool:
        """Whether its name or its type says that it identifies something."""
        return self.column.kind == DataType.UUID or (self.marked and self.name.marker in ID_MARKERS)

    @property
    def can_be_key(self) -> bool:
        return self.column.kind in KEY_KINDS and (self.marked or self.column.kind != DataType.DECIMAL)

    @property
    def can_refer(self) -> bool:
        """A float may refer to a key: pandas makes one of any integer column with gaps."""
        return self.can_be_key or (self.marked and self.column.kind in NUMBERS)

    def is_like(self, other: "Attribute") -> bool:
        return any({self.column.kind, other.column.kind} <= family for family in (NUMBERS, WORDS))


Key: TypeAlias = tuple[Attribute, ...]


@dataclass(frozen=True)
class Reference:
    """A link, and why it was made or why not."""

    own: Key
    key: Key
    reason: str

    @property
    def parent(self) -> Entity:
        return self.key[0].entity


def read_entities(tables: Sequence[Table], start: TableName | None) -> list[Entity]:
    keyed = {table.name for table in tables if table.keys.primary}
    declared = {name for table in tables for key in table.keys.foreign for name in (table.name, key.parent)}
    if 2 * len(keyed) <= sum(not table.is_view for table in tables):
        declared = set()  # these links were given by hand, to a database without keys
    entities = []
    for table in tables:
        settled = table.name in declared and table.name in keyed
        entity = Entity(table, table.name == start, settled, _table_words(table.name.name))
        linked = {name for key in table.keys.foreign for name in key.columns}
        entity.fields = [
            Attribute(entity, column, name, bool(name.marker) and not name.fused, column.name in linked)
            for column, name in column_names(table).items()
        ]
        by_name = {each.column.name: each for each in entity.fields}
        entity.key = tuple(by_name[name] for name in table.keys.primary)
        entity.id = entity.key[0] if len(entity.key) == 1 else None
        entities.append(entity)
    return entities


def _table_words(name: str) -> tuple[str, ...]:
    words = name_words(name.rpartition("__")[2]) or name_words(name)  # dbt writes stg_source__table
    while len(words) > 1 and words[0] in _LEADING_FILLERS and not words[1].isdigit():
        del words[0]
    while len(words) > 1 and words[-1] in _TRAILING_FILLERS:
        del words[-1]
    return tuple(words)


class Facts:
    """A cache over the probe, which asks it as late and as seldom as it can."""

    def __init__(self, probe: Probe) -> None:
        self.probe = probe
        self._summaries: dict[Attribute, Summary] = {}
        self._shares: dict[tuple[Attribute, ...], float] = {}
        self._samples: dict[Attribute, list[Datum]] = {}
        self._answers: dict[Attribute, dict[Datum, bool]] = defaultdict(dict)
        self._rows: dict[Entity, int] = {}
        self._runs: dict[Entity, bool] = {}

    def runs(self, view: Entity) -> bool:
        if view not in self._runs:
            self._runs[view] = self.probe.runs(view.name, [each.column for each in _likely_keys(view)])
        return self._runs[view]

    def summarise_all(self, columns: Sequence[Attribute]) -> None:
        """Summarise columns of several tables, in one statement where statements are costly."""
        wanted: dict[Entity, list[Attribute]] = defaultdict(list)
        for each in columns:
            wanted[each.entity].append(each)
        scanned = {each.name: dict.fromkeys([*wanted[each], *_likely_keys(each)]) for each in wanted}
        self.probe.expect_summaries({name: [each.column for each in scanned[name]] for name in scanned})
        for entity, own in wanted.items():
            self.summarise(entity, own)

    def expect_shares(self, columns: Sequence[Attribute]) -> None:
        """Announce calls of `distinct_share`, each for one column."""
        unsettled = (each for each in columns if self._evident_share((each,)) is None)
        self.probe.expect_shares([(each.entity.name, (each.column,)) for each in unsettled])

    def summarise(self, entity: Entity, fields: Sequence[Attribute]) -> None:
        """Scan a table for these columns, and for all that may be asked about later."""
        if any(each not in self._summaries for each in fields):
            wanted = [*fields, *_likely_keys(entity)]
            found = self.probe.summaries(entity.name, [each.column for each in wanted])
            self._summaries |= {each: found[each.column] for each in wanted}

    def summary(self, column: Attribute) -> Summary:
        if column not in self._summaries:
            self.summarise(column.entity, [column])
        return self._summaries[column]

    def rows(self, entity: Entity) -> int:
        if entity not in self._rows:
            self.summarise(entity, _likely_keys(entity))
            self._rows[entity] = self.probe.row_count(entity.name)
        return self._rows[entity]

    def is_complete(self, column: Attribute) -> bool:
        return self.summary(column).known == self.rows(column.entity)

    def distinct_share(self, *columns: Attribute) -> float:
        """Distinct values per row. Below NEARLY_UNIQUE, it may be only an upper bound."""
        if columns not in self._shares:
            share, table = self._evident_share(columns), columns[0].entity.name
            if share is None:
                share = self.probe.distinct_share(table, tuple(each.column for each in columns))
            self._shares[columns] = share
        return self._shares[columns]

    def is_dense(self, key: Attribute) -> bool:
        """Whether a key holds every whole number in its range."""
        summary = self.summary(key)
        return summary.span == summary.known and self.distinct_share(key) == 1

    def sample(self, column: Attribute) -> list[Datum]:
        if column not in self._samples:
            self._samples[column] = self.probe.sample(column.entity.name, column.column)
        return self._samples[column]

    def held(self, key: Attribute, values: Collection[Datum]) -> set[Datum]:
        least, greatest = self.summary(key).least, self.summary(key).greatest
        if isinstance(least, int) and isinstance(greatest, int) and all(isinstance(v, int) for v in values):
            values = {value for value in values if least <= int(value) <= greatest}
            if self.is_dense(key):
                return values
        answers = self._answers[key]
        if new := {value for value in values if value not in answers}:
            found = self.probe.held(key.entity.name, key.column, new)
            answers |= {value: value in found for value in new}
        return {value for value in values if answers[value]}

    def holds_extremes(self, key: Attribute, child: Attribute) -> bool:
        extremes = self.summary(child).extremes
        return self.held(key, extremes) == extremes

    def included_share(self, child: Attribute, key: Attribute, strays: int = 1) -> float:
        """The share of the child's values that the key holds. One stray among several is forgiven."""
        if self.is_dense(key) and child.is_like(key) and self.holds_extremes(key, child):
            return 1.0
        sample = self.sample(child)
        held = len(self.held(key, sample))
        return held / (len(sample) - strays * (3 <= held < len(sample))) if sample else 1.0

    def _evident_share(self, columns: tuple[Attribute, ...]) -> float | None:
        """Return `distinct_share` if a declared key or the range of the values gives it with no query."""
        entity = columns[0].entity
        if entity.table.keys.identify(tuple(each.column.name for each in columns)):
            return 1.0
        if len(columns) == 1 and (span := (summary := self.summary(columns[0])).span):
            if span < NEARLY_UNIQUE * summary.known:
                return span / summary.known
            if span == summary.known > SMALL_TABLE:  # repeats would have to match the gaps one for one
                return 1.0
        return None


def _likely_keys(entity: Entity) -> list[Attribute]:
    return [
        each
        for position, each in enumerate(entity.fields)
        if each.can_refer and (position == 0 or each.marked or each.parents_named or each is entity.id)
    ]
