"""How PostgreSQL spells SQL."""

from collections.abc import Sequence

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import DataType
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

    def seconds(self, expression: str, kind: DataType) -> str:
        if kind == DataType.INTERVAL:
            return f"(date_part('epoch', {expression}) - 453600 * date_part('year', {expression}))"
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
