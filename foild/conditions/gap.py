"""Recency in context: `the time since its latest order is more than 3 times the usual gap`.

The usual gap is the mean time from one of the rows' dates to the next. With fewer than two, it is NULL.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.aggregate import english
from foild.conditions.aggregate.forms import measure_goal, read_events, steps_json
from foild.conditions.aggregate.measure import Measure
from foild.conditions.aggregate.measured import Events, Measured
from foild.conditions.base import register
from foild.logic.arrays import Floats
from foild.logic.terms import SECONDS_PER_DAY, THRESHOLDS, Function, Op, Path
from foild.logic.thresholds import Scale
from foild.schema.description_length import NamingCosts
from foild.syntax import prolog
from foild.syntax.english import EnglishScope, name_word, quantity
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement
from foild.tuning.costs import Bits

_KEPT_DECIMALS = 6  # engines round a date's seconds differently


@register
@final
@dataclass(frozen=True)
class Gap(Measured):
    rows: Measure  # their count
    op: Op = Op.GT
    value: float = 0.0

    tags = ("gaps",)

    @classmethod
    def proposed(cls, events: Events) -> Iterator[Measured]:
        if (date := events.count.own_date) and not date.form.delay:
            yield cls(events.count)

    @classmethod
    def near(cls, leader: Measured, events: Events) -> Iterator[Measured]:
        for test in events.filters if leader == cls(events.count) and events.is_light else ():
            yield cls(events.count.with_tests(-1, (test,)))

    @property
    def measures(self) -> tuple[Measure, ...]:
        of_dates = Function.MIN, Function.MAX, Function.DISTINCT
        dates = (Measure(function, self.rows.steps, self.rows.own_date) for function in of_dates)
        return replace(self.rows, function=Function.SINCE), *dates

    @property
    def shown(self) -> tuple[Measure, ...]:
        return self.measures[:1]

    def combined(self, values: Sequence[Floats]) -> Floats:
        since, first, last, dates = values
        with np.errstate(invalid="ignore", over="ignore"):
            gaps = since * SECONDS_PER_DAY * (dates - 1) / np.where(last > first, last - first, np.nan)
            return np.asarray(gaps.round(_KEPT_DECIMALS))

    def combined_sql(self, statement: Statement, amounts: Sequence[str]) -> str:
        since, first, last, dates = amounts
        return f"{since} * {SECONDS_PER_DAY} * ({dates} - 1) / NULLIF({last} - {first}, 0)"

    def scale_on(self, bindings: Bindings) -> Scale:
        return Scale.INEXACT

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        return self.measures[0].description_length(costs) + Bits.ratio + Bits.threshold

    def noun_phrase(self, scope: EnglishScope) -> str:
        return f"usual gaps since {english.latest_row(self.rows, scope)}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        latest = english.latest_row(self.rows, scope)
        return [f"the time since {latest} is {quantity(self.op, self.value)} times the usual gap"]

    def name_words(self) -> Iterable[str]:
        _, *rows = self.rows.name_words()
        return "gaps since", *rows, name_word(self.op), name_word(self.value)

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        *amounts, gaps = (prolog.Variable() for _ in range(len(self.measures) + 1))
        goals = [measure_goal(one, scope, amount) for one, amount in zip(self.measures, amounts, strict=True)]
        test = call(prolog.TESTS[self.op], gaps, prolog.number(self.value))
        return [*goals, call("usual_gaps", *amounts, gaps), test]

    def to_json(self) -> Json:
        return {"gaps": steps_json(self.rows.steps), "op": self.op.value, "value": self.value}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("gaps", "op", "value")
        rows, _ = read_events(node, "gaps", scope)
        return cls(rows, op=node["op"].choice(THRESHOLDS), value=node["value"].number())
