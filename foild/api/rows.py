"""Predictions and examples as Python rows, which data frame libraries take in."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from foild.db.backend import Row
from foild.logic.moments import moment_seconds
from foild.logic.names import MOMENTS, DataType
from foild.model.rules import Fitted

_KINDS = {bool: DataType.BOOLEAN, int: DataType.INTEGER, float: DataType.DOUBLE, str: DataType.TEXT}


class Field(NamedTuple):
    name: str
    kind: DataType


def prediction_fields(model: Fitted, reasons: bool = False) -> list[Field]:
    return [
        *(Field(column.name, column.kind) for column in model.target.key),
        Field("prediction", _KINDS[type(model.classes.value(0))]),
        Field("probability", DataType.DOUBLE),
        *[Field("reason", DataType.TEXT)] * reasons,
    ]


class Rows:
    """A sequence of dicts, one for each example.

    `pandas.DataFrame`, `polars.DataFrame` and `pyarrow.table` all take it as it is. Were it a list or a
    `Sequence`, the last two would overlook its Arrow form.
    """

    def __init__(self, _noun: str, _fields: Sequence[Field], _batches: Iterable[list[Row]], /) -> None:
        self._noun, self._fields = _noun, _fields
        self._rows = list(itertools.chain.from_iterable(_batches))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self._named, self._rows)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return list(map(self._named, self._rows[index]))
        return self._named(self._rows[index])

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, list | Rows) else NotImplemented

    def __repr__(self) -> str:
        return f"<{len(self):,} {self._noun}: {self[:3]}{' ...' * (len(self) > 3)}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return arrow_table(self._fields, self._rows).__arrow_c_stream__(requested_schema)

    def _named(self, row: Row) -> dict[str, Any]:
        return {field.name: value for field, value in zip(self._fields, row, strict=True)}


def _counted(text: str, kind: DataType) -> int:
    """A date that Python cannot hold, in Arrow's unit. Infinity is the greatest count, as in DuckDB."""
    seconds = moment_seconds(text)
    count, most = (seconds / 86_400, 2**31 - 1) if kind == DataType.DATE else (seconds * 10**6, 2**63 - 1)
    return round(min(max(count, -most), most))


def _places(numbers: Sequence[Decimal]) -> int | None:
    """The decimal places that these need. None if Arrow's 38 digits cannot hold them all."""
    if not all(number.is_finite() for number in numbers):
        return None
    places = max([0, *(-int(number.as_tuple().exponent) for number in numbers)])
    return places if all(max(number.adjusted() + 1, 0) + places <= 38 for number in numbers) else None


def arrow_table(fields: Sequence[Field], rows: Sequence[Row]) -> Any:
    import pyarrow as pa

    types = {
        DataType.BOOLEAN: pa.bool_(),
        DataType.INTEGER: pa.int64(),
        DataType.REAL: pa.float32(),
        DataType.DOUBLE: pa.float64(),
        DataType.TIME: pa.time64("us"),
        DataType.DATE: pa.date32(),
        DataType.TIMESTAMP: pa.timestamp("us"),
        DataType.INSTANT: pa.timestamp("us", "UTC"),
    }
    arrays = []
    for place, (_, kind) in enumerate(fields):
        values = [row[place] for row in rows]
        if kind in MOMENTS:
            values = [_counted(each, kind) if isinstance(each, str) else each for each in values]
        numbers = list(map(Decimal, values)) if kind == DataType.DECIMAL else []
        if kind == DataType.DECIMAL and (places := _places(numbers)) is not None:
            arrays.append(pa.array(numbers, pa.decimal128(38, places)))
        elif kind in types:
            arrays.append(pa.array(values, types[kind]))
        else:
            arrays.append(pa.array((None if each is None else str(each) for each in values), pa.string()))
    return pa.table(arrays, names=[each.name for each in fields])
