"""What this layer may ask about the data. The query layer answers.

Every answer is bounded in size and, but for `head`, the same on each engine and in any row order.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias

from foild.logic.names import Column, TableName

SMALL_TABLE = 100_000
HEAD_ROWS = 500
LOWEST_VALUES = 2_000

Datum: TypeAlias = int | str
"""A value as a probe reports it: a whole number, or the start of a text. A fraction counts as NULL."""


@dataclass(frozen=True)
class Summary:
    known: int  # values that are not NULL
    least: Datum | None
    greatest: Datum | None

    @property
    def extremes(self) -> set[Datum]:
        return {value for value in (self.least, self.greatest) if value is not None}

    @cached_property
    def bounds(self) -> tuple[int, int] | None:
        """The extremes as numbers, if they are or spell whole numbers."""
        numbers = sorted(int(value) for value in self.extremes if str(value).removeprefix("-").isdecimal())
        return (numbers[0], numbers[-1]) if numbers else None

    @cached_property
    def span(self) -> int | None:
        """How many whole numbers lie from the least value to the greatest."""
        if isinstance(self.least, int) and isinstance(self.greatest, int):
            return self.greatest - self.least + 1
        return None


@dataclass(frozen=True)
class Inclusion:
    """How many of a child's distinct values were looked up in a key, and how many it holds."""

    found: int
    checked: int

    @property
    def share(self) -> float:
        return self.found / self.checked if self.checked else 0.0

    def __str__(self) -> str:
        return f"{self.found:,} of {self.checked:,} values found"


class Probe(Protocol):
    def row_count(self, table: TableName) -> int: ...

    def is_small(self, table: TableName) -> bool:
        """Whether the table has at most SMALL_TABLE rows. It reads no more than that."""

    def is_unique(self, table: TableName, columns: tuple[Column, ...]) -> bool:
        """Whether no two rows share values for these columns, NULLs aside."""

    def runs(self, view: TableName, columns: Sequence[Column]) -> bool:
        """Whether a view yields these columns without an error."""

    def summaries(self, table: TableName, columns: Sequence[Column]) -> dict[Column, Summary]:
        """Summarise columns of numbers or words in one scan."""

    def expect_summaries(self, wanted: Mapping[TableName, Sequence[Column]]) -> None:
        """These will be asked for, so an engine with a high cost per statement may read them all in one."""

    def distinct_share(self, table: TableName, columns: tuple[Column, ...]) -> float:
        """Distinct values per row without a NULL: exact in a small table, else among the lowest values."""

    def expect_shares(self, wanted: Sequence[tuple[TableName, tuple[Column, ...]]]) -> None:
        """As `expect_summaries`, for `distinct_share`."""

    def head(self, table: TableName, columns: Sequence[Column]) -> dict[Column, list[Datum | None]]:
        """Any HEAD_ROWS rows, column by column."""

    def lowest(self, table: TableName, column: Column) -> list[Datum]:
        """The first LOWEST_VALUES values in sorted order, repeats included, empty texts left out."""

    def sample(self, table: TableName, column: Column) -> list[Datum]:
        """A few hundred distinct values, picked by their hash; all of them, where there are no more."""

    def held(self, table: TableName, column: Column, values: Collection[Datum]) -> set[Datum]:
        """Those of `values` that the column holds. A number matches the text that spells it."""

    def inclusion(
        self, child: TableName, columns: Sequence[Column], parent: TableName, key: Sequence[Column]
    ) -> Inclusion:
        """Look up the child's values, or the lowest ones, in a key of several columns."""

    def agreement(self, table: TableName, one: Column, other: Column) -> float:
        """The share of rows in which two columns are equal, of those with both, or of the lowest ones."""
