"""The base dialect: the SQL for the few things on which engines differ."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from string import ascii_lowercase, ascii_uppercase
from typing import Self

from foild.errors import InputError
from foild.logic.moments import is_ordinary, moment_text
from foild.logic.names import DataType, Ignored, TableName, Traits
from foild.logic.terms import SECONDS_PER_DAY, Value

_LONGEST_LOGGED_STRING = 400
_NAME_OR_COMMENT = r'"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/'  # an apostrophe in these opens no string
_CLOCK = "[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]+)?)?"
_DAY = "[1-9][0-9]{3}-(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])"
ISO_IN_UTC = f"^{_DAY}({_CLOCK}(Z| UTC)?)?$"
ISO_WITH_OFFSET = f"^{_DAY}{_CLOCK}[+-][01][0-9](:?[0-5][0-9])?$"
DIGITS = "^-?[0-9]{1,19}([.][0-9]{1,9})?$"


def moment(seconds: float) -> datetime:
    if not is_ordinary(seconds):
        raise InputError(f"{moment_text(seconds)} lies outside the years 1 to 9999, and cannot be used here")
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


class Dialect(ABC):
    """Writes SQL for one engine. The defaults are what DuckDB and PostgreSQL share."""

    name: str
    title: str  # the name in messages, for an engine that foild runs on
    any_number: str  # a type that every number column can be compared with
    any_number_rounds = False
    double = "DOUBLE PRECISION"
    bool_or = "bool_or"
    unnest = "unnest"
    materialized = "MATERIALIZED "
    fence = ""  # ends a subquery, to stop the optimizer from inlining its expressions
    bytewise_collation = ""  # where texts would otherwise sort by the database's locale
    statements_are_costly = False  # each has so large a fixed cost that queries are batched
    export_only = False  # foild does not run on it, and it lacks the hash that draws a sample
    recursion_drops_repeats = True  # otherwise a recursive query would not end on a cycle
    correlates_far = True  # a subquery may refer to a query two or more levels out
    groups_by_row = True  # GROUP BY takes (a, b) as one value
    keeps_row_order = False  # a table gives its rows in the same order each time
    portable = False  # a view can be translated between any two engines with this flag
    folds_unquoted_names = False  # to lower case, and then compares names exactly; otherwise case is ignored
    calls_by_dot = False  # (x).f means f(x)
    divides_exactly = False  # 1 / 2 is 0.5
    read_only_functions = ""  # those of its own that a view may call, separated by spaces
    most_joined: int | None = None  # tables in one query
    _greatest = "greatest"
    _nul = ""  # an expression for the NUL character, where a literal cannot hold it
    _string_pattern = r"""\b[Ee]'(?:[^'\\]++|\\.|'')*+'|'(?:[^']++|'')*+'|\$(?P<tag>\w*)\$.*?\$(?P=tag)\$"""
    _replacements: Mapping[TableName, str] = {}
    _types: Mapping[str, str] = {}  # the engine's own names for the types of DuckDB and PostgreSQL

    def with_stand_ins(self, replacements: Mapping[TableName, str]) -> Self:
        """A copy of the dialect that writes the given SQL in place of these tables' names."""
        changed = copy.copy(self)
        changed._replacements = {**self._replacements, **replacements}
        return changed

    def has_stand_in(self, table: TableName) -> bool:
        return table in self._replacements

    def cannot(self, what: str) -> InputError:
        return InputError(f"SQL for {self.name} cannot express {what}. Use another dialect, or foild predict")

    def quote(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def table(self, table: TableName) -> str:
        if table in self._replacements:
            return self._replacements[table]
        return ".".join(self.quote(part) for part in (table.schema, table.name) if part)

    def string(self, text: str) -> str:
        literal = "'" + text.replace("'", "''") + "'"
        if self._nul and "\0" in text:
            return "(" + literal.replace("\0", f"' || {self._nul} || '") + ")"
        return literal

    def abridged(self, sql: str) -> str:
        """A statement for the log, with each long string cut short."""

        def cut(found: re.Match[str]) -> str:
            is_long = len(found["string"] or "") > _LONGEST_LOGGED_STRING and found[0].endswith("'")
            return f"{found[0][:40]}...'" if is_long else found[0]

        return re.sub(f"(?P<string>{self._string_pattern})|{_NAME_OR_COMMENT}", cut, sql, flags=re.DOTALL)

    def literal(self, value: Value) -> str:
        if isinstance(value, bool):
            return "TRUE" if value else "FALSE"
        if isinstance(value, str):
            return self.string(value)
        return repr(int(value)) if value == int(value) and abs(value) < 2**63 else repr(value)

    def constant(self, kind: DataType, number: float) -> str:
        """A REAL, or a date, time or interval given in seconds, to compare with `comparable`."""
        if kind == DataType.REAL:  # as a double, the stored 0.1 is above the literal 0.1
            return f"CAST({self.literal(number)} AS REAL)"
        if kind == DataType.INTERVAL:
            return self.interval(number)
        if kind == DataType.TIME:
            return f"TIME '{moment(number).time() if number < SECONDS_PER_DAY else '24:00:00'}'"
        return f"{'TIMESTAMP' if number % SECONDS_PER_DAY else 'DATE'} '{self._moment_text(number)}'"

    def _moment_text(self, seconds: float) -> str:
        return str(moment(seconds)).removesuffix(" 00:00:00")

    def readable(self, column: str, traits: Traits) -> str:
        """A column in a form that takes the operators of its kind. It keeps its name in a select list."""
        return column

    def bytewise(self, text: str) -> str:
        """A text without its collation."""
        return text

    def folded(self, text: str, traits: Traits) -> str:
        """A text in a form that equals another's wherever its source takes the two for equal."""
        if traits.ignores == Ignored.ASCII_CASE:
            return self._ascii_lower(text)
        if traits.ignores in (Ignored.CASE, Ignored.TRAILING_SPACES):
            return f"{'lower' if traits.ignores == Ignored.CASE else 'rtrim'}({text})"
        raise InputError(f"SQL for {self.name} cannot express a join that ignores {traits.ignores}")

    def folded_label(self, text: str, traits: Traits) -> str:
        """The same, in a form that is also equal byte by byte."""
        return self.folded(text, traits)

    def _ascii_lower(self, text: str) -> str:
        return f"translate({text}, '{ascii_uppercase}', '{ascii_lowercase}')"

    def bounded(self, number: str, kind: DataType) -> str:
        """A number in a form in which it, and its sums, fit in double precision."""
        return number

    def comparable(self, column: str, kind: DataType) -> str:
        """A column in the form in which it is compared with a constant, whatever the session's settings."""
        if kind == DataType.SYMBOL:
            return self.as_text(column)
        return f"({column} AT TIME ZONE 'UTC')" if kind == DataType.INSTANT else column

    def among_its_kind(self, column: str, kind: DataType) -> str:
        """A column in the form in which it is compared with another column of its type."""
        return column

    def distinguishable(self, column: str, kind: DataType) -> str:
        """A column in a form in which DISTINCT and = treat different values as different."""
        return column

    def argument(self, column: str, kind: DataType) -> str:
        """A column as a relation's argument, where equal values from several tables must merge."""
        return self.distinguishable(column, kind)

    def cast(self, expression: str, sql_type: str) -> str:
        """`sql_type` is named as on DuckDB and PostgreSQL."""
        return f"CAST({expression} AS {self._types.get(sql_type, sql_type)})"

    def as_text(self, expression: str) -> str:
        return self.cast(expression, "TEXT")

    def as_timestamp(self, expression: str) -> str:
        return self.cast(expression, "TIMESTAMP")

    def instant(self, timestamp: str) -> str:
        """A timestamp in UTC as a timestamp with time zone."""
        return f"(CAST({timestamp} AS TIMESTAMP) AT TIME ZONE 'UTC')"

    def real_as_double(self, column: str) -> str:
        return f"CAST({self.cast(column, 'TEXT')} AS {self.double})"  # by way of text, 0.1 stays 0.1

    def summable(self, integer: str) -> str:
        """An integer in a form whose sums do not overflow."""
        return integer

    def or_epoch(self, column: str) -> str:
        """A date or timestamp, with 1970-01-01 in place of NULL."""
        return f"coalesce({column}, '1970-01-01')"

    def matches(self, expression: str, pattern: str) -> str:
        """Whether a text matches a regular expression, which must run from ^ to $."""
        return f"{expression} ~ {self.string(pattern)}"

    def replaced(self, expression: str, pattern: str, kept: str) -> str:
        return f"regexp_replace({expression}, {self.string(pattern)}, {self.string(kept)})"

    def series(self, last: str, most: int) -> str:
        """A FROM item with a column i from 0 to `last`, which is below `most`."""
        return f"generate_series(0, {last}) AS draws(i)"

    def kept(self, meaning: Hashable, select: str) -> str | None:
        """The name of a cached copy of a subquery's rows, if the engine caches them for later statements."""
        return None

    def earlier(self, expression: str, seconds: float) -> str:
        return f"{expression} - {self.interval(seconds)}"

    def later(self, expression: str, seconds: float) -> str:
        return self.earlier(expression, -seconds)

    def months_after(self, timestamp: str, count: str) -> str:
        """`count` is a whole number, in double precision."""
        return f"({timestamp} + CAST({count} AS INTEGER) * INTERVAL '1 month')"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"({timestamp} + CAST({count} AS BIGINT) * INTERVAL '1 microsecond')"

    def read_number(self, text: str) -> str:
        """A text of digits in double precision. Any other text gives NULL."""
        return f"CASE WHEN {self.matches(text, DIGITS)} THEN CAST({text} AS {self.double}) END"

    def read_timestamp(self, text: str) -> str:
        """An ISO 8601 text as a timestamp, in UTC if it has an offset. Any other text gives NULL."""
        plain = self._parsed(f"replace(replace({text}, 'Z', ''), ' UTC', '')")
        return (
            f"CASE WHEN {self.matches(text, ISO_IN_UTC)} THEN {plain}"
            f" WHEN {self.matches(text, ISO_WITH_OFFSET)} THEN {self._parsed_in_utc(text)} END"
        )

    def _parsed(self, text: str) -> str:
        return self.cast(text, "TIMESTAMP")

    def _parsed_in_utc(self, text: str) -> str:
        return self.comparable(f"CAST({text} AS TIMESTAMPTZ)", DataType.INSTANT)

    def stored_timestamp(self, timestamp: str) -> str:
        """In the form that a table's column would hold it in."""
        return timestamp

    def concatenated(self, texts: Sequence[str]) -> str:
        return " || ".join(texts)

    def greatest(self, values: Sequence[str]) -> str:
        """Of values that are all NULL, or none of them."""
        return f"{self._greatest}({', '.join(values)})" if len(values) > 1 else values[0]

    def whole(self, number: str) -> str:
        """A double rounded down, in a type that rows can be partitioned by."""
        return f"floor({number})"

    def interval(self, seconds: float) -> str:
        return "INTERVAL '{} {}s'".format(*interval_parts(seconds))

    def bracketed(self, condition: str) -> str:
        return f"({condition})"

    def not_true(self, condition: str) -> str:
        return f"({condition}) IS NOT TRUE"

    @abstractmethod
    def seconds(self, expression: str, kind: DataType) -> str:
        """A date, timestamp, time or interval as a number of seconds, in double precision."""

    @abstractmethod
    def text_hash(self, expression: str) -> str:
        """The first 32 bits of a text's MD5, as a BIGINT."""

    @abstractmethod
    def constant_rows(self, columns: Sequence[tuple[Sequence[Value], str]]) -> str:
        """A query that returns these columns of values as c0, c1, ..., each cast to its SQL type."""

    def array_as_text(self, expression: str) -> str:
        return f"CAST({expression} AS TEXT[])"

    @abstractmethod
    def array_holds(self, expression: str, text: str) -> str:
        """Whether an element of the array, as text, is the given one."""


def interval_parts(seconds: float) -> tuple[str, str]:
    """An interval's digits and their unit: whole days, or else seconds."""
    if seconds % SECONDS_PER_DAY == 0:
        return str(int(seconds // SECONDS_PER_DAY)), "day"
    return f"{Decimal(repr(round(seconds, 6))).normalize():f}", "second"
