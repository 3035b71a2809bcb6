"""The days from a date to the example's cut-off: `placed more than 90 days ago`.

A date that is not before the cut-off was not known then, so its age is NULL.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self, TypeGuard, final

from foild.columnar.bindings import Bindings
from foild.conditions.base import Clause, Condition, Site, register, row_phrases
from foild.conditions.derived import DerivedTest
from foild.conditions.test import Test
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats
from foild.logic.names import Column, DataType
from foild.logic.parts import Part, Read
from foild.logic.target import Target
from foild.logic.terms import ABOVE, MIRRORED, NULL_TESTS, SECONDS_PER_DAY, THRESHOLDS, Join, Op, Value
from foild.logic.thresholds import Scale
from foild.schema.bias.language import Bias, Row
from foild.schema.roles import Role
from foild.syntax import english, expressions, prolog
from foild.syntax.english import EnglishScope, name_word
from foild.syntax.json_node import Node
from foild.syntax.json_terms import JsonScope
from foild.syntax.prolog import PrologScope, Text, call
from foild.syntax.select import Statement

_MOST_DAYS = 10_000 * 366


@register
@final
@dataclass(frozen=True)
class AgeTest(DerivedTest):
    tags = ("age",)

    @classmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]:
        if target.reads_as_age(column) and not (on_example and column == target.cutoff):
            yield cls(column, Op.NOT_NULL), Role.QUANTITY

    def offers_null_tests(self, site: Site) -> bool:
        """Of a date that is never NULL, "unknown" would say that it is still to come."""
        return self.column not in site.costs.space.at(site.bindings.path).never_null

    @property
    def kind(self) -> DataType:
        return DataType.DOUBLE

    def parts(self) -> tuple[Part, ...]:
        return (Read(self.column, self.op, uses_cutoff=True, is_age=True),)

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        is_window = self.column == rows[-1].event_time
        return bias.may_test_against(rows[-1], self.column, self.op, self.values, is_window)

    def numbers(self, bindings: Bindings) -> Floats:
        return bindings.ages(self.column)

    def scale(self, examples: Bindings) -> Scale:
        return Scale.DAYS

    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        now = dialect.seconds(str(cutoff), DataType.TIMESTAMP)
        then = expressions.number(dialect, alias, self.column)
        known = f"{expressions.value(dialect, alias, self.column)} < {cutoff}"
        return f"CASE WHEN {known} THEN ({now} - {then}) / {SECONDS_PER_DAY} END"

    def to_sql(self, statement: Statement, rows: Sequence[str], cutoff: str | None) -> str:
        """The date is compared as it is stored, so that an index on it can be used."""
        dialect = statement.dialect
        date = expressions.value(dialect, rows[-1], self.column)
        known = f"{date} < {cutoff}"
        if self.op in NULL_TESTS:
            return known if self.op == Op.NOT_NULL else dialect.not_true(known)
        days = float(self.values[0])
        bound = f"{date} {MIRRORED[self.op]} {dialect.earlier(str(cutoff), days * SECONDS_PER_DAY)}"
        is_known = (rows[-1], self.column) in statement.dated or (self.op == Op.GT and days >= 0)
        return bound if is_known else f"{bound} AND {known}"

    def number_prolog(self, column: prolog.Variable, number: prolog.Variable, scope: PrologScope) -> Text:
        assert scope.cutoff
        return call("age", column, scope.cutoff, number)

    def prolog_checks(self, value: prolog.Variable, scope: PrologScope) -> list[Text]:
        """SQL's intervals hold whole microseconds, so the constants are rounded to those."""
        in_a_day = SECONDS_PER_DAY * 10**6
        rounded = (round(Fraction(float(days)) * in_a_day) / in_a_day for days in self.values)
        return DerivedTest.prolog_checks(self.against(self.op, *rounded), value, scope)

    def constant_words(self, value: Value) -> str:
        return english.days(float(value))

    def noun_phrase(self, owner: str, scope: EnglishScope) -> str:
        return f"the time since {owner} {self.subject_words()}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        if self.op in NULL_TESTS:
            return [f"{self.subject_words()} {'still null' if self.op == Op.IS_NULL else 'in the past'}"]
        return [f"{self.subject_words()} {self.when()}"]

    def when(self, upper: Test | None = None) -> str:
        """Its threshold in words, with that of an `upper` bound if there is one."""
        days = float(self.values[0])
        if upper:
            most = english.in_days(upper.op, float(upper.values[0]))
            return f"{english.in_days(self.op, days)} and {most} ago"
        if self.op == Op.LE:
            return f"in the last {english.days(days).removeprefix('1 ')}"
        return f"{english.in_days(self.op, days)} ago"

    def _interval(self, upper: Test, low: float, high: float, scope: EnglishScope) -> str:
        return f"{self.subject_words()} {self.when(upper)}"

    def name_words(self) -> Iterator[str]:
        yield from (self.column.name, name_word(self.op))
        yield from (f"{name_word(days)}d ago" for days in self.values)

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("age", "op", "values")
        subject = cls(scope.date_before_cutoff(node["age"]), Op.NOT_NULL)
        return subject._read_comparison(node, THRESHOLDS, lambda days: days.number(-_MOST_DAYS, _MOST_DAYS))


def is_window(condition: Condition, join: Join) -> TypeGuard[AgeTest]:
    return (
        isinstance(condition, AgeTest) and condition.column == join.event_time and bool(condition.threshold)
    )


def dated_phrases(body: Clause, join: Join, scope: EnglishScope) -> tuple[list[str], str]:
    """The facts about a joined row, and then when it was: " in the last 30 days"."""
    ages = sorted((each for each in body if is_window(each, join)), key=lambda each: each.op not in ABOVE)
    if [each.op in ABOVE for each in ages] not in ([True], [False], [True, False]):
        ages = []
    facts = row_phrases(tuple(each for each in body if each not in ages), scope)
    when = f" {ages[0].when(*ages[1:])}" if ages else ""
    if join.event_time and join.event_time.form.delay:
        when = f" labelled{when or ' earlier'}"
    return facts, when
