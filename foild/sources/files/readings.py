"""Decide what a column of text means: its type, its decimal mark, its order of day and month."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from foild.errors import InputError
from foild.sources.files.declared_types import ANY_NUMBER, INTEGERS
from foild.sources.files.forms import DATES, MISSING, NUMBERS, Form, Survey, Trait, is_marker, trimmed
from foild.sources.files.moments import MOMENTS, narrowest_moment, orders_shown, read_moment, read_time
from foild.sources.files.numbers import has_fractions, marks_shown, read_number
from foild.sources.files.options import FileOptions
from foild.sources.files.origin import TEXT_OR_DATES, Field, Origin
from foild.sources.files.quoting import literal, shown

_TRUE = ("true", "t", "yes", "y", "on", "1", "1.0", "wahr", "vrai", "verdadero")
_FALSE = ("false", "f", "no", "n", "off", "0", "0.0", "falsch", "faux", "falso")
_FAMILIES = {"numbers": NUMBERS, "dates": DATES, "times": {Form.TIME}, "true or false": {Form.BOOLEAN}}
_ORDERS = {"dmy": "day first", "mdy": "month first"}
_DATE_NAME = re.compile(r"(?i:(?<![a-z])(?:date|datum|dob)|date$|[ _](?:on|at)$)")
_SERIAL_DAY = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?")  # 1954 to 2064
_MOSTLY = 2 / 3


@dataclass(frozen=True)
class Reading:
    """SQL for a column. It must give a value wherever `present` holds, which is in `expected` rows."""

    sql: str
    sql_type: str = "VARCHAR"
    notes: tuple[str, ...] = ()
    present: str = "false"
    expected: int | None = None
    is_code: bool = False


class _Misfit(Exception):
    def __init__(self, value: str, problem: str) -> None:
        self.value, self.problem = value, problem


class _Ambiguous(InputError):
    pass


@dataclass(frozen=True)
class Habits:
    """The decimal marks and date orders that a file's columns prove."""

    marks: frozenset[str]
    orders: frozenset[str]

    @classmethod
    def of(cls, columns: Iterable[tuple[Field, Survey]]) -> "Habits":
        surveys = [survey for field, survey in columns if field.declared != "VARCHAR"]
        numbers = [s for s in surveys if s.forms <= NUMBERS and not s.shows(Trait.CODE)]
        return cls(
            frozenset(mark for survey in numbers for mark in marks_shown(survey)),
            frozenset(order for s in surveys if s.forms <= DATES for order in orders_shown(s)),
        )


