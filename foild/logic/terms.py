"""What conditions are made of: operators, references to columns, joins and aggregate functions."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeAlias

from foild.logic.names import Column, TableName
from foild.logic.time_forms import SECONDS_PER_DAY as SECONDS_PER_DAY

Value: TypeAlias = bool | int | float | str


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
EQUALITIES = frozenset({Op.EQ, Op.NE})
NULL_TESTS = frozenset({Op.IS_NULL, Op.NOT_NULL})
MEMBERSHIPS = frozenset({Op.HAS, Op.LACKS})
MIRRORED = {Op.GT: Op.LT, Op.GE: Op.LE, Op.LT: Op.GT, Op.LE: Op.GE}  # with its two sides swapped

OPERATORS: dict[Op, Callable[[Any, Any], Any]] = {
    Op.GT: operator.gt,
    Op.GE: operator.ge,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.EQ: operator.eq,
    Op.NE: lambda one, other: (one < other) | (one > other),  # false for NaN, which stands for NULL
}


def implies(op: Op, bound: float, other_op: Op, other_bound: float) -> bool:
    """Whether every number that passes the first threshold passes the second."""
    if (op in ABOVE) != (other_op in ABOVE):
        return False
    if bound == other_bound:
        return op in (Op.GT, Op.LT) or op == other_op
    return (bound > other_bound) == (op in ABOVE)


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

    def sort_key(self) -> tuple[object, ...]:
        return self.table, self.on

    @property
    def event_time(self) -> Column | None:
        """The table's own date column, where it has one."""
        return next((clock.column for clock in self.clocks if not clock.via), None)

    def dates(self, child: "Join") -> bool:
        """Whether this leads from the undated rows of `child` to the parent whose own date they take."""
        hops = ((clock.via[0].table, clock.via[0].on) for clock in child.clocks if len(clock.via) == 1)
        return bool(self.event_time) and not child.single and (self.table, self.on) in hops

    @property
    def sees_labels(self) -> bool:
        """Whether its rows are other examples, seen only once their label is known."""
        return bool(self.clocks and self.clocks[0].column.form.delay)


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


Path: TypeAlias = tuple[Join, ...]
"""Joins from the example, each from the row that the one before brought in."""


def path_name(path: Path) -> str:
    """A path as messages name it, and as `--include` takes it."""
    return "/".join(str(join.table) for join in path)
