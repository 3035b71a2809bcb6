"""The bounds that discretisation finds in each numeric column, once for a whole tree."""

from functools import cache

import numpy as np

from foild.estimate.sample.draw import Sample
from foild.estimate.sample.store import TooLarge
from foild.estimate.sample.truth import tested_values
from foild.logic.clause import Op, Path, Test
from foild.logic.discretisation import bounds
from foild.logic.names import Column

BOUNDS = 4
_MOST_BINDINGS = 200_000  # where there are more, nodes have the evidence to place their own thresholds


class Intervals:
    def __init__(self, sample: Sample) -> None:
        """`sample` stands for all the examples."""
        self._sample = sample
        self.bounds = cache(self._bounds)

    def _bounds(self, path: Path, column: Column, age: bool) -> list[tuple[float, float]]:
        """An example's values share its weight, so that one with many rows counts no more than another."""
        sample = self._sample
        try:
            if sample.amounts is not None or len(sample.frame(path)) > _MOST_BINDINGS:
                return []
            frame = sample.frame(path, personal=True)
        except TooLarge:
            return []
        values = tested_values(frame, Test(column, Op.GT, age=age))
        known = ~np.isnan(values)
        owners = frame.unit[known]
        classes = sample.classes[owners]
        return bounds(
            values[known], classes, 1 / (np.bincount(owners)[owners] * sample.rates[classes]), BOUNDS
        )
