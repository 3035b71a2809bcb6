"""Rows of one table, held column by column."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from foild.db.backend import Fetched
from foild.logic.arrays import Floats, Mask
from foild.logic.names import NUMBERS, Column, DataType
from foild.logic.terms import SECONDS_PER_DAY, Value

LONGEST_CONSTANT = 200  # characters; a longer text is read only this far, and is never put in a rule
HUGE = 1e305  # stands for infinity, which the searches keep for "no such row"


@dataclass(frozen=True)
class Wanted:
    """The columns to read, which come back in this order."""

    keys: tuple[Column, ...]  # as whole numbers or text
    codes: tuple[Column, ...]  # the same, with long texts cut short
    numbers: tuple[Column, ...]  # in double precision; dates and times in seconds

    def __len__(self) -> int:
        return len(self.keys) + len(self.codes) + len(self.numbers)


class Categorical:
    """A column as codes into its distinct values. NULL is -1, so `table[codes]` reads the last entry."""

    def __init__(self, kind: DataType, values: NDArray[Any], null: Mask) -> None:
        self.kind = kind
        self._matched: WeakKeyDictionary[Categorical, NDArray[np.int32]] = WeakKeyDictionary()
        self.codes = np.full(len(values), -1, np.int32)
        known = values[~null]
        self.levels: NDArray[Any]
        if values.dtype == object:
            texts = known.tolist()
            index = {text: code for code, text in enumerate(dict.fromkeys(texts))}
            self.levels = np.array(list(index), object)
            self.codes[~null] = np.fromiter(map(index.__getitem__, texts), np.int32, len(texts))
        elif known.dtype.kind == "i" and known.min(initial=0) >= 0 and known.max(initial=0) < len(known):
            seen = np.bincount(known) > 0  # several times faster than sorting
            self.levels, self.codes[~null] = np.flatnonzero(seen), (np.cumsum(seen) - 1)[known]
        else:
            self.levels, self.codes[~null] = np.unique(known, return_inverse=True)

    def value(self, code: int) -> Value:
        level = self.levels[code]
        is_flag = self.kind == DataType.BOOLEAN
        return level if isinstance(level, str) else bool(level) if is_flag else int(level)

    def where(self, passes: Sequence[bool] | Mask) -> Mask:
        """For each row, the verdict on its value. NULL fails."""
        return np.append(np.asarray(passes, bool), False).take(self.codes)

    def among(self, values: Sequence[Value]) -> Mask:
        """Which levels are among these values."""
        found = np.zeros(len(self.levels), bool)
        for value in values:
            found |= self.levels == value
        return found

    def codes_in(self, other: "Categorical") -> NDArray[np.int32]:
        """For each level here, and last for NULL: the code of the equal level of `other`, or -1."""
        if other not in self._matched:
            self._matched[other] = self._match(other)
        return self._matched[other]

    def _match(self, other: "Categorical") -> NDArray[np.int32]:
        if not len(other.levels):
            return np.full(len(self.levels) + 1, -1, np.int32)
        if self.levels.dtype != object and other.levels.dtype != object:
            place = np.minimum(np.searchsorted(other.levels, self.levels), len(other.levels) - 1)
            return np.append(np.where(other.levels[place] == self.levels, place, -1), -1).astype(np.int32)
        index = {level: code for code, level in enumerate(other.facing(self.kind))}
        return np.array([*(index.get(level, -1) for level in self.facing(other.kind)), -1], np.int32)

    def facing(self, kind: DataType) -> list[Any]:
        """The levels in the form in which they equal those of a column of another kind."""
        levels: list[Any] = self.levels.tolist()
        if self.kind in NUMBERS and kind in NUMBERS:
            return levels if self.kind == DataType.INTEGER else self._decimals
        return levels if self.levels.dtype == object else [str(level) for level in levels]

    @cached_property
    def _decimals(self) -> list[Any]:
        return [int(level) if level.isdigit() else Decimal(level) for level in self.levels]

    @cached_property
    def elements(self) -> list[frozenset[str]]:
        """For an array column, what each level holds."""
        return [frozenset(_flatten(json.loads(level))) for level in self.levels]


class Rows:
    def __init__(self, wanted: Wanted, fetched: Sequence[Fetched], count: int | None = None) -> None:
        """`fetched` holds the wanted columns, and then any clocks' dates."""
        self.count = len(fetched[0][0]) if count is None else count
        self.cells = self.count * len(fetched)
        named = (*wanted.keys, *wanted.codes)
        self._categorical = {
            column: Categorical(column.kind, *part) for column, part in zip(named, fetched, strict=False)
        }
        numbers = [as_floats(*part) for part in fetched[len(named) :]]
        self._numbers = dict(zip(wanted.numbers, numbers, strict=False))
        self._whole: dict[Column, bool] = {}
        dates = numbers[len(wanted.numbers) :]
        self.known_since: Floats | None = np.maximum.reduce(dates) if dates else None

    def numbers(self, column: Column) -> Floats:
        """A column in double precision, with NaN for NULL."""
        if column.form.to_day and column not in self._numbers:
            time = column.as_time(column.form.encoding)
            self._numbers[column] = np.floor(self._numbers[time] / SECONDS_PER_DAY) * SECONDS_PER_DAY
        return self._numbers[column]

    def is_whole(self, column: Column) -> bool:
        """Whether a quantity has no fractions here."""
        if column not in self._whole:
            self._whole[column] = column.kind == DataType.INTEGER or not (self._numbers[column] % 1 > 0).any()
        return self._whole[column]

    def has_numbers(self, column: Column) -> bool:
        return column in self._numbers

    def categorical(self, column: Column) -> Categorical:
        if column not in self._categorical:  # a quantity whose values are told apart, as codes are
            values = self.numbers(column)
            self._categorical[column] = Categorical(column.kind, values, np.isnan(values))
        return self._categorical[column]

    def is_null(self, column: Column) -> Mask:
        numbers = self._numbers.get(column)
        return self._categorical[column].codes < 0 if numbers is None else np.isnan(numbers)


def as_constant(level: Any, kind: DataType) -> Value | None:
    """A key's value as a column of `kind` can be asked for it, or None if no such column can hold it."""
    if kind == DataType.INTEGER and not isinstance(level, int):
        try:
            number = Decimal(level)
        except InvalidOperation:
            return None
        return int(number) if number.is_finite() and number == int(number) and abs(number) < 2**63 else None
    return level if isinstance(level, int | str) else str(level)


def as_floats(values: NDArray[Any], null: Mask) -> Floats:
    # Both engines sort NaN above every number.
    floats = np.clip(np.where(np.isnan(values), HUGE, values), -HUGE, HUGE)
    floats[null] = np.nan
    return floats


def _flatten(items: Any) -> Iterator[str]:
    for item in items:
        if isinstance(item, list):
            yield from _flatten(item)
        elif item is not None:
            yield item
