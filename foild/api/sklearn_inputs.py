"""What a scikit-learn caller passes: X, the examples' keys, and y, which must agree with their labels."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, time
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from foild.db.backend import Backend, Row
from foild.errors import InputError
from foild.logic.names import MOMENTS, Column, DataType
from foild.logic.target import Classes, Target
from foild.logic.terms import Value
from foild.query.examples import Examples
from foild.syntax import expressions

Key: TypeAlias = tuple[str, ...]
"""One spelling for each value, whether the caller or the database gave it. Both engines can cast it."""


def read_keys(given: Any, columns: Sequence[Column]) -> list[Key]:
    """Read X from a list, an array, a series or a frame. A frame may have columns besides the key's."""
    return [_key(row, columns) for row in _rows(given, [column.name for column in columns])]


def among(backend: Backend, examples: Examples, keys: Sequence[Key]) -> Examples:
    """Narrow the examples to those with these keys."""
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
    """Convert to a list. NumPy's own `tolist` would turn a timestamp in nanoseconds into an integer."""
    return list(values.to_pylist() if hasattr(values, "to_pylist") else values)


def _key(row: Sequence[Any], columns: Sequence[Column]) -> Key:
    texts = []
    for value, column in zip(row, columns, strict=True):
        try:
            if value is None or value != value:  # NaN and NaT; pandas' NA raises TypeError
                raise ValueError
            texts.append(_SPELLINGS.get(column.kind, _word)(value))
        except (ValueError, TypeError, KeyError, ArithmeticError):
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
    """Spell a date or a timestamp in UTC. One without a zone is taken to be in UTC."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    moment = datetime.fromisoformat(str(value))
    return str(moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment)


def _word(value: Any) -> str:
    if not isinstance(value, str | int | np.integer | UUID):
        raise TypeError
    return str(value)


_BOOLEANS = {"0": "false", "1": "true", "false": "false", "true": "true"}
_SPELLINGS: dict[DataType, Callable[[Any], str]] = {
    DataType.INTEGER: _integer,
    DataType.DECIMAL: _decimal,
    DataType.REAL: lambda value: str(np.float32(value) + np.float32(0)),  # the sum turns -0.0 into 0.0
    DataType.DOUBLE: lambda value: repr(float(value) + 0),
    DataType.BOOLEAN: lambda value: _BOOLEANS[str(value).lower()],
    DataType.UUID: lambda value: str(UUID(str(value))),
    DataType.TIME: lambda value: str(time.fromisoformat(str(value))),
    **dict.fromkeys(MOMENTS, _moment),
}


def names_in(
    y: Any, classes: Classes, labels: Sequence[Value], keys: Sequence[Key], target: Target
) -> NDArray[Any]:
    """Return y's name for each class. y must divide the examples exactly as their labels do."""
    given = _one_each(y, keys)
    class_of = {value: index for index, group in enumerate(classes.groups) for value in group}
    names = given.tolist()
    first_of_class: dict[int, int] = {}
    first_of_name: dict[object, int] = {}
    for row, (name, label) in enumerate(zip(names, labels, strict=True)):
        if name is None or (str(name) in ("<NA>", "nan", "NaT") and not isinstance(name, str)):
            raise InputError(f"y has no value for {described(keys[row], target.key)}")
        like_label = first_of_class.setdefault(class_of[label], row)
        like_name = first_of_name.setdefault(name, row)
        if like_label != like_name:
            one, other = (
                f"{names[at]!r} where {described(keys[at], target.key)} has {labels[at]!r}"
                for at in (min(like_label, like_name), row)
            )
            grouped = any(len(group) > 1 for group in classes.groups)
            fix = "whether each label is among `positive`" if grouped else "the labels, in X's order"
            raise InputError(f'y disagrees with "{target}": it is {one}, and {other}. Pass {fix}')
    return given[[first_of_class[index] for index in range(len(classes))]]


def require_amounts(y: Any, labels: Sequence[Value], keys: Sequence[Key], target: Target) -> None:
    """Refuse a y that differs from the labels by more than single precision would explain."""
    given = _one_each(y, keys)
    try:
        wrong = np.flatnonzero(~np.isclose(given.astype(np.float64), np.array(labels, np.float64), 1e-6, 0))
    except (TypeError, ValueError):
        raise InputError(f'y must hold numbers, as "{target}" does') from None
    if len(wrong):
        row = int(wrong[0])
        raise InputError(
            f'y disagrees with "{target}": it is {given[row]} where {described(keys[row], target.key)} has'
            f" {labels[row]}. Pass the labels, in X's order; to transform them, use a view"
        )


def _one_each(y: Any, keys: Sequence[Key]) -> NDArray[Any]:
    given = np.asarray(y)
    given = given.ravel() if given.shape == (len(keys), 1) else given
    if given.shape != (len(keys),):
        raise InputError(f"y must have one value for each of X's {len(keys):,} rows, not shape {given.shape}")
    return given
