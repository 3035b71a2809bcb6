"""Which error to minimise for a number, from the shape of the labels."""

import numpy as np

from foild.errors import InputError
from foild.logic.arrays import Floats
from foild.logic.losses import LossName
from foild.query.problem import Problem
from foild.tuning.learners import Numbers


def chosen_loss(problem: Problem, labels: Floats, fits_zeros: bool = True) -> LossName:
    """Squared error suits labels that lie evenly about their mean. Of others, a few would decide it.

    Where most labels are 0, so are most medians. Unless the learner checks that itself, it estimates means.
    """
    if problem.task.loss is None:
        deviations = labels - np.median(labels)
        typical = float(np.abs(deviations).mean())
        is_even = abs(deviations.mean()) <= Numbers.skew * typical and labels.std() <= Numbers.tails * typical
        if not is_even and not fits_zeros and not np.median(labels) and are_amounts(problem, labels):
            return LossName.TWEEDIE
        return LossName.SQUARED if is_even else LossName.ABSOLUTE
    loss = LossName(problem.task.loss)
    if loss in (LossName.POISSON, LossName.TWEEDIE) and not are_amounts(problem, labels):
        raise InputError(
            f"--loss {loss} needs labels from 0 to {Numbers.largest_amount:g}, not all 0,"
            f' and "{problem.space.target}" has others. Use --loss absolute'
        )
    return loss


def stabilised(loss: str | None, labels: Floats) -> Floats:
    """The labels on a scale where squared error weighs them about as the loss does: their square roots."""
    if loss in (None, LossName.SQUARED):
        return labels
    spans = labels if labels.min(initial=0) >= 0 else labels - np.median(labels)
    return np.asarray(np.sign(spans) * np.sqrt(np.abs(spans)))


def are_amounts(problem: Problem, labels: Floats) -> bool:
    """Whether effects on the labels can multiply."""
    is_in_range = labels.min() >= 0 and 1 / Numbers.largest_amount < labels.max() <= Numbers.largest_amount
    return bool(is_in_range and problem.mean > 0)


def refuse_loss_of_classes(problem: Problem) -> None:
    if problem.task.loss and not problem.classes.numeric:
        raise InputError(
            f'--loss is for a number, and "{problem.space.target}" is read as classes.'
            " Add --regression, or leave it out"
        )
