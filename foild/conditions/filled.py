"""A test on a value that is filled in together with a date: `reason = 'price' (set at ended_at, before ...)`.

Until that date is before the cut-off the value was not known, and the test fails as it would on NULL.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.rows import Categorical
from foild.conditions.age import AgeTest
from foild.conditions.base import BinnedTests, Site, register
from foild.conditions.test import Test
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.names import ORDERED, Column
from foild.logic.parts import Part, Read
from foild.logic.target import Target
from foild.logic.terms import EQUALITIES, THRESHOLDS, Op, Value
from foild.schema.roles import Role
from foild.syntax import english, expressions, prolog
from foild.syntax.english import EnglishScope
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, column_json, read_constant
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement


@register
@final
@dataclass(frozen=True)
class FilledTest(Test):
    date: Column = field(kw_only=True)

    tags = ("filled",)

    @classmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]:
        """None by its type alone: the audit finds the date."""
        return iter(())

    @classmethod
    def candidates(cls, site: Site) -> Iterator[BinnedTests]:
        """They come with the tests on their date, whose own NULL tests say whether a value is set."""
        for column, (role, date) in site.costs.space.at(site.bindings.path).filled_with.items():
            if date in site.columns:
                yield from cls(column, Op.NOT_NULL, date=date)._candidates(site, role)

    def offers_null_tests(self, site: Site) -> bool:
        return False

    def against(self, op: Op, *values: Value) -> Self:
        return replace(self, op=op, values=values)

    def parts(self) -> tuple[Part, ...]:
        return Read(self.date, Op.NOT_NULL, uses_cutoff=True), Read(self.column, self.op)

    def numbers(self, bindings: Bindings) -> Floats:
        return np.where(self._is_set(bindings), super().numbers(bindings), np.nan)

    def _numbers_to_bin(self, bindings: Bindings) -> Floats:
        return self.numbers(bindings)

    def _categories(self, bindings: Bindings) -> tuple[Categorical, Indices | slice]:
        stored = bindings.rows.categorical(self.column)
        codes = np.where(self._is_set(bindings), stored.codes[bindings.row], -1)
        values = stored.levels[codes] if len(stored.levels) else codes
        return Categorical(self.kind, values, codes < 0), slice(None)

    @property
    def _levels_key(self) -> Hashable:
        return self.subject

    def holds(self, bindings: Bindings, subset: Indices | slice = slice(None)) -> Mask:
        return super().holds(bindings, subset) & self._is_set(bindings)[subset]

    def _is_set(self, bindings: Bindings) -> Mask:
        return ~np.isnan(bindings.ages(self.date))

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        is_set = AgeTest(self.date, Op.NOT_NULL).to_sql(statement, rows, cutoff)
        return f"{super().to_sql(statement, rows, cutoff)} AND {is_set}"

    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        return self._once_set(dialect, alias, cutoff, super().number_sql(dialect, alias, cutoff))

    def category_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        return self._once_set(dialect, alias, cutoff, super().category_sql(dialect, alias, cutoff))

    def _once_set(self, dialect: Dialect, alias: str, cutoff: str | None, value: str) -> str:
        return f"CASE WHEN {expressions.value(dialect, alias, self.date)} < {cutoff} THEN {value} END"

    def prolog_checks(self, value: prolog.Variable, scope: PrologScope) -> list[Text]:
        assert scope.cutoff
        return [
            call("lt", scope.rows[-1].values[self.date], scope.cutoff),
            *super().prolog_checks(value, scope),
        ]

    def to_english(self, scope: EnglishScope) -> list[str]:
        return [super().to_english(scope)[0] + self._when(scope)]

    def _interval(self, upper: Test, low: float, high: float, scope: EnglishScope) -> str:
        return super()._interval(upper, low, high, scope) + self._when(scope)

    def _when(self, scope: EnglishScope) -> str:
        return f" (set at {english.column_name(self.date)}, in the past)"

    def to_json(self) -> Json:
        return super().to_json() | {"at": column_json(self.date)}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("filled", "at", "op", "values")
        subject = cls(scope.column(node["filled"]), Op.NOT_NULL, date=scope.date_before_cutoff(node["at"]))
        ops = EQUALITIES | THRESHOLDS if subject.kind in ORDERED else EQUALITIES
        test = subject._read_comparison(node, ops, lambda value: read_constant(value, subject.kind))
        node["op"].require(test.values, "must compare with a value")
        return test
