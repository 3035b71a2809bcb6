"""How good a split is: C4.5's gain and gain ratio for classes, and the squared error saved for a number.

A *table* has one column for each candidate. Its rows sum the examples that answer yes.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foild.logic.arrays import Floats
from foild.logic.evidence import entropy

_CLOSEST_FIT = 1e-3  # the share of the variance that counts as left, however good the split


class Criterion(Protocol):
    """Judges the splits of one node."""

    @property
    def whole(self) -> Floats:
        """The node's own column."""
        ...

    @property
    def loss(self) -> float:
        """The most that a split could gain."""
        ...

    def sizes(self, table: Floats) -> Floats:
        """The examples counted."""
        ...

    def measures(self, table: Floats) -> tuple[Floats, Floats]:
        """The gain and the evidence.

        Gain is the loss saved, over all the examples that those counted stand for. Evidence is how far those
        counted speak against a random split, in bits.
        """
        ...

    def split_information(self, table: Floats) -> Floats:
        """What the gain is divided by."""
        ...


@dataclass(frozen=True)
class Entropy:
    """A row for each class."""

    whole: Floats
    weights: Floats  # how many real examples one that is counted stands for

    @property
    def loss(self) -> float:
        return entropy(self.whole * self.weights)

    def sizes(self, table: Floats) -> Floats:
        return np.asarray(table.sum(axis=0))

    def measures(self, table: Floats) -> tuple[Floats, Floats]:
        gains = counted = information_gains(table, self.whole)
        if (self.weights != 1).any():
            gains = information_gains(table * self.weights[:, None], self.whole * self.weights)
        return gains, _beyond_chance(counted, int(np.count_nonzero(self.whole)))

    def split_information(self, table: Floats) -> Floats:
        yes, everyone = self.weights @ table, float(self.weights @ self.whole)
        return _entropies(np.stack([yes, np.maximum(everyone - yes, 0)])) / everyone


@dataclass(frozen=True)
class SquaredError:
    """Three rows: the examples, the sum of their labels, and the sum of their labels' ranks.

    Evidence goes by the ranks, or any condition that happened to hold for an outlier would look certain.
    """

    whole: Floats
    spread: tuple[float, float]  # the squared deviations of the labels from their mean, and of the ranks
    weight: float  # turns squares of the table's units into the label's, over all the real examples

    @property
    def loss(self) -> float:
        return self.spread[0] * self.weight

    def sizes(self, table: Floats) -> Floats:
        return np.asarray(table[0])

    def measures(self, table: Floats) -> tuple[Floats, Floats]:
        size = self.whole[0]
        saved, of_ranks = (squares_saved(table[0], table[row], size, self.whole[row]) for row in (1, 2))
        left = np.maximum(1 - of_ranks / (self.spread[1] or 1), _CLOSEST_FIT)
        return saved * self.weight, -max(size - 2, 0) / 2 * np.log2(left)

    def split_information(self, table: Floats) -> Floats:
        return np.ones(table.shape[1])


def information_gains(table: Floats, whole: Floats) -> Floats:
    """For each column of class counts, the bits saved on the classes of all the examples of `whole`."""
    present = whole > 0
    table, whole = table[present], whole[present, None]
    return np.maximum(_entropies(whole) - _entropies(table) - _entropies(np.maximum(whole - table, 0)), 0)


def squares_saved(sizes: Floats, sums: Floats, size: float, total: float) -> Floats:
    """The fall in squared error where `sizes` of `size` numbers get one mean, and the rest another."""
    excess = sums - sizes * (total / size)
    both = sizes * (size - sizes)
    return np.where(both > 0, excess**2 * size / np.maximum(both, 1e-300), 0.0)


def by_gain_ratio(gains: Floats, split_information: Floats, average: float) -> list[int]:
    """C4.5's ranking. Gains below the average are left out, as a tiny divisor would make any look good."""
    if not len(gains):
        return []
    kept = np.flatnonzero((gains > 0) & (gains >= min(average, gains.max()) * (1 - 1e-9)))
    ratios = gains[kept] / split_information[kept]
    order = np.argsort(-(ratios / ratios.max(initial=1e-300)).round(9), kind="stable")
    return list(kept[order].tolist())


def _beyond_chance(bits: Floats, classes: int) -> Floats:
    """Each class past two lets a random split gain more. This is Chernoff's bound on the chi-square tail."""
    if classes <= 2:
        return bits
    expected = (classes - 2) / (2 * math.log(2))
    times = np.maximum(bits / expected, 1)
    return np.asarray(expected * (times - 1 - np.log(times)))


def _entropies(table: Floats) -> Floats:
    return np.asarray(_times_log(table.sum(axis=0)) - _times_log(table).sum(axis=0))


def _times_log(counts: Floats) -> Floats:
    return np.asarray(counts * np.log2(np.maximum(counts, 1e-300)))
