"""The rule language.

A clause is a conjunction of conditions about one row, at the top the example's. `Exists` brings in a row of
another table, and its body speaks of that row. So a clause is a tree, and needs no variable names: a `Ref`
says how many levels up its row is.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from foild.logic.names import Column, TableName

Value: TypeAlias = bool | int | float | str

SECONDS_PER_DAY = 86_400


class Op(StrEnum):
    """A comparison. Every one but IS_NULL fails on NULL. Model files store these values."""

    EQ = "="  # with several values: any of them
    NE = "<>"  # with several values: none of them
    GT = ">"
    GE = ">="
    LT = "<"
    LE = "<="
    IS_NULL = "is null"
    NOT_NULL = "is not null"
    HAS = "has"  # an array holds the value
    LACKS = "lacks"


ABOVE = frozenset({Op.GT, Op.GE})
BELOW = frozenset({Op.LT, Op.LE})
THRESHOLDS = ABOVE | BELOW


@dataclass(frozen=True, order=True, slots=True)
class Ref:
    """A column of the row under discussion (`up` is 0), or of a row that encloses it."""

    column: Column
    up: int = 0


@dataclass(frozen=True, slots=True)
class Clock:
    """The column that dates a row: its own, or that of the parent reached by `via`."""

    column: Column
    via: tuple["Join", ...] = ()


class Wording(StrEnum):
    """How a join reads."""

    PARENT = "parent"  # its <noun> has ...
    CHILD = "child"  # it has a <table>
    SIBLING = "sibling"  # its <noun> has a <table>
    COLUMNS = "columns"  # there is a <table> with <column> = ...; where the others would be ambiguous


@dataclass(frozen=True, slots=True)
class Join:
    """The rows of `table` whose columns equal those of rows already in the clause.

    With `clocks`, only the rows that every clock dates strictly before the example's cut-off.
    """

    table: TableName
    on: tuple[tuple[Column, Ref], ...]
    single: bool = False  # a key allows at most one such row
    clocks: tuple[Clock, ...] = ()
    wording: Wording = Wording.COLUMNS
    noun: str = ""

    def __hash__(self) -> int:
        return hash((self.table.name, self.on[0][0].name, self.on[0][1].column.name))  # paths key many caches

    @property
    def event_time(self) -> Column | None:
        """The table's own date column, where it has one."""
        return next((clock.column for clock in self.clocks if not clock.via), None)


@dataclass(frozen=True, slots=True)
class Test:
    """A column against constants. Dates, times and intervals are held as seconds (since 1970, UTC).

    With `age`, what is tested is the days from the column's date to the example's cut-off. A date that
    is not before the cut-off was not known then, so its age is NULL.
    """

    column: Column
    op: Op
    values: tuple[Value, ...] = ()
    age: bool = False

    __test__ = False  # tells pytest that this is no test class


@dataclass(frozen=True, slots=True)
class Compare:
    """A column against another. Equality with an enclosing row's key closes a cycle of joins."""

    column: Column
    op: Op
    other: Ref


@dataclass(frozen=True, slots=True)
class Exists:
    """Some joined row meets the whole body; or, if negated, none does."""

    join: Join
    body: "Clause" = ()
    negated: bool = False


class Function(StrEnum):
    """Over no rows, COUNT, DISTINCT and SUM are 0; the others are NULL, and so fail their test."""

    COUNT = "count"
    DISTINCT = "distinct"
    SUM = "sum"
    MEAN = "mean"
    MIN = "min"
    MAX = "max"
    SHARE = "share"  # the fraction of rows that pass `matching`
    LATEST = "latest"  # of the most recent rows: the greatest `column`, or 1 if any passes `matching`
    SINCE = "since"  # days from the most recent row to the cut-off


@dataclass(frozen=True, slots=True)
class Step:
    """One join of an aggregate's path, and the filter on its rows. A window is a test on age."""

    join: Join
    tests: tuple[Test, ...] = ()


@dataclass(frozen=True, slots=True)
class Measure:
    """A number for each example, from the rows at the end of a path. Each join refers to the one before."""

    function: Function
    steps: tuple[Step, ...]
    column: Column | None = None
    matching: Test | None = None

    @property
    def path(self) -> "Path":
        return tuple(step.join for step in self.steps)

    @property
    def operand(self) -> Column | None:
        """The column of the last rows that it reads, filters aside."""
        return self.matching.column if self.matching else self.column

    @property
    def dated_step(self) -> int | None:
        """The step that windows, LATEST and SINCE refer to: the first with many rows and its own date."""
        dated = (i for i, step in enumerate(self.steps) if step.join.event_time and not step.join.single)
        return next(dated, None)


@dataclass(frozen=True, slots=True)
class Aggregate:
    """A measure against a threshold. It stands only at the top of a clause."""

    measure: Measure
    op: Op
    value: float


Condition: TypeAlias = Test | Compare | Exists | Aggregate
Clause: TypeAlias = tuple[Condition, ...]
Path: TypeAlias = tuple[Join, ...]
