"""Growing small trees along a loss's gradient, from the sample's cached candidates."""

import math
from dataclasses import dataclass

import numpy as np

from foild.clauses.decision import Leaf, Node, Question, Split
from foild.columnar.bitsets import Words
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.gradients import Gradients, GradientSplitter
from foild.learners.boosting.refining import Refiner
from foild.logic.arrays import Floats, Indices, Mask
from foild.scoring.splitter import ScoredSplit
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting


@dataclass(frozen=True)
class _Round:
    drawn: Indices  # the candidates that this tree may use
    sets: Words  # their coverage, word by candidate
    steps: Floats  # filled in: each example's leaf


class TreeGrower:
    """Each tree picks among a random part of the candidates, and all those that have proved themselves.

    Of thousands of candidates the best is often a fluke. Trees that see different ones average that out.
    """

    def __init__(
        self, training: TrainingSet, candidates: DistinctCandidates, random: np.random.Generator, scale: float
    ) -> None:
        """`scale` multiplies the learning rate."""
        self._training, self._candidates, self._random, self._scale = training, candidates, random, scale
        self._refiner = Refiner(training.coverage)
        self._proven: set[int] = set()
        self._trees, self._share_timeless = 0, 0.0
        self._explained = 0.0  # in bits

    def grow(self, gradients: Gradients) -> tuple[Node, Floats]:
        """The next tree, and what it adds to each example's outputs."""
        drawn = self._draw()
        sets = np.ascontiguousarray(self._candidates.sets(drawn).T)
        round_ = _Round(drawn, sets, np.zeros_like(gradients.gradient))
        root = GradientSplitter.of(self._training, gradients, self._random)
        if not self._trees and self._training.cutoffs is not None and len(drawn):
            self._share_timeless = self._timeless_share(drawn, root.screened_gains(root.screen.of_sets(sets)))
        self._trees += 1
        value = self._scale * Boosting.rate * root.criterion.step
        return self._node(round_, root, value, 0, None), round_.steps

    def _draw(self) -> Indices:
        drawn = self._draw_from_all()
        if not self._share_timeless or self._random.random() >= self._share_timeless:
            return drawn
        return drawn[~self._candidates.are_recent(drawn)]

    def _timeless_share(self, everything: Indices, gains: Floats) -> float:
        timeless = gains[~self._candidates.are_recent(everything)].max(initial=0)
        kept = timeless / max(gains.max(), 1e-300)
        return round(float(Boosting.share_timeless * kept**Boosting.timeless_power), 2)

    def _draw_from_all(self) -> Indices:
        size = len(self._candidates)
        wanted = int(np.clip(Boosting.share_drawn * size, Boosting.least_drawn, Boosting.most_drawn))
        if wanted >= size or self._trees % Boosting.trees_between_full_scans == 0:
            return np.arange(size)
        waits = np.log2(self._random.exponential(size=size)) + Boosting.cheapness * self._candidates.bits
        return np.union1d(np.argpartition(waits, wanted)[:wanted], np.array([*self._proven], np.intp))

    def _node(
        self, round_: _Round, node: GradientSplitter, value: Floats, depth: int, screened: Floats | None
    ) -> Node:
        """`value` is what it would add as a leaf. `screened` is its histogram, where that is known.

        Each side of a split moves part of the way to its own Newton step; less, if chance could explain it.
        """
        chosen = None
        if depth < Boosting.most_depth and len(round_.drawn) and node.can_split:
            screened = node.screen.of_sets(round_.sets) if screened is None else screened
            chosen = self._choose(node, round_.drawn, screened, must_pay=depth >= Boosting.free_depth)
        if chosen is None or screened is None:
            round_.steps[node.among] = value
            return Leaf(tuple(value.tolist()))
        split, holds = chosen
        pays = split.evidence > split.cost
        rate = self._scale * (Boosting.rate if pays else Boosting.rate_if_unproven)
        self._explained += 2 * rate * max(split.evidence, 0)
        yes, no = node.within(holds), node.within(~holds)
        below = depth + 1 if pays or depth + 1 < Boosting.free_depth else Boosting.most_depth
        inside = yes.screen.of_sets(round_.sets) if below < Boosting.most_depth else screened
        children = (
            self._node(round_, side, value + rate * (side.criterion.step - node.criterion.step), below, sums)
            for side, sums in ((yes, inside), (no, screened - inside))
        )
        return Split(Question((split.conditions,)), next(children), next(children), split.gain)

    def _choose(
        self, node: GradientSplitter, drawn: Indices, screened: Floats, must_pay: bool
    ) -> tuple[ScoredSplit, Mask] | None:
        """The best split whose evidence exceeds its cost, or failing that the best; and where it holds."""
        best = node.best(self._candidates, drawn, screened)
        paying = [index for index, split in best.items() if split.evidence > split.cost]
        self._proven.update(paying)
        index = max(paying, key=lambda each: best[each].score) if paying else next(iter(best), None)
        least = math.inf if must_pay else Boosting.least_share * self._explained
        if index is None or not (paying or best[index].evidence > least):
            return None
        split, holds = best[index], self._candidates.holds(np.array([index]))[0]
        if paying:
            split, holds = self._refiner.refined(node, split, holds)
        if split is not best[index]:
            self._proven.add(len(self._candidates))
            self._candidates = self._candidates.plus(split.conditions, holds, split.cost)
        return split, holds
