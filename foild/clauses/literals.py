"""FOIL's flat literals over variables. `nesting` turns a list of them into a clause."""

from dataclasses import dataclass
from typing import TypeAlias

from foild.conditions import Test
from foild.conditions.derived import DerivedTest
from foild.logic.names import Column
from foild.logic.terms import Join, Op, Value

EXAMPLE_ROW = 0


@dataclass(frozen=True, order=True, slots=True)
class Variable:
    """A column of the example's row, or of the row that a literal brought in."""

    row: int
    column: Column


@dataclass(frozen=True, slots=True)
class Joined:
    """A relation holds of some old variables; its other columns are new ones, unless it is negated."""

    row: int  # names the row that it brings in; greater than every row that it uses
    join: Join
    inputs: tuple[Variable, ...]  # what each column of `join.on` equals
    negated: bool = False

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(column for column, _ in self.join.on)

    @property
    def name(self) -> str:
        """The table and the columns by which it is entered, for messages."""
        return f"{self.join.table} by {' and '.join(column.name for column in self.columns)}"

    @property
    def is_lookup(self) -> bool:
        """Whether it fetches the one row that another names by its key."""
        return self.join.single and not self.negated and len({each.row for each in self.inputs}) == 1


@dataclass(frozen=True, slots=True)
class Tested:
    """A variable against constants."""

    row: int
    test: Test

    __test__ = False  # tells pytest that this is no test class

    @property
    def inputs(self) -> tuple[Variable, ...]:
        return (Variable(self.row, self.test.column),)

    def against(self, op: Op, *values: Value) -> "Tested":
        return Tested(self.row, self.test.against(op, *values))


@dataclass(frozen=True, slots=True)
class Compared:
    """A variable against one that is no younger."""

    left: Variable
    op: Op
    right: Variable

    @property
    def inputs(self) -> tuple[Variable, ...]:
        return self.left, self.right


Literal: TypeAlias = Joined | Tested | Compared
Body: TypeAlias = tuple[Literal, ...]


def rows_used(literal: Literal) -> frozenset[int]:
    return frozenset(variable.row for variable in literal.inputs)


def is_needed(literal: Literal, body: Body) -> bool:
    """Whether another literal uses a variable that this one brings in."""
    return isinstance(literal, Joined) and any(literal.row in rows_used(other) for other in body)


def preference(literal: Literal) -> tuple[object, ...]:
    """Orders literals of equal gain: plain before negated, then by names, never by the order of rows."""
    match literal:
        case Tested(row, test):
            denies = test.op in (Op.NE, Op.NOT_NULL, Op.LACKS)
            subject = test.column, isinstance(test, DerivedTest), test.subject_words()
            return denies, 0, row, subject, list(Op).index(test.op), repr(test.values)
        case Compared(left, op, right):
            return op == Op.NE, 2, left, right, op
        case Joined(_, join, inputs, negated):
            return negated, 1, -len(inputs), join.table, inputs, literal.columns
