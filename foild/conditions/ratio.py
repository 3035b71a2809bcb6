"""One measure over another: this month against the last, or a part of a total.

It is NULL unless the second is above 0. Any amount is more than any multiple of none, though.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.rows import HUGE
from foild.conditions.aggregate import english
from foild.conditions.aggregate.condition import Aggregate
from foild.conditions.aggregate.evaluation import is_inexact
from foild.conditions.aggregate.forms import measure_goal, measure_json, read_measure
from foild.conditions.aggregate.measure import ZERO_WHEN_EMPTY, Measure
from foild.conditions.aggregate.measured import Events, Measured
from foild.conditions.base import register
from foild.logic.arrays import Floats
from foild.logic.terms import ABOVE, THRESHOLDS, Function, Op, Path
from foild.logic.thresholds import Scale
from foild.schema.description_length import NamingCosts
from foild.syntax import prolog
from foild.syntax.english import EnglishScope, days, name_word, quantity
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement
from foild.tuning.costs import Bits

_KEPT_DECIMALS = 9  # of a ratio of sums, whose last digits depend on the order of the rows


@register
@final
@dataclass(frozen=True)
class Ratio(Measured):
    part: Measure
    whole: Measure
    op: Op = Op.GT
    value: float = 0.0

    tags = ("ratio",)

    @classmethod
    def proposed(cls, events: Events) -> Iterator[Measured]:
        """Trends of the count. A total's are tried once that total leads."""
        yield from _trends(events.count, events.windows)

    @classmethod
    def near(cls, leader: Measured, events: Events) -> Iterator[Measured]:
        measure = leader.measures[0]
        if measure.last or not isinstance(leader, Aggregate | Ratio):
            return
        if measure.function in ZERO_WHEN_EMPTY and measure.function != Function.DISTINCT:
            is_tuned = isinstance(leader, Ratio) and events.is_light
            yield from _trends(measure, events.nearby_windows if is_tuned else events.windows)
        if measure.matching:
            measure = measure.with_tests(-1, (*measure.steps[-1].tests, measure.matching))
        totals = [replace(total, steps=measure.steps) for total in events.totals]
        for total in totals:
            tests = total.steps[-1].tests
            for test in total.steps[-1].filters:
                yield cls(total, total.with_tests(-1, (each for each in tests if each != test)))
            if total.column == measure.column:
                yield from (cls(total, other) for other in totals if other != total)
        if isinstance(leader, Ratio) and (window := leader.part.window) and leader.whole.window != window:
            for other in (*totals, *(events.count.with_tests(-1, (test,)) for test in events.filters)):
                yield from _trends(other, [window[1]])

    @property
    def measures(self) -> tuple[Measure, ...]:
        return self.part, self.whole

    def combined(self, values: Sequence[Floats]) -> Floats:
        part, whole = values
        of_nothing = np.where((whole == 0) & (part > 0), HUGE, np.nan)
        with np.errstate(over="ignore"):
            ratios = np.divide(part, whole, out=of_nothing, where=whole > 0).clip(-HUGE, HUGE)
            has_fractions = (part % 1 > 0).any() or (whole % 1 > 0).any()
            return np.where(has_fractions & (np.abs(ratios) < 1e6), ratios.round(_KEPT_DECIMALS), ratios)

    def combined_sql(self, statement: Statement, amounts: Sequence[str]) -> str:
        part, whole = (f"CAST({each} AS {statement.dialect.double})" for each in amounts)
        return f"CASE WHEN {whole} > 0 THEN {part} / {whole} END"

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        assert statement.amount
        passes, (part, whole) = super().to_sql(statement, rows, cutoff), map(statement.amount, self.measures)
        return f"({passes} OR {whole} = 0 AND {part} > 0)" if self.op in ABOVE else passes

    def scale_on(self, bindings: Bindings) -> Scale:
        return Scale.INEXACT if any(is_inexact(each, bindings) for each in self.measures) else Scale.PLAIN

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        other_column = costs.choice(self.whole.operand_path) * (self.part.column != self.whole.column)
        return self.part.description_length(costs) + Bits.ratio + other_column + Bits.threshold

    def to_english(self, scope: EnglishScope) -> list[str]:
        part, whole, window = self.part, self.whole, self.part.window
        against = english.noun_phrase(whole, scope)
        if window and whole == part.windowed(None):
            against = "that of all time"
        elif window and not window[0] and whole == part.windowed(2 * window[1], window[1]):
            against = f"that in the {days(window[1]).removeprefix('1 ')} before"
        is_share = 0 <= self.value < 1
        bound = quantity(self.op, self.value, is_share)
        return [f"{english.noun_phrase(part, scope)} is {bound}{' of' if is_share else ' times'} {against}"]

    def name_words(self) -> Iterable[str]:
        words = *self.part.name_words(), "over", *self.whole.name_words()
        return *words, name_word(self.op), name_word(self.value)

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        part, whole, ratio = prolog.Variable(), prolog.Variable(), prolog.Variable()
        return [
            measure_goal(self.part, scope, part),
            measure_goal(self.whole, scope, whole),
            call("ratio", part, whole, ratio),
            call(prolog.TESTS[self.op], ratio, prolog.number(self.value)),
        ]

    def to_json(self) -> Json:
        part, whole = map(measure_json, self.measures)
        return {"ratio": part, "to": whole, "op": self.op.value, "value": self.value}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("ratio", "to", "op", "value")
        part, whole = (read_measure(node[name], scope) for name in ("ratio", "to"))
        node.require(part.path == whole.path, "must measure the same path twice")
        return cls(part, whole, op=node["op"].choice(THRESHOLDS), value=node["value"].number())


def _trends(measure: Measure, windows: Sequence[float]) -> Iterator[Ratio]:
    """Each window against the one before it, and against all time."""
    for window in windows if measure.dated_step is not None else ():
        recent = replace(measure, matching=None).windowed(window)
        yield from (Ratio(recent, recent.windowed(*span)) for span in ((2 * window, window), (None,)))
