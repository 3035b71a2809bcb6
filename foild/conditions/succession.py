"""The order of events: `it has an event with kind = 'reset' followed by one with kind = 'payout'`.

That is so where the earliest of the first sort is before the latest of the second, so no rows are paired.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.aggregate import english
from foild.conditions.aggregate.forms import measure_goal, read_events, read_test, steps_json
from foild.conditions.aggregate.measure import Measure
from foild.conditions.aggregate.measured import Events, Measured
from foild.conditions.base import Condition, register
from foild.conditions.test import Test
from foild.logic.arrays import Floats
from foild.logic.terms import ABOVE, Function, Op, Path
from foild.logic.thresholds import Scale
from foild.schema.description_length import NamingCosts
from foild.syntax import prolog
from foild.syntax.english import EnglishScope
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, given
from foild.syntax.prolog import PrologScope, Text, call, together
from foild.syntax.select import Statement
from foild.tuning.costs import Bits, Candidates


@register
@final
@dataclass(frozen=True)
class Succession(Measured):
    """Its number is 1 or 0. So `> 0` says that the one follows the other, and `<= 0` that it never does."""

    rows: Measure  # their count
    first: Test
    then: Test
    op: Op = Op.GT
    value: float = 0.0

    tags = ("followed",)

    @classmethod
    def proposed(cls, events: Events) -> Iterator[Measured]:
        """Each pair of values of the columns that have fewest, as those say what sort of event a row is."""
        sorts = [test for test in events.filters if test.op == Op.EQ] if events.count.own_date else []
        by_column = {test.column: [each for each in sorts if each.column == test.column] for test in sorts}
        left = Candidates.successions if events.is_light else Candidates.summarised_successions
        for tests in sorted(by_column.values(), key=len):
            if (left := left - len(tests) * (len(tests) - 1)) >= 0:
                yield from (cls(events.count, *pair) for pair in permutations(tests, 2))

    @classmethod
    def near(cls, leader: Measured, events: Events) -> Iterator[Measured]:
        """Other windows; or for a leader with a filter, each other value of that column before and after."""
        if isinstance(leader, Succession):
            yield from (replace(leader, rows=leader.rows.windowed(each)) for each in events.nearby_windows)
        elif events.count.own_date and events.is_light:
            measure = leader.measures[0]
            for own in filter(None, [*measure.steps[-1].filters, measure.matching]):
                others = (test for test in events.filters if test.column == own.column and test != own)
                for other in others if own.op == Op.EQ else ():
                    yield from (cls(events.count, own, other), cls(events.count, other, own))

    @property
    def measures(self) -> tuple[Measure, ...]:
        rows, tests = self.rows, self.rows.steps[-1].tests
        return tuple(
            Measure(function, rows.with_tests(-1, (*tests, test)).steps, rows.own_date)
            for function, test in ((Function.MIN, self.first), (Function.MAX, self.then))
        )

    @property
    def threshold(self) -> None:
        return None

    def conjoined(self, other: Condition) -> None:
        return None

    def combined(self, values: Sequence[Floats]) -> Floats:
        return (values[0] < values[1]).astype(np.float64)

    def combined_sql(self, statement: Statement, amounts: Sequence[str]) -> str:
        return f"CASE WHEN {amounts[0]} < {amounts[1]} THEN 1 ELSE 0 END"

    def scale_on(self, bindings: Bindings) -> Scale:
        return Scale.PLAIN

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        first = self.measures[0].steps
        then = self.then.constant_bits(costs, self.path[-1].table)
        return Measure(Function.COUNT, first).description_length(costs) + then + Bits.ratio

    def to_english(self, scope: EnglishScope) -> list[str]:
        first = Measure(Function.COUNT, self.measures[0].steps)
        some = english.some_row(first, scope, negated=self.op not in ABOVE)
        return [f"{some} followed by one with {self.then.to_english(scope)[0]}"]

    def name_words(self) -> Iterable[str]:
        _, *rows = self.rows.name_words()
        sign = "has" if self.op in ABOVE else "no"
        return sign, *rows, *self.first.name_words(), "then", *self.then.name_words()

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        dates = prolog.Variable(), prolog.Variable()
        goals = [measure_goal(each, scope, date) for each, date in zip(self.measures, dates, strict=True)]
        goals.append(call("lt", *dates))
        return goals if self.op in ABOVE else [["\\+ ", *together(goals)]]

    def to_json(self) -> Json:
        tests = {"followed": self.first.to_json(), "by": self.then.to_json()}
        return tests | {"path": steps_json(self.rows.steps), **given(never=self.op not in ABOVE)}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("followed", "by", "path", "never")
        rows, inner = read_events(node, "path", scope)
        op = Op.LE if node.get("never", False).flag() else Op.GT
        return cls(rows, read_test(node["followed"], inner), read_test(node["by"], inner), op=op)
