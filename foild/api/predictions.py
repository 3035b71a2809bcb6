"""Predictions as Python rows and as files."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, BinaryIO, TextIO

from foild.db.backend import Row
from foild.logic.names import WORDS, DataType
from foild.model.rules import Fitted

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_DELIMITER = re.compile(r'[,;\t"\r\n]')  # in some locales a spreadsheet splits at semicolons
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


class Predictions:
    """A sequence of dicts, one for each example: its key columns, `prediction` and `probability`.

    `pandas.DataFrame`, `polars.DataFrame` and `pyarrow.table` all take it as it is. Were it a list or a
    `Sequence`, the last two would overlook its Arrow form.
    """

    def __init__(self, _model: Fitted, _columns: Sequence[str], _batches: Iterable[list[Row]], /) -> None:
        self._model, self._columns = _model, _columns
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
        return list(self) == list(other) if isinstance(other, list | Predictions) else NotImplemented

    def __repr__(self) -> str:
        return f"<{len(self):,} predictions: {self[:3]}{' ...' * (len(self) > 3)}>"

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return _arrow_table(self._model, self._columns, self._rows).__arrow_c_stream__(requested_schema)

    def _named(self, row: Row) -> dict[str, Any]:
        return dict(zip(self._columns, row, strict=True))


def write_csv(file: TextIO, columns: Sequence[str], batches: Iterable[list[Row]]) -> int:
    count, header = 0, _line(columns)
    for batch in batches:  # the header waits, so that a query that fails prints nothing
        file.write(header + "".join(map(_line, batch)))
        count, header = count + len(batch), ""
    file.write(header)
    return count


def write_file(
    file: BinaryIO, suffix: str, model: Fitted, columns: Sequence[str], batches: Iterable[list[Row]]
) -> int:
    """Write CSV or Parquet, and return the number of rows."""
    if suffix == ".csv":
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        count = write_csv(text, columns, batches)
        text.detach()
        return count
    import pyarrow.parquet as parquet

    if any(column.kind == DataType.DECIMAL for column in model.target.key):
        batches = [list(itertools.chain(*batches))]  # the digits that one batch needs say nothing of the next
    count = 0
    tables = (_arrow_table(model, columns, batch) for batch in batches)
    first = next(tables, _arrow_table(model, columns, []))
    with parquet.ParquetWriter(file, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table)
            count += len(table)
    return count


def _line(row: Iterable[object]) -> str:
    return ",".join(map(_cell, row)) + "\n"


def _cell(value: object) -> str:
    """Format one CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    if isinstance(value, str):
        text = f"'{value}" if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value) else value
        return '"' + text.replace('"', '""') + '"' if _DELIMITER.search(text) or not text else text
    if isinstance(value, datetime) and value.tzinfo:
        return str(value.astimezone(UTC))
    if isinstance(value, Decimal):
        return f"{value:f}"
    if value is None:  # the probability of a number
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def _arrow_table(model: Fitted, columns: Sequence[str], rows: Sequence[Row]) -> Any:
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
    for place, column in enumerate(model.target.key):
        values = [row[place] for row in rows]
        if column.kind in WORDS:
            arrays.append(pa.array(map(str, values), pa.string()))
        elif column.kind == DataType.DECIMAL:
            numbers = list(map(Decimal, values))
            places = max([0, *(-int(number.as_tuple().exponent) for number in numbers)])
            arrays.append(pa.array(numbers, pa.decimal128(38, places)))
        else:
            arrays.append(pa.array(values, types[column.kind]))
    arrays.append(pa.array([row[-2] for row in rows], pa.scalar(model.classes.value(0)).type))
    arrays.append(pa.array([row[-1] for row in rows], pa.float64()))
    return pa.table(arrays, names=list(columns))
