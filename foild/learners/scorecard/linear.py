"""A linear model of a few conditions, fitted by Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foild.conditions import Clause
from foild.learners.boosting.gradients import Gradients
from foild.learners.boosting.losses import Loss
from foild.logic.arrays import Floats, Mask
from foild.tuning.learners import Boosting

_MOST_STEPS, _SETTLED = 25, 1e-3


@dataclass(frozen=True)
class Line:
    clause: Clause
    holds: Mask


@dataclass(frozen=True)
class LinearFit:
    loss: Loss
    lines: tuple[Line, ...]
    design: Floats  # a row of ones, then a row for each line, by example
    weights: Floats  # for each of those rows

    @classmethod
    def of(cls, loss: Loss, lines: Sequence[Line], size: int, start: Floats | None = None) -> "LinearFit":
        design = np.array([np.ones(size), *(line.holds for line in lines)])
        if start is None:
            start = np.append(loss.start(np.ones(size, bool)), np.zeros(len(lines)))
        return cls(loss, tuple(lines), design, fitted_weights(loss, design, start))

    def plus(self, line: Line) -> "LinearFit":
        return self.of(self.loss, (*self.lines, line), len(line.holds), np.append(self.weights, 0))

    def less(self, index: int) -> "LinearFit":
        lines = self.lines[:index] + self.lines[index + 1 :]
        return self.of(self.loss, lines, self.design.shape[1], np.delete(self.weights, index + 1))

    @cached_property
    def scores(self) -> Floats:
        return np.asarray(self.weights @ self.design)

    @cached_property
    def error(self) -> float:
        return error_of(self.loss, self.scores)

    @cached_property
    def gradients(self) -> Gradients:
        return self.loss.gradients(self.scores[:, None], np.ones(len(self.scores), bool))

    def gains(self, covered: Mask) -> Floats:
        """What each row of `covered` would gain as a further line, once the others have made room for it.

        This is Rao's score test. A condition that the lines nearly say already gains next to nothing.
        """
        gradient, hessian = self.gradients.statistics
        weighted = self.design * hessian
        sums = covered.astype(np.float32) @ np.vstack([gradient, weighted]).T.astype(np.float32)
        shared = sums[:, 1:].astype(np.float64)
        explained = np.linalg.solve(_information(self.design, weighted), shared.T).T
        own = np.maximum(shared[:, 0] - (shared * explained).sum(axis=1), 0)
        score = sums[:, 0] - explained @ (self.design @ gradient)
        return np.asarray(np.where(own >= Boosting.least_hessian, score**2 / (own + Boosting.ridge), 0))


def error_of(loss: Loss, scores: Floats) -> float:
    return loss.total(scores[:, None], np.ones(len(scores), bool))


def fitted_weights(loss: Loss, design: Floats, weights: Floats) -> Floats:
    """A slight ridge keeps the weight of a flawless line finite."""
    everyone = np.ones(design.shape[1], bool)
    for _ in range(_MOST_STEPS):
        gradient, hessian = loss.gradients((weights @ design)[:, None], everyone).statistics
        pull = np.append(0, weights[1:]) * _ridge(design)[1:].max(initial=0)
        step = np.linalg.solve(_information(design, design * hessian), design @ gradient - pull)
        reach = float(np.abs(step @ design).max())
        weights = weights + step / max(reach / 2, 1)
        if reach < _SETTLED:
            break
    return weights


def _ridge(design: Floats) -> Floats:
    return np.append(1e-9, np.full(len(design) - 1, Boosting.ridge / 2))


def _information(design: Floats, weighted: Floats) -> Floats:
    return np.asarray(weighted @ design.T + np.diag(_ridge(design)))
