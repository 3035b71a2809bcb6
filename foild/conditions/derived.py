"""The base of tests on a number that is computed from a column, such as a date's age.

A kind says how to compute the number. It inherits thresholds, sets of values, NULL tests and candidates.
"""

from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.rows import Categorical
from foild.conditions.base import KINDS, uses_cutoff
from foild.conditions.test import Test
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.names import Column, DataType
from foild.logic.parts import Part
from foild.logic.target import Target
from foild.logic.terms import OPERATORS, THRESHOLDS, Op, Value
from foild.schema.roles import Role
from foild.syntax import prolog
from foild.syntax.english import EnglishScope
from foild.syntax.json_node import Node
from foild.syntax.json_terms import JsonScope
from foild.syntax.prolog import PrologScope, Text
from foild.syntax.select import Statement


class DerivedTest(Test):
    @classmethod
    @abstractmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]: ...

    @property
    @abstractmethod
    def kind(self) -> DataType: ...

    @abstractmethod
    def parts(self) -> tuple[Part, ...]: ...

    @abstractmethod
    def numbers(self, bindings: Bindings) -> Floats: ...

    @abstractmethod
    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str: ...

    @abstractmethod
    def number_prolog(self, column: prolog.Variable, number: prolog.Variable, scope: PrologScope) -> Text:
        """A goal that always succeeds once, and binds `number` to the number or to NULL."""

    @abstractmethod
    def noun_phrase(self, owner: str, scope: EnglishScope) -> str: ...

    @classmethod
    @abstractmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self: ...

    def against(self, op: Op, *values: Value) -> Self:
        return replace(self, op=op, values=values)

    def holds(self, bindings: Bindings, subset: Indices | slice = slice(None)) -> Mask:
        numbers = self.numbers(bindings)[subset]
        if self.op in THRESHOLDS:
            return np.asarray(OPERATORS[self.op](numbers, self.values[0]))
        if self.op == Op.IS_NULL:
            return np.isnan(numbers)
        return ~np.isnan(numbers) & np.isin(numbers, self.values, invert=self.op != Op.EQ)

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        return self._compared_sql(statement.dialect, self.number_sql(statement.dialect, rows[-1], cutoff))

    def category_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        return dialect.cast(self.number_sql(dialect, alias, cutoff), "BIGINT")

    def prolog_checks(self, value: prolog.Variable, scope: PrologScope) -> list[Text]:
        number = prolog.Variable()
        return [self.number_prolog(value, number, scope), *super().prolog_checks(number, scope)]

    def _numbers_to_bin(self, bindings: Bindings) -> Floats:
        return self.numbers(bindings if uses_cutoff((self,)) else bindings.each_row())

    def _categories(self, bindings: Bindings) -> tuple[Categorical, Indices | slice]:
        numbers = self._numbers_to_bin(bindings)
        column = Categorical(self.kind, np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers))
        return column, slice(None) if uses_cutoff((self,)) else bindings.row

    @property
    def _levels_key(self) -> Hashable:
        return self.subject


def subjects(column: Column, role: Role, target: Target, on_example: bool) -> Iterator[tuple[Test, Role]]:
    """What any kind of test can be about, given a column."""
    for kind in KINDS:
        if issubclass(kind, Test):
            yield from kind.subjects(column, role, target, on_example)
