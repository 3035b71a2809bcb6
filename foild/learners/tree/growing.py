"""Growing a logical decision tree, the most gainful split first, on samples that are redrawn as needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from foild.conditions import Clause
from foild.learners.tree.node import NodeSplit, NodeSplitter, extended
from foild.learners.tree.pruning import GrownNode, GrownSplit
from foild.learners.tree.question import NodeSearch
from foild.learners.tree.thresholds import ThresholdTuner, own_thresholds
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.search.resampling import sharpen
from foild.tuning.learners import Tree


@dataclass(frozen=True)
class _OpenLeaf:
    """A leaf that may yet be split."""

    branch: GrownNode
    training: TrainingSet
    split: NodeSplit | None
    loss: float  # the most that a split could gain, if the sample hides an example of each class


class Grower:
    def __init__(self, training: TrainingSet) -> None:
        self._training = training
        problem = training.problem
        self.root = GrownNode(
            (), np.array(problem.totals, np.float64), problem.mean, _branch((), training).median
        )
        self._tuner = ThresholdTuner(training)
        self._least_gain = Tree.least_share * NodeSplitter(training, 1).criterion.loss if len(training) else 0
        self._penalty = min(max(sum(problem.totals) / Tree.examples_for_full_penalty, Tree.least_penalty), 1)
        self._spare = min(Tree.spare_share * _information_in(problem), Tree.most_spare_bits)
        self._redraws = 0

    def grow(self) -> Iterator[None]:
        """Yield after each split."""
        frontier = [self._open(self.root, self._training)]
        most = self._training.problem.task.max_rules or Tree.max_leaves
        for leaves in range(2, most + 1):
            if (leaf := self._next(frontier)) is None:
                return
            sides = self._split(leaf)
            yield
            if leaves < most:
                frontier += [self._open(*side) for side in sides]

    def _next(self, frontier: list[_OpenLeaf]) -> _OpenLeaf | None:
        """Take out the leaf with the best split. One whose sample is too thin to tell gets a new sample."""
        while frontier:
            leaf = frontier.pop(max(range(len(frontier)), key=lambda index: _priority(frontier[index])))
            ample = leaf.split and leaf.split.evidence >= leaf.split.cost + Tree.ample_bits
            if not ample and (larger := self._larger(leaf)):
                frontier.append(self._open(leaf.branch, larger))
            elif leaf.split:
                return leaf
        return None

    def _larger(self, leaf: _OpenLeaf) -> TrainingSet | None:
        training = leaf.training
        if leaf.loss < 2 * self._least_gain or not leaf.loss:
            return None
        if larger := training.enlarged():
            return larger
        if self._redraws >= Tree.most_redraws or training.gain_from_redrawing().max() < Tree.worth_redrawing:
            return None
        self._redraws += 1
        return training.redrawn()

    def _open(self, branch: GrownNode, training: TrainingSet) -> _OpenLeaf:
        if not training.active.any():
            return _OpenLeaf(branch, training, None, 0.0)
        splitter = NodeSplitter(training, self._penalty, exact=training.scores_in_database)
        loss = splitter.criterion.loss
        ranked = []
        if loss >= self._least_gain:
            ranked = NodeSearch(splitter, self._tuner, branch.query).ranked()
        if not training.problem.classes.numeric:
            loss = entropy(training.estimated() + (training.rates < 1) / training.rates)
        return _OpenLeaf(branch, training, next(filter(self._is_worthwhile, ranked), None), loss)

    def _is_worthwhile(self, split: NodeSplit) -> bool:
        needed = self._penalty * split.cost + self._spare
        return split.gain >= self._least_gain and split.evidence >= needed

    def _split(self, leaf: _OpenLeaf) -> list[tuple[GrownNode, TrainingSet]]:
        branch, training, split = leaf.branch, leaf.training, leaf.split
        assert split
        question = _sharpened(training, split)
        within = replace(training.focus, within=extended(training.focus.within, question, split.base))
        yes = replace(training, focus=within, active=training.active & training.coverage.holds(question))
        no = training.without(question)
        sides = _branch(extended(branch.query, question, split.base), yes), _branch(branch.query, no)
        branch.split = GrownSplit(question, *sides, surplus=split.evidence - split.cost - Tree.sure_bits)
        return list(zip(sides, (yes, no), strict=True))


def _information_in(problem: Problem) -> float:
    """The entropy of the labels in bits. A numeric label counts as one bit an example."""
    return float(problem.totals[0]) if problem.classes.numeric else entropy(problem.totals)


def _priority(leaf: _OpenLeaf) -> tuple[bool, float]:
    return (True, leaf.split.score) if leaf.split else (False, leaf.loss)


def _branch(query: Clause, training: TrainingSet) -> GrownNode:
    labels = training.targets
    if labels is None or not training.active.any():
        return GrownNode(query, training.estimated())
    return GrownNode(
        query, training.estimated(), fmean(labels[training.active]), float(np.median(labels[training.active]))
    )


def _sharpened(training: TrainingSet, split: NodeSplit) -> Clause:
    """Settle a sharp threshold among the examples near it, for the class that the question favours most."""
    clause = split.conditions
    if training.is_exact or training.problem.classes.numeric:
        return clause
    inside, everyone = training.sampled(clause), training.sampled()
    favoured = int((inside - everyone * inside.sum() / everyone.sum()).argmax())
    return sharpen(training, clause, favoured, own_thresholds(clause, split.base))
