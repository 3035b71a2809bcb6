"""A measure against a threshold: `it has at least 3 ticket rows`. It stands only at the top of a clause."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.age import AgeTest
from foild.conditions.aggregate import english
from foild.conditions.aggregate.evaluation import Measurer, is_inexact
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.base import (
    Clause,
    Condition,
    Thresholded,
    clause_json,
    prolog_goals,
    read_condition,
    register,
    simplify,
)
from foild.conditions.exists import Exists
from foild.conditions.test import Test
from foild.logic.arrays import Floats, Mask
from foild.logic.names import ORDERED, DataType
from foild.logic.parts import Part
from foild.logic.terms import ABOVE, BELOW, EQUALITIES, OPERATORS, THRESHOLDS, Function, Op, Path, implies
from foild.logic.thresholds import Scale
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.syntax import prolog
from foild.syntax.english import EnglishScope, name_word
from foild.syntax.json_node import Node
from foild.syntax.json_terms import MAX_NESTING, Json, JsonScope, column_json, given, join_json
from foild.syntax.prolog import PrologScope, Text, call, together
from foild.syntax.select import Statement
from foild.tuning.costs import Bits


@register
@final
@dataclass(frozen=True)
class Aggregate(Thresholded):
    measure: Measure
    op: Op
    value: float

    tags = ("aggregate",)
    rank = 3

    def parts(self) -> tuple[Part, ...]:
        return self.measure.parts()

    def sort_key(self) -> tuple[Any, ...]:
        return self.measure.sort_key(), self.op not in ABOVE, self.op.name, self.value

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        return self.measure.description_length(costs) + Bits.threshold

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        return self.measure.allowed_by(bias, rows)

    def simplified(self) -> Condition:
        """A count above zero, or a maximum above a bound, only says that some row exists."""
        measure, op, bound = self.measure, self.op, self.value
        depth, test = -1, None
        splits_at_zero = 0 <= bound < 1 if op in (Op.GT, Op.LE) else 0 < bound <= 1
        if measure.function == Function.SHARE and (op, bound) == (Op.GT, 0):
            test = measure.matching
        elif measure.column and measure.function == (Function.MAX if op in ABOVE else Function.MIN):
            test = Test(measure.column, op, (bound,))
        elif measure.function == Function.SINCE and op in BELOW:
            depth, date = measure.date
            test = AgeTest(date, op, (bound,))
        elif measure.function != Function.COUNT or not splits_at_zero:
            return self
        first, *others = measure.with_tests(depth, filter(None, [*measure.steps[depth].tests, test])).steps
        body: Clause = ()
        for step in reversed(others):
            body = (Exists(step.join, (*step.tests, *body)),)
        return Exists(first.join, simplify((*first.tests, *body)), op in BELOW and not test)

    def conjoined(self, other: Condition) -> Condition | None:
        if isinstance(other, Aggregate) and self.measure == other.measure:
            return self if implies(self.op, self.value, other.op, other.value) else None
        return None

    def simpler_forms(self) -> Iterator[Condition]:
        for depth, step in enumerate(self.measure.steps):
            for test in step.tests:
                looser = self.measure.with_tests(depth, (other for other in step.tests if other != test))
                yield replace(self, measure=looser)

    @property
    def threshold(self) -> tuple[Op, float] | None:
        return (self.op, self.value) if self.op in THRESHOLDS else None

    def with_threshold(self, op: Op, value: float) -> Self:
        return replace(self, op=op, value=value)

    def numbers(self, bindings: Bindings) -> Floats:
        return bindings.units.shared(Measurer).kept_values(self.measure)

    def scale(self, examples: Bindings) -> Scale:
        if self.measure.function == Function.SINCE:
            return Scale.DAYS
        rows = examples.units.along(self.measure.path).rows
        return Scale.INEXACT if is_inexact(self.measure, rows) else Scale.PLAIN

    def holds(self, bindings: Bindings) -> Mask:
        return np.asarray(OPERATORS[self.op](self.numbers(bindings), self.value))

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        assert statement.amount and len(rows) == 1
        return f"{statement.amount(self.measure)} {self.op} {statement.dialect.literal(self.value)}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        return [english.statement(self.measure, self.op, self.value, scope)]

    def name_words(self) -> Iterable[str]:
        return *self.measure.name_words(), name_word(self.op), name_word(self.value)

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        measure, scope, goals = self.measure, scope.apart(), []
        for step in measure.steps:
            scope, joined = scope.entering(step.join)
            goals += joined + prolog_goals(step.tests, scope)
        name, values = measure.function.value, scope.rows[-1].values
        operands: list[prolog.Variable | Text] = []
        if measure.function in (Function.LATEST, Function.SINCE):
            depth, date = measure.date
            operands.append(scope.rows[depth + 1].values[date])
        if measure.function == Function.SINCE and scope.cutoff:
            operands.append(scope.cutoff)
        elif measure.matching:
            operands.append(together(measure.matching.prolog_checks(values[measure.matching.column], scope)))
            name = "latest_is" if measure.function == Function.LATEST else name
        elif measure.column:
            operands.append(values[measure.column])
        amount = prolog.Variable()
        return [
            call("measure", call(name, *operands) if operands else name, together(goals), amount),
            call(prolog.TESTS[self.op], amount, prolog.number(self.value)),
        ]

    def to_json(self) -> Json:
        measure = self.measure
        column, matching = measure.column, measure.matching
        return {
            "aggregate": measure.function.value,
            **given(of=column and column_json(column), matching=matching and matching.to_json()),
            "path": [
                {"join": join_json(step.join), **given(where=clause_json(step.tests))}
                for step in measure.steps
            ],
            "op": self.op.value,
            "value": self.value,
        }

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.require(len(scope.rows) == 1, "is an aggregate, which stands only at the top of a rule")
        function = node["aggregate"].choice(list(Function))
        operands = _operand_fields(function)
        node.allow("aggregate", "path", "op", "value", *operands)
        if operands:
            node.require(sum(name in node for name in operands) == 1, f"needs one {' or '.join(operands)}")
        steps = []
        for step in node["path"].items(1, MAX_NESTING):
            step.allow("join", "where")
            join = scope.join(step["join"], near=True)
            scope = scope.entering(join.table)
            steps.append(Step(join, tuple(_read_test(test, scope) for test in step.get("where", []).items())))
        column = scope.column(node["of"]) if "of" in node else None
        if column:
            fits = column.kind != DataType.OPAQUE if function == Function.DISTINCT else column.kind in ORDERED
            node["of"].require(fits, f"is {column.kind}, which has no {function}")
        matching = _read_test(node["matching"], scope) if "matching" in node else None
        measure = Measure(function, tuple(steps), column, matching)
        if function in (Function.LATEST, Function.SINCE):
            node.require(measure.dated_step is not None, "needs a step with many rows and its own clock")
        return cls(measure, node["op"].choice(EQUALITIES | THRESHOLDS), node["value"].number())


def _operand_fields(function: Function) -> tuple[str, ...]:
    match function:
        case Function.COUNT | Function.SINCE:
            return ()
        case Function.SHARE:
            return ("matching",)
        case Function.LATEST:
            return "of", "matching"
        case Function.DISTINCT | Function.SUM | Function.MEAN | Function.MIN | Function.MAX:
            return ("of",)


def _read_test(node: Node, scope: JsonScope) -> Test:
    test = read_condition(node, scope, among=Test)
    assert isinstance(test, Test)
    return test
