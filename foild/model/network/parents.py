"""What a column's probability table is indexed by: a value that each row can reach, cut into states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from foild.conditions import Aggregate, Clause, Exists, Test
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.exists import chain
from foild.logic.names import Column, TableName
from foild.logic.target import Classes
from foild.logic.terms import BELOW, MEMBERSHIPS, THRESHOLDS, Function, Op, Path, Value

Field: TypeAlias = tuple[TableName, Column]


@dataclass(frozen=True)
class Reading:
    """A value of the row itself, or of the one row that a path leads to."""

    path: Path
    subject: Test  # see `Test.subject`

    @property
    def column(self) -> Column:
        return self.subject.column


@dataclass(frozen=True)
class Holds:
    """Whether a clause holds. Its one state is yes."""

    clause: Clause


Source: TypeAlias = Reading | Measure | Holds


@dataclass(frozen=True)
class State:
    """A value is in the first state whose comparison it passes."""

    op: Op
    values: tuple[Value, ...]

    @property
    def is_one_value(self) -> bool:
        return self.op == Op.EQ and len(self.values) == 1

    def passes(self, value: Value) -> bool:
        if self.op in THRESHOLDS:
            gap = float(value) - float(self.values[0])
            below = gap < 0  # as in SQL, NaN is above every number
            return self.op in (Op.LE, Op.GE) if gap == 0 else below == (self.op in BELOW)
        return (value in self.values) == (self.op == Op.EQ)


@dataclass(frozen=True)
class Parent:
    """Its table has a slot for each state, and a last one for a value in none: NULL, or no."""

    source: Source
    states: tuple[State, ...] = ()

    @classmethod
    def of(cls, clauses: tuple[Clause, ...]) -> "Parent | None":
        """The parent that has just these `clauses`, if there is one."""
        if len(clauses) == 1:
            return cls(Holds(clauses[0]))
        found = [each for each in map(compared, clauses) if each]
        parent = cls(found[0][0], tuple(state for _, state in found)) if found else None
        return parent if parent and parent.clauses == clauses else None

    @property
    def clauses(self) -> tuple[Clause, ...]:
        """One for each state."""
        if isinstance(self.source, Holds):
            return (self.source.clause,)
        return tuple(comparison(self.source, state) for state in self.states)

    @property
    def slots(self) -> int:
        return (len(self.states) or 1) + 1

    @property
    def path(self) -> Path:
        """To the rows whose column it reads."""
        return () if isinstance(self.source, Holds) else self.source.path

    @property
    def steps(self) -> tuple[Step, ...]:
        """Its path with no filter. A mean or share of a modelled column has one: the value is known."""
        return tuple(map(Step, self.path))

    def field(self, home: TableName) -> Field | None:
        """The column that it reads or averages, from a row of `home`."""
        match self.source:
            case Reading(_, Test(column)) | Measure(Function.MEAN, _, Column() as column):
                pass
            case Measure(Function.SHARE, _, _, Test(column)):
                pass
            case _:
                return None
        return self.path[-1].table if self.path else home, column


def comparison(source: Reading | Measure, state: State) -> Clause:
    if isinstance(source, Measure):
        return (Aggregate(source, state.op, float(state.values[0])),)
    return chain(source.path, (source.subject.against(state.op, *state.values),))


def compared(clause: Clause, path: Path = ()) -> tuple[Reading | Measure, State] | None:
    """The reverse of `comparison`, for a clause that is one."""
    match clause:
        case (Aggregate(measure, op, value),):
            return measure, State(op, (value,))
        case (Test(_, op, values) as test,) if values and op not in MEMBERSHIPS:
            return Reading(path, test.subject), State(op, values)
        case (Exists(join, body, False),) if join.single and not any(ref.up for _, ref in join.on):
            return compared(body, (*path, join))
    return None


def averages(path: Path, column: Column, tests: Sequence[Test], mean: bool) -> list[Measure]:
    """The ways to sum up the many cells of a modelled column at the end of a path.

    Counts and sums are not among them, since every missing value would lower those.
    """
    steps = *map(Step, path[:-1]), Step(path[-1], (Test(column, Op.NOT_NULL),))
    shares = [Measure(Function.SHARE, steps, matching=test) for test in tests]
    return [Measure(Function.MEAN, steps, column), *shares] if mean else shares


def slot_of(value: Value, states: Sequence[State]) -> int:
    return next((place for place, state in enumerate(states) if state.passes(value)), len(states))


def closed(bounds: Sequence[State]) -> tuple[State, ...]:
    """Rising upper bounds, and a state for what lies above them all."""
    return *bounds, State(Op.GT if bounds[-1].op == Op.LE else Op.GE, bounds[-1].values)


def class_states(classes: Classes) -> list[State]:
    """The state of each class."""
    states = [State(Op.EQ, tuple(sorted(group))) for group in classes.groups]
    if classes.binary and len(states[0].values) > 1:
        states[0] = State(Op.NE, states[1].values)
    return states


def in_order(states: list[State]) -> tuple[State, ...]:
    return tuple(sorted(states, key=lambda state: (state.op != Op.EQ, state.values)))
