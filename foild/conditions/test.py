"""A column against constants: `plan = 'monthly'`, `amount > 100`, `note is null`."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from foild.columnar.bindings import Bindings
from foild.columnar.binning import Bins, by_element, by_listed_cut, by_quantile, by_value, packed_verdicts
from foild.columnar.rows import Categorical
from foild.conditions.base import (
    BinnedTests,
    Condition,
    RowCondition,
    Site,
    Thresholded,
    register,
    uses_cutoff,
)
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.moments import moment_text
from foild.logic.names import MOMENTS, NUMBERS, ORDERED, Column, DataType, TableName
from foild.logic.parts import Part, Read
from foild.logic.target import Target
from foild.logic.terms import (
    ABOVE,
    BELOW,
    EQUALITIES,
    MEMBERSHIPS,
    MIRRORED,
    NULL_TESTS,
    OPERATORS,
    THRESHOLDS,
    Op,
    Path,
    Value,
    implies,
)
from foild.logic.thresholds import Scale
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.syntax import english, expressions, prolog
from foild.syntax.english import EnglishScope, name_word, whole_bound
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, column_json, given, read_constant
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement
from foild.tuning.costs import Bits, Candidates

_OPPOSITES = {Op.EQ: Op.NE, Op.GT: Op.LE, Op.GE: Op.LT, Op.IS_NULL: Op.NOT_NULL, Op.HAS: Op.LACKS}
_OPPOSITES |= {opposite: op for op, opposite in _OPPOSITES.items()}


@register
@dataclass(frozen=True)
class Test(RowCondition, Thresholded):
    """Dates, times and intervals are held as seconds (since 1970, UTC).

    A test's *subject* is the value that it is about, written as the test that this value is not NULL.
    """

    values: tuple[Value, ...] = ()

    tags = ("test",)
    rank = 0
    __test__ = False  # tells pytest that this is no test class

    @classmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]:
        """What this kind can test of a column, each with the role in which it is compared."""
        if not target.reads_as_age(column):
            yield cls(column, Op.NOT_NULL), role

    def against(self, op: Op, *values: Value) -> Self:
        """Another test of the same subject."""
        return type(self)(self.column, op, values)

    @property
    def subject(self) -> Self:
        return self.against(Op.NOT_NULL)

    @property
    def opposite(self) -> Self:
        """The test that holds where this one fails, NULLs aside."""
        return self.against(_OPPOSITES[self.op], *self.values)

    @property
    def kind(self) -> DataType:
        """The type of the subject."""
        return self.column.kind

    def parts(self) -> tuple[Part, ...]:
        return (Read(self.column, self.op),)

    def sort_key(self) -> tuple[Any, ...]:
        """A lower bound comes just before the upper one, so that the two can read as an interval."""
        return self.column.name, self.subject_words(), self.op not in ABOVE, self.op.name, repr(self.values)

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        return bias.may_test_against(rows[-1], self.column, self.op, self.values)

    def conjoined(self, other: Condition) -> Condition | None:
        if not isinstance(other, Test) or self.column != other.column or self.subject != other.subject:
            return None
        if other.op == Op.NOT_NULL and self.op != Op.IS_NULL:
            return self
        if self.threshold and other.threshold:
            return self if implies(*self.threshold, *other.threshold) else None
        if self.op == other.op == Op.NE:
            return self.against(Op.NE, *sorted({*self.values, *other.values}))
        if self.op == Op.EQ and other.op in EQUALITIES | THRESHOLDS:
            values = [value for value in self.values if other._passes(value)]
            return self.against(Op.EQ, *values) if values else None
        return None

    def _passes(self, value: Value) -> bool:
        if self.threshold:
            return bool(OPERATORS[self.op](value, self.threshold[1]))
        return (value in self.values) == (self.op == Op.EQ)

    def simpler_forms(self) -> Iterator[Condition]:
        for value in self.values if len(self.values) > 1 else ():
            yield self.against(self.op, *(other for other in self.values if other != value))

    # Thresholds

    @property
    def threshold(self) -> tuple[Op, float] | None:
        return (self.op, float(self.values[0])) if self.op in THRESHOLDS else None

    def with_threshold(self, op: Op, value: float) -> Self:
        return self.against(op, value)

    def numbers(self, bindings: Bindings) -> Floats:
        return bindings.rows.numbers(self.column)[bindings.row]

    def scale(self, examples: Bindings) -> Scale:
        other = Scale.MOMENT if self.kind in MOMENTS else Scale.SECONDS
        return Scale.PLAIN if self.kind in NUMBERS else other

    # Candidates and their description length

    @classmethod
    def candidates(cls, site: Site) -> Iterator[BinnedTests]:
        space, path = site.costs.space, site.bindings.path
        for column, role in site.columns.items():
            if role:
                for subject, compared_as in cls.subjects(column, role, space.target, not path):
                    yield from subject._candidates(site, compared_as)
            elif cls is Test and space.may_test(path, column, Op.EQ):
                nulls = np.minimum(site.bindings.rows.categorical(column).codes, 0)
                yield from cls(column, Op.NOT_NULL)._binned(site, Bins([], np.zeros((0, 1), bool), nulls, 1))

    def _candidates(self, site: Site, role: Role) -> Iterator[BinnedTests]:
        bindings, space, path = site.bindings, site.costs.space, site.bindings.path
        listed = space.constants(space.at(path).table.name, self.column)
        by_order = role == Role.QUANTITY and space.may_test(path, self.column, Op.GT)
        if by_order:
            numbers = self._numbers_to_bin(bindings)
            bins = by_listed_cut(numbers, np.array(listed, float)) if listed else by_quantile(numbers)
            yield from self._binned(site, bins)
        if not space.may_test(path, self.column, Op.EQ):
            return
        levels = site.costs.levels.get((space.at(path).table.name, self._levels_key), 0)
        few = 2 < levels <= Candidates.few_integers
        if role == Role.ARRAY:
            yield from self._binned(site, by_element(self._categories(bindings)[0], listed))
        elif role == Role.CODE or (self.kind == DataType.INTEGER and (few or listed or not by_order)):
            yield from self._binned(site, by_value(*self._categories(bindings), listed), role == Role.CODE)

    def _numbers_to_bin(self, bindings: Bindings) -> Floats:
        """One for each row; or for each binding, if the subject depends on the cut-off."""
        return bindings.rows.numbers(self.column)

    def _categories(self, bindings: Bindings) -> tuple[Categorical, Indices | slice]:
        """The same as codes, and which of them each binding has."""
        return bindings.rows.categorical(self.column), bindings.row

    def categories(self, bindings: Bindings) -> tuple[Categorical, Indices]:
        """The subject's distinct values, and each binding's code among them."""
        column, used = self._categories(bindings)
        return column, column.codes[used].astype(np.intp)

    def _binned(self, site: Site, bins: Bins, with_null: bool = True) -> Iterator[BinnedTests]:
        """The forms as tests. NULL gets a last bin, and its own two tests if only some values are NULL."""
        costs, table = site.costs, site.costs.space.at(site.bindings.path).table.name
        key = table, self._levels_key
        costs.levels[key] = max(costs.levels.get(key, 1), bins.distinct)
        tests = [tuple(self.against(*each) for each in form) for form in bins.forms]
        verdicts = np.column_stack([bins.verdicts, np.zeros(len(tests), bool)])
        if with_null and self.offers_null_tests(site) and (bins.bin < 0).any() and (bins.bin >= 0).any():
            is_null = np.arange(verdicts.shape[1]) == verdicts.shape[1] - 1
            tests += [(self.against(Op.IS_NULL),), (self,)]
            verdicts = np.concatenate([verdicts, [is_null, ~is_null]])
        if tests:
            bits = np.array([sum(test.constant_bits(costs, table) for test in each) for each in tests])
            words, by_binding = packed_verdicts(verdicts), uses_cutoff((self,))
            yield BinnedTests(tests, bits, words, bins.bin, by_binding, bins.values, bins.exhaustive)

    def offers_null_tests(self, site: Site) -> bool:
        return True

    @property
    def _levels_key(self) -> Hashable:
        return self.column

    def description_length(self, costs: NamingCosts, path: Path) -> float:
        return costs.choice(path) + self.constant_bits(costs, costs.space.at(path).table.name)

    def constant_bits(self, costs: NamingCosts, table: TableName) -> float:
        """The description length that is left once the column is chosen."""
        if self.op in NULL_TESTS:
            return Bits.null_test
        levels = costs.levels.get((table, self._levels_key), 1000)
        if self.op in THRESHOLDS:
            return min(Bits.threshold, 1 + math.log2(max(levels - 1, 1)))
        size = min(len(self.values), levels)
        of_a_quantity = costs.space.relations[table].roles.get(self.column) == Role.QUANTITY
        surcharge = 0.5 * (self.op in (Op.NE, Op.LACKS)) + 1.5 * of_a_quantity  # these are seldom meant
        return math.log2(math.comb(levels, size) * size) + surcharge

    # Its meaning

    def holds(self, bindings: Bindings, subset: Indices | slice = slice(None)) -> Mask:
        """For a `subset` of the bindings. A row is tested once, however many bindings share it."""
        row, rows = bindings.row[subset], bindings.rows
        if self.op in THRESHOLDS:
            values, passes = rows.numbers(self.column), OPERATORS[self.op]
            few = len(row) < rows.count
            mask: Mask = passes(values[row], self.values[0]) if few else passes(values, self.values[0])[row]
            return mask
        if self.op in NULL_TESTS:
            null = rows.is_null(self.column)
            return (null if self.op == Op.IS_NULL else ~null)[row]
        column = rows.categorical(self.column)
        if self.op in MEMBERSHIPS:
            found = np.array([self.values[0] in elements for elements in column.elements], bool)
        else:
            found = column.among(self.values)
        return column.where(found if self.op in (Op.EQ, Op.HAS) else ~found)[row]

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        dialect = statement.dialect
        if self.op in NULL_TESTS:
            return self._compared_sql(dialect, expressions.nullable(dialect, rows[-1], self.column))
        value = expressions.value(dialect, rows[-1], self.column)
        if self.op in MEMBERSHIPS:
            holds = dialect.array_holds(value, dialect.literal(self.values[0]))
            return holds if self.op == Op.HAS else f"{value} IS NOT NULL AND ({holds}) IS NOT TRUE"
        return self._compared_sql(dialect, value)

    def _compared_sql(self, dialect: Dialect, value: str) -> str:
        constants = [expressions.constant(dialect, self.kind, each) for each in self.values]
        if len(constants) > 1:
            return f"{value} {'IN' if self.op == Op.EQ else 'NOT IN'} ({', '.join(constants)})"
        return " ".join([value, self.op.upper(), *constants])

    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        """The SQL of `numbers`."""
        return expressions.number(dialect, alias, self.column)

    def category_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        """The subject as a whole number or text."""
        return expressions.label(dialect, alias, self.column)

    def to_prolog(self, scope: PrologScope) -> list[Text]:
        row = scope.rows[-1]
        value = row.values[self.column]
        if self.op != Op.IS_NULL:
            scope.known.add(value)
        unifies = type(self) is Test and value in row.unshared and prolog.unifies(self.kind, self.kind)
        if unifies and self.op == Op.EQ and len(self.values) == 1:
            constant = prolog.constant(self.kind, self.values[0])
            if self.kind != DataType.DECIMAL or constant.isdigit():  # a fraction may be a float or a rational
                row.unshared.remove(value)
                value.constant = constant
                return []
        return self.prolog_checks(value, scope)

    def prolog_checks(self, value: prolog.Variable, scope: PrologScope) -> list[Text]:
        """Goals that test the column's variable without binding it."""
        constants = [prolog.constant(self.kind, each) for each in self.values]
        if len(constants) > 1:
            return [call("one_of" if self.op == Op.EQ else "none_of", value, f"[{', '.join(constants)}]")]
        return [call(prolog.TESTS[self.op], value, *constants)]

    # English

    def subject_words(self) -> str:
        return english.column_name(self.column)

    def constant_words(self, value: Value) -> str:
        is_code = self.op in EQUALITIES and self.kind in NUMBERS  # in a list, commas would mislead
        return english.label(value) if is_code else english.constant(value, self.kind)

    def noun_phrase(self, owner: str, scope: EnglishScope) -> str:
        """The subject on its own, as in "its account's balance"."""
        return f"{owner} {self.subject_words()}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        name, values = self.subject_words(), list(map(self.constant_words, self.values))
        if self.op in MEMBERSHIPS:
            return [f"{name} {'not ' * (self.op == Op.LACKS)}containing {values[0]}"]
        if len(values) > 1:
            return [f"{name} {'in' if self.op == Op.EQ else 'not in'} ({', '.join(values)})"]
        return [" ".join([name, self.op, *values])]

    def interval_with(self, other: RowCondition, scope: EnglishScope) -> str | None:
        encloses = self.op in ABOVE and other.op in BELOW
        if encloses and isinstance(other, Test) and self.subject == other.subject:
            return self._interval(other, float(self.values[0]), float(other.values[0]), scope)
        return None

    def _interval(self, upper: "Test", low: float, high: float, scope: EnglishScope) -> str:
        name, words = self.subject_words(), self.constant_words
        if self.kind == DataType.INTEGER and whole_bound(self.op, low) == whole_bound(upper.op, high):
            return f"{name} = {words(whole_bound(self.op, low))}"
        return f"{words(low)} {MIRRORED[self.op]} {name} {upper.op} {words(high)}"

    def name_words(self) -> Iterator[str]:
        yield from (self.column.name, name_word(self.op))
        for value in self.values:
            dated = self.kind in MOMENTS and isinstance(value, int | float)
            yield moment_text(float(value)) if dated else name_word(value)

    # The model file

    def to_json(self) -> Json:
        comparison = {"op": self.op.value, **given(values=list(self.values))}
        return {self.tags[0]: column_json(self.column), **comparison}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("test", "op", "values")
        subject = cls(scope.column(node["test"]), Op.NOT_NULL)
        kind = subject.kind
        unordered = {DataType.ARRAY: MEMBERSHIPS, DataType.OPAQUE: frozenset[Op]()}.get(kind, EQUALITIES)
        ops = EQUALITIES | THRESHOLDS if kind in ORDERED else unordered
        return subject._read_comparison(node, ops, lambda value: read_constant(value, kind))

    def _read_comparison(self, node: Node, ops: frozenset[Op], constant: Callable[[Node], Value]) -> Self:
        op = node["op"].choice(NULL_TESTS | ops)
        count = 0 if op in NULL_TESTS else 1
        values = node.get("values", []).items(count, None if op in EQUALITIES else count)
        return self.against(op, *map(constant, values))
