"""What boosting minimises: the log loss of classes, or an error of a number."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from foild.clauses.decision import Link, linked
from foild.learners.boosting.gradients import Gradients
from foild.learners.loss_choice import are_amounts
from foild.logic.arrays import Floats, Mask
from foild.logic.losses import LossName
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting, Numbers

_TINY, _FAR, _NEARLY_ALL = 1e-6, 100, 0.995
_OF_THE_MEAN = 0.2  # stands for a median of 0, which has no logarithm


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


def loss_for(training: TrainingSet, name: LossName | None) -> Loss:
    if (targets := training.targets) is not None:
        assert name
        if name != LossName.SQUARED and are_amounts(training.problem, targets):
            unit = float(targets.mean())
            powers = {LossName.POISSON: 1.0, LossName.TWEEDIE: Numbers.tweedie_power}
            return AmountLoss(targets[:, None] / unit, unit, powers.get(name))
        if name == LossName.ABSOLUTE:
            centre = float(np.median(targets))
            unit = float(np.median(deviations := np.abs(targets - centre)) or deviations.mean()) or 1.0
            return AbsoluteLoss((targets[:, None] - centre) / unit, centre, unit)
        centre, unit = float(targets.mean()), float(targets.std()) or 1.0
        return SquaredLoss((targets[:, None] - centre) / unit, centre, unit)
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


@dataclass(frozen=True)
class AbsoluteLoss:
    labels: Floats  # in typical deviations from their median
    centre: float
    unit: float
    link: Link = Link.IDENTITY

    def start(self, among: Mask) -> Floats:
        return np.median(self.labels[among], axis=0)

    def gradients(self, scores: Floats, among: Mask) -> Gradients:
        errors, weights = self.labels - scores, Boosting.hessian_of_a_number * among[:, None]
        typical = max(float(np.abs(errors).clip(max=_FAR).mean()), _TINY)
        return Gradients(_soft_sign(errors, typical) * typical * weights, Numbers.curvature * weights, _TINY)

    def total(self, scores: Floats, among: Mask) -> float:
        labels = self.labels[among]
        return float(np.abs(labels.clip(-_FAR, _FAR) - scores).sum())

    def units(self) -> tuple[float, Floats]:
        return self.unit, np.array([self.centre])


@dataclass(frozen=True)
class AmountLoss:
    """For labels that are never negative. Scores are logarithms, so effects multiply."""

    labels: Floats  # as multiples of their mean
    unit: float
    power: float | None  # of Tweedie's deviance, where 1 is Poisson's; None for absolute error
    link: Link = Link.LOG

    def start(self, among: Mask) -> Floats:
        labels = self.labels[among]
        middle = labels.mean() if self.power else np.median(labels) or labels.mean() * _OF_THE_MEAN
        return np.log([max(middle, _TINY)])

    def gradients(self, scores: Floats, among: Mask) -> Gradients:
        """Each hessian is large enough to bound the step that a single outlier asks for."""
        estimates, labels = linked(self.link, scores), self.labels
        if self.power:
            scale = estimates ** (1 - self.power)
            gradient, hessian = (labels - estimates) * scale, (labels + estimates) / 2 * scale
        else:
            gradient, hessian = _soft_sign(labels - estimates, estimates) * estimates, estimates
        weights = Boosting.hessian_of_a_number * among[:, None] / max(float(hessian.mean()), _TINY)
        return Gradients(gradient * weights, hessian * weights, _TINY)

    def total(self, scores: Floats, among: Mask) -> float:
        estimates, labels = linked(self.link, scores), self.labels[among]
        if not self.power:
            # No estimate comes near the greatest labels, so their size would only hide the progress.
            return float(np.abs(labels.clip(max=self._ceiling) - estimates).sum() / self._typical)
        if self.power == 1:
            return float((labels * np.log((labels + _TINY) / estimates) - labels + estimates).sum())
        one, two = 1 - self.power, 2 - self.power
        return float((labels**two / (one * two) - labels * estimates**one / one + estimates**two / two).sum())

    def units(self) -> tuple[float, Floats]:
        return 1.0, np.log([self.unit])

    @cached_property
    def _ceiling(self) -> float:
        return float(np.quantile(self.labels[self.labels > 0], _NEARLY_ALL))

    @cached_property
    def _typical(self) -> float:
        return float(self.labels.clip(max=self._ceiling).mean())


def shift_to_the_median(loss: Loss, scores: Floats, among: Mask) -> float:
    """What to add to some examples' scores for the least absolute error.

    The smoothed gradient that they came from leans towards the longer tail.
    """
    if isinstance(loss, AbsoluteLoss):
        return float(np.median(loss.labels[among] - scores))
    if not isinstance(loss, AmountLoss) or loss.power:
        return 0.0
    estimates = linked(loss.link, scores)[:, 0]
    factor = np.quantile(loss.labels[among, 0] / estimates, 0.5, weights=estimates, method="inverted_cdf")
    return float(np.log(max(factor, _OF_THE_MEAN)))


def _soft_sign(errors: Floats, typical: Floats | float) -> Floats:
    return np.asarray(errors / (np.abs(errors) + Numbers.smoothing * typical))
