"""A measure: one number for each example, aggregated from the rows at the end of a path of joins."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from foild.conditions.age import AgeTest
from foild.conditions.base import parts_of
from foild.conditions.test import Test
from foild.logic.names import Column
from foild.logic.parts import Branch, Part, Read
from foild.logic.terms import Function, Join, Op, Path
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.syntax.english import name_of_rows
from foild.tuning.costs import Bits

OF_NUMBERS = (Function.MEAN, Function.SUM, Function.MIN, Function.MAX)
ZERO_WHEN_EMPTY = frozenset({Function.COUNT, Function.DISTINCT, Function.SUM})


@dataclass(frozen=True, slots=True)
class Step:
    """One join of a measure's path, and the filter on its rows. A window is a test on age."""

    join: Join
    tests: tuple[Test, ...] = ()

    @property
    def filters(self) -> tuple[Test, ...]:
        """The tests that are no windows."""
        return tuple(test for test in self.tests if not isinstance(test, AgeTest))


@dataclass(frozen=True, slots=True)
class Measure:
    function: Function
    steps: tuple[Step, ...]
    column: Column | None = None
    matching: Test | None = None
    last: int = 0  # if given, only the rows of so many latest dates count
    up: int = 0  # the last so many steps are parents that only date or filter the rows that hold `column`

    @property
    def path(self) -> Path:
        return tuple(step.join for step in self.steps)

    @property
    def dated_step(self) -> int | None:
        """The step that windows, LATEST and SINCE refer to.

        It is the first with many rows and its own date, or else a parent that dates such rows.
        """
        joins = self.path
        dated = (i for i, join in enumerate(joins) if join.event_time and not join.single)
        dating = (i for i in range(1, len(joins)) if joins[i].dates(joins[i - 1]))
        return next(dated, next(dating, None))

    @property
    def operand_path(self) -> Path:
        return self.path[: len(self.steps) - self.up]

    @property
    def date(self) -> tuple[int, Column]:
        """That step and its date column, for a measure that has one."""
        step = self.dated_step
        column = None if step is None else self.steps[step].join.event_time
        assert step is not None and column
        return step, column

    @property
    def own_date(self) -> Column | None:
        """That column, if the rows at the end of the path are the dated ones."""
        return self.date[1] if self.dated_step == len(self.steps) - 1 else None

    @property
    def window(self) -> tuple[float, float] | None:
        """The days before the cut-off at which its window ends and starts, if it has one."""
        tests = () if self.dated_step is None else self.steps[self.dated_step].tests
        bounds = dict(each.threshold for each in tests if isinstance(each, AgeTest) and each.threshold)
        return (bounds.get(Op.GT, 0), bounds[Op.LE]) if Op.LE in bounds else None

    def windowed(self, days: float | None, until: float = 0) -> "Measure":
        """Over the rows from so many days back, `until` so many. With None, over all of them."""
        depth, column = self.date
        bounds = ((Op.GT, until), (Op.LE, days))
        window = [AgeTest(column, op, (float(bound),)) for op, bound in bounds if bound]
        return self.with_tests(depth, (*window, *self.steps[depth].filters))

    def with_tests(self, depth: int, tests: Iterable[Test]) -> "Measure":
        """The same measure with other tests at one step."""
        steps = list(self.steps)
        steps[depth] = Step(steps[depth].join, tuple(tests))
        return Measure(self.function, tuple(steps), self.column, self.matching, self.last, self.up)

    def parts(self) -> tuple[Part, ...]:
        operand = self.matching.parts() if self.matching else (Read(self.column),) if self.column else ()
        parts = tuple(part._replace(op=None) if isinstance(part, Read) else part for part in operand)
        inside: tuple[Part, ...] = ()
        for up, step in enumerate(reversed(self.steps)):
            inside = parts_of(step.tests) + parts * (up == self.up) + inside
            inside = (Branch(step.join, inside, function=self.function),)
        return inside

    def sort_key(self) -> tuple[Any, ...]:
        steps = [(step.join.sort_key(), [test.sort_key() for test in step.tests]) for step in self.steps]
        column = self.column.name if self.column else ""
        return (
            self.function,
            steps,
            column,
            self.matching.sort_key() if self.matching else (),
            self.last,
            self.up,
        )

    def description_length(self, costs: NamingCosts) -> float:
        path = self.path
        bits = (
            Bits.aggregate + costs.path(path) + _function_bits(self.function) + Bits.window * bool(self.last)
        )
        for depth, step in enumerate(self.steps, 1):
            bits += sum(
                Bits.window if isinstance(test, AgeTest) else test.description_length(costs, path[:depth])
                for test in step.tests
            )
        if self.matching:
            return bits + self.matching.description_length(costs, path)
        return bits + (costs.choice(self.operand_path) if self.column else 0)

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        if not bias.may_take(self.function, bias.row(self.operand_path[-1]), self.column):
            return False
        for step in self.steps:
            if not bias.may_join(rows, step.join):
                return False
            rows = (*rows, bias.row(step.join))
            if not all(test.allowed_by(bias, rows) for test in step.tests):
                return False
        # These are thresholds on a column in all but name, and would get round its listed constants.
        listed = bias.declared.constants
        if (
            self.function in (Function.MIN, Function.MAX)
            and (rows[-1 - self.up].table, self.column) in listed
        ):
            return False
        if self.function == Function.SINCE and any((row.table, row.event_time) in listed for row in rows):
            return False
        return not self.matching or self.matching.allowed_by(bias, rows)

    def name_words(self) -> Iterator[str]:
        yield "days since" if self.function == Function.SINCE else self.function
        yield from [f"last {self.last}"] * bool(self.last)
        for step in self.steps:
            yield name_of_rows(step.join)
            yield from (word for test in step.tests for word in test.name_words())
        yield from self.matching.name_words() if self.matching else [self.column.name] if self.column else []


def _function_bits(function: Function) -> float:
    """The more often analysts use a function, the shorter its code."""
    match function:
        case Function.COUNT:
            return 1.5
        case Function.SHARE | Function.MEAN:
            return 2.5
        case Function.SUM:
            return 3.0
        case Function.DISTINCT | Function.MIN | Function.MAX | Function.LATEST | Function.SINCE:
            return 3.5
