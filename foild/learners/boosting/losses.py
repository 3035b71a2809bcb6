"""What boosting minimises: the log loss of classes, or the squared error of a number."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foild.clauses.decision import Link, linked
from foild.learners.boosting.gradients import Gradients
from foild.logic.arrays import Floats, Mask
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting


class Loss(Protocol):
    """Scores are example by output, on the sample's own scale."""

    @property
    def link(self) -> Link: ...

    def start(self, among: Mask) -> Floats:
        """The best constant scores."""
        ...

    def gradients(self, scores: Floats, among: Mask) -> Gradients: ...

    def total(self, scores: Floats, among: Mask) -> float:
        """`scores` are those of `among` alone."""
        ...

    def units(self) -> tuple[float, Floats]:
        """What to multiply the scores by, and then add, for them to hold on all the examples."""
        ...


def loss_for(training: TrainingSet) -> Loss:
    if training.targets is not None:
        centre, unit = float(training.targets.mean()), float(training.targets.std()) or 1.0
        return SquaredLoss((training.targets[:, None] - centre) / unit, centre, unit)
    classes = training.problem.classes
    return LogLoss(np.eye(len(classes))[training.classes], training.rates, classes.binary)


@dataclass(frozen=True)
class LogLoss:
    labels: Floats  # example by class: 1 or 0
    rates: Floats  # at which each class was sampled
    binary: bool
    link: Link = Link.LOGISTIC

    def start(self, among: Mask) -> Floats:
        return self._outputs(np.log(self.labels[among].sum(axis=0) + 0.5) - np.log(among.sum()))

    def gradients(self, scores: Floats, among: Mask) -> Gradients:
        chances = linked(self.link, scores)
        gradient = (self.labels[:, 1:] if self.binary else self.labels) - chances
        # Where the labels are fitted perfectly, any small slope would otherwise look significant.
        hessian = chances * (1 - chances)
        return Gradients(gradient * among[:, None], hessian * among[:, None], least_dispersion=0.25)

    def total(self, scores: Floats, among: Mask) -> float:
        chances = linked(self.link, scores)
        chances = np.column_stack([1 - chances, chances]) if self.binary else chances
        return float(-np.log((chances * self.labels[among]).sum(axis=1) + 1e-15).sum())

    def units(self) -> tuple[float, Floats]:
        return 1.0, self._outputs(-np.log(self.rates))

    def _outputs(self, by_class: Floats) -> Floats:
        return by_class[1:] - by_class[0] if self.binary else by_class


@dataclass(frozen=True)
class SquaredLoss:
    labels: Floats  # in standard deviations from their mean
    centre: float
    unit: float
    link: Link = Link.IDENTITY

    def start(self, among: Mask) -> Floats:
        mean: Floats = self.labels[among].mean(axis=0)
        return mean

    def gradients(self, scores: Floats, among: Mask) -> Gradients:
        weights = Boosting.hessian_of_a_number * among[:, None].astype(np.float64)
        return Gradients((self.labels - scores) * weights, weights, least_dispersion=1e-6)

    def total(self, scores: Floats, among: Mask) -> float:
        return float(np.square(self.labels[among] - scores).sum() / 2)

    def units(self) -> tuple[float, Floats]:
        return self.unit, np.array([self.centre])
