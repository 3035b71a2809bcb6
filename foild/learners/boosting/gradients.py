"""The gradients of one round, and the splitter for any node of its tree."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from foild.learners.boosting.candidates import DistinctCandidates
from foild.logic.arrays import Floats, Indices, Mask
from foild.scoring.cache import CoverageCache
from foild.scoring.criterion import NewtonGain
from foild.scoring.in_memory import InMemoryScorer
from foild.scoring.splitter import ScoredSplit, Splitter
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting

_LEVELS, _MOST_LEVELS = 3, 255
_TIE_BREAK = 1e-10  # below the last digit of a gain: of equals, the cheapest leads


@dataclass(frozen=True)
class Gradients:
    """Of each example's log-likelihood, example by output. Both are 0 for an example that sits out."""

    gradient: Floats
    hessian: Floats
    least_dispersion: float  # see `NewtonGain.dispersion`

    @cached_property
    def statistics(self) -> Floats:
        return np.ascontiguousarray(np.concatenate([self.gradient.T, self.hessian.T]))

    def criterion(self, among: Mask) -> NewtonGain:
        sums, outputs = self.statistics.compress(among, axis=1), self.gradient.shape[1]
        total = sums.sum(axis=1)
        dispersion = float(np.square(sums[:outputs]).sum() / max(total[outputs:].sum(), 1e-300))
        return NewtonGain(total, Boosting.least_hessian, max(dispersion, self.least_dispersion))

    def quantised(self, random: np.random.Generator) -> tuple[NDArray[np.int64], Floats]:
        """One output's statistics, rounded at random to a few levels (Shi and others 2022), and the units.

        The output is picked by how much is left to explain of it.
        """
        left = np.square(self.gradient).sum(axis=0) + 1e-300
        output = random.choice(len(left), p=left / left.sum()) if len(left) > 1 else 0
        rows, units = zip(
            *(_quantised(each[:, output], random) for each in (self.gradient, self.hessian)), strict=True
        )
        return np.array(rows), np.array(units)[:, None]


class GradientSplitter(Splitter):
    """Screens many candidates by quantised gradients, whose sums are a few counts of bits."""

    scorer: InMemoryScorer
    criterion: NewtonGain

    def __init__(
        self, coverage: CoverageCache, gradients: Gradients, screen: InMemoryScorer, units: Floats
    ) -> None:
        self.among, self.screen = screen.among, screen
        self._gradients, self._units = gradients, units
        exact = InMemoryScorer(coverage, gradients.statistics, self.among)
        super().__init__(coverage, exact, gradients.criterion(self.among))

    @classmethod
    def of(
        cls, training: TrainingSet, gradients: Gradients, random: np.random.Generator
    ) -> "GradientSplitter":
        """For all the examples."""
        quantised, units = gradients.quantised(random)
        return cls(
            training.coverage, gradients, InMemoryScorer(training.coverage, quantised, training.active), units
        )

    @property
    def can_split(self) -> bool:
        return bool(self.criterion.total.reshape(2, -1)[1].sum() > 2 * Boosting.least_hessian)

    def within(self, side: Mask) -> "GradientSplitter":
        return GradientSplitter(self._coverage, self._gradients, self.screen.within(side), self._units)

    def screened_gains(self, screened: Floats) -> Floats:
        total = (self.screen.of_clauses([()]) * self._units)[:, 0]
        return NewtonGain(total, 1e-8).measures(screened * self._units)[0]

    def best(
        self, candidates: DistinctCandidates, drawn: Indices, screened: Floats
    ) -> dict[int, ScoredSplit]:
        """Score the best few of `drawn` exactly, given the screen's histogram of them. Best gain first."""
        problem = self._coverage.problem
        problem.backend.checkpoint()
        problem.backend.work.candidates += len(drawn)
        approximate = self.screened_gains(screened)
        order = drawn[np.argsort(candidates.bits[drawn] * _TIE_BREAK - approximate, kind="stable")].tolist()
        allowed = ((index, candidates.conditions(index)) for index in order)
        leading = dict(islice((each for each in allowed if problem.space.allows(each[1])), Boosting.leaders))
        indices = np.array(list(leading), np.intp)
        histogram = self.scorer.of_masks(candidates.holds(indices))
        exact = self.scored(list(leading.values()), histogram, candidates.bits[indices])
        found = zip(leading, exact, strict=True)
        return dict(sorted((each for each in found if each[1].gain > 0), key=lambda each: -each[1].gain))


def _quantised(values: Floats, random: np.random.Generator) -> tuple[NDArray[np.int64], float]:
    """A few large values get more levels, so that they do not drown the rest in rounding."""
    largest, usual = np.abs(values).max(), math.sqrt(np.square(values).mean())
    unit = float(max(min(largest / _LEVELS, 2 * usual), largest / _MOST_LEVELS, 1e-300)) * (1 + 1e-9)
    return np.floor(values / unit + random.random(len(values))).astype(np.int64), unit
