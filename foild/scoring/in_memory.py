"""The scorer that sums over a sample, from the cached coverage of each candidate."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import Address, may_tune, splice, threshold_at
from foild.columnar import bitsets
from foild.columnar.bindings import TooLarge
from foild.conditions import Clause
from foild.logic.arrays import Floats, Mask
from foild.logic.thresholds import Scale
from foild.scoring.cache import CoverageCache
from foild.scoring.scorer import ThresholdScan


class InMemoryScorer:
    def __init__(self, coverage: CoverageCache, statistics: NDArray[Any], among: Mask) -> None:
        """`statistics` is statistic by example. Whole numbers are summed fastest, by counting bits."""
        self._coverage, self._statistics, self.among = coverage, statistics, among
        self._is_whole = statistics.dtype.kind != "f"
        whole = statistics * among if self._is_whole else statistics[:, :0]
        self._weights, self._planes = bitsets.planes(whole)

    def within(self, among: Mask) -> "InMemoryScorer":
        """The same for fewer examples."""
        narrower = copy.copy(self)
        narrower.among = self.among & among
        if self._is_whole:
            narrower._planes = self._planes & bitsets.pack(among)
        return narrower

    def of_clauses(self, clauses: Sequence[Clause]) -> Floats:
        covered = np.array([self._covered(clause) for clause in clauses])
        if not self._is_whole:
            return self.of_masks(covered)
        counts = np.bitwise_count(self._planes[:, None] & bitsets.pack(covered)).sum(axis=2)
        return np.asarray(self._weights @ counts)

    def of_masks(self, covered: Mask) -> Floats:
        """For each row of `covered`, which is set by example."""
        statistics = self._statistics.compress(self.among, axis=1)
        return np.asarray(statistics @ covered.compress(self.among, axis=1).T)

    def of_matrix(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        return self.of_sets(matrix.sets, context)

    def of_sets(self, sets: bitsets.Words, context: Clause = ()) -> Floats:
        assert self._is_whole
        planes = self._planes & bitsets.pack(self._coverage.holds(context)) if context else self._planes
        histogram = np.zeros((len(self._weights), sets.shape[1]))
        for statistic, plane in zip(*np.nonzero(self._weights), strict=True):
            histogram[statistic] += self._weights[statistic, plane] * bitsets.count(sets, planes[plane])
        return histogram

    def scan(self, clause: Clause, address: Address, open_ended: bool = False) -> ThresholdScan:
        coverage, index = self._coverage, address[0]
        if not (self._covered(clause) & self.among).any() or not may_tune(
            coverage.problem.space, clause, address
        ):
            return ThresholdScan(np.zeros(0), np.zeros(0), np.zeros((len(self._statistics), 0)), Scale.PLAIN)
        values, above = coverage.critical_values(clause[index], address[1:])
        kept = np.flatnonzero(self.among & coverage.holds(splice(clause, (index,))))
        kept = kept[np.argsort(values[kept])]
        low, high = values[kept[:-1]], values[kept[1:]]
        gaps = np.flatnonzero((low < high) & np.isfinite(low) & (open_ended | np.isfinite(high)))
        running = self._statistics.take(kept, axis=1).cumsum(axis=1)
        below = running.take(gaps, axis=1).astype(np.float64)
        scale = coverage.scale(threshold_at(clause, address))
        return ThresholdScan(low[gaps], high[gaps], running[:, -1:] - below if above else below, scale)

    def _covered(self, clause: Clause) -> Mask:
        try:
            return self._coverage.holds(clause)
        except TooLarge:  # two conditions that fit apart may not fit once they are merged
            return np.zeros(len(self.among), bool)
