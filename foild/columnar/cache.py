"""A cache of arrays within a number of bytes."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.logic.arrays import Floats


class FloatCache:
    """The least recently used array goes first. One that single precision holds exactly is kept in that."""

    def __init__(self, most_bytes: int) -> None:
        self._room = most_bytes
        self._kept: OrderedDict[Hashable, NDArray[Any]] = OrderedDict()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def get(self, key: Hashable) -> Floats | None:
        if key not in self._kept:
            return None
        self._kept.move_to_end(key)
        return self._kept[key].astype(np.float64, copy=False)

    def put(self, key: Hashable, values: Floats) -> None:
        if key in self._kept:
            return
        with np.errstate(over="ignore"):
            narrow = values.astype(np.float32)
        self._kept[key] = narrow if np.array_equal(narrow, values, equal_nan=True) else values
        self._room -= self._kept[key].nbytes
        while self._room < 0:
            self._room += self._kept.popitem(last=False)[1].nbytes
