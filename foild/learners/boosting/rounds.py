"""One run of boosting (Friedman 2001), with Newton's steps."""

import math
from dataclasses import replace

import numpy as np

from foild.clauses.decision import LARGEST_LOG_ODDS, Leaf, Link, Node, TreeSum
from foild.learners.boosting.candidates import DistinctCandidates
from foild.learners.boosting.growing import TreeGrower
from foild.learners.boosting.losses import Loss, shift_to_the_median
from foild.logic.arrays import Floats, Mask
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Boosting

_DIGITS = 6
_STEPS_TO_CENTRE = 8


class Booster:
    def __init__(
        self,
        training: TrainingSet,
        candidates: DistinctCandidates,
        loss: Loss,
        train: Mask,
        run: int,
        scale: float = 1.0,
    ) -> None:
        """`run` seeds it, and `scale` multiplies the learning rate."""
        self._problem, self._loss, self._train = training.problem, loss, train
        self._random = np.random.default_rng([self._problem.task.seed, run])
        self._grower = TreeGrower(training, candidates, self._random, scale)
        self._start = loss.start(train)
        self._added: Floats = np.zeros((len(train), len(self._start)))  # by the trees, for every example
        self._trees: list[Node] = []

    def advance(self, rounds: int) -> None:
        for _ in range(rounds):
            seen = self._train & (self._random.random(len(self._train)) < Boosting.share_of_examples)
            tree, steps = self._grower.grow(self._loss.gradients(self._start + self._added, seen))
            if not isinstance(tree, Leaf):
                self._trees.append(tree)
                self._added += steps

    def loss_on(self, among: Mask, stretch: float) -> float:
        """The loss on some examples, with every leaf multiplied by `stretch`."""
        return self._loss.total(self._start + stretch * self._added[among], among)

    def constant_loss_on(self, among: Mask) -> float:
        """That of the start; or of guessing 0, which a logarithm can only come near."""
        nothing = np.full((int(among.sum()), 1), -LARGEST_LOG_ODDS)
        return min(
            self.loss_on(among, 0),
            self._loss.total(nothing, among) if self._loss.link == Link.LOG else math.inf,
        )

    def model(self, stretch: float = 1.0) -> TreeSum:
        """The trees with their leaves multiplied by `stretch`, on the base that makes the mean right."""
        base = self._start
        for _ in range(_STEPS_TO_CENTRE):
            step = self._loss.gradients(base + stretch * self._added, self._train).criterion(self._train).step
            base = base + np.clip(step, -1, 1) / min(len(base), 2)
        base = base + shift_to_the_median(self._loss, base + stretch * self._added[self._train], self._train)
        unit, shift = self._loss.units()
        # The digits that are kept are those that matter beside the label's spread.
        places = _DIGITS - int(np.floor(np.log10(unit)))
        base, offset = unit * base + shift, 0.0
        if self._problem.classes.numeric:  # readers take the base for the label's mean
            mean = math.log(self._problem.mean) if self._loss.link == Link.LOG else self._problem.mean
            base, offset = np.array([mean]), float(base[0]) - mean
        trees = (_scaled(one, stretch * unit, offset * (not i), places) for i, one in enumerate(self._trees))
        return TreeSum(tuple(round(value, places) for value in base.tolist()), tuple(trees), self._loss.link)


def _scaled(node: Node, factor: float, offset: float, places: int) -> Node:
    if isinstance(node, Leaf):
        return Leaf(tuple(round(value * factor + offset, places) for value in node.values))
    yes, no = (_scaled(side, factor, offset, places) for side in (node.yes, node.no))
    return replace(node, yes=yes, no=no, gain=float(f"{node.gain:.{_DIGITS}g}"))
