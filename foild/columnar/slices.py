"""Combining the aggregates of adjacent slices of time into those of a window."""

import numpy as np

from foild.logic.arrays import Floats, Indices


class Runs:
    """Runs of slices, each from `start` up to `stop`. A run costs the logarithm of its length."""

    def __init__(self, start: Indices, stop: Indices) -> None:
        self._start, self._stop = start, stop
        lengths, at = stop - start, start.copy()
        # A run is cut into pieces of 1, 2, 4, ... slices, by the binary digits of its length.
        self._pieces: list[tuple[Indices, Indices]] = []
        for digit in range(int(lengths.max(initial=0)).bit_length()):
            having = np.flatnonzero(lengths >> digit & 1)
            self._pieces.append((having, at[having]))
            at[having] += 1 << digit

    def counts(self, values: Floats) -> Floats:
        """The sum of each run of whole numbers."""
        running = np.concatenate([[0], np.cumsum(values)])
        return np.asarray(running[self._stop] - running[self._start], np.float64)

    def reduced(self, combine: np.ufunc, values: Floats, empty: float) -> Floats:
        """Each run's values combined. Nothing is subtracted, so no value outside a run costs it digits."""
        result = np.full(len(self._start), empty)
        for digit, (having, at) in enumerate(self._pieces):
            if digit:
                half = 1 << digit - 1
                values = combine(values[:-half], values[half:])
            result[having] = combine(result[having], values[at])
        return result
