"""A measure against a threshold: `it has at least 3 ticket rows`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, final

from foild.columnar.bindings import Bindings
from foild.conditions.age import AgeTest
from foild.conditions.aggregate import english
from foild.conditions.aggregate.evaluation import is_inexact
from foild.conditions.aggregate.forms import measure_goal, measure_json, read_measure
from foild.conditions.aggregate.measure import ZERO_WHEN_EMPTY, Measure
from foild.conditions.aggregate.measured import Measured
from foild.conditions.base import Clause, Condition, register, simplify
from foild.conditions.exists import Exists
from foild.conditions.test import Test
from foild.logic.arrays import Floats
from foild.logic.terms import ABOVE, BELOW, EQUALITIES, OPERATORS, THRESHOLDS, Function, Op, Path, implies
from foild.logic.thresholds import Scale
from foild.schema.description_length import NamingCosts
from foild.syntax import prolog
from foild.syntax.english import EnglishScope, name_word
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement
from foild.tuning.costs import Bits

_COUNTS = (Function.COUNT, Function.DISTINCT)


@register
@final
@dataclass(frozen=True)
class Aggregate(Measured):
    measure: Measure
    op: Op = Op.GT
    value: float = 0.0

    tags = ("aggregate",)

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (self.measure,)

    def combined(self, values: Sequence[Floats]) -> Floats:
        return values[0]

    def combined_sql(self, statement: Statement, amounts: Sequence[str]) -> str:
        return amounts[0]

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        is_flag = self.measure.function == Function.LATEST and self.measure.matching
        return (
            self.measure.description_length(costs)
            + Bits.threshold
            + Bits.negation * bool(is_flag and self.op in BELOW)
        )

    def simplified(self) -> Condition:
        """A count above zero, or a maximum above a bound, only says that some row exists."""
        measure, op, bound = self.measure, self.op, self.value
        depth, test = -1, None
        splits_at_zero = 0 <= bound < 1 if op in (Op.GT, Op.LE) else 0 < bound <= 1
        if measure.last or op not in THRESHOLDS:
            return self
        if measure.function == Function.SHARE and (op, bound) == (Op.GT, 0):
            test = measure.matching
        elif measure.column and measure.function == (Function.MAX if op in ABOVE else Function.MIN):
            depth, test = -1 - measure.up, Test(measure.column, op, (bound,))
        elif measure.function == Function.SINCE and op in BELOW:
            depth, date = measure.date
            test = AgeTest(date, op, (bound,))
        elif measure.function != Function.COUNT or not splits_at_zero:
            return self
        some = _some_row(measure.with_tests(depth, filter(None, [*measure.steps[depth].tests, test])))
        return replace(some, negated=op in BELOW and not test)

    def implies(self, other: Condition) -> bool:
        """A count grows with its window and without its filters, and most measures need a row."""
        measure, rows = self.measure, _some_row(self.measure)
        if isinstance(other, Aggregate) and self._counts_as(other):
            narrow, wide = (rows, _some_row(other.measure))[:: 1 if self.op in ABOVE else -1]
            return implies(self.op, self.value, other.op, other.value) and narrow.implies(wide)
        if isinstance(other, Exists) and not self._holds_of_no_rows:
            if measure.function == Function.SINCE and self.op in ABOVE and other.negated:
                depth, date = measure.date
                recent = AgeTest(date, self.op, (self.value,)).opposite
                none = _some_row(measure.with_tests(depth, (*measure.steps[depth].tests, recent)))
                return replace(none, negated=True).implies(other)
            return rows.implies(other)
        return super().implies(other)

    def follows_from(self, other: Condition) -> bool:
        return self._holds_of_no_rows and other.implies(replace(_some_row(self.measure), negated=True))

    @property
    def _holds_of_no_rows(self) -> bool:
        return self.measure.function in ZERO_WHEN_EMPTY and bool(OPERATORS[self.op](0, self.value))

    def _counts_as(self, other: "Aggregate") -> bool:
        mine, its = self.measure, other.measure
        is_alike = replace(its, steps=mine.steps) == mine and mine.path == its.path and not mine.last
        return is_alike and mine.function in _COUNTS and {self.op, other.op} <= THRESHOLDS

    def simpler_forms(self) -> Iterator[Condition]:
        for depth, step in enumerate(self.measure.steps):
            for test in step.tests:
                looser = self.measure.with_tests(depth, (other for other in step.tests if other != test))
                yield replace(self, measure=looser)
        if self.measure.last:
            yield replace(self, measure=replace(self.measure, last=0))

    def scale_on(self, bindings: Bindings) -> Scale:
        if self.measure.function == Function.SINCE:
            return Scale.DAYS
        return Scale.INEXACT if is_inexact(self.measure, bindings) else Scale.PLAIN

    def noun_phrase(self, scope: EnglishScope) -> str:
        return english.noun_phrase(self.measure, scope)

    def to_english(self, scope: EnglishScope) -> list[str]:
        return [english.statement(self.measure, self.op, self.value, scope)]

    def name_words(self) -> Iterable[str]:
        return *self.measure.name_words(), name_word(self.op), name_word(self.value)

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        amount = prolog.Variable()
        test = call(prolog.TESTS[self.op], amount, prolog.number(self.value))
        return [measure_goal(self.measure, scope, amount), test]

    def to_json(self) -> Json:
        return measure_json(self.measure) | {"op": self.op.value, "value": self.value}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        measure = read_measure(node, scope, "op", "value")
        return cls(measure, node["op"].choice(EQUALITIES | THRESHOLDS), node["value"].number())


def _some_row(measure: Measure) -> Exists:
    """That the measure has a row."""
    first, *others = measure.steps
    body: Clause = ()
    for step in reversed(others):
        body = (Exists(step.join, (*step.tests, *body)),)
    return Exists(first.join, simplify((*first.tests, *body)))
