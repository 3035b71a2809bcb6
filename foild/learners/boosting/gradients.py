"""What a split would save of a loss, for many candidates at once."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from foild.columnar import bitsets
from foild.logic.arrays import Floats, Mask

_RIDGE = 0.5  # added to each side's curvature, which draws a small leaf towards zero
_LEAST_CURVATURE = 0.25
_LEVELS, _MOST_LEVELS = 3, 255


@dataclass(frozen=True)
class Gradients:
    """The slope and the curvature of each example's log-likelihood, by output. Both are 0 if it sits out."""

    gradient: Floats
    hessian: Floats
    least_spread: float  # of the slopes, as a multiple of what the curvatures imply

    @cached_property
    def both(self) -> Floats:
        return np.concatenate([self.gradient, self.hessian], axis=1)

    def rough(self, random: np.random.Generator) -> "RoughGradients":
        """One output, picked by how much is left to explain of it."""
        left = np.square(self.gradient).sum(axis=0) + 1e-300
        output = random.choice(len(left), p=left / left.sum()) if len(left) > 1 else 0
        return RoughGradients(
            *_quantised(self.gradient[:, output], random), *_quantised(self.hessian[:, output], random)
        )


class Residue:
    """What is left to explain of some examples."""

    def __init__(self, gradients: Gradients, among: Mask) -> None:
        self.among = among
        self._gradients = gradients
        self._outputs = gradients.gradient.shape[1]
        self._both = gradients.both[among]
        totals = self._both.sum(axis=0)
        self._slope, self._curvature = totals[: self._outputs], totals[self._outputs :]

    @property
    def step(self) -> Floats:
        """Newton's step."""
        step: Floats = self._slope / (self._curvature + _RIDGE)
        return step

    @property
    def can_split(self) -> bool:
        return bool(self._curvature.sum() > 2 * _LEAST_CURVATURE)

    def gains(self, sides: Mask) -> Floats:
        """Exactly, for each row of `sides`."""
        return self._gains(sides.compress(self.among, axis=1) @ self._both)

    def gains_in_order(self, order: NDArray[np.intp]) -> Floats:
        """For splitting the examples, put in this order, after the first, the second, and so on."""
        return self._gains(self._gradients.both[order].cumsum(axis=0))

    def in_bits(self, gain: float) -> float:
        """A gain as evidence. By chance alone, each further output would add about one to it."""
        return float(gain / self._spread - (self._outputs - 1)) / (2 * math.log(2))

    @cached_property
    def _spread(self) -> float:
        observed = np.square(self._both[:, : self._outputs]).sum() / max(self._curvature.sum(), 1e-300)
        return max(float(observed), self._gradients.least_spread)

    def _gains(self, parts: Floats) -> Floats:
        gradient, hessian = parts[:, : self._outputs], parts[:, self._outputs :]
        inside = hessian.sum(axis=1)
        gains = _gain(gradient, hessian, self._slope, self._curvature).sum(axis=1)
        smaller = np.minimum(inside, self._curvature.sum() - inside)
        return np.where(smaller.round(8) >= _LEAST_CURVATURE, gains.round(8), -np.inf)


@dataclass(frozen=True)
class RoughGradients:
    """Rounded at random to a few levels, so that a sum is a few counts of bits (Shi and others 2022)."""

    gradient: NDArray[np.int64]
    slope_unit: float
    hessian: NDArray[np.int64]
    curvature_unit: float

    def sums(self, sets: bitsets.Words, among: Mask) -> Floats:
        """The slopes, then the curvatures, of each set's examples."""
        gradient = self.gradient * among
        rising, falling = (
            bitsets.sums(sets, np.maximum(gradient, 0)),
            bitsets.sums(sets, np.maximum(-gradient, 0)),
        )
        return np.stack([rising - falling, bitsets.sums(sets, self.hessian * among)])

    def gains(self, sums: Floats, among: Mask) -> Floats:
        gradient, hessian = sums[0] * self.slope_unit, sums[1] * self.curvature_unit
        slope = self.gradient[among].sum() * self.slope_unit
        curvature = self.hessian[among].sum() * self.curvature_unit
        gains = _gain(gradient, hessian, slope, curvature)
        return np.where(np.minimum(hessian, curvature - hessian) > 0, gains.round(8), -np.inf)


def _gain(gradient: Floats, hessian: Floats, slope: Floats | float, curvature: Floats | float) -> Floats:
    """Twice the log-likelihood that a split wins, to second order."""
    rest = np.square(slope - gradient) / (curvature - hessian + _RIDGE)
    gain: Floats = np.square(gradient) / (hessian + _RIDGE) + rest - np.square(slope) / (curvature + _RIDGE)
    return gain


def _quantised(values: Floats, random: np.random.Generator) -> tuple[NDArray[np.int64], float]:
    """A few large values get more levels, so that they do not drown the rest in rounding."""
    largest, usual = np.abs(values).max(), math.sqrt(np.square(values).mean())
    unit = float(max(min(largest / _LEVELS, 2 * usual), largest / _MOST_LEVELS, 1e-300)) * (1 + 1e-9)
    return np.floor(values / unit + random.random(len(values))).astype(np.int64), unit
