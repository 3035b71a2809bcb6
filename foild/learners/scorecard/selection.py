"""Choosing a scorecard's lines, each as the one that adds most to the others."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foild.clauses.tree import quantity_of, threshold_addresses
from foild.conditions import simplify
from foild.conditions.base import description_length
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import GradientSplitter
from foild.learners.boosting.losses import Loss
from foild.learners.boosting.refining import Refiner, rounded
from foild.learners.rules.stopping import penalty_weight
from foild.learners.scorecard.linear import Line, LinearFit
from foild.logic.arrays import Indices, Mask
from foild.scoring.dependence import Dependence, Rivals, Witnessed
from foild.scoring.training_set import TrainingSet
from foild.tuning.costs import Bits
from foild.tuning.evidence import Witnesses
from foild.tuning.learners import Rules, Scorecard


class _Offer(NamedTuple):
    line: Line
    gain: float
    merit: float  # its evidence less its cost, for choosing among rivals
    surplus: float  # the bits by which its own witnesses exceed what it needs


class Selection:
    def __init__(
        self, training: TrainingSet, candidates: DistinctCandidates, loss: Loss, hurried: bool = False
    ) -> None:
        """If `hurried`, the candidates are taken as they are."""
        self._training, self._coverage, self._candidates = training, training.coverage, candidates
        self._refiner = None if hurried else Refiner(training.coverage)
        self._sets = np.ascontiguousarray(candidates.first.T)
        self._random = np.random.default_rng(training.problem.task.seed)
        self._groups: list[int] = []  # of the candidates that were taken; their other cuts make bands
        self._explained = 0.0
        self.fit = LinearFit.of(loss, (), len(training))

    def add(self) -> bool:
        """Add the best further line, if one is surely worth reading."""
        offer = self._best(self.fit)
        if not offer or offer.gain < Scorecard.least_share * self._explained:
            return False
        self._explained += offer.gain
        self.fit = self.fit.plus(offer.line)
        return True

    def revise(self) -> None:
        """Choose each line again, now that the others are known. One that they make needless goes."""
        for _ in self.fit.lines if len(self.fit.lines) > 1 else ():
            line, others = self.fit.lines[0], self.fit.less(0)
            offers = [*self._offers(others, [line]), *filter(None, [self._best(others, refines=False)])]
            offers = [each for each in offers if each.surplus > 0 or not others.lines]
            if (
                offers
                and offers[0].line is line
                and offers[-1].merit < offers[0].merit + Rules.close_bits / 2
            ):
                offers = offers[:1]
            self.fit = others.plus(offers[-1].line) if offers else others

    def _best(self, fit: LinearFit, refines: bool = True) -> _Offer | None:
        splitter = GradientSplitter.of(self._training, fit.gradients, self._random)
        shortlist = self._shortlist(splitter)
        if not len(shortlist):
            return None
        covered = self._candidates.holds(shortlist)
        costs = self._candidates.bits[shortlist] * self._dispersion(fit) * 2 * math.log(2)
        leading = np.argsort(-(fit.gains(covered) - costs).round(2), kind="stable")[: Witnesses.batch]
        indices = {self._candidates.conditions(int(shortlist[at])): at for at in leading.tolist()}
        lines = [Line(clause, covered[at]) for clause, at in indices.items()]
        offers = [each for each in self._offers(fit, lines) if each.merit > 0 or not fit.lines]
        if not offers:
            return None
        best = max(offers, key=lambda each: (each.surplus > 0, each.merit))
        self._groups.append(int(self._candidates.group[shortlist[indices[best.line.clause]]]))
        if self._refiner:
            best = self._polished(fit, splitter, best, self._refiner if refines else None)
        return best if best.surplus > 0 else None

    def _shortlist(self, splitter: GradientSplitter) -> Indices:
        """The candidates that would gain most on their own, and the other cuts of the lines so far."""
        problem, candidates = self._training.problem, self._candidates
        problem.backend.checkpoint()
        problem.backend.work.candidates += len(candidates)
        gains = splitter.screened_gains(splitter.screen.of_sets(self._sets))
        leading = np.argsort(-gains, kind="stable")[: Scorecard.shortlist]
        bands = np.flatnonzero(np.isin(candidates.group, self._groups))
        return np.union1d(leading, bands[np.argsort(-gains[bands], kind="stable")[: Scorecard.shortlist]])

    def _polished(
        self, fit: LinearFit, splitter: GradientSplitter, offer: _Offer, refiner: Refiner | None
    ) -> _Offer:
        """With a sharper condition, if there is one, and a round threshold."""
        clause, holds = offer.line.clause, offer.line.holds
        if refiner:
            cost = description_length(clause, self._coverage.costs)
            [split] = splitter.scored([clause], splitter.scorer.of_masks(holds[None]), np.array([cost]))
            split, holds = refiner.refined(splitter, split, holds)
            offer = max(
                self._offers(fit, [offer.line, Line(split.conditions, holds)]), key=lambda each: each.merit
            )
        clause = offer.line.clause
        for address in threshold_addresses(clause):
            clause = rounded(splitter, clause, address)
        return next(iter(self._offers(fit, [Line(simplify(clause), self._coverage.holds(clause))])), offer)

    def _offers(self, fit: LinearFit, lines: Sequence[Line]) -> list[_Offer]:
        """Those of the lines that are allowed, with their evidence from independent witnesses."""
        problem, taken = self._training.problem, {line.clause for line in fit.lines}
        if not (
            lines := [
                each for each in lines if each.clause not in taken and problem.space.allows(each.clause)
            ]
        ):
            return []
        covered = np.array([line.holds for line in lines])
        gains = fit.gains(covered).round(2)
        bits = gains / self._dispersion(fit) / (2 * math.log(2))
        quantities, rivals = set(map(quantity_of, taken)), Rivals()
        penalty = min(penalty_weight(self._training.sampled()), Scorecard.penalty) if fit.lines else 1
        offers = []
        for line, gain, evidence, share in zip(
            lines, gains, bits, self._shares(fit, covered, lines), strict=True
        ):
            is_band = quantity_of(line.clause) in quantities
            cost = Bits.threshold if is_band else description_length(line.clause, self._coverage.costs)
            needed = penalty * cost + (Rules.sure_bits if fit.lines else Scorecard.sure_bits)
            offers.append(
                _Offer(line, gain, evidence * rivals.share(share) - penalty * cost, evidence * share - needed)
            )
        return offers

    def _shares(self, fit: LinearFit, covered: Mask, lines: Sequence[Line]) -> list[float]:
        sample = self._coverage.sample
        dependence = Dependence(fit.gradients.gradient[:, 0], sample.groups, sample.cutoffs)
        if not dependence:
            return [1.0] * len(lines)
        witnessed = Witnessed(dependence, self._training.active)
        return list(witnessed.shares(covered, [line.clause for line in lines]).tolist())

    def _dispersion(self, fit: LinearFit) -> float:
        return fit.gradients.criterion(self._training.active).dispersion
