"""Growing a logical decision tree, the most gainful split first, on samples that are redrawn as needed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.conditions.base import Clause
from foild.learners.tree.node import NodeSplit, NodeSplitter, extended
from foild.learners.tree.pruning import Branch, Fork
from foild.learners.tree.question import NodeSearch
from foild.learners.tree.thresholds import ThresholdTuner, own_thresholds
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.search.resampling import sharpen
from foild.tuning.learners import Tree


@dataclass(frozen=True)
class _Bud:
    """A leaf that may yet be split."""

    branch: Branch
    training: TrainingSet
    split: NodeSplit | None
    loss: float  # the most that a split could gain, if the sample hides an example of each class


class Grower:
    def __init__(self, training: TrainingSet) -> None:
        self._training = training
        problem = training.problem
        self.root = Branch((), np.array(problem.totals, np.float64), problem.mean)
        self._tuner = ThresholdTuner(training)
        self._least_gain = (
            Tree.least_share * NodeSplitter(training, 1).criterion.loss if training.active.any() else 0.0
        )
        self._penalty = min(max(sum(problem.totals) / Tree.examples_for_full_penalty, Tree.least_penalty), 1)
        self._spare = min(Tree.spare_share * _information_in(problem), Tree.most_spare_bits)
        self._redraws = 0

    def grow(self) -> Iterator[None]:
        """Yield after each split."""
        buds = [self._bud(self.root, self._training)]
        most = self._training.problem.task.max_rules or Tree.max_leaves
        for leaves in range(2, most + 1):
            if (bud := self._next(buds)) is None:
                return
            sides = self._split(bud)
            yield
            if leaves < most:
                buds += [self._bud(*side) for side in sides]

    def _next(self, buds: list[_Bud]) -> _Bud | None:
        """Take out the leaf with the best split. One whose sample is too thin to tell gets a new sample."""
        while buds:
            bud = buds.pop(max(range(len(buds)), key=lambda index: _promise(buds[index])))
            ample = bud.split and bud.split.evidence >= bud.split.cost + Tree.ample_bits
            if not ample and (larger := self._larger(bud)):
                buds.append(self._bud(bud.branch, larger))
            elif bud.split:
                return bud
        return None

    def _larger(self, bud: _Bud) -> TrainingSet | None:
        training = bud.training
        if bud.loss < 2 * self._least_gain or not bud.loss:
            return None
        if larger := training.enlarged():
            return larger
        if self._redraws >= Tree.most_redraws or training.gain_from_redrawing().max() < Tree.worth_redrawing:
            return None
        self._redraws += 1
        return training.redrawn()

    def _bud(self, branch: Branch, training: TrainingSet) -> _Bud:
        if not training.active.any():
            return _Bud(branch, training, None, 0.0)
        sampled = training.is_exact or training.problem.task.estimator in ("auto", "sample")
        splitter = NodeSplitter(training, self._penalty, exact=not sampled)
        loss = splitter.criterion.loss
        ranked = []
        if loss >= self._least_gain:
            ranked = NodeSearch(splitter, self._tuner, branch.query).ranked()
        if not training.problem.classes.numeric:
            rates = training.rates
            loss = entropy(training.estimated() + (rates < 1) / rates)
        return _Bud(branch, training, next(filter(self._is_worthwhile, ranked), None), loss)

    def _is_worthwhile(self, split: NodeSplit) -> bool:
        needed = self._penalty * split.cost + self._spare
        return split.gain >= self._least_gain and split.evidence >= needed

    def _split(self, bud: _Bud) -> list[tuple[Branch, TrainingSet]]:
        branch, training, split = bud.branch, bud.training, bud.split
        assert split
        question = _sharpened(training, split)
        within = replace(training.focus, within=extended(training.focus.within, question, split.base))
        yes = replace(training, focus=within, active=training.active & training.coverage.holds(question))
        no = training.without(question)
        sides = _branch(extended(branch.query, question, split.base), yes), _branch(branch.query, no)
        branch.fork = Fork(question, *sides, surplus=split.evidence - split.cost - Tree.sure_bits)
        return list(zip(sides, (yes, no), strict=True))


def _information_in(problem: Problem) -> float:
    """The bits in the labels. A number counts as one."""
    return float(problem.totals[0]) if problem.classes.numeric else entropy(problem.totals)


def _promise(bud: _Bud) -> tuple[bool, float]:
    return (True, bud.split.score) if bud.split else (False, bud.loss)


def _branch(query: Clause, training: TrainingSet) -> Branch:
    amounts = training.targets
    if amounts is None or not training.active.any():
        return Branch(query, training.estimated())
    return Branch(
        query, training.estimated(), math.fsum(amounts[training.active]) / int(training.active.sum())
    )


def _sharpened(training: TrainingSet, split: NodeSplit) -> Clause:
    """Settle a sharp threshold among the examples near it, for the class that the question favours most."""
    clause = split.conditions
    if training.is_exact or training.problem.classes.numeric:
        return clause
    inside, everyone = training.sampled(clause), training.sampled()
    favoured = int((inside - everyone * inside.sum() / everyone.sum()).argmax())
    with suppress(TooLarge):
        clause = sharpen(training, clause, favoured, own_thresholds(clause, split.base))
    return clause
