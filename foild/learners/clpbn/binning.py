"""Cutting a value into the states that best explain a column, given the parents that it already has."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from foild.columnar.binning import quantile_cuts
from foild.columnar.rows import LONGEST_CONSTANT, Categorical
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Op, Value
from foild.model.network.parents import State, closed
from foild.model.network.tables import Tensor
from foild.tuning.variants import BayesNet


def _n_log_n(counts: NDArray[np.integer]) -> Floats:
    return np.asarray(counts * np.log(np.maximum(counts, 1)))


def likelihoods(counts: Tensor) -> Floats:
    """The log-likelihood of each table of counts, whose last two axes are its rows and the states."""
    return np.asarray(_n_log_n(counts).sum((-1, -2)) - _n_log_n(counts.sum(-1)).sum(-1))


def joint_counts(indices: Sequence[NDArray[np.integer]], shape: Sequence[int]) -> Tensor:
    """Count the examples in each cell of a table, given their index on each of its axes."""
    return np.bincount(np.ravel_multi_index(indices, shape), minlength=math.prod(shape)).reshape(shape)


@dataclass(frozen=True)
class Levels:
    """A value in the finest bins that the search tells apart. A state is a group of these levels."""

    level: NDArray[np.int8]  # of each example; NULL is `count`
    count: int
    cuts: Sequence[float] = ()  # of a number
    values: Sequence[Value] = ()  # of a code; a further level holds the rare ones

    @classmethod
    def of_numbers(cls, numbers: Floats) -> "Levels":
        null = np.isnan(numbers)
        cuts = quantile_cuts(np.sort(numbers[~null]), np.array(BayesNet.quantiles))
        level = np.where(null, len(cuts) + 1, np.searchsorted(cuts, numbers))
        return cls(level.astype(np.int8), len(cuts) + 1, cuts=cuts.tolist())

    @classmethod
    def of_codes(cls, categorical: Categorical, codes: Indices) -> "Levels":
        counts = np.bincount(codes + 1, minlength=len(categorical.levels) + 1)[1:]
        present = np.flatnonzero(counts).tolist()
        seen = sorted((-counts[code], categorical.value(code), code) for code in present)
        named = [each for each in seen if len(str(each[1])) <= LONGEST_CONSTANT][: BayesNet.most_values]
        count = len(named) + (len(named) < len(seen))
        level = np.full(len(counts) + 1, len(named), np.int8)
        level[[code for _, _, code in named]], level[-1] = np.arange(len(named)), count
        return cls(level[codes], count, values=[value for _, value, _ in named])

    def bits(self, states: int) -> float:
        """The cost of naming one way to make so many states."""
        if self.values:
            return math.log2(max(_partitions(self.count, states), 1))
        return (states - 1) * min(BayesNet.bits_per_cut, math.log2(max(self.count - 1, 1)))

    def best(self, counts: Tensor, penalty: float, most: int) -> tuple[tuple[State, ...], Indices]:
        """The states, and each example's slot. `counts` is level by row by state; a state costs `penalty`."""
        order = _by_effect(counts) if self.values else np.arange(self.count)
        scores = {
            tuple(ends): round(likelihood - penalty * len(ends) - math.log(2) * self.bits(len(ends)), 6)
            for likelihood, ends in _best_runs(counts[order], min(most, BayesNet.most_states))
        }
        ends = max(scores, key=scores.__getitem__)
        groups = [order[start:end].tolist() for start, end in pairwise([0, *ends])]
        if self.values:
            groups.sort(key=lambda group: (len(self.values) in group, self._named(group)))
            states = tuple(State(Op.EQ, self._named(group)) for group in groups)
            if len(self.values) in groups[-1]:
                others = [level for group in groups[:-1] for level in group]
                states = *states[:-1], State(Op.NE, self._named(others))
        else:
            states = closed([State(Op.LE, (self.cuts[end - 1],)) for end in ends[:-1]])
        slot = np.full(self.count + 1, len(groups))
        for place, group in enumerate(groups):
            slot[group] = place
        return states, slot[self.level]

    def _named(self, group: Sequence[int]) -> tuple[Value, ...]:
        return tuple(sorted(self.values[level] for level in group if level < len(self.values)))


def cut_likelihoods(values: Floats, rows: Indices, cells: Indices) -> tuple[Floats, Floats]:
    """The distinct finite values, and the log-likelihood of a cut in each gap between them.

    `rows` numbers each example's row of the table, and `cells` its row and state together.
    """
    order = np.argsort(values, kind="stable")
    values, rows, cells = values[order], rows[order], cells[order]
    below = np.cumsum(_growth(cells) - _growth(rows))
    above = np.cumsum(_growth(cells[::-1]) - _growth(rows[::-1]))[::-1]
    gaps = np.flatnonzero((values[:-1] < values[1:]) & np.isfinite(values[:-1]) & np.isfinite(values[1:]))
    return np.unique(values[np.isfinite(values)]), below[gaps] + above[gaps + 1]


def _growth(groups: Indices) -> Floats:
    """What each item adds to the n log n of its group, when they come in this order."""
    order = np.argsort(groups, kind="stable")
    earlier = np.empty(len(groups), np.intp)
    earlier[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return _n_log_n(earlier + 1) - _n_log_n(earlier)


def _best_runs(counts: Tensor, most: int) -> Iterator[tuple[float, list[int]]]:
    """For two runs of levels, then three and so on: the greatest log-likelihood, and where the runs end."""
    size = len(counts)
    before = np.concatenate([np.zeros_like(counts[:1]), counts.cumsum(0)])
    starts, ends = np.triu_indices(size + 1, 1)
    run = np.full((size + 1, size + 1), -np.inf)
    run[starts, ends] = likelihoods(before[ends] - before[starts]).round(6)
    best, last_starts = run[0], []
    for _ in range(min(most, size) - 1):
        longer = best[:, None] + run
        best = longer.max(0)
        last_starts.append(longer.argmax(0))
        found = [size]
        for each in reversed(last_starts):
            found.insert(0, int(each[found[0]]))
        yield float(best[size]), found


def _by_effect(counts: Tensor) -> Indices:
    """Order a code's levels along the direction in which they differ most, so that like ones are adjacent."""
    expected = counts.sum(2, keepdims=True) * counts.sum(0) / np.maximum(counts.sum((0, 2))[:, None], 1)
    sizes = np.maximum(counts.sum((1, 2)), 1)
    excess = (counts - expected).sum(1)
    direction = np.linalg.svd(excess / np.sqrt(sizes)[:, None], full_matrices=False)[2][0]
    direction *= np.sign(direction[np.abs(direction).round(9).argmax()])
    return np.argsort((excess @ direction / sizes).round(9), kind="stable")


@cache
def _partitions(items: int, groups: int) -> int:
    """Stirling's number of the second kind."""
    if not 0 < groups < items:
        return int(groups == items)
    return groups * _partitions(items - 1, groups) + _partitions(items - 1, groups - 1)
