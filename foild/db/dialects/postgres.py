"""How PostgreSQL spells SQL."""

from collections.abc import Sequence

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.moments import moment_text
from foild.logic.names import DataType, Ignored, Traits
from foild.logic.terms import Value


class PostgresDialect(Dialect):
    name = "postgres"
    title = "PostgreSQL"
    any_number = "NUMERIC"
    fence = "\nOFFSET 0"
    bytewise_collation = '"C"'
    portable = True
    folds_unquoted_names = True
    calls_by_dot = True

    def string(self, text: str) -> str:
        if "\0" in text:  # the driver would cut the statement there
            raise InputError(f"{text[:40]!r} has a NUL, which PostgreSQL's text cannot hold. Use DuckDB")
        plain = super().string(text)
        # E'...' reads the same whatever standard_conforming_strings says.
        return "E" + plain.replace("\\", "\\\\") if "\\" in text else plain

    def _moment_text(self, seconds: float) -> str:
        return moment_text(seconds)

    def readable(self, column: str, traits: Traits) -> str:
        if traits.is_money:
            return self.cast(column, "NUMERIC")
        return self.bytewise(column) if traits.recollated else column

    def bytewise(self, text: str) -> str:
        return f'({text} COLLATE "default")'  # a database's own collation is always deterministic

    def folded(self, text: str, traits: Traits) -> str:
        if traits.ignores == Ignored.COLLATION:
            return f"({text} COLLATE {'.'.join(map(self.quote, traits.collation))})"
        return super().folded(self.bytewise(text) if traits.ignores == Ignored.CASE else text, traits)

    def folded_label(self, text: str, traits: Traits) -> str:
        """SQL has no sort key for a collation, but the hash that its joins use serves as one."""
        folded = self.folded(text, traits)
        return self.as_text(f"hashtextextended({folded}, 0)") if traits.collation else folded

    def bounded(self, number: str, kind: DataType) -> str:
        """PostgreSQL raises an error where a double would overflow or underflow. Infinity times 0 is NaN."""
        tiny = f" WHEN abs({number}) < 1e-200 THEN sign({number}) * 1e-200" * (kind == DataType.DECIMAL)
        huge = f"abs({number}) > 1e301 AND {number} * 0 = 0 THEN sign({number}) * 1e301"
        return f"CASE WHEN {huge}{tiny} ELSE {number} END"

    def seconds(self, expression: str, kind: DataType) -> str:
        if kind == DataType.INTERVAL:
            years = f"least(greatest(date_part('year', {expression}), -1e9), 1e9)"  # it may be infinite
            return f"(date_part('epoch', {expression}) - 453600 * {years})"
        if kind == DataType.DATE:  # it is made a timestamp first, and those end sooner
            expression = f"CASE WHEN {expression} > DATE '294000-01-01' THEN 'infinity' ELSE {expression} END"
        return f"date_part('epoch', {expression})"

    def text_hash(self, expression: str) -> str:
        return f"CAST(CAST('x' || substr(md5({expression}), 1, 8) AS BIT(32)) AS BIGINT)"

    def constant_rows(self, columns: Sequence[tuple[Sequence[Value], str]]) -> str:
        arrays = (f"CAST({self.string(_array_text(values))} AS {type_}[])" for values, type_ in columns)
        names = ", ".join(f"c{i}" for i in range(len(columns)))
        return f"SELECT * FROM unnest({', '.join(arrays)}) AS given({names})"

    def array_holds(self, expression: str, text: str) -> str:
        return f"{text} = ANY({self.array_as_text(expression)})"


def _array_text(values: Sequence[Value]) -> str:
    quoted = (
        '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"' if isinstance(value, str) else str(value)
        for value in values
    )
    return "{" + ",".join(quoted) + "}"


POSTGRES = PostgresDialect()
