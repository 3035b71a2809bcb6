"""Examples that a caller names by their keys, in Python values."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, time
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np

from foild.db.backend import Backend, Row
from foild.errors import InputError
from foild.logic.names import MOMENTS, Column, DataType
from foild.query.examples import Examples
from foild.syntax import expressions

Key: TypeAlias = tuple[str, ...]
"""One spelling for each value, whether the caller or the database gave it. Both engines can cast it."""


def read_keys(given: Any, columns: Sequence[Column]) -> list[Key]:
    """From a list, an array, a series or a frame. A frame that has the key's columns may have others too."""
    return [_key(row, columns) for row in _rows(given, [column.name for column in columns])]


def among(backend: Backend, examples: Examples, keys: Sequence[Key]) -> Examples:
    columns = list(zip(*dict.fromkeys(keys), strict=True))
    return examples.where(expressions.one_of(backend.dialect, "", examples.target.key, columns))


def in_order(keys: Sequence[Key], rows: Sequence[Row], examples: Examples, wanted: str) -> list[Any]:
    """Each key's value, from rows of a key and a value. `wanted` names what each key must be the key of."""
    columns, found = examples.target.key, {}
    for *parts, value in rows:
        if (key := _key(parts, columns)) in found:
            raise InputError(f'"{examples.target.table}" has several rows with {described(key, columns)}')
        found[key] = value
    if missing := [key for key in dict.fromkeys(keys) if key not in found]:
        others = f", nor for {len(missing) - 1:,} more of the keys in X" * (len(missing) > 1)
        raise InputError(
            f'"{examples.target.table}" has no {wanted} for {described(missing[0], columns)}{others}'
        )
    return [found[key] for key in keys]


def described(key: Key, columns: Sequence[Column]) -> str:
    return ", ".join(f"{column.name} = {text!r}" for column, text in zip(columns, key, strict=True))


def _rows(given: Any, names: list[str]) -> list[Sequence[Any]]:
    key = f"the key ({', '.join(names)})"
    held = list(getattr(given, "column_names", getattr(given, "columns", ())))
    if held and set(names) <= set(held):
        return list(zip(*(_listed(given[name]) for name in names), strict=True))
    if any(isinstance(name, str) for name in held):
        raise InputError(f"X must have the columns of {key}, but it has ({', '.join(map(str, held))})")
    if held:
        rows: list[Any] = list(zip(*(_listed(given[name]) for name in held), strict=True))
    elif isinstance(given, str | bytes | dict | set) or not np.iterable(given):
        raise InputError(f"X must be a list, an array or a frame of {key}, not a {type(given).__name__}")
    else:
        rows = [row if isinstance(row, list | tuple | np.ndarray) else [row] for row in _listed(given)]
    if any(len(row) != len(names) for row in rows):
        raise InputError(f"each row of X must hold {key} and nothing else")
    return rows


def _listed(values: Any) -> list[Any]:
    """NumPy's own `tolist` would turn a moment in nanoseconds into an integer."""
    return list(values.to_pylist() if hasattr(values, "to_pylist") else values)


def _key(row: Sequence[Any], columns: Sequence[Column]) -> Key:
    texts = []
    for value, column in zip(row, columns, strict=True):
        try:
            if value is None or value != value:  # NaN and NaT; pandas' NA raises TypeError
                raise ValueError
            texts.append(_SPELLINGS.get(column.kind, _word)(value))
        except (ValueError, TypeError, ArithmeticError):
            raise InputError(
                f'X holds {value!r}, which is no exact {column.kind}, as the key "{column.name}" is'
            ) from None
    return tuple(texts)


def _decimal(value: Any) -> str:
    if isinstance(value, float | np.floating) and np.spacing(np.abs(value)) > 1:
        raise ValueError  # it may have been rounded from a neighbouring key
    number = Decimal(str(value))
    if not number.is_finite() or abs(number.adjusted()) > 40:
        raise ValueError
    text = f"{number:f}" if number else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _integer(value: Any) -> str:
    if not -(2**63) <= (whole := int(_decimal(value))) < 2**63:
        raise ValueError
    return str(whole)


def _moment(value: Any) -> str:
    """One without a zone is in UTC."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    moment = datetime.fromisoformat(str(value))
    return str(moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment)


def _word(value: Any) -> str:
    if not isinstance(value, str | int | np.integer | UUID):
        raise TypeError
    return str(value)


_SPELLINGS: dict[DataType, Callable[[Any], str]] = {
    DataType.INTEGER: _integer,
    DataType.DECIMAL: _decimal,
    DataType.REAL: lambda value: str(np.float32(value) + np.float32(0)),  # the sum turns -0.0 into 0.0
    DataType.DOUBLE: lambda value: repr(float(value) + 0),
    DataType.BOOLEAN: lambda value: ("false", "true")[
        ("0", "1", "false", "true").index(str(value).lower()) % 2
    ],
    DataType.UUID: lambda value: str(UUID(str(value))),
    DataType.TIME: lambda value: str(time.fromisoformat(str(value))),
    **dict.fromkeys(MOMENTS, _moment),
}
