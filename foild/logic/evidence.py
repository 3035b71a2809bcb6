"""Evidence and entropy, in bits: how surely, and how much, a subset is richer in positives than the rest."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from foild.logic.arrays import Floats
from foild.tuning.costs import Bits


class ClassCounts(NamedTuple):
    """Examples, or FOIL's tuples, of the class being described and of the others."""

    positives: float
    negatives: float

    @property
    def total(self) -> float:
        return self.positives + self.negatives

    @property
    def precision(self) -> float:
        return self.positives / self.total if self.positives else 0.0

    @property
    def smoothed_precision(self) -> float:
        """Laplace's estimate."""
        return (self.positives + 1) / (self.total + 2)

    def scaled(self, weights: "ClassCounts") -> "ClassCounts":
        return ClassCounts(self.positives * weights.positives, self.negatives * weights.negatives)


def evidence(positives: ArrayLike, negatives: ArrayLike, within: ClassCounts) -> Floats:
    """-log2 of the chance that a random subset of `within`, as large, holds as many positives or more.

    This is Fisher's exact test, its tail bounded by a geometric series. It stays valid where the classes
    were sampled at different rates. A subset that is no richer than `within` gets 0.
    """
    p, n = np.atleast_1d(np.asarray(positives, np.float64)), np.atleast_1d(np.asarray(negatives, np.float64))
    bits = np.zeros(len(p))
    richer = (p * within.negatives > n * within.positives) & (p <= within.positives) & (n <= within.negatives)
    p, n = p[richer], n[richer]
    term = _log_chance(p, n, within)
    ratio = (within.positives - p) * n / ((p + 1) * (within.negatives - n + 1))
    bits[richer] = np.maximum((np.log1p(-ratio) - term) / math.log(2), 0)
    return bits


@lru_cache(4096)
def evidence_of(part: ClassCounts, within: ClassCounts) -> float:
    return float(evidence(part.positives, part.negatives, within)[0])


def standard_errors(bits: float) -> float:
    """About how far from chance a finding with this much evidence lies."""
    return math.sqrt(2 * math.log(2) * max(bits, 0))


def penalised(earned: Floats | float, cost: Floats | float) -> Floats:
    """Evidence less a description length.

    Examples are seldom independent, and with many of them any extra condition looks significant. So each bit
    of cost also takes a small share of the evidence.
    """
    score: Floats = earned * np.exp(-Bits.share_of_evidence * np.maximum(cost, 0)) - cost
    return score


def entropy(counts: ArrayLike) -> float:
    """The bits needed to send the classes of these examples. With rows of counts, the sum over the rows."""
    return float(bits_by_class(counts).sum())


def bits_by_class(counts: ArrayLike) -> Floats:
    """The terms of `entropy`, for each class of each row."""
    table = np.atleast_2d(np.asarray(counts, np.float64))
    shares = table / np.maximum(table.sum(axis=1, keepdims=True), 1e-300)
    bits: Floats = -table * np.log2(np.where(table > 0, shares, 1))
    return bits


def information_gain(part: ClassCounts, within: ClassCounts) -> float:
    rest = np.maximum(np.subtract(within, part), 0)
    return entropy(rest + part) - entropy([part, tuple(rest)])


def _log_chance(p: Floats, n: Floats, within: ClassCounts) -> Floats:
    """The hypergeometric probability of exactly these counts."""
    taken = p + n
    cells = _log_factorial(
        np.stack([p, within.positives - p, n, within.negatives - n, taken, within.total - taken])
    )
    margins = (
        math.lgamma(within.positives + 1) + math.lgamma(within.negatives + 1) - math.lgamma(within.total + 1)
    )
    chance: Floats = margins + cells[4] + cells[5] - cells[:4].sum(axis=0)
    return chance


def _log_factorial(x: Floats) -> Floats:
    """Gosper's approximation, which is within 0.005 from 1 on."""
    safe = np.maximum(x, 1)
    return np.where(x > 1, safe * np.log(safe) - safe + 0.5 * np.log(math.pi * (2 * safe + 1 / 3)), 0.0)
