"""Rows as CSV and Parquet."""

import io
import itertools
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import BinaryIO, TextIO

from foild.api.rows import Field, arrow_table
from foild.db.backend import Row
from foild.logic.names import DataType

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_DELIMITER = re.compile(r'[,;\t"\r\n]')  # in some locales a spreadsheet splits at semicolons
_SIGNED_NUMBER = re.compile(r"[+-]\d+(\.\d+)?")


def write_csv(file: TextIO, columns: Sequence[str], batches: Iterable[list[Row]]) -> int:
    count, header = 0, _line(columns)
    for batch in batches:  # the header waits, so that a query that fails prints nothing
        file.write(header + "".join(map(_line, batch)))
        count, header = count + len(batch), ""
    file.write(header)
    return count


def write_file(file: BinaryIO, suffix: str, fields: Sequence[Field], batches: Iterable[list[Row]]) -> int:
    """Write CSV or Parquet, and return the number of rows."""
    if suffix == ".csv":
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        count = write_csv(text, [each.name for each in fields], batches)
        text.detach()
        return count
    import pyarrow.parquet as parquet

    if any(each.kind == DataType.DECIMAL for each in fields):
        batches = [list(itertools.chain(*batches))]  # the digits that one batch needs say nothing of the next
    count = 0
    tables = (arrow_table(fields, batch) for batch in batches)
    first = next(tables, arrow_table(fields, []))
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
