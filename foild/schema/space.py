"""The search space: for each table that the examples can reach, its usable columns and onward joins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from foild.db.catalog import Table
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Target
from foild.logic.terms import Join, Op, Path, Value
from foild.schema.bias.language import Bias, Biased
from foild.schema.layout import Layout
from foild.schema.links import End
from foild.schema.naming import column_names
from foild.schema.reach import Unreached
from foild.schema.roles import Role

_TESTABLE = (Role.CODE, Role.QUANTITY, Role.ARRAY)
_NAMING = ("name", "title", "label", "term", "description")


@dataclass(frozen=True)
class Relation:
    """A table as the search sees it."""

    table: Table
    depth: int  # the fewest joins from an example
    roles: Mapping[Column, Role]  # of the columns that are neither keys nor kept out
    domains: Mapping[Column, int]  # link columns; two with the same number hold the same sort of key
    joins: tuple[Join, ...]
    filled_with: Mapping[Column, tuple[Role, Column]] = field(default_factory=dict)  # a role, and its date
    never_null: frozenset[Column] = frozenset()  # dates that are unknown only by being later than the cut-off
    planned: frozenset[Column] = frozenset()  # dates that are known in advance

    @cached_property
    def ids(self) -> list[Column]:
        """Keys of rows that have no table here, such as baskets. They can only be counted."""
        names = column_names(self.table)
        ids = (column for column, role in self.roles.items() if role == Role.ID)
        return [
            column
            for column in ids
            if names[column].marker and names[column].stem and not self.table.keys.identify((column.name,))
        ]

    @cached_property
    def names(self) -> list[Column]:
        """Texts that name a row, the likeliest first. Only the first is kept."""
        words = column_names(self.table)
        texts = [column for column in self.roles if column.kind == DataType.TEXT]
        return [column for word in _NAMING for column in texts if words[column].words[-1:] == (word,)][:1]

    @cached_property
    def features(self) -> dict[Column, Role]:
        return {column: role for column, role in self.roles.items() if role in _TESTABLE}


@dataclass(frozen=True)
class Space:
    target: Target
    relations: Mapping[TableName, Relation]
    max_depth: int
    owners: Mapping[End, End]  # for the columns on one side of a link, the key whose values they hold
    bias: Bias | None = None
    layout: Layout | None = field(default=None, compare=False, repr=False)  # from which it was built
    unreached: Unreached = field(default_factory=Unreached, compare=False, repr=False)
    matching: tuple[Join, ...] = ()  # from the example alone, by two keys or a shared code; none goes on
    to_labels: Mapping[TableName, Sequence[Join]] = field(default_factory=dict)  # joins to earlier examples
    labelled: Relation | None = None  # the examples' table as those joins see it, with its label

    @property
    def root(self) -> Relation:
        return self.relations[self.target.table]

    @cached_property
    def entering(self) -> dict[TableName, set[Join]]:
        """The joins that lead into each table."""
        found: dict[TableName, set[Join]] = {name: set() for name in self.relations}
        for relation in self.relations.values():
            for join in self.joins_from(relation):
                found[join.table].add(join)
        return found

    def at(self, path: Path) -> Relation:
        if self.labelled and path and path[-1].sees_labels:
            return self.labelled
        return self.relations[path[-1].table] if path else self.root

    def countable_ids(self, table: TableName) -> list[Column]:
        """A table that is only ever a parent is read without its ids."""
        return self.relations[table].ids if any(not join.single for join in self.entering[table]) else []

    def joins_from(self, relation: Relation) -> tuple[Join, ...]:
        """All that start at some row of a table."""
        own = self.matching if relation is self.root else ()
        return *relation.joins, *own, *self.to_labels.get(relation.table.name, ())

    def extensions(self, path: Path) -> list[Join]:
        """The joins that may follow `path`. Those by its entry columns are the previous row's to offer."""
        if len(path) >= self.max_depth or (path and (path[0] in self.matching or self._ends_at_labels(path))):
            return []
        entry = {column for column, _ in path[-1].on} if path else set()
        relation = self.at(path)
        onward = (
            (*relation.joins, *self.to_labels.get(relation.table.name, ()))
            if path
            else self.joins_from(relation)
        )
        joins = [join for join in onward if {ref.column for _, ref in join.on} != entry]
        return [join for join in joins if self.bias.may_extend(path, join)] if self.bias else joins

    def _ends_at_labels(self, path: Path) -> bool:
        return path[-1].sees_labels and not path[-1].single

    def allows(self, clause: Sequence[Biased]) -> bool:
        """Whether a clause keeps to the limits of the task's bias."""
        return not self.bias or self.bias.allows(clause)

    def constants(self, table: TableName, column: Column) -> tuple[Value, ...] | None:
        """The only values, or thresholds, against which a column may be tested; None for any."""
        return self.bias.declared.constants.get((table, column.stored)) if self.bias else None

    def may_test(self, path: Path, column: Column, op: Op) -> bool:
        """Whether the bias lets some row of the table at the end of `path` be tested so."""
        return not self.bias or self.bias.may_test(self.bias.anywhere(self.at(path).table.name), column, op)

    def owner(self, join: Join) -> TableName | None:
        """The table that has one row for each value of a join's columns."""
        owner = self.owners.get(End(join.table, tuple(column for column, _ in join.on)))
        return owner.table if owner else None

    def is_sideways(self, path: Path) -> bool:
        """Whether the last join pairs many rows with many: siblings, not a parent or children."""
        source = self.at(path[:-1]).table
        columns = tuple(ref.column.name for _, ref in path[-1].on)
        return not path[-1].single and not source.keys.identify(columns)

    def turns_sideways(self, path: Path, after: int) -> bool:
        """Whether any join but the first so many is sideways."""
        return any(self.is_sideways(path[: end + 1]) for end in range(after, len(path)))
