"""The bounds that discretisation finds in each numeric column, once for a whole tree."""

from functools import cache

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.conditions import Test
from foild.learners.tree.discretisation import bounds
from foild.logic.terms import Path
from foild.scoring.training_set import TrainingSet

BOUNDS = 4


class Intervals:
    def __init__(self, training: TrainingSet) -> None:
        """`training` holds the examples of the root."""
        self._sample, self._active = training.coverage.sample, training.active
        self.bounds = cache(self._bounds)

    def _bounds(self, path: Path, subject: Test) -> list[tuple[float, float]]:
        """An example's values share its weight, so that one with many rows counts no more than another."""
        sample = self._sample
        if sample.amounts is not None:
            return []
        try:
            bindings = sample.bindings(path, per_example=True)
        except TooLarge:
            return []
        values = subject.numbers(bindings)
        known = ~np.isnan(values) & self._active[bindings.unit]
        owners = bindings.unit[known]
        classes = sample.classes[owners]
        weights = 1 / (np.bincount(owners)[owners] * sample.rates[classes])
        return bounds(values[known], classes, weights, BOUNDS)