@dataclass(frozen=True)
class ColumnReader:
    field: Field
    survey: Survey
    origin: Origin
    habits: Habits
    options: FileOptions

    def read(self) -> Reading:
        declared = self.field.declared
        try:
            if declared == TEXT_OR_DATES:
                return self._dates_if_all()
            if declared == "VARCHAR":
                return self._text()
            return self._declared(declared) if declared else self._inferred()
        except _Misfit as misfit:
            return self._refuse(misfit.value, misfit.problem)

    def reject(self, reading: Reading, value: str) -> Reading:
        """Answer the finding that `reading` could not convert `value`."""
        name = "enum" if reading.sql_type.startswith("ENUM") else reading.sql_type
        return self._refuse(value, f"is not a valid {name}")

    def _refuse(self, value: str, problem: str) -> Reading:
        message = f"{self._at(value)} {problem}"
        if self.origin.strict and self.field.declared not in (None, TEXT_OR_DATES):
            raise InputError(f"{message}. Correct the value, or the type in schema.sql")
        return self._text(f"{message}, so the column is read as text")

    def _inferred(self) -> Reading:
        survey, forms = self.survey, self.survey.forms
        if not forms or forms == {Form.INFINITY}:
            return self._text()
        if forms <= NUMBERS and survey.shows(Trait.CODE):
            if forms <= {Form.WHOLE, Form.WIDE}:
                return replace(self._text(), is_code=True)
            return self._text(f"{self._column} is read as text, as some of its numbers have leading zeros")
        if forms in ({Form.SPACED}, {Form.MEASURE}) or survey.count({Form.MEASURE}) > survey.count(forms) / 2:
            example = survey.example({Form.SPACED, Form.MEASURE})
            return self._text(f"{self._at(example)} is not a bare number, so the column is read as text")
        if forms <= NUMBERS:
            return self._number(ANY_NUMBER)
        if forms <= DATES | {Form.INFINITY}:
            return self._moment(narrowest_moment(survey))
        if forms in ({Form.TIME}, {Form.BOOLEAN}):
            return self._declared("TIME" if Form.TIME in forms else "BOOLEAN")
        for name, family in _FAMILIES.items():
            if (count := survey.count(family)) >= _MOSTLY * (total := survey.count(forms)):
                return self._text(
                    f"{self._at(survey.example(forms - family))} keeps the column as text, "
                    f"though {count:,} of its {total:,} values are {name}"
                )
        return self._text()

    def _dates_if_all(self) -> Reading:
        if not self.survey.forms or not self.survey.forms <= DATES:
            return self._text()
        try:
            reading = self._moment(narrowest_moment(self.survey))
        except _Ambiguous as doubt:
            return self._text(f"{doubt}. Until then the column is text")
        return replace(reading, notes=(f"{self._column} holds dates as text, read as dates", *reading.notes))

    def _declared(self, sql_type: str) -> Reading:
        value = self._value
        if sql_type in (*INTEGERS, ANY_NUMBER, "FLOAT", "DOUBLE") or sql_type.startswith("DECIMAL"):
            self._require(NUMBERS, "is not a number")
            return self._number(sql_type)
        if sql_type in MOMENTS:
            self._require(DATES | {Form.INFINITY, Form.WHOLE}, "is not a date")  # 20240131 is whole
            return self._moment(sql_type)
        if sql_type == "TIME":
            self._require({Form.TIME}, "is not a time of day")
            respelled = self.survey.shows(Trait.RESPELLED)
            return self._converted(read_time(value) if respelled else f"TRY_CAST({value} AS TIME)", sql_type)
        if sql_type == "BOOLEAN":
            true, false = (
                f"lower({value}) IN ({', '.join(map(literal, words))})" for words in (_TRUE, _FALSE)
            )
            return self._converted(f"CASE WHEN {true} THEN true WHEN {false} THEN false END", sql_type)
        if sql_type == "BLOB":
            return Reading(f"encode({self._text().sql})", sql_type)
        if sql_type.startswith("ENUM"):  # a member may well be called "none"
            text = self._text()
            expected = self.survey.count(self.survey.forms | {Form.MARKER})
            sql = f"coalesce(TRY_CAST({self.field.source} AS {sql_type}), TRY_CAST({value} AS {sql_type}))"
            return Reading(sql, sql_type, text.notes, rf"{value} NOT IN ('', '\N')", expected)
        if sql_type.endswith("[]"):
            items = rf"regexp_replace({value}, '(?s)^\{{(.*)\}}$', '[\1]')"
            cast, texts = f"TRY_CAST({items} AS {sql_type})", f"TRY_CAST({items} AS VARCHAR[])"
            return self._converted(
                f"CASE WHEN list_count({cast}) = list_count({texts}) THEN {cast} END", sql_type
            )
        return self._converted(f"TRY_CAST({value} AS {sql_type})", sql_type)

    def _number(self, sql_type: str) -> Reading:
        mark, notes = self._decimal_mark()
        if sql_type == ANY_NUMBER:
            sql_type = "DOUBLE" if has_fractions(self.survey, mark) else "BIGINT"
            if Form.WIDE in self.survey.forms and self.field.declared and self.origin.strict:
                sql_type = "DECIMAL(38,12)" if sql_type == "DOUBLE" else "DECIMAL(38,0)"
            elif Form.WIDE in self.survey.forms and sql_type == "DOUBLE":
                raise _Misfit(
                    self.survey.example({Form.WIDE}), "would be rounded, as other values are fractions"
                )
        if self.field.declared is None and self._may_count_days():
            notes.append(
                f"{self._column} is read as numbers. If a spreadsheet meant dates, format them so there"
            )
        return self._converted(read_number(self._value, self.survey, mark, sql_type), sql_type, notes)

    def _may_count_days(self) -> bool:
        examples = (self.survey.tallies[form].example for form in self.survey.forms)
        return bool(_DATE_NAME.search(self.field.name)) and all(map(_SERIAL_DAY.fullmatch, examples))

    def _decimal_mark(self) -> tuple[str, list[str]]:
        survey, separator = self.survey, self.origin.separator
        own, doubtful = marks_shown(survey), survey.forms & {Form.POINT_OR_GROUP, Form.COMMA_OR_GROUP}
        if len(own) == 2:
            raise _Misfit(
                survey.example({Form.POINT, Form.COMMA}), "uses another decimal mark than other values"
            )
        if own == {"comma"} and separator == ",":
            return "comma", [
                f"{self._at(survey.example({Form.COMMA}))} is read as a number with a decimal comma"
            ]
        if own or not doubtful or separator is None:
            return min(own, default="point"), []
        if self.options.decimal:
            return self.options.decimal, []
        if separator != ";" and doubtful == {Form.POINT_OR_GROUP} and "comma" not in self.habits.marks:
            return "point", []
        example = survey.example(doubtful)
        if len(self.habits.marks) == 1:
            [mark], reason = self.habits.marks, "as other columns have one"
        elif separator == "," and not self.habits.marks:
            mark, reason = "point", "as commas separate the fields"
        else:
            raise _Ambiguous(
                f"{self._at(example)} may have decimals or thousands. "
                "Name the decimal mark: --decimal point or --decimal comma"
            )
        number = example.replace("," if mark == "point" else ".", "").replace(",", ".")
        return mark, [
            f"{self._at(example)} is read as {number}, with a decimal {mark} {reason}. Else use --decimal"
        ]

    def _moment(self, sql_type: str) -> Reading:
        survey = self.survey
        order, notes = self._date_order()
        if survey.shows(Trait.SHORT_YEAR):
            notes.append(f"{self._column} has years of two digits, read as the last part and as 1969 to 2068")
        if survey.shows(Trait.ZONE) and sql_type == "TIMESTAMP":
            notes.append(f"{self._column} is declared without a time zone, so its times are moved to UTC")
        elif survey.shows(Trait.ZONE) and survey.shows(Trait.NO_ZONE):
            notes.append(f"{self._column} has times with and without a zone. Those without are read as UTC")
        return self._converted(read_moment(self._value, survey, order, sql_type), sql_type, notes)

    def _date_order(self) -> tuple[str, list[str]]:
        survey = self.survey
        own = orders_shown(survey)
        if len(own) == 2:
            raise _Misfit(survey.example({Form.DMY, Form.MDY}), "orders day and month unlike other values")
        if own or Form.DMY_OR_MDY not in survey.forms:
            return min(own, default="dmy"), []
        if self.options.date_order:
            return self.options.date_order, []
        doubtful = survey.tallies[Form.DMY_OR_MDY]
        if len(self.habits.orders) == 1:
            [order], reason = self.habits.orders, "other columns are"
        elif Trait.NOT_DOTTED not in doubtful.traits:
            order, reason = "dmy", "dates with dots usually are"
        else:
            raise _Ambiguous(
                f"{self._at(doubtful.example)} may be day first or month first. "
                "Say which: --date-order dmy or --date-order mdy"
            )
        return order, [
            f"{self._at(doubtful.example)} is read {_ORDERS[order]}, as {reason}. Else use --date-order"
        ]

    def _require(self, forms: Collection[Form], problem: str) -> None:
        if odd := self.survey.forms.difference(forms):
            raise _Misfit(self.survey.example(odd), problem)

    def _converted(self, sql: str, sql_type: str, notes: Iterable[str] = ()) -> Reading:
        value, markers = self._value, MISSING - {Form.BLANK}
        present = f"{value} <> '' AND NOT {is_marker(value)}"
        if self.survey.count(MISSING):
            sql = f"CASE WHEN {present} THEN {sql} END"
        if self.survey.count(markers):
            notes = (*notes, self._missing_note(markers))
        return Reading(sql, sql_type, tuple(notes), present, self.survey.count(self.survey.forms))

    def _text(self, *notes: str) -> Reading:
        if self.origin.separator is None:
            return Reading(self.field.source, notes=notes)
        sql, survey = self._value, self.survey
        if Form.BLANK in survey.tallies:
            sql = f"nullif({sql}, '')"
        if Form.NULL in survey.tallies:
            sql, notes = rf"nullif({sql}, '\N')", (*notes, self._missing_note({Form.NULL}))
        if survey.padded:
            notes = (
                *notes,
                f"{self._column} has spaces around values, as in {shown(survey.padded)}: removed",
            )
        return Reading(sql, notes=notes)

    def _missing_note(self, forms: Collection[Form]) -> str:
        count, example = self.survey.count(forms), shown(self.survey.example(forms))
        what = example if count == 1 else f"{count:,} values such as {example}"
        return f"{self._column} has {what}, read as missing"

    @property
    def _value(self) -> str:
        return trimmed(self.field.source) if self.survey.padded else self.field.source

    @property
    def _column(self) -> str:
        return f'{self.origin.label}: column "{self.field.name}"'

    def _at(self, value: str) -> str:
        return f"{self.origin.place(self.field, value)}: {shown(value)}"
