"""Fayyad and Irani's discretisation as TILDE has it: values carry weights, and the caller says how many."""

import numpy as np
from numpy.typing import NDArray

from foild.logic.arrays import Floats
from foild.scoring.criteria import information_gains

_LEAST_GAIN = 1e-9  # of the whole weight; less is rounding error


def bounds(
    values: Floats, classes: NDArray[np.intp], weights: Floats, most: int
) -> list[tuple[float, float]]:
    """Up to `most` gaps between neighbouring values, each in turn the one that saves the most entropy."""
    levels, level = np.unique(values, return_inverse=True)
    present, row = np.unique(classes, return_inverse=True)
    cells = np.bincount(row * len(levels) + level, weights, len(present) * len(levels))
    below = np.zeros((len(present), len(levels) + 1))
    below[:, 1:] = cells.reshape(len(present), len(levels)).cumsum(axis=1)
    whole = float(weights.sum())

    def best_cut(start: int, stop: int) -> tuple[float, int]:
        if stop - start < 2:
            return 0.0, start
        parts = below[:, start + 1 : stop] - below[:, start, None]
        gains = (information_gains(parts, below[:, stop] - below[:, start]) / whole).round(9)
        return float(gains.max()), start + 1 + int(gains.argmax())

    stretches = {(0, len(levels)): best_cut(0, len(levels))}
    found: list[tuple[float, float]] = []
    while len(found) < most:
        start, stop = max(stretches, key=lambda stretch: stretches[stretch][0])
        gain, cut = stretches.pop((start, stop))
        if gain <= _LEAST_GAIN:
            break
        found.append((float(levels[cut - 1]), float(levels[cut])))
        stretches |= {half: best_cut(*half) for half in ((start, cut), (cut, stop))}
    return found
