"""Scores from grouped counts, so that no prediction has to leave the database."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from foild.logic.arrays import Floats
from foild.model.rules import Alike, Fitted, RuleList, Trial

_FLAGGED_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1)


class Cut(NamedTuple):
    """The result of flagging the examples from a probability up."""

    threshold: float
    flagged: int
    precision: float
    recall: float
    lift: float


@dataclass(frozen=True)
class Outcomes:
    """Test examples, grouped by the prediction that they get."""

    counts: NDArray[np.int64]  # group by true class
    probabilities: Floats  # group by class
    predicted: NDArray[np.int64]  # by group
    binary: bool

    @classmethod
    def of(cls, model: RuleList, counts: ArrayLike) -> "Outcomes":
        """`counts` has a row for each rule, then one for "otherwise"."""
        leaves = [*(rule.decides for rule in model.rules), model.otherwise]
        probabilities = np.array([model.probabilities(leaf) for leaf in leaves]).round(9)
        predicted = np.array([index for index, _ in model.outcomes()])
        return cls(np.array(counts, np.int64), probabilities, predicted, model.classes.binary)

    @classmethod
    def of_trial(cls, model: Fitted, trial: Trial) -> "Outcomes":
        """For a model of classes."""
        if isinstance(model, RuleList):
            return cls.of(model, trial.decides)
        return cls(
            np.array([group.counts for group in trial.groups], np.int64),
            np.array([group.probabilities for group in trial.groups]),
            np.array([group.predicted for group in trial.groups]),
            model.classes.binary,
        )

    @classmethod
    def pooled(cls, parts: list["Outcomes"]) -> "Outcomes":
        return cls(
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.probabilities for part in parts]),
            np.concatenate([part.predicted for part in parts]),
            parts[0].binary,
        )

    def accuracy(self) -> float:
        return float(self.counts[np.arange(len(self.counts)), self.predicted].sum() / self.counts.sum())

    def areas(self) -> tuple[float, float] | None:
        """AUROC and average precision; with many classes, their means over one against the rest.

        None where the examples are all of one class.
        """
        areas = list(map(self.areas_of, self.rankable()))
        return (fmean(area[0] for area in areas), fmean(area[1] for area in areas)) if areas else None

    def rankable(self) -> list[int]:
        """The described classes that some of the examples, but not all, belong to."""
        totals = self.counts.sum(axis=0)
        classes = [1] if self.binary else range(len(totals))
        return [index for index in classes if 0 < totals[index] < totals.sum()]

    def ranked(self, index: int) -> tuple[Floats, Floats]:
        """Count a class's examples, and the others, at each of its probabilities from the highest down."""
        _, rank = np.unique(-self.probabilities[:, index], return_inverse=True)
        positives = np.bincount(rank, self.counts[:, index]).astype(np.float64)
        return positives, np.bincount(rank, self.counts.sum(axis=1)) - positives

    def rate_at_the_top(self, share: float) -> float:
        """Of class 1, among that share of the examples which rank highest. Ties are taken in proportion."""
        positives, negatives = (np.append(0, each).cumsum() for each in self.ranked(1))
        taken = share * (positives[-1] + negatives[-1])
        return float(np.interp(taken, positives + negatives, positives) / taken)

    def thresholds(self) -> list["Cut"]:
        """What some thresholds would flag, from the highest down. Each has as few digits as will do."""
        if not (self.binary and self.rankable()):
            return []
        seen = self.counts.sum(axis=1) > 0
        tested = replace(self, counts=self.counts[seen], probabilities=self.probabilities[seen])
        levels = np.unique(tested.probabilities[:, 1])[::-1].tolist()
        positives, negatives = tested.ranked(1)
        found, flagged = positives.cumsum(), (positives + negatives).cumsum()
        places: Iterable[int] = range(len(levels))
        if len(levels) > len(_FLAGGED_SHARES):
            places = np.unique(np.searchsorted(flagged, np.multiply(_FLAGGED_SHARES, flagged[-1]))).tolist()
        return [
            Cut(
                _shortest(*[*levels, -1.0][at : at + 2]),
                int(flagged[at]),
                float(found[at] / flagged[at]),
                float(found[at] / found[-1]),
                float(found[at] / flagged[at] * flagged[-1] / found[-1]),
            )
            for at in places
        ]

    def areas_of(self, index: int) -> tuple[float, float]:
        positives, negatives = self.ranked(index)
        found, wrong = positives.cumsum(), negatives.cumsum()
        auroc = (negatives * (found - positives / 2)).sum() / (found[-1] * wrong[-1])
        return float(auroc), float((positives * found / np.maximum(found + wrong, 1)).sum() / found[-1])


def _shortest(level: float, below: float) -> float:
    """A number with few digits that is at most `level`, and above the next one down."""
    for digits in range(2, 9):
        if (cut := math.floor(round(level * 10**digits, 8 - digits)) / 10**digits) > below:
            return float(cut)
    return level


def coarsened(model: Fitted, trial: Trial, most: int) -> Trial:
    """Merge groups of similar probabilities until `most` are left. The accuracy and the areas stay exact."""
    if len(trial.groups) <= most:
        return trial
    tested, step = Outcomes.of_trial(model, trial), 1 / 256
    logs = np.log(np.maximum(tested.probabilities, 1e-9))  # so that rare classes keep their ranking
    while True:
        cells = np.column_stack([np.round(logs / step), tested.predicted])
        _, first, group = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        if len(first) <= max(most, len(model.classes)):
            break
        step *= 2
    sizes = tested.counts.sum(axis=1, keepdims=True)
    counts, mass = np.zeros((len(first), len(model.classes)), np.int64), np.zeros((len(first), logs.shape[1]))
    np.add.at(counts, group.ravel(), tested.counts)
    np.add.at(mass, group.ravel(), tested.probabilities * sizes)
    means = (mass / np.maximum(counts.sum(axis=1, keepdims=True), 1)).round(9)
    rows = zip(means.tolist(), tested.predicted[first].tolist(), counts.tolist(), strict=True)
    groups = tuple(Alike(tuple(mean), predicted, tuple(each)) for mean, predicted, each in rows)
    return replace(trial, groups=groups, areas=trial.areas or tested.areas())
