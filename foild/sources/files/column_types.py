"""Decide what a column of text means: its type, its decimal mark, its order of day and month."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from foild.errors import InputError
from foild.sources.files.conversions import MOMENTS, read_long_time, read_moment, read_number, read_time
from foild.sources.files.declared_types import ANY_NUMBER, INTEGERS
from foild.sources.files.forms import (
    AMBIGUOUS,
    DATE_NAME,
    DATES,
    FALSE_WORDS,
    MARKERS,
    MISSING,
    NUMBERS,
    TIMES,
    TRUE_WORDS,
    Form,
    Survey,
    Trait,
)
from foild.sources.files.options import FileOptions
from foild.sources.files.origin import TEXT_OR_DATES, SourceColumn, TableOrigin
from foild.sources.files.quoting import is_among, shown, trimmed

_FAMILIES = {"numbers": NUMBERS, "dates": DATES, "times": TIMES, "true or false": {Form.BOOLEAN}}
_ORDERS = {"dmy": "day first", "mdy": "month first"}
_BIRTH_NAME = re.compile(r"birth|born|geburt|naissance|nacimiento|(?<![a-z])dob(?![a-z])", re.IGNORECASE)
_SERIAL_DAY = re.compile(r"[2-5]\d{4}(?:[.,]\d+)?")  # 1954 to 2064
_MOSTLY = 2 / 3


@dataclass(frozen=True)
class Conversion:
    """SQL that converts a column. It must not be NULL where `present` holds: in `expected` rows."""

    sql: str
    sql_type: str = "VARCHAR"
    notes: tuple[str, ...] = ()
    present: str = "false"
    expected: int | None = None
    is_code: bool = False


class _BadValue(Exception):
    """Values of these forms do not fit the column's type."""

    def __init__(self, forms: Collection[Form], problem: str) -> None:
        self.forms, self.problem = forms, problem


class _Ambiguous(InputError):
    """The column's decimal mark or date order cannot be told from the file."""


@dataclass(frozen=True)
class FileConventions:
    """The decimal marks and date orders that some column of a file requires."""

    marks: frozenset[str]
    orders: frozenset[str]

    @classmethod
    def of(cls, columns: Iterable[tuple[SourceColumn, Survey]]) -> "FileConventions":
        surveys = [survey for field, survey in columns if field.declared != "VARCHAR"]
        numbers = [s for s in surveys if s.forms <= NUMBERS and not s.shows(Trait.CODE)]
        return cls(
            frozenset(mark for survey in numbers for mark in survey.marks),
            frozenset(order for s in surveys if s.forms <= DATES for order in s.orders),
        )


