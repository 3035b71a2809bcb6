"""Snowflake, BigQuery and MySQL. Every moment is compared as a timestamp without a zone, in UTC."""

import re
from collections.abc import Sequence

from foild.db.dialects.base import moment
from foild.db.dialects.export import ExportDialect
from foild.logic.names import WORDS, DataType
from foild.logic.terms import SECONDS_PER_DAY, Value

_ESCAPES = {code: repr(chr(code))[1:-1] for code in (*range(32), ord("\\"))}  # \t, \n, \r, \\ or \xNN


class SnowflakeDialect(ExportDialect):
    name = "snowflake"
    double = "DOUBLE"
    bool_or = "boolor_agg"
    recursion_drops_repeats = False
    correlates_far = False

    def quote(self, name: str) -> str:
        """A name that PostgreSQL folded to lower case, Snowflake folds to upper."""
        return super().quote(name.upper() if re.fullmatch(r"[a-z_][a-z0-9_$]*", name) else name)

    def string(self, text: str) -> str:
        return super().string(text.translate(_ESCAPES))

    def moment_constant(self, seconds: float) -> str:
        if seconds % SECONDS_PER_DAY == 0:
            return f"DATE '{moment(seconds).date()}'"
        return f"CAST('{moment(seconds)}' AS TIMESTAMP_NTZ)"  # a session decides what TIMESTAMP means

    def comparable(self, column: str, kind: DataType) -> str:
        if kind == DataType.INSTANT:
            return f"CAST(CONVERT_TIMEZONE('UTC', {column}) AS TIMESTAMP_NTZ)"
        return super().comparable(column, kind)

    def earlier(self, expression: str, seconds: float) -> str:
        count, unit = _span(seconds)
        return f"DATEADD({unit}, {-count}, {expression})"

    def months_after(self, timestamp: str, count: str) -> str:
        return f"DATEADD(MONTH, CAST({count} AS BIGINT), {timestamp})"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"DATEADD(MICROSECOND, CAST({count} AS BIGINT), {timestamp})"

    def matches(self, expression: str, pattern: str) -> str:
        return f"REGEXP_LIKE({expression}, {self.string(pattern)})"

    def _parsed(self, text: str) -> str:
        return f"TRY_CAST({text} AS TIMESTAMP_NTZ)"

    def _parsed_in_utc(self, text: str) -> str:
        return self.comparable(f"TRY_CAST({text} AS TIMESTAMP_TZ)", DataType.INSTANT)

    def seconds(self, expression: str, kind: DataType) -> str:
        start = "TIME '00:00:00'" if kind == DataType.TIME else "DATE '1970-01-01'"
        return f"(CAST(DATEDIFF(MICROSECOND, {start}, {expression}) AS DOUBLE) / 1000000)"


class BigQueryDialect(ExportDialect):
    name = "bigquery"
    double = "FLOAT64"
    bool_or = "logical_or"
    recursion_drops_repeats = False
    correlates_far = False

    def quote(self, name: str) -> str:
        if re.search(r"[.`\\\x00-\x1f]", name):  # even in quotes, a dot parts a table from its data set
            raise self.cannot(f"the name {name!r}")
        return f"`{name}`"

    def string(self, text: str) -> str:
        return (
            "'" + text.translate(_ESCAPES).replace("'", "\\'") + "'"
        )  # '' would end one string and start another

    def literal(self, value: Value) -> str:
        if isinstance(value, int) and not -(2**63) <= value < 2**63:
            return f"BIGNUMERIC '{value}'"
        return super().literal(value)

    def moment_constant(self, seconds: float) -> str:
        return f"DATETIME '{moment(seconds)}'"

    def comparable(self, column: str, kind: DataType) -> str:
        if kind == DataType.INSTANT:
            return f"DATETIME({column}, 'UTC')"
        if kind in (DataType.DATE, DataType.TIMESTAMP):  # loaders make a TIMESTAMP of one without a zone, too
            return f"CAST({column} AS DATETIME)"
        return super().comparable(column, kind)

    def as_text(self, expression: str) -> str:
        return f"CAST({expression} AS STRING)"

    def whole(self, number: str) -> str:
        return f"CAST(floor({number}) AS INT64)"

    def earlier(self, expression: str, seconds: float) -> str:
        count, unit = _span(seconds)
        return f"DATETIME_SUB({expression}, INTERVAL {count} {unit})"

    def months_after(self, timestamp: str, count: str) -> str:
        return f"DATETIME_ADD({timestamp}, INTERVAL CAST({count} AS INT64) MONTH)"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"DATETIME_ADD({timestamp}, INTERVAL CAST({count} AS INT64) MICROSECOND)"

    def matches(self, expression: str, pattern: str) -> str:
        return f"REGEXP_CONTAINS({expression}, {self.string(pattern)})"

    def _parsed(self, text: str) -> str:
        return self._parsed_in_utc(text)

    def _parsed_in_utc(self, text: str) -> str:
        """BigQuery takes a time with no offset to be in UTC, and needs its seconds."""
        whole = f"REGEXP_REPLACE({text}, '^(.{{16}})([+-]|$)', r'\\1:00\\2')"
        return self.comparable(f"SAFE_CAST({whole} AS TIMESTAMP)", DataType.INSTANT)

    def seconds(self, expression: str, kind: DataType) -> str:
        if kind == DataType.TIME:
            return f"(TIME_DIFF({expression}, TIME '00:00:00', MICROSECOND) / 1e6)"
        return f"(DATETIME_DIFF({expression}, DATETIME '1970-01-01', MICROSECOND) / 1e6)"


