"""Growing a logical decision tree, the most gainful split first, on samples that are redrawn as needed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.conditions.base import Clause
from foild.learners.tree.constants import own_thresholds
from foild.learners.tree.intervals import Intervals
from foild.learners.tree.judging import Judge, Option, extended
from foild.learners.tree.pruning import Branch, Fork
from foild.learners.tree.question import NodeSearch
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.scoring.splits import Splits, splits_of
from foild.scoring.training_set import TrainingSet
from foild.search.resampling import sharpen

DEFAULT_MAX_LEAVES = 50
# Small data cannot prove even its real splits, so it pays only a part of their cost, and pruning follows.
_LEAST_PENALTY = 0.3
_EXAMPLES_FOR_FULL_PENALTY = 600
# Large data allows finer thresholds, and so more flukes than costs allow for. It also has evidence to spare.
_SPARE_SHARE = 0.005  # of the label's entropy, or for a number, of the examples
_MOST_SPARE_BITS = 8.0
_SURE_BITS = 6.0  # beyond its full cost, for a split to count as proven
_LEAST_SHARE = 0.002  # of the root's loss
_WORTH_REDRAWING = 3  # times as many examples of a class
_MOST_REDRAWS = 8
_AMPLE_BITS = 50.0  # beyond its cost, for a split that no larger sample need confirm


@dataclass(frozen=True)
class _Bud:
    """A leaf that may yet be split."""

    branch: Branch
    training: TrainingSet
    option: Option | None
    loss: float  # the most that a split could gain, if the sample hides an example of each class


class Grower:
    def __init__(self, training: TrainingSet) -> None:
        self._training = training
        problem = training.problem
        self.root = Branch((), np.array(problem.totals, np.float64), problem.mean)
        self._intervals = Intervals(training)
        self._least_gain = _LEAST_SHARE * Splits(training).criterion.loss if training.active.any() else 0.0
        self._penalty = min(max(sum(problem.totals) / _EXAMPLES_FOR_FULL_PENALTY, _LEAST_PENALTY), 1)
        self._spare = min(_SPARE_SHARE * _information_in(problem), _MOST_SPARE_BITS)
        self._redraws = 0

    def grow(self) -> Iterator[None]:
        """Yield after each split."""
        buds = [self._bud(self.root, self._training)]
        most = self._training.problem.task.max_rules or DEFAULT_MAX_LEAVES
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
            ample = bud.option and bud.option.evidence >= bud.option.cost + _AMPLE_BITS
            if not ample and (larger := self._larger(bud)):
                buds.append(self._bud(bud.branch, larger))
            elif bud.option:
                return bud
        return None

    def _larger(self, bud: _Bud) -> TrainingSet | None:
        training = bud.training
        if bud.loss < 2 * self._least_gain or not bud.loss:
            return None
        if larger := training.enlarged():
            return larger
        if self._redraws >= _MOST_REDRAWS or training.gain_from_redrawing().max() < _WORTH_REDRAWING:
            return None
        self._redraws += 1
        return training.redrawn()

    def _bud(self, branch: Branch, training: TrainingSet) -> _Bud:
        if not training.active.any():
            return _Bud(branch, training, None, 0.0)
        splits = splits_of(training)
        loss = splits.criterion.loss
        ranked = []
        if loss >= self._least_gain:
            ranked = NodeSearch(Judge(splits, self._penalty), self._intervals, branch.query).ranked()
        if not training.problem.classes.numeric:
            rates = training.coverage.sample.rates
            loss = entropy(training.estimated() + (rates < 1) / rates)
        return _Bud(branch, training, next(filter(self._is_worthwhile, ranked), None), loss)

    def _is_worthwhile(self, option: Option) -> bool:
        needed = self._penalty * option.cost + self._spare
        return option.gain >= self._least_gain and option.evidence >= needed

    def _split(self, bud: _Bud) -> list[tuple[Branch, TrainingSet]]:
        branch, training, option = bud.branch, bud.training, bud.option
        assert option
        question = _sharpened(training, option)
        within = replace(training.focus, within=extended(training.focus.within, question, option.base))
        yes = replace(training, focus=within, active=training.active & training.coverage.holds(question))
        no = training.without(question)
        sides = _branch(extended(branch.query, question, option.base), yes), _branch(branch.query, no)
        branch.fork = Fork(question, *sides, surplus=option.evidence - option.cost - _SURE_BITS)
        return list(zip(sides, (yes, no), strict=True))


def _information_in(problem: Problem) -> float:
    """The bits in the labels. A number counts as one."""
    return float(problem.totals[0]) if problem.classes.numeric else entropy(problem.totals)


def _promise(bud: _Bud) -> tuple[bool, float]:
    return (True, bud.option.net_gain) if bud.option else (False, bud.loss)


def _branch(query: Clause, training: TrainingSet) -> Branch:
    amounts = training.coverage.sample.amounts
    if amounts is None or not training.active.any():
        return Branch(query, training.estimated())
    return Branch(
        query, training.estimated(), math.fsum(amounts[training.active]) / int(training.active.sum())
    )


def _sharpened(training: TrainingSet, option: Option) -> Clause:
    """Settle a sharp threshold among the examples near it, for the class that the question favours most."""
    clause = option.clause
    if training.is_exact or training.problem.classes.numeric:
        return clause
    inside, everyone = training.sampled(clause), training.sampled()
    favoured = int((inside - everyone * inside.sum() / everyone.sum()).argmax())
    with suppress(TooLarge):
        clause = sharpen(training, clause, favoured, own_thresholds(clause, option.base))
    return clause