@dataclass(frozen=True)
class ColumnConverter:
    field: SourceColumn
    survey: Survey
    origin: TableOrigin
    conventions: FileConventions
    options: FileOptions

    def read(self) -> Conversion:
        declared = self.field.declared
        try:
            if declared == TEXT_OR_DATES:
                return self._dates_if_all()
            if declared == "VARCHAR":
                return self._text()
            return self._declared(declared) if declared else self._inferred()
        except _BadValue as bad:
            return self._refuse(self.survey.example(bad.forms), bad.problem)

    def reject(self, conversion: Conversion, value: str) -> Conversion:
        """Raise, or fall back to text, because `conversion` could not convert `value`."""
        name = "enum" if conversion.sql_type.startswith("ENUM") else conversion.sql_type
        return self._refuse(value, f"is not a valid {name}")

    def _refuse(self, value: str, problem: str) -> Conversion:
        message = f"{self._at(value)} {problem}"
        if self.field.for_model:
            raise InputError(f"{message}, as the model needs it to be. Correct the value")
        if self.origin.strict and self.field.declared not in (None, TEXT_OR_DATES):
            raise InputError(f"{message}. Correct the value, or the type in schema.sql")
        return self._text(f"{message}, so the column is read as text")

    def _inferred(self) -> Conversion:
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
            return self._moment(survey.narrowest_moment)
        if forms in ({Form.TIME}, {Form.BOOLEAN}):
            return self._declared("TIME" if Form.TIME in forms else "BOOLEAN")
        if forms <= TIMES:
            return self._declared("INTERVAL")
        for name, family in _FAMILIES.items():
            if (count := survey.count(family)) >= _MOSTLY * (total := survey.count(forms)):
                return self._text(
                    f"{self._at(survey.example(forms - family))} keeps the column as text, "
                    f"though {count:,} of its {total:,} values are {name}"
                )
        return self._text()

    def _dates_if_all(self) -> Conversion:
        if not self.survey.forms or not self.survey.forms <= DATES:
            return self._text()
        try:
            conversion = self._moment(self.survey.narrowest_moment)
        except _Ambiguous as ambiguity:
            return self._text(f"{ambiguity}. Until then the column is text")
        return replace(
            conversion, notes=(f"{self._column} holds dates as text, read as dates", *conversion.notes)
        )

    def _declared(self, sql_type: str) -> Conversion:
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
        if sql_type == "INTERVAL" and self.survey.forms <= TIMES:
            notes = []
            if self.field.declared is None:
                example = self.survey.example({Form.LONG_TIME})
                notes.append(f"{self._at(example)} is past 24 hours, so the column is read as durations")
            return self._converted(read_long_time(value), sql_type, notes)
        if sql_type == "BOOLEAN":
            true, false = is_among(value, TRUE_WORDS), is_among(value, FALSE_WORDS)
            return self._converted(f"CASE WHEN {true} THEN true WHEN {false} THEN false END", sql_type)
        if sql_type == "BLOB":
            return Conversion(f"encode({self._text().sql})", sql_type)
        if sql_type.startswith("ENUM"):  # a member may well be called "none"
            text = self._text()
            expected = self.survey.count(self.survey.forms | {Form.MARKER})
            sql = f"coalesce(TRY_CAST({self.field.source} AS {sql_type}), TRY_CAST({value} AS {sql_type}))"
            return Conversion(sql, sql_type, text.notes, rf"{value} NOT IN ('', '\N')", expected)
        if sql_type.endswith("[]"):
            items = rf"regexp_replace({value}, '(?s)^\{{(.*)\}}$', '[\1]')"
            cast, texts = f"TRY_CAST({items} AS {sql_type})", f"TRY_CAST({items} AS VARCHAR[])"
            complete = f"list_count({cast}) = list_count({texts})"
            return self._converted(f"CASE WHEN {complete} THEN {cast} END", sql_type)
        return self._converted(f"TRY_CAST({value} AS {sql_type})", sql_type)

    def _number(self, sql_type: str) -> Conversion:
        mark, notes = self._decimal_mark()
        if sql_type == ANY_NUMBER:
            fraction = Trait.POINT_FRACTION if mark == "point" else Trait.COMMA_FRACTION
            sql_type = "DOUBLE" if self.survey.shows(fraction) else "BIGINT"
            if Form.WIDE in self.survey.forms and self.field.declared and self.origin.strict:
                sql_type = "DECIMAL(38,12)" if sql_type == "DOUBLE" else "DECIMAL(38,0)"
            elif Form.WIDE in self.survey.forms and sql_type == "DOUBLE":
                raise _BadValue({Form.WIDE}, "would be rounded, as other values are fractions")
        if self.field.declared is None and self._may_count_days():
            notes.append(
                f"{self._column} is read as numbers. If a spreadsheet meant dates, format them so there"
            )
        return self._converted(read_number(self._value, self.survey, mark, sql_type), sql_type, notes)

    def _may_count_days(self) -> bool:
        examples = (self.survey.counts[form].example for form in self.survey.forms)
        return bool(DATE_NAME.search(self.field.name)) and all(map(_SERIAL_DAY.fullmatch, examples))

    def _decimal_mark(self) -> tuple[str, list[str]]:
        survey, separator = self.survey, self.origin.separator
        own, ambiguous = survey.marks, survey.forms & AMBIGUOUS
        if len(own) == 2:
            raise _BadValue({Form.POINT, Form.COMMA}, "uses another decimal mark than other values")
        if own == {"comma"} and separator == ",":
            example = survey.example({Form.COMMA})
            return "comma", [f"{self._at(example)} is read as a number with a decimal comma"]
        if own or not ambiguous or separator is None:
            return min(own, default="point"), []
        if self.options.decimal:
            return self.options.decimal, []
        if separator != ";" and ambiguous == {Form.POINT_OR_GROUP} and "comma" not in self.conventions.marks:
            return "point", []
        example = survey.example(ambiguous)
        if len(self.conventions.marks) == 1:
            [mark], reason = self.conventions.marks, "as other columns have one"
        elif separator == "," and not self.conventions.marks:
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

    def _moment(self, sql_type: str) -> Conversion:
        survey = self.survey
        order, notes = self._date_order()
        # Years on both sides of 68 and 69 are neighbours, and hardly a century apart.
        straddles = survey.shows(Trait.LATE_YEAR) and survey.shows(Trait.EARLY_YEAR)
        is_past = survey.shows(Trait.SHORT_YEAR) and (straddles or bool(_BIRTH_NAME.search(self.field.name)))
        if survey.shows(Trait.SHORT_YEAR):
            years = "the latest that are not in the future" if is_past else "1969 to 2068"
            other = ". If the year comes first, use --date-order ymd" * (survey.forms != {Form.DATE})
            notes.append(f"{self._column} has years of two digits, read as {years}{other}")
        if survey.shows(Trait.ZONE) and sql_type == "TIMESTAMP":
            notes.append(f"{self._column} is declared without a time zone, so its times are moved to UTC")
        elif survey.shows(Trait.ZONE) and survey.shows(Trait.NO_ZONE):
            notes.append(f"{self._column} has times with and without a zone. Those without are read as UTC")
        return self._converted(read_moment(self._value, survey, order, sql_type, is_past), sql_type, notes)

    def _date_order(self) -> tuple[str, list[str]]:
        survey = self.survey
        own = survey.orders
        if len(own) == 2:
            raise _BadValue({Form.DMY, Form.MDY}, "orders day and month unlike other values")
        if own or Form.DMY_OR_MDY not in survey.forms:
            return min(own, default="dmy"), []
        if self.options.date_order in _ORDERS:
            return self.options.date_order, []
        ambiguous = survey.counts[Form.DMY_OR_MDY]
        place = self._at(ambiguous.example)
        if len(self.conventions.orders) == 1:
            [order], reason = self.conventions.orders, "other columns are"
        elif Trait.NOT_DOTTED not in ambiguous.traits:
            order, reason = "dmy", "dates with dots usually are"
        else:
            raise _Ambiguous(
                f"{place} may be day first or month first. Say which: --date-order dmy or --date-order mdy"
            )
        return order, [f"{place} is read {_ORDERS[order]}, as {reason}. Else use --date-order"]

    def _require(self, forms: Collection[Form], problem: str) -> None:
        if odd := self.survey.forms.difference(forms):
            raise _BadValue(odd, problem)

    def _converted(self, sql: str, sql_type: str, notes: Iterable[str] = ()) -> Conversion:
        value, markers = self._value, MISSING - {Form.BLANK}
        present = f"{value} <> '' AND NOT {is_among(value, MARKERS)}"
        if self.survey.count(MISSING):
            sql = f"CASE WHEN {present} THEN {sql} END"
        if self.survey.count(markers):
            notes = (*notes, self._missing_note(markers))
        return Conversion(sql, sql_type, tuple(notes), present, self.survey.count(self.survey.forms))

    def _text(self, *notes: str) -> Conversion:
        if self.origin.separator is None:
            return Conversion(self.field.source, notes=notes)
        sql, survey = self._value, self.survey
        if Form.BLANK in survey.counts:
            sql = f"nullif({sql}, '')"
        if Form.NULL in survey.counts:
            sql, notes = rf"nullif({sql}, '\N')", (*notes, self._missing_note({Form.NULL}))
        if survey.padded:
            notes += (f"{self._column} has spaces around values, as in {shown(survey.padded)}: removed",)
        return Conversion(sql, notes=notes)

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
