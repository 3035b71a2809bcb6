"""What the dialects share that foild only exports for, and does not run on."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Sequence

from foild.db.dialects.base import Dialect, moment
from foild.logic.names import WORDS, Column, DataType, TableName
from foild.logic.terms import SECONDS_PER_DAY, Value

Use = tuple[TableName, Column]


class ExportDialect(Dialect):
    export_only = True
    groups_by_row = False

    def check(self, uses: Collection[Use]) -> None:
        """Refuse columns that the engine would misread."""
        spellings = defaultdict(set)
        for table, column in uses:
            if column.kind in (DataType.ARRAY, DataType.INTERVAL):
                raise self.cannot(f'a rule on "{table}.{column.name}", which is an {column.kind}')
            for name in (str(table), f"{table}.{column.name}"):
                spellings[name.casefold()].add(name)
        for names in spellings.values():
            if len(names) > 1:
                raise self.cannot('both "{}" and "{}", which differ only in case'.format(*sorted(names)))

    def guard(self, uses: Collection[Use]) -> str:
        """A clause to append to the SELECT, which makes it fail on values that it would misread."""
        return ""

    def constant(self, kind: DataType, number: float) -> str:
        if kind == DataType.REAL:
            return self.literal(number)
        if kind == DataType.TIME:
            if number >= SECONDS_PER_DAY:
                raise self.cannot("the time 24:00")
            return f"TIME '{moment(number).time()}'"
        return self.moment_constant(number)

    @abstractmethod
    def moment_constant(self, seconds: float) -> str: ...

    def among_its_kind(self, column: str, kind: DataType) -> str:
        return self.comparable(column, kind)

    def distinguishable(self, column: str, kind: DataType) -> str:
        return self.comparable(column, kind) if kind in WORDS else column

    def as_timestamp(self, expression: str) -> str:
        return expression  # `seconds` takes a date too

    def real_as_double(self, column: str) -> str:
        return f"CAST({column} AS {self.double})"

    def not_true(self, condition: str) -> str:
        return f"NOT coalesce({condition}, {self.literal(False)})"

    def text_hash(self, expression: str) -> str:
        raise self.cannot("a sample")

    def constant_rows(self, columns: Sequence[tuple[Sequence[Value], str]]) -> str:
        raise self.cannot("a list of keys")

    def array_holds(self, expression: str, text: str) -> str:
        raise self.cannot("a test on an array")
