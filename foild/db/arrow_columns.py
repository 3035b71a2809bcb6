"""An Arrow table as NumPy columns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.db.backend import Fetched


def from_arrow(table: Any) -> list[Fetched]:
    return [_column(column.combine_chunks()) for column in table.columns]


def _column(array: Any) -> Fetched:
    """Reads the buffers, since Arrow's own conversions import pandas."""
    null = np.zeros(len(array), bool)
    if array.null_count:
        valid = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
        null = valid[array.offset : array.offset + len(array)] == 0
    if str(array.type) in ("int64", "double"):
        return _numbers(array, np.int64 if str(array.type) == "int64" else np.float64, null), null
    coded = array.dictionary_encode()
    texts = np.array([*coded.dictionary.to_pylist(), None], object)
    return texts[_numbers(coded.indices, np.int32, null)], null


def _numbers(array: Any, dtype: type, null: NDArray[np.bool_]) -> NDArray[Any]:
    if not len(array):
        return np.zeros(0, dtype)
    values: NDArray[Any] = np.frombuffer(array.buffers()[1], dtype)[array.offset : array.offset + len(array)]
    return np.where(null, 0, values)
