"""The weekday, month or hour of a date: `day on Saturday or Sunday`, `hour of placed >= 18`.

Engines name and number these parts differently, and some go by the session's settings. So one arithmetic
formula over seconds since 1970 serves every dialect, and Prolog. A timestamp with a zone is read in UTC.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Self, final

import numpy as np

from foild.columnar.bindings import Bindings
from foild.conditions.base import Site, register
from foild.conditions.derived import DerivedTest
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Floats
from foild.logic.names import MOMENTS, YEARS_1_TO_9999, Column, DataType, TableName
from foild.logic.parts import Part, Read
from foild.logic.target import Target
from foild.logic.terms import EQUALITIES, SECONDS_PER_DAY, THRESHOLDS, Op, Value
from foild.logic.time_forms import COUNTS, Encoding, Period
from foild.schema.bias.language import Bias, Row
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.syntax import english, expressions, prolog
from foild.syntax.english import EnglishScope
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, given
from foild.syntax.prolog import PrologScope, Text, call, together


class DatePart(StrEnum):
    """Model files store these values."""

    WEEKDAY = "weekday"  # 1 is Monday
    MONTH = "month"
    HOUR = "hour"


NAMES_OF_PARTS = {
    DatePart.WEEKDAY: ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"),
    DatePart.MONTH: (
        *("January", "February", "March", "April", "May", "June"),
        *("July", "August", "September", "October", "November", "December"),
    ),
}
CYCLE_SECONDS = {
    DatePart.WEEKDAY: 7 * SECONDS_PER_DAY,
    DatePart.MONTH: 365 * SECONDS_PER_DAY,
    DatePart.HOUR: SECONDS_PER_DAY,
}
_FIRST, _END = YEARS_1_TO_9999[0], YEARS_1_TO_9999[1] + 1  # in seconds; any other date has no parts
# 400 years have 146,097 days, 4 years have 1,461, and from March on, 5 months have 153.
_DAYS_SINCE_MARCH = "floor(mod(4 * floor(mod(4 * {} + 3, 146097) / 4) + 3, 1461) / 4)"
# For each part: a unit in seconds, how many of those lead up to 1970, and the formula of their count.
# The count starts on Monday 1 January of the year 1; for months, on the 1 March before it.
_FORMULAS = {
    DatePart.WEEKDAY: (SECONDS_PER_DAY, 719_162, "mod({}, 7) + 1"),
    DatePart.MONTH: (SECONDS_PER_DAY, 719_468, f"mod(floor((5 * {_DAYS_SINCE_MARCH} + 308) / 153), 12) + 1"),
    DatePart.HOUR: (3_600, 719_162 * 24, "mod({}, 24)"),
}


@register
@final
@dataclass(frozen=True)
class DatePartTest(DerivedTest):
    part: DatePart = DatePart.WEEKDAY
    before_cutoff: bool = False  # if so, a date that is not before the cut-off was unknown, and is NULL

    tags = ("date_part",)

    @classmethod
    def subjects(
        cls, column: Column, role: Role, target: Target, on_example: bool
    ) -> Iterator[tuple[Self, Role]]:
        """The cut-off itself is known when it comes. Hours are ordered, so that they can form a range."""
        hidden = target.cutoff is not None and not (on_example and column == target.cutoff)
        for part in parts_of_date(column):
            yield (
                cls(column, Op.NOT_NULL, (), part, hidden),
                Role.CODE if part in NAMES_OF_PARTS else Role.QUANTITY,
            )

    def offers_null_tests(self, site: Site) -> bool:
        """The date's own tests say as much."""
        return False

    @property
    def kind(self) -> DataType:
        return DataType.INTEGER

    def parts(self) -> tuple[Part, ...]:
        return (Read(self.column, self.op, uses_cutoff=self.before_cutoff),)

    def allowed_by(self, bias: Bias, rows: tuple[Row, ...]) -> bool:
        """A mode must let the column be tested, against constants that the bias does not list."""
        column = self.column.stored
        return column in rows[-1].tested and (rows[-1].table, column) not in bias.declared.constants

    def constant_bits(self, costs: NamingCosts, table: TableName) -> float:
        return math.log2(len(DatePart)) + super().constant_bits(costs, table)

    def numbers(self, bindings: Bindings) -> Floats:
        seconds = bindings.rows.numbers(self.column)
        valid = (seconds >= _FIRST) & (seconds < _END)
        whole = np.floor(np.where(valid, seconds, 0)).astype(np.int64)
        match self.part:
            case DatePart.WEEKDAY:
                part = (whole // SECONDS_PER_DAY + 3) % 7 + 1
            case DatePart.MONTH:
                part = whole.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
            case DatePart.HOUR:
                part = whole // 3_600 % 24
        numbers = np.where(valid, part, np.nan)[bindings.row]
        if self.before_cutoff:
            numbers[np.isnan(bindings.ages(self.column))] = np.nan
        return numbers

    def number_sql(self, dialect: Dialect, alias: str, cutoff: str | None) -> str:
        """DECIMAL is the one type on which every engine has `mod`."""
        unit, offset, formula = _FORMULAS[self.part]
        seconds = expressions.number(dialect, alias, self.column)
        known = f"{expressions.value(dialect, alias, self.column)} < {cutoff} AND " * self.before_cutoff
        part = formula.format(f"CAST(floor({seconds} / {unit}) + {offset} AS DECIMAL)")
        return f"CASE WHEN {known}floor({seconds}) BETWEEN {_FIRST} AND {_END - 1} THEN {part} END"

    def number_prolog(self, column: prolog.Variable, number: prolog.Variable, scope: PrologScope) -> Text:
        (unit, offset, formula), seconds = _FORMULAS[self.part], prolog.Variable()
        before, after = formula.split("{}")
        known = (
            call("lt", column, scope.cutoff) if self.before_cutoff and scope.cutoff else call("known", column)
        )
        valid: list[Text] = [
            call("foild_amount", column, seconds),
            [seconds, f" >= {_FIRST}"],
            [seconds, f" < {_END}"],
        ]
        part: Text = [number, f" is {before}(floor(", seconds, f") div {unit} + {offset}){after}"]
        return ["(", *together([known, *valid]), " -> ", *part, " ; ", number, f" = {prolog.NULL})"]

    def subject_words(self) -> str:
        return f"{self.part} of {self._column_words()}"

    def constant_words(self, value: Value) -> str:
        return (
            NAMES_OF_PARTS[self.part][int(value) - 1] if self.part in NAMES_OF_PARTS else english.label(value)
        )

    def noun_phrase(self, owner: str, scope: EnglishScope) -> str:
        return f"the {self.part} of {owner} {self._column_words()}"

    def to_english(self, scope: EnglishScope) -> list[str]:
        if self.part not in NAMES_OF_PARTS or not self.values:
            return super().to_english(scope)
        preposition = "not " * (self.op == Op.NE) + ("on" if self.part == DatePart.WEEKDAY else "in")
        names = english.either(list(map(self.constant_words, self.values)))
        return [f"{self._column_words()} {preposition} {names}"]

    def _column_words(self) -> str:
        return english.column_name(self.column) + " (UTC)" * (self.column.kind == DataType.INSTANT)

    def name_words(self) -> Iterator[str]:
        yield from (
            self.column.name,
            self.part,
            english.name_word(self.op),
            *map(self.constant_words, self.values),
        )

    def to_json(self) -> Json:
        return super().to_json() | {"part": self.part.value, **given(before_cutoff=self.before_cutoff)}

    @classmethod
    def from_json(cls, node: Node, scope: JsonScope) -> Self:
        node.allow("date_part", "part", "before_cutoff", "op", "values")
        hidden = node.get("before_cutoff", False).flag()
        column = (scope.date_before_cutoff if hidden else scope.column)(node["date_part"])
        node["date_part"].require(parts_of_date(column), "must be a date or a timestamp")
        subject = cls(column, Op.NOT_NULL, (), part := node["part"].choice(parts_of_date(column)), hidden)
        if part in NAMES_OF_PARTS:
            return subject._read_comparison(
                node, EQUALITIES, lambda value: value.whole(1, len(NAMES_OF_PARTS[part]))
            )
        return subject._read_comparison(node, EQUALITIES | THRESHOLDS, lambda value: value.number(0, 24))


def parts_of_date(column: Column) -> list[DatePart]:
    _, encoding, ends, *_ = column.form
    if column.kind not in MOMENTS or encoding in COUNTS or ends == Period.YEAR or encoding == Encoding.YEARS:
        return []
    if ends == Period.MONTH or encoding == Encoding.YYYYMM:
        return [DatePart.MONTH]
    is_day = column.kind == DataType.DATE or ends == Period.DAY
    return [part for part in DatePart if part != DatePart.HOUR or not is_day]
