"""The days from the cut-off to a date that is known in advance: `ends at most 30 days ahead`.

It is NULL for a date before the cut-off, which has an age instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.base import BinnedTests, Site, register
from foild.conditions.derived import DerivedTest
from foild.conditions.test import Test
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats
from foild.logic.names import Column, DataType
from foild.logic.parts import Part, Read
from foild.logic.target import Target
from foild.logic.terms import SECONDS_PER_DAY, THRESHOLDS, Op, Value
from foild.logic.thresholds import Scale
from foild.schema.roles import Role
from foild.syntax import english, expressions, prolog
from foild.syntax.english import EnglishScope, name_word
from foild.syntax.json_node import Node
from foild.syntax.json_terms import JsonScope
from foild.syntax.prolog import PrologScope, Text, call


@register
@final
@dataclass(frozen=True)
class LeadTest(DerivedTest):
    tags = ("lead",)

    @classmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]:
        """None by its type alone: only the user can say that a date is known in advance."""
        return iter(())

    @classmethod
    def candidates(cls, site: Site) -> Iterator[BinnedTests]:
        for column in site.costs.space.at(site.bindings.path).planned.intersection(site.columns):
            yield from cls(column, Op.NOT_NULL)._candidates(site, Role.QUANTITY)

    @property
    def kind(self) -> DataType:
        return DataType.DOUBLE

    def parts(self) -> tuple[Part, ...]:
        return (Read(self.column, self.op, uses_cutoff=True),)

    def numbers(self, bindings: Bindings) -> Floats:
        days = (bindings.rows.numbers(self.column)[bindings.row] - bindings.cutoffs) / SECONDS_PER_DAY
        return np.where(days >= 0, days, np.nan)

    def scale(self, examples: Bindings) -> Scale:
        return Scale.DAYS

    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        now = dialect.seconds(str(cutoff), DataType.TIMESTAMP)
        then = expressions.number(dialect, alias, self.column)
        is_ahead = f"{expressions.value(dialect, alias, self.column)} >= {cutoff}"
        return f"CASE WHEN {is_ahead} THEN ({then} - {now}) / {SECONDS_PER_DAY} END"

    def number_prolog(self, column: prolog.Variable, number: prolog.Variable, scope: PrologScope) -> Text:
        assert scope.cutoff
        at_once: Text = [*call("eq", column, scope.cutoff), " -> ", number, " = 0"]
        return ["(", *at_once, " ; ", *call("age", scope.cutoff, column, number), ")"]

    def subject_words(self) -> str:
        return f"days to {english.column_name(self.column)}"

    def constant_words(self, value: Value) -> str:
        return english.days(float(value))

    def noun_phrase(self, owner: str, scope: EnglishScope) -> str:
        return f"the time until {owner} {english.column_name(self.column)}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        name, bound = english.column_name(self.column), self.threshold
        if bound:
            return [f"{name} {english.in_days(*bound)} ahead"]
        return [f"{name} {'not ' * (self.op == Op.IS_NULL)}still to come"]

    def _interval(self, upper: Test, low: float, high: float, scope: EnglishScope) -> str:
        bounds = f"{english.in_days(self.op, low)} and {english.in_days(upper.op, high)}"
        return f"{english.column_name(self.column)} {bounds} ahead"

    def name_words(self) -> Iterator[str]:
        yield from (self.column.name, name_word(self.op))
        yield from (f"{name_word(days)}d ahead" for days in self.values) if self.values else ["ahead"]

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("lead", "op", "values")
        subject = cls(scope.date_before_cutoff(node["lead"]), Op.NOT_NULL)
        return subject._read_comparison(node, THRESHOLDS, lambda days: days.number())
