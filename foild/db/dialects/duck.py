"""How DuckDB spells SQL."""

import json
from collections.abc import Sequence

from foild.db.dialects.base import Dialect
from foild.logic.moments import moment_text
from foild.logic.names import DataType, Ignored, Traits
from foild.logic.terms import Value


class DuckDBDialect(Dialect):
    name = "duckdb"
    title = "DuckDB"
    any_number = "DOUBLE"
    any_number_rounds = True
    keeps_row_order = True
    portable = True
    divides_exactly = True
    _nul = "chr(0)"

    def _moment_text(self, seconds: float) -> str:
        text = moment_text(seconds)
        return f"{text[:10]} (BC){text[10:-3]}" if text.endswith(" BC") else text

    def folded(self, text: str, traits: Traits) -> str:
        if traits.ignores in (Ignored.ACCENTS, Ignored.CASE_AND_ACCENTS):
            return f"strip_accents({text if traits.ignores == Ignored.ACCENTS else f'lower({text})'})"
        return super().folded(text, traits)

    def seconds(self, expression: str, kind: DataType) -> str:
        if kind == DataType.TIME:
            return f"epoch({expression})"
        if kind == DataType.INTERVAL:  # epoch() gives a year 365.25 days; comparisons give it 360
            return f"(epoch({expression}) - 453600 * CAST(year({expression}) AS DOUBLE))"
        infinite = f"CAST(CAST({expression} AS TEXT) AS DOUBLE)"  # epoch('infinity') is NULL
        return f"CASE WHEN isfinite({expression}) THEN epoch({expression}) ELSE {infinite} END"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"({timestamp} + to_microseconds(CAST({count} AS BIGINT)))"

    def _parsed(self, text: str) -> str:
        return f"TRY_CAST({text} AS TIMESTAMP)"

    def _parsed_in_utc(self, text: str) -> str:
        return self.comparable(f"TRY_CAST({text} AS TIMESTAMPTZ)", DataType.INSTANT)

    def text_hash(self, expression: str) -> str:
        return f"CAST('0x' || substr(md5({expression}), 1, 8) AS BIGINT)"

    def constant_rows(self, columns: Sequence[tuple[Sequence[Value], str]]) -> str:
        lists = (
            f"CAST(unnest(from_json({self.string(json.dumps(list(values)))}, '[\"VARCHAR\"]'))"
            f" AS {type_}) AS c{i}"
            for i, (values, type_) in enumerate(columns)
        )
        return f"SELECT {', '.join(lists)}"

    def array_holds(self, expression: str, text: str) -> str:
        return f"list_contains({self.array_as_text(expression)}, {text})"


DUCKDB = DuckDBDialect()
