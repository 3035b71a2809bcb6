"""What the examples are, and the classes that their labels fall into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from foild.logic.names import MOMENTS, Column, DataType, TableName
from foild.logic.terms import Value

ROW_NUMBER = Column("foild_row", DataType.INTEGER)
"""The key of examples that have none: each row's place in its table, from 1."""


@dataclass(frozen=True, slots=True)
class Domain:
    """The values that one argument of a relation ranges over: those found in any of these columns."""

    sources: tuple[tuple[TableName, Column], ...]


@dataclass(frozen=True, slots=True)
class View:
    """A SELECT from the task, which is inlined wherever a rule names it."""

    name: str
    sql: str
    engine: str  # the name of its SQL dialect
    reads: tuple[TableName, ...]  # tables and other views, as it spells them
    case_sensitive: bool  # whether its engine matches those names exactly

    @property
    def table(self) -> TableName:
        return TableName(self.name)

    def uses(self, other: "View") -> bool:
        return any(self._refers_to(name, other) for name in self.reads)

    def tables_read(self, views: Sequence["View"]) -> list[TableName]:
        """The names that it reads, without those of `views`."""
        return [name for name in self.reads if not any(self._refers_to(name, other) for other in views)]

    def _refers_to(self, name: TableName, other: "View") -> bool:
        return not name.schema and (name.name if self.case_sensitive else name.name.lower()) == other.name


def views_behind(views: Sequence[View], wanted: Iterable[View]) -> tuple[View, ...]:
    """The wanted views, after those that they read, near or far. In `views`, too, none reads a later one."""
    needed = set(wanted)
    for view in reversed(views):
        if any(each.uses(view) for each in needed):
            needed.add(view)
    return tuple(view for view in views if view in needed)


@dataclass(frozen=True, order=True, slots=True)
class SharedKey:
    """Columns of the examples' table, or of a parent's, by which a join finds many rows."""

    table: TableName
    columns: tuple[Column, ...]


@dataclass(frozen=True, slots=True)
class Target:
    """One example for each row of `table`, with its `label`.

    With no label, `table` is a relation in FOIL's sense: its distinct rows are the positives. The negatives
    are the rows of `negatives`, or else the other combinations of `domains` (the closed world).
    """

    table: TableName
    key: tuple[Column, ...]
    label: Column | None = None
    cutoff: Column | None = None
    negatives: TableName | None = None
    negative_key: tuple[Column, ...] = ()  # the columns of `negatives` that answer to `key`
    domains: tuple[Domain, ...] = ()
    seed: int = 0  # picks the sample of a closed world that is too large to list
    views: tuple[View, ...] = ()  # the task's; a model file keeps only those that its rules use
    # The link to the entity, if a row says no more than that, a cut-off and a label. It changes only wording.
    stands_for: tuple[Column, ...] = field(default=(), compare=False)
    # Keys whose values each have many cut-offs. They choose the form of the SQL, and change no answer.
    busy: tuple[SharedKey, ...] = field(default=(), compare=False)

    def __str__(self) -> str:
        return f"{self.table}.{self.label.name}" if self.label else str(self.table)

    def reads_as_age(self, column: Column) -> bool:
        """A date after the cut-off was not known then, so with one, a date is tested only by its age."""
        return self.cutoff is not None and column.kind in MOMENTS


@dataclass(frozen=True, slots=True)
class Classes:
    """Label values in groups, each group's most frequent value first; a class is an index into `groups`.

    If `binary`, class 1 is the one to describe and class 0 is every other value.
    """

    groups: tuple[tuple[Value, ...], ...]
    binary: bool

    def __len__(self) -> int:
        return len(self.groups)

    @property
    def numeric(self) -> bool:
        """Whether the label is a number to estimate. All the examples are then counted as one class."""
        return len(self.groups) == 1

    def value(self, index: int) -> Value:
        """The label value that stands for a class in predictions."""
        return self.groups[index][0]


NUMERIC = Classes(((0.0,),), binary=False)
