"""Growing a logical decision tree, the most gainful split first, on samples that are redrawn as needed."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.learners.tree.constants import own_thresholds
from foild.learners.tree.intervals import Intervals
from foild.learners.tree.judging import Judge, Option, extended
from foild.learners.tree.pruning import Branch, Fork
from foild.learners.tree.question import NodeSearch
from foild.logic.clause import Clause
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.scoring.splits import Splits, splits_of
from foild.scoring.training_set import Pool
from foild.search.resampling import sharpen

DEFAULT_MAX_LEAVES = 50
# Small data cannot prove even its real splits, so it pays only a part of their cost, and pruning follows.
_LEAST_PRICE = 0.3
_EXAMPLES_FOR_FULL_PRICE = 600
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
    pool: Pool
    option: Option | None
    loss: float  # the most that a split could gain, if the sample hides an example of each class


class Grower:
    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        problem = pool.problem
        self.root = Branch((), np.array(problem.totals, np.float64), problem.mean)
        self._intervals = Intervals(pool)
        self._least_gain = _LEAST_SHARE * Splits(pool).criterion.loss if pool.active.any() else 0.0
        self._price = min(max(sum(problem.totals) / _EXAMPLES_FOR_FULL_PRICE, _LEAST_PRICE), 1)
        self._spare = min(_SPARE_SHARE * _information_in(problem), _MOST_SPARE_BITS)
        self._redraws = 0

    def grow(self) -> Iterator[None]:
        """Yield after each split."""
        buds = [self._bud(self.root, self._pool)]
        most = self._pool.problem.task.max_rules or DEFAULT_MAX_LEAVES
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

    def _larger(self, bud: _Bud) -> Pool | None:
        pool = bud.pool
        if bud.loss < 2 * self._least_gain or not bud.loss:
            return None
        if larger := pool.enlarged():
            return larger
        if self._redraws >= _MOST_REDRAWS or pool.gain_from_redrawing().max() < _WORTH_REDRAWING:
            return None
        self._redraws += 1
        return pool.redrawn()

    def _bud(self, branch: Branch, pool: Pool) -> _Bud:
        if not pool.active.any():
            return _Bud(branch, pool, None, 0.0)
        splits = splits_of(pool)
        loss = splits.criterion.loss
        ranked = []
        if loss >= self._least_gain:
            ranked = NodeSearch(Judge(splits, self._price), self._intervals, branch.query).ranked()
        if not pool.problem.classes.numeric:
            rates = pool.summaries.sample.rates
            loss = entropy(pool.estimated() + (rates < 1) / rates)
        return _Bud(branch, pool, next(filter(self._is_worthwhile, ranked), None), loss)

    def _is_worthwhile(self, option: Option) -> bool:
        needed = self._price * option.cost + self._spare
        return option.gain >= self._least_gain and option.evidence >= needed

    def _split(self, bud: _Bud) -> list[tuple[Branch, Pool]]:
        branch, pool, option = bud.branch, bud.pool, bud.option
        assert option
        question = _sharpened(pool, option)
        within = replace(pool.focus, within=extended(pool.focus.within, question, option.base))
        yes = replace(pool, focus=within, active=pool.active & pool.summaries.holds(question))
        no = pool.without(question)
        sides = _branch(extended(branch.query, question, option.base), yes), _branch(branch.query, no)
        branch.fork = Fork(question, *sides, surplus=option.evidence - option.cost - _SURE_BITS)
        return list(zip(sides, (yes, no), strict=True))


def _information_in(problem: Problem) -> float:
    """The bits in the labels. A number counts as one."""
    return float(problem.totals[0]) if problem.classes.numeric else entropy(problem.totals)


def _promise(bud: _Bud) -> tuple[bool, float]:
    return (True, bud.option.net_gain) if bud.option else (False, bud.loss)


def _branch(query: Clause, pool: Pool) -> Branch:
    amounts = pool.summaries.sample.amounts
    if amounts is None or not pool.active.any():
        return Branch(query, pool.estimated())
    return Branch(query, pool.estimated(), math.fsum(amounts[pool.active]) / int(pool.active.sum()))


def _sharpened(pool: Pool, option: Option) -> Clause:
    """Settle a sharp threshold among the examples near it, for the class that the question favours most."""
    clause = option.clause
    if pool.is_exact or pool.problem.classes.numeric:
        return clause
    inside, everyone = pool.sampled(clause), pool.sampled()
    favoured = int((inside - everyone * inside.sum() / everyone.sum()).argmax())
    with suppress(TooLarge):
        clause = sharpen(pool, clause, favoured, own_thresholds(clause, option.base))
    return clause
