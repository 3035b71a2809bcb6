"""A DuckDB result as NumPy columns."""

import duckdb
import numpy as np

from foild.db.arrow_columns import from_arrow
from foild.db.backend import Fetched

_TEXTS_WORTH_ARROW = 150_000  # importing Arrow takes about as long as it saves on this many


class ColumnReader:
    """Once a run has read much text, it goes through Arrow, which makes one object for each distinct text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        self._texts_read = 0

    def read(self, sql: str) -> list[Fetched]:
        if self._texts_read >= _TEXTS_WORTH_ARROW:
            return from_arrow(self._connection.sql(sql).to_arrow_table())
        arrays = self._connection.execute(sql).fetchnumpy().values()
        self._texts_read += sum(len(array) for array in arrays if array.dtype == object)
        return [
            (np.asarray(each), np.zeros(len(each), bool) | getattr(each, "mask", False)) for each in arrays
        ]
