"""A column's listed constants, in the form that its tests hold."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, time

from foild.db.dialects.base import moment
from foild.errors import InputError
from foild.logic.names import MOMENTS, ORDERED, Column, DataType, TableName
from foild.logic.terms import Value

MAX_CONSTANTS = 250
_MOST_DAYS = 700_000


def as_constants(slot: tuple[TableName, Column], values: Sequence[object], timed: bool) -> tuple[Value, ...]:
    """Check and convert a column's constants. If `timed`, a date is given as days before the cut-off."""
    table, column = slot
    subject = f'the constants of "{table}.{column.name}"'
    if not 0 < len(values) <= MAX_CONSTANTS:
        count = f"more than {MAX_CONSTANTS}" if values else "none"
        raise InputError(f"{subject} are {count}. Give from 1 to {MAX_CONSTANTS}")
    found: set[Value] = set()
    for value in values:
        try:
            found.add(_constant(value, column.kind, timed))
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"{subject} must be {_wanted(column.kind, timed)}, not {value!r:.60}") from None
    return tuple(sorted(found))


def constant_text(value: Value, kind: DataType, timed: bool) -> str:
    if kind == DataType.TIME:
        return str(moment(float(value)).time())
    if kind in MOMENTS and not timed:
        return str(moment(float(value))).removesuffix(" 00:00:00")
    return f"{value!r}".removesuffix(".0") + " days" * (kind in MOMENTS)


def _constant(value: object, kind: DataType, timed: bool) -> Value:
    if isinstance(value, bool) != (kind == DataType.BOOLEAN) or not isinstance(value, int | float | str):
        raise TypeError
    if kind == DataType.BOOLEAN:
        return value
    if kind not in ORDERED:
        if isinstance(value, float) or kind == DataType.OPAQUE:
            raise TypeError
        return str(value)
    if (kind == DataType.TIME or (kind in MOMENTS and not timed)) and not isinstance(value, str):
        raise TypeError
    if kind == DataType.TIME:
        clock = time.fromisoformat(str(value))
        return 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
    if kind in MOMENTS and not timed:
        when = datetime.fromisoformat(str(value))
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    largest = _MOST_DAYS if kind in MOMENTS else 1e37
    if isinstance(value, str) or not math.isfinite(value) or abs(value) > largest:
        raise ValueError
    return int(value) if kind == DataType.INTEGER and value == int(value) else float(value)


def _wanted(kind: DataType, timed: bool) -> str:
    if kind in MOMENTS:
        return "numbers of days before the cut-off" if timed else 'dates in quotes, such as "2024-01-31"'
    special = {
        DataType.BOOLEAN: "true or false",
        DataType.TIME: 'times in quotes, such as "09:30"',
        DataType.INTERVAL: "numbers of seconds",
        DataType.OPAQUE: "of a type that rules can test",
    }
    return special.get(kind, "finite numbers" if kind in ORDERED else "texts")
