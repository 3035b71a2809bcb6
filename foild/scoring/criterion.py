"""Split criteria: how good a split is, from sums over the examples on its yes side.

A *histogram* holds those sums, with a row for each statistic and a column for each candidate.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts, entropy, evidence, penalised
from foild.tuning.costs import Splitting
from foild.tuning.learners import Boosting, Rules, Tree

_CLOSEST_FIT = 1e-3  # the share of the variance that counts as left, however good the split


@dataclass(frozen=True)
class Criterion:
    total: Floats  # the sums over all the examples that are being split

    @abstractmethod
    def measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        """Each candidate's gain, which is the loss that it saves, and its evidence against chance in bits."""

    def scores(self, gain: Floats, evidence: Floats, cost: Floats | float) -> Floats:
        """What candidates are ranked by: here the evidence, penalised by the description length."""
        return penalised(evidence, cost).round(6)


@dataclass(frozen=True)
class FisherEvidence(Criterion):
    """For rules: how surely the yes side is richer in positives. The rows are positives and negatives."""

    any_narrowing: bool = False  # for a beam, which also follows steps with next to no evidence

    def measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        positives, negatives = histogram
        bits = evidence(positives, negatives, ClassCounts(*self.total.tolist()))
        if self.any_narrowing:
            bits[(positives <= 0) | (positives + negatives >= self.total.sum())] = -np.inf
        else:
            bits[bits < Rules.least_evidence] = -np.inf
        return bits, bits

    def value_order(self, histogram: Floats, within: Floats) -> Floats:
        """A key that sorts a column's values by their smoothed share of positives, greatest first."""
        prior = Splitting.prior_weight * within[0] / within.sum()
        shares: Floats = (histogram[0] + prior) / (histogram.sum(axis=0) + Splitting.prior_weight)
        return -shares.round(9)


@dataclass(frozen=True)
class Impurity(Criterion):
    """For one tree: the fall in a node's impurity, over all the examples that the sampled ones stand for."""

    least: ClassVar[int]  # examples on each side

    @property
    @abstractmethod
    def loss(self) -> float:
        """The most that a split could gain."""

    @abstractmethod
    def sizes(self, histogram: Floats) -> Floats:
        """The sampled examples on each yes side."""

    @abstractmethod
    def _measures(self, histogram: Floats) -> tuple[Floats, Floats]: ...

    def split_information(self, histogram: Floats) -> Floats:
        """What C4.5's gain ratio divides by."""
        return np.ones(histogram.shape[1])

    @property
    def can_split(self) -> bool:
        return bool(self.sizes(self.total) >= 2 * self.least and self.loss > 0)

    def measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        sizes = self.sizes(histogram)
        usable = np.flatnonzero((sizes >= self.least) & (sizes <= self.sizes(self.total) - self.least))
        gain, bits = np.zeros((2, len(sizes)))
        gain[usable], bits[usable] = self._measures(histogram.take(usable, axis=1))
        return gain, bits

    def scores(self, gain: Floats, evidence: Floats, cost: Floats | float) -> Floats:
        """The gain, cut by the share of the evidence that the cost takes; or else the bits it lacks."""
        left = super().scores(gain, evidence, cost)
        digits, power = np.frexp(gain / np.maximum(evidence, 1e-9))
        return np.where(left > 0, left * np.ldexp(digits.round(7), power), left)  # rounded, so that ties tie


@dataclass(frozen=True)
class Entropy(Impurity):
    """Information gain. There is a row for each class."""

    weights: Floats  # for each class, how many real examples a sampled one stands for

    least = Tree.least_examples

    @property
    def loss(self) -> float:
        return entropy(self.total * self.weights)

    def sizes(self, histogram: Floats) -> Floats:
        return np.asarray(histogram.sum(axis=0))

    def _measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        gain = sampled = information_gains(histogram, self.total)
        if (self.weights != 1).any():
            gain = information_gains(histogram * self.weights[:, None], self.total * self.weights)
        return gain, _beyond_chance(sampled, int(np.count_nonzero(self.total)))

    def split_information(self, histogram: Floats) -> Floats:
        yes, everyone = self.weights @ histogram, float(self.weights @ self.total)
        return _entropies(np.stack([yes, np.maximum(everyone - yes, 0)])) / everyone


@dataclass(frozen=True)
class SquaredError(Impurity):
    """The rows are the examples, the sum of their labels, and the sum of their labels' ranks.

    Evidence goes by the ranks, or any condition that happened to hold for an outlier would look certain.
    """

    spread: tuple[float, float]  # the squared deviations of the labels from their mean, and of the ranks
    weight: float  # turns squares of the histogram's units into the label's, over all the real examples

    least = Tree.least_for_a_mean

    @property
    def loss(self) -> float:
        return self.spread[0] * self.weight

    def sizes(self, histogram: Floats) -> Floats:
        return np.asarray(histogram[0])

    def _measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        size = self.total[0]
        saved, of_ranks = (_squares_saved(histogram[0], histogram[i], size, self.total[i]) for i in (1, 2))
        left = np.maximum(1 - of_ranks / (self.spread[1] or 1), _CLOSEST_FIT)
        return saved * self.weight, -max(size - 2, 0) / 2 * np.log2(left)


@dataclass(frozen=True)
class NewtonGain(Criterion):
    """For boosting: twice the log-likelihood that a split wins, to second order.

    The rows are the gradient of each output, and then the hessian of each.
    """

    least_hessian: float  # on each side
    dispersion: float = 1.0  # the variance of the gradients, as a multiple of what the hessians imply

    @property
    def step(self) -> Floats:
        """Newton's step for all these examples."""
        gradient, hessian = self.total.reshape(2, -1)
        return np.asarray(gradient / (hessian + Boosting.ridge))

    def measures(self, histogram: Floats) -> tuple[Floats, Floats]:
        total = self.total.reshape(2, -1, 1)
        yes = histogram.reshape(2, total.shape[1], -1)
        inside, outside, before = (
            np.square(sums[0]) / (sums[1] + Boosting.ridge) for sums in (yes, total - yes, total)
        )
        hessian = yes[1].sum(axis=0)
        usable = np.minimum(hessian, total[1].sum() - hessian).round(8) >= self.least_hessian
        gain = np.where(usable, (inside + outside - before).sum(axis=0).round(8), -np.inf)
        # By chance alone, each further output would add about one to the gain.
        return gain, (gain / self.dispersion - (total.shape[1] - 1)) / (2 * math.log(2))


def information_gains(histogram: Floats, total: Floats) -> Floats:
    """For each column of class counts, the bits saved on the classes of all the examples of `total`."""
    present = total > 0
    histogram, total = histogram[present], total[present, None]
    rest = np.maximum(total - histogram, 0)
    return np.maximum(_entropies(total) - _entropies(histogram) - _entropies(rest), 0)


def _squares_saved(sizes: Floats, sums: Floats, size: float, total: float) -> Floats:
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
    """Discount a gain among many classes, where chance gains more, by Chernoff's chi-square bound."""
    if classes <= 2:
        return bits
    expected = (classes - 2) / (2 * math.log(2))
    times = np.maximum(bits / expected, 1)
    return np.asarray(expected * (times - 1 - np.log(times)))


def _entropies(histogram: Floats) -> Floats:
    return np.asarray(_times_log(histogram.sum(axis=0)) - _times_log(histogram).sum(axis=0))


def _times_log(counts: Floats) -> Floats:
    return np.asarray(counts * np.log2(np.maximum(counts, 1e-300)))
