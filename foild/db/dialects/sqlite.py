"""SQLite. It has no type for dates: their text is read as seconds since 1970."""

from collections import defaultdict
from collections.abc import Collection

from foild.db.dialects.base import moment
from foild.db.dialects.export import ExportDialect, Use
from foild.logic.names import MOMENTS, NUMBERS, WORDS, Column, DataType
from foild.logic.terms import SECONDS_PER_DAY, Value


class SQLiteDialect(ExportDialect):
    name = "sqlite"
    double = "REAL"
    bool_or = "max"
    fence = "\nLIMIT -1 OFFSET 0"
    most_joined = 64
    _greatest = "max"
    _nul = "char(0)"

    def literal(self, value: Value) -> str:
        return super().literal(int(value) if isinstance(value, bool) else value)

    def constant(self, kind: DataType, number: float) -> str:
        if kind == DataType.TIME:
            whole, fraction = divmod(number, 1)
            return f"({int(whole)} + {fraction:.6f})" if fraction else str(int(whole))
        return super().constant(kind, number)

    def moment_constant(self, seconds: float) -> str:
        exact = moment(seconds)
        whole = f"unixepoch('{exact.replace(microsecond=0) if seconds % SECONDS_PER_DAY else exact.date()}')"
        return f"({whole} + 0.{exact.microsecond:06})" if exact.microsecond else whole

    def comparable(self, column: str, kind: DataType) -> str:
        """The fraction of a second is read apart, since SQLite's functions round it to milliseconds."""
        if kind == DataType.DATE:
            return f"unixepoch({column})"
        if kind == DataType.TIME:
            return f"(unixepoch('1970-01-01 ' || substr({column}, 1, 8)) + substr({column}, 9))"
        if kind in MOMENTS:
            whole, rest = f"substr({column}, 1, 19)", f"substr({column}, 20)"
            if kind == DataType.TIMESTAMP:
                return f"(unixepoch({whole}) + {rest})"
            return f"(unixepoch({whole} || ltrim({rest}, '.0123456789')) + ('0' || {rest}))"
        if kind == DataType.SYMBOL:
            return self.as_text(column)
        return f"{column} COLLATE BINARY" if kind in WORDS else column  # it may be declared NOCASE

    def argument(self, column: str, kind: DataType) -> str:
        if kind in (DataType.TIMESTAMP, DataType.INSTANT, DataType.TIME):
            raise self.cannot("a relation with a time of day, which its tables may each spell their own way")
        return f"date({column})" if kind == DataType.DATE else super().argument(column, kind)

    def _ascii_lower(self, text: str) -> str:
        return f"lower({text})"

    def as_text(self, expression: str) -> str:
        return f"CAST({expression} AS TEXT) COLLATE BINARY"

    def stored_timestamp(self, timestamp: str) -> str:
        return f"datetime({timestamp}, 'unixepoch')"

    def earlier(self, expression: str, seconds: float) -> str:
        if seconds % SECONDS_PER_DAY == 0:
            return f"{expression} - {int(seconds // SECONDS_PER_DAY)} * {SECONDS_PER_DAY}"
        return f"{expression} - {self.literal(round(seconds, 6))}"

    def months_after(self, timestamp: str, count: str) -> str:
        return f"unixepoch({timestamp}, 'unixepoch', CAST({count} AS INTEGER) || ' months')"

    def microseconds_after(self, timestamp: str, count: str) -> str:
        return f"({timestamp} + ({count}) / 1e6)"

    def read_number(self, text: str) -> str:
        is_digits = f"{text} GLOB '*[0-9]' AND ltrim({text}, '-') NOT GLOB '*[^0-9.]*'"
        return f"CASE WHEN {is_digits} THEN CAST({text} AS REAL) END"

    def read_timestamp(self, text: str) -> str:
        """SQLite reads an offset only as +02:00."""
        offset = f"substr({text}, 17)"
        whole = (
            f"CASE WHEN {offset} GLOB '*[+-]??' THEN {text} || ':00' WHEN {offset} GLOB '*[+-]????'"
            f" THEN substr({text}, 1, length({text}) - 2) || ':' || substr({text}, -2)"
            f" ELSE replace({text}, ' UTC', '') END"
        )
        exact = self.comparable(f"({whole})", DataType.INSTANT)
        read = f"CASE WHEN substr({text}, 20, 1) = '.' THEN {exact} ELSE unixepoch({whole}) END"
        return f"CASE WHEN {text} GLOB '[1-9]???-??-??*' THEN {read} END"

    def seconds(self, expression: str, kind: DataType) -> str:
        return f"CAST({expression} AS REAL)"  # or a division would drop its remainder

    def guard(self, uses: Collection[Use]) -> str:
        """Any column may hold anything. SQLite would take '' as above every number, and 3/4/24 as NULL."""
        cases = defaultdict(list)
        for table, column in uses:
            if form := self._form(column):
                name, (fits, wanted) = f"t.{self.quote(column.name)}", form
                message = self.string(f"foild needs {table}.{column.name} to hold {wanted}")
                cases[table].append(f"\n    WHEN {name} NOTNULL AND NOT ({fits}) THEN {message}")
        checks = [
            f"NOT EXISTS (SELECT 1 FROM {self.table(table)} AS t WHERE json_extract('0', CASE"
            f"{''.join(whens)} END))"
            for table, whens in cases.items()
        ]
        remark = "-- On a value that would be misread, stop: the error quotes the message as a bad JSON path."
        return f"\n{remark}\nWHERE " + "\n  AND ".join(checks) if checks else ""

    def _form(self, column: Column) -> tuple[str, str] | None:
        """A test that a stored value is in the form that `comparable` reads, and that form's name."""
        name, kind = f"t.{self.quote(column.name)}", column.kind
        if kind == DataType.BOOLEAN:
            return f"typeof({name}) = 'integer' AND {name} IN (0, 1)", "0 or 1"
        if kind in NUMBERS:
            return f"typeof({name}) IN ('integer', 'real')", "numbers"
        if kind == DataType.TIME:
            return f"{name} GLOB '??:??*' AND time({name}) NOTNULL", "times as HH:MM:SS"
        if kind in MOMENTS:
            fits = f"{name} GLOB '????-??-??*' AND date({name}) NOTNULL"
            if kind == DataType.TIMESTAMP:
                return f"{fits} AND {name} NOT GLOB '*:*[+-]*'", "ISO 8601 text with no offset"
            return fits, "ISO 8601 text"
        return None