class MySQLDialect(ExportDialect):
    name = "mysql"
    double = "DOUBLE"
    bool_or = "max"
    fence = f"\nLIMIT {2**63 - 1}"
    most_joined = 61

    def quote(self, name: str) -> str:
        if re.search(r"[\x00-\x1f\U00010000-\U0010ffff]| $", name):
            raise self.cannot(f"the name {name!r}")
        return "`" + name.replace("`", "``") + "`"

    def string(self, text: str) -> str:
        if text.translate(_ESCAPES) != text:  # what a backslash means depends on sql_mode
            return f"CONVERT(X'{text.encode().hex()}' USING utf8mb4)"
        return super().string(text)

    def moment_constant(self, seconds: float) -> str:
        return f"CAST('{moment(seconds)}' AS DATETIME(6))"

    def constant(self, kind: DataType, number: float) -> str:
        plain = super().constant(kind, number)
        return f"CAST({plain} AS FLOAT)" if kind == DataType.REAL else plain

    def comparable(self, column: str, kind: DataType) -> str:
        if kind == DataType.INSTANT:  # AT TIME ZONE drops the fraction of a second
            return f"TIMESTAMPADD(MICROSECOND, UNIX_TIMESTAMP({column}) * 1000000, {self.moment_constant(0)})"
        return self.as_text(column) if kind in WORDS else column

    def _ascii_lower(self, text: str) -> str:
        raise self.cannot("a join that ignores the case of ASCII letters alone")

    def concatenated(self, texts: Sequence[str]) -> str:
        return f"concat({', '.join(texts)})"

    def as_text(self, expression: str) -> str:
        """The default collation ignores case and accents, and utf8mb4_bin ignores trailing spaces."""
        return f"CONVERT({expression} USING utf8mb4) COLLATE utf8mb4_0900_bin"

    def real_as_double(self, column: str) -> str:
        """By way of text, 0.1 stays 0.1. But a text has six digits, which do not hold every FLOAT."""
        text = f"CAST({column} AS CHAR)"
        exact = f"CAST({column} AS DOUBLE)"
        return f"CASE WHEN CAST({text} AS FLOAT) = {column} THEN CAST({text} AS DOUBLE) ELSE {exact} END"

    def earlier(self, expression: str, seconds: float) -> str:
        count, unit = _span(seconds)
        return f"DATE_SUB({expression}, INTERVAL {count} {unit})"

    def months_after(self, timestamp: str, count: str) -> str:
        return f"TIMESTAMPADD(MONTH, CAST({count} AS SIGNED), {timestamp})"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"TIMESTAMPADD(MICROSECOND, CAST({count} AS SIGNED), {timestamp})"

    def matches(self, expression: str, pattern: str) -> str:
        return f"REGEXP_LIKE({expression}, {self.string(pattern)})"

    def _parsed(self, text: str) -> str:
        return f"CAST({text} AS DATETIME(6))"

    def _parsed_in_utc(self, text: str) -> str:
        """A cast would give the session's local time, so the offset is read apart."""
        zone = "'[+-][0-9:]+$'"
        digits = f"rpad(replace(REGEXP_SUBSTR({text}, {zone}), ':', ''), 5, '0')"
        local = self._parsed(f"REGEXP_REPLACE({text}, {zone}, '')")
        return f"CONVERT_TZ({local}, concat(left({digits}, 3), ':', right({digits}, 2)), '+00:00')"

    def seconds(self, expression: str, kind: DataType) -> str:
        """1e6 is a double. A quotient of exact numbers would be cut to four places."""
        if kind == DataType.TIME:
            return f"(floor(TIME_TO_SEC({expression})) + MICROSECOND({expression}) / 1e6)"
        return f"(TIMESTAMPDIFF(MICROSECOND, {self.moment_constant(0)}, {expression}) / 1e6)"


def _span(seconds: float) -> tuple[int, str]:
    """A length of time in the largest unit that gives a whole number."""
    microseconds = round(seconds * 10**6)
    for unit, size in (("DAY", SECONDS_PER_DAY * 10**6), ("SECOND", 10**6)):
        if microseconds % size == 0:
            return microseconds // size, unit
    return microseconds, "MICROSECOND"
