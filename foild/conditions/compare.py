"""A column against another: `shipped > due`. Equality with an enclosing row's key closes a cycle of joins."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.binning import packed_verdicts
from foild.conditions.base import BinnedTests, RowCondition, Site, description_length, register
from foild.logic.arrays import Floats, Mask
from foild.logic.names import ORDERED
from foild.logic.parts import Part, Read
from foild.logic.terms import EQUALITIES, OPERATORS, THRESHOLDS, Op, Path, Ref
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.syntax import expressions, prolog
from foild.syntax.english import EnglishScope, column_name, name_word
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, column_json, ref_json, require_comparable
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement
from foild.tuning.costs import Bits


@register
@final
@dataclass(frozen=True)
class Compare(RowCondition):
    other: Ref

    tags = ("compare",)
    rank = 1

    def parts(self) -> tuple[Part, ...]:
        return (Read(self.column, self.op, self.other),)

    def sort_key(self) -> tuple[Any, ...]:
        return self.column.name, self.op.name, self.other

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        return bias.may_compare(rows[-1], self.column, self.op, rows[-1 - self.other.up], self.other.column)

    @classmethod
    def candidates(cls, site: Site) -> Iterator[BinnedTests]:
        """The bins are NULL, less, equal and greater. An operator that splits no rows is left out."""
        bindings, costs = site.bindings, site.costs
        for column, other, ops, _ in site.pairings:
            left, right = cls(column, Op.EQ, other)._sides(bindings)
            less, equal, greater = (one.view(np.int8) for one in (left < right, left == right, left > right))
            bins = less + 2 * equal + 3 * greater
            seen = np.flatnonzero(np.bincount(bins, minlength=4)[1:])
            if splitting := [op for op in ops if len(set(OPERATORS[op](seen, 1))) > 1]:
                tests = [(cls(column, op, other),) for op in splitting]
                bits = np.array([description_length(test, costs, bindings.path) for test in tests])
                passes = np.array([[False, *OPERATORS[op](np.arange(3), 1)] for op in splitting])
                verdicts = packed_verdicts(passes)
                yield BinnedTests(tests, bits - costs.choice(bindings.path), verdicts, bins, by_binding=True)

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        pairings = costs.pairings(path)
        pairing = pairings.get((self.column, self.other))
        options = len(pairings) + len(costs.space.at(path).features)
        bits = math.log2(options + 1) + (1 if self.op == Op.EQ else 2)
        return bits + (Bits.unrelated_pair if pairing and not pairing.akin else 0)

    def holds(self, bindings: Bindings) -> Mask:
        return np.asarray(OPERATORS[self.op](*self._sides(bindings)))

    def _sides(self, bindings: Bindings) -> tuple[Floats, Floats]:
        """Both columns as numbers, for each binding. Categories become codes, which are only equal or not."""
        rows, row = bindings.rows_at(self.other.up)
        if bindings.rows.has_numbers(self.column) and rows.has_numbers(self.other.column):
            return bindings.rows.numbers(self.column)[bindings.row], rows.numbers(self.other.column)[row]
        own, other = bindings.rows.categorical(self.column), rows.categorical(self.other.column)
        left = np.append(np.arange(len(own.levels)), np.nan)
        right = np.append(other.codes_in(own)[:-1], np.nan)
        return left[own.codes[bindings.row]], right[other.codes[row]]

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        dialect, other = statement.dialect, self.other
        left = expressions.facing(dialect, rows[-1], self.column, other.column)
        right = expressions.facing(dialect, rows[-1 - other.up], other.column, self.column)
        return f"{left} {self.op} {right}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        owner = f"{scope.rows[-1 - self.other.up]}." if self.other.up else ""
        return [f"{column_name(self.column)} {self.op} {owner}{column_name(self.other.column)}"]

    def name_words(self) -> Iterable[str]:
        return self.column.name, name_word(self.op), self.other.column.name

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        pair = scope.rows[-1].values[self.column], scope.rows[-1 - self.other.up].values[self.other.column]
        scope.known.update(pair)
        return [call(prolog.TESTS[self.op], *pair)]

    def to_json(self) -> Json:
        return {"compare": column_json(self.column), "op": self.op.value, "with": ref_json(self.other)}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("compare", "op", "with")
        column, other = scope.column(node["compare"]), scope.ref(node["with"])
        require_comparable(node, column, other.column)
        is_ordered = {column.kind, other.column.kind} <= ORDERED
        return cls(column, node["op"].choice(EQUALITIES | THRESHOLDS if is_ordered else EQUALITIES), other)
