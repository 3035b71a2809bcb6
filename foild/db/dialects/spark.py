"""How Spark SQL spells things. The SQL means the same in any session time zone, in ANSI mode or out of it."""

import json
import re
from collections.abc import Sequence
from types import MappingProxyType

from foild.db.dialects.base import Dialect, interval_parts, moment
from foild.errors import InputError
from foild.logic.names import DataType
from foild.logic.terms import SECONDS_PER_DAY, Value

_EPOCH = "TIMESTAMP_NTZ '1970-01-01'"
# Before it parses, Spark replaces ${...} with settings and environment variables, even inside quotes.
_TO_ESCAPE = re.compile(r"[\\'\x00-\x1f]|\$(?=\{)")


class SparkDialect(Dialect):
    name = "spark"
    title = "Spark"
    any_number = "DOUBLE"
    any_number_rounds = True
    double = "DOUBLE"
    materialized = ""
    unnest = "explode"
    recursion_drops_repeats = False
    correlates_far = False
    groups_by_row = False
    statements_are_costly = True
    read_only_functions = (
        "array_repeat arrays_overlap bround btrim conv crc32 expm1 forall format_number get hypot"
        " inline_outer isnotnull isnull json_tuple log1p make_dt_interval make_timestamp_ntz map_entries"
        " map_filter nullifzero pmod sentences some std timestamp_micros timestamp_millis timestamp_seconds"
        " to_timestamp_ntz try_avg try_mod try_sum try_to_date try_to_number try_to_timestamp"
        " try_variant_get url_decode variant_get weekday xxhash64 zeroifnull"
    )
    _types = MappingProxyType(
        {"TEXT": "STRING", "UUID": "STRING", "DOUBLE PRECISION": "DOUBLE"}
        | {"TIMESTAMP": "TIMESTAMP_NTZ", "INTERVAL": "INTERVAL DAY TO SECOND"}
    )
    _string_pattern = r"'(?:[^'\\]++|\\.)*+'"
    _substitutes_variables = True

    def cannot(self, what: str) -> InputError:
        return InputError(f"Spark cannot express {what}. Use DuckDB or PostgreSQL for this model")

    def quote(self, name: str) -> str:
        if "${" in name and self._substitutes_variables:
            raise InputError(f"Spark would read the name {name!r} as a variable. Use foild predict")
        return "`" + name.replace("`", "``") + "`"

    def string(self, text: str) -> str:
        """A quote is written by its code, since versions of Spark differ on what two in a row mean."""
        escaped = _TO_ESCAPE.sub(lambda found: r"\\" if found[0] == "\\" else rf"\u{ord(found[0]):04x}", text)
        return f"'{escaped}'"

    def literal(self, value: Value) -> str:
        """A bare 0.5 is a DECIMAL, which Spark rounds to 1 to compare it with a DECIMAL(38, 0)."""
        plain = super().literal(value)
        return f"{plain}D" if isinstance(value, float) and "." in plain else plain

    def constant(self, kind: DataType, number: float) -> str:
        if kind == DataType.TIME and number >= SECONDS_PER_DAY:
            raise self.cannot("the time 24:00")
        if kind in (DataType.REAL, DataType.TIME, DataType.INTERVAL) or number % SECONDS_PER_DAY == 0:
            return super().constant(kind, number)
        return f"TIMESTAMP_NTZ '{moment(number)}'"

    def comparable(self, column: str, kind: DataType) -> str:
        if kind == DataType.SYMBOL:  # the cast drops a collation, and the trim the padding of a CHAR
            return f"rtrim({self.as_text(column)})"
        if kind == DataType.INSTANT:  # a cast would pass through local time, where an hour can come twice
            return f"({_EPOCH} + INTERVAL '0.000001' SECOND * unix_micros({column}))"
        return column

    def distinguishable(self, column: str, kind: DataType) -> str:
        return self.comparable(column, kind) if kind == DataType.SYMBOL else column

    def bracketed(self, condition: str) -> str:
        """In `FROM t WHERE (flag)`, Spark takes WHERE for an alias, and flag for the name of its column."""
        return f"(({condition}))"

    def summable(self, integer: str) -> str:
        return f"CAST({integer} AS DECIMAL(19, 0))"

    def or_epoch(self, column: str) -> str:
        return f"coalesce({column}, DATE '1970-01-01')"

    def earlier(self, expression: str, seconds: float) -> str:
        # A date less some seconds would be a timestamp in the session's zone.
        start = self.as_timestamp(expression) if seconds % SECONDS_PER_DAY else expression
        return super().earlier(start, seconds)

    def interval(self, seconds: float) -> str:
        digits, unit = interval_parts(seconds)
        return f"INTERVAL '{digits}' {unit.upper()}"

    def seconds(self, expression: str, kind: DataType) -> str:
        if kind == DataType.INTERVAL:  # as a number, an interval counts in its smallest unit
            expression = self.cast(expression, "INTERVAL")
        elif kind != DataType.TIME:
            expression = f"{self.as_timestamp(expression)} - {_EPOCH}"
        return f"CAST(CAST({expression} AS DECIMAL(20, 6)) AS DOUBLE)"

    def instant(self, timestamp: str) -> str:
        micros = f"CAST({self.as_timestamp(timestamp)} - {_EPOCH} AS DECIMAL(20, 6)) * 1000000"
        return f"timestamp_micros(CAST({micros} AS BIGINT))"

    def months_after(self, timestamp: str, count: str) -> str:
        return f"({timestamp} + INTERVAL '1' MONTH * CAST({count} AS INT))"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"({timestamp} + INTERVAL '0.000001' SECOND * CAST({count} AS BIGINT))"

    def _parsed(self, text: str) -> str:
        return f"try_cast({text} AS TIMESTAMP_NTZ)"

    def _parsed_in_utc(self, text: str) -> str:
        return self.comparable(f"try_cast({self._with_seconds(text)} AS TIMESTAMP)", DataType.INSTANT)

    def _with_seconds(self, text: str) -> str:
        """Spark reads an offset only after the seconds."""
        return self.replaced(text, "^(.{16})([+-])", r"\1:00\2")

    def matches(self, expression: str, pattern: str) -> str:
        return f"{expression} RLIKE " + self.string(pattern.removesuffix("$") + r"\z")

    def replaced(self, expression: str, pattern: str, kept: str) -> str:
        return super().replaced(expression, pattern, kept.replace("\\", "$"))

    def series(self, last: str, most: int) -> str:
        return f"(SELECT id AS i FROM range({most}) WHERE id <= {last}) AS draws"

    def text_hash(self, expression: str) -> str:
        return f"CAST(conv(substr(md5({expression}), 1, 8), 16, 10) AS BIGINT)"

    def constant_rows(self, columns: Sequence[tuple[Sequence[Value], str]]) -> str:
        """One string parses far faster than a list of as many literals."""
        arrays = (
            f"from_json({self.string(json.dumps(list(map(str, values))))}, 'array<string>')"
            for values, _ in columns
        )
        names = ", ".join(f"c{i}" for i in range(len(columns)))
        typed = ", ".join(f"{self.cast(f'c{i}', type_)} AS c{i}" for i, (_, type_) in enumerate(columns))
        return f"SELECT {typed} FROM inline(arrays_zip({', '.join(arrays)})) AS given({names})"

    def array_as_text(self, expression: str) -> str:
        return f"CAST({expression} AS ARRAY<STRING>)"

    def array_holds(self, expression: str, text: str) -> str:
        return f"array_contains({self.array_as_text(expression)}, {text})"


SPARK = SparkDialect()
