"""How much of a split's evidence is left once examples that belong together count as one witness.

Examples of one entity or parent tend to share a label. That widens a split's variance by the design effect
(Kish 1965), as far as the split keeps them together. With cut-offs, a split is also judged within periods
(Mantel and Haenszel 1959), so that it earns nothing for telling the date.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foild.columnar.bindings import runs
from foild.conditions import DatePartTest
from foild.conditions.base import Clause
from foild.conditions.date_part import CYCLE_SECONDS
from foild.logic.arrays import Floats, Indices, Mask
from foild.tuning.evidence import Witnesses

_TINY = 1e-9
_NO_SCORE = 1e-3  # a split that the sample knows nothing of keeps its evidence


@dataclass(frozen=True)
class Grouping:
    codes: Indices  # each example's group
    alike: float  # the correlation of two labels in one group, and not in one `inner` group
    inner: int | None  # the place of a finer grouping that lies within this one

    @cached_property
    def count(self) -> int:
        return int(self.codes.max()) + 1


class _Sums(NamedTuple):
    """Over the groups, the squared totals: of each split, of the labels, and of the errors that it leaves."""

    split: Floats
    labels: float
    errors: Floats
    pairs: float

    def less(self, inner: "_Sums") -> "_Sums":
        return _Sums(
            self.split - inner.split,
            self.labels - inner.labels,
            self.errors - inner.errors,
            self.pairs - inner.pairs,
        )


class Dependence:
    def __init__(self, labels: Floats, keys: Sequence[Indices], cutoffs: Floats | None) -> None:
        """`keys` has a code for each example, negative where it belongs to no group."""
        cutoffs = (
            None if cutoffs is None else cutoffs.clip(-1e15, 1e15)
        )  # infinity must not overflow a square
        self.labels, self.cutoffs = labels, cutoffs
        self.periods = None if cutoffs is None else _periods(cutoffs)
        centred = labels - (
            labels.mean() if self.periods is None else _means(labels, self.periods)[self.periods]
        )
        gaps = np.diff(np.unique(np.zeros(1) if cutoffs is None else cutoffs))
        self._span, self._gap = (float(gaps.sum()), float(np.median(gaps))) if len(gaps) else (0.0, 0.0)
        self.groupings: list[Grouping] = []
        for codes in sorted(map(_renumbered, keys), key=lambda codes: -codes.max(initial=0)):
            if grouping := self._grouping(centred, codes):
                self.groupings.append(grouping)

    def __bool__(self) -> bool:
        return bool(self.groupings) or self.periods is not None

    def is_cycle(self, added: Clause) -> bool:
        """Whether a condition names a part of the cut-off that comes round again in the data."""
        parts = (each.part for each in added if isinstance(each, DatePartTest) and not each.before_cutoff)
        return any(
            self._gap * Witnesses.phases <= CYCLE_SECONDS[part] <= self._span / Witnesses.cycles
            for part in parts
        )

    def design_effect(self, among: Mask, scale: float = 1.0) -> float:
        """Of the mean label of some examples, each of which stands for `scale` real ones."""
        pairs = [_pairs(np.bincount(each.codes[among])) for each in self.groupings]
        own = (
            each.alike * (count - (0 if each.inner is None else pairs[each.inner]))
            for each, count in zip(self.groupings, pairs, strict=True)
        )
        return 1 + scale * sum(own) / max(int(among.sum()), 1)

    def _grouping(self, centred: Floats, codes: Indices) -> Grouping | None:
        """None where the labels in a group are no more alike than others."""
        sizes, size = np.bincount(codes), len(codes)
        if len(sizes) < Witnesses.least_groups or not (squares := float(centred @ centred)):
            return None
        finer = (
            at for at, each in reversed(list(enumerate(self.groupings))) if _lies_within(each.codes, codes)
        )
        inner = next(finer, None)
        within = np.arange(size) if inner is None else self.groupings[inner].codes
        pairs = _pairs(sizes) - _pairs(np.bincount(within))
        excess = float(
            np.square(np.bincount(codes, centred)).sum() - np.square(np.bincount(within, centred)).sum()
        )
        excess /= squares
        if not pairs or excess < max(Witnesses.least_excess, math.sqrt(2 * pairs) / size):
            return None
        return Grouping(codes, min(excess * size / pairs, 1), inner)


class Rivals:
    """Draws each split's share of evidence towards that of the first, by up to a fixed factor.

    Otherwise a split could win by covering fewer examples of the same entities.
    """

    def __init__(self) -> None:
        self._first: float | None = None

    def share(self, own: float) -> float:
        self._first = own if self._first is None else self._first
        return min(max(self._first, own / Witnesses.comparable), own * Witnesses.comparable)


class Witnessed:
    """The examples that are being split."""

    def __init__(self, dependence: Dependence, among: Mask, scale: float = 1.0) -> None:
        """The counts of evidence are `scale` times those of the sample."""
        self._dependence, self._scale = dependence, scale
        self._among = np.flatnonzero(among)

    def shares(self, covered: Mask, added: Sequence[Clause]) -> Floats:
        """For each row of `covered`, which is set by example: the share of its evidence that is left."""
        if len(self._among) < 2:
            return np.ones(len(covered))
        plain, scores = self._within_periods.scores(covered, self._scale)
        if (cycles := np.array([self._dependence.is_cycle(each) for each in added])).any():
            halves = np.array([half.scores(covered[cycles], self._scale)[1] for half in self._halves])
            weaker = math.sqrt(2) * (halves * np.sign(plain[cycles])).min(axis=0)
            scores[cycles] = np.sign(plain[cycles]) * np.maximum(
                weaker, np.sign(plain[cycles]) * scores[cycles]
            )
        ratios = np.divide(scores, plain, out=np.ones(len(plain)), where=np.abs(plain) > _NO_SCORE)
        return np.asarray(np.square(ratios.clip(0, 1)).round(4))

    @cached_property
    def _within_periods(self) -> "_Frame":
        dependence, among = self._dependence, self._among
        periods = np.zeros(len(among), np.intp)
        if dependence.periods is not None:
            among = among[np.argsort(dependence.periods[among], kind="stable")]
            periods = dependence.periods[among]
            # A period goes to the band of examples in which it starts.
            first = np.searchsorted(periods, periods)
            size = _period_size(dependence.labels[among])
            periods = _renumbered(first // size)
            periods = np.minimum(periods, periods[-min(size, len(periods))])
        labels = dependence.labels[among]
        return _Frame(among, labels, labels - _means(labels, periods)[periods], periods, dependence.groupings)

    @cached_property
    def _halves(self) -> list["_Frame"]:
        """No period holds two months. So a season must show in both halves of the time, less their trends."""
        dependence, frames = self._dependence, []
        assert dependence.cutoffs is not None
        is_late = dependence.cutoffs[self._among] > (dependence.cutoffs.min() + dependence.cutoffs.max()) / 2
        periods = [] if dependence.periods is None else [Grouping(dependence.periods, 0.0, None)]
        for among in (self._among[is_late], self._among[~is_late]):
            among = among if len(among) else self._among[:1]
            labels, time = (
                dependence.labels[among],
                dependence.cutoffs[among] - dependence.cutoffs[among].mean(),
            )
            centred = labels - labels.mean() - time * (time @ labels) / max(time @ time, _TINY)
            frames.append(
                _Frame(
                    among, labels, centred, np.zeros(len(among), np.intp), [*dependence.groupings, *periods]
                )
            )
        return frames


class _Frame:
    """Some examples in order of period, with their labels less what the date explains."""

    def __init__(
        self, among: Indices, labels: Floats, centred: Floats, periods: Indices, groupings: Sequence[Grouping]
    ) -> None:
        self._among, self._groupings = among, groupings
        self._starts, self._sizes = runs(periods), np.bincount(periods)
        self._labels = np.column_stack([labels - labels.mean(), centred])
        self._variance, self._squares = float(labels.var()), float(centred @ centred)
        self._by_period = np.bincount(periods, np.square(centred)) / self._sizes
        self._codes = [_renumbered(each.codes[among]) for each in groupings]
        self._totals = [np.bincount(codes, centred) for codes in self._codes]
        self._pairs = [np.bincount(codes) * (np.bincount(codes) - 1.0) for codes in self._codes]

    def scores(self, covered: Mask, scale: float) -> tuple[Floats, Floats]:
        """Each split's standard score: as if the examples were independent, and as they are."""
        inside, size = covered.take(self._among, axis=1), len(self._among)
        counts = np.add.reduceat(inside, self._starts, axis=1, dtype=np.int32)
        means, total = counts / self._sizes, counts.sum(axis=1)
        split = inside.astype(np.float64)
        plain, score = (split @ self._labels).T
        spreads = counts * (1 - means)
        variance = spreads @ self._by_period
        if self._groupings:
            split -= np.repeat(means, self._sizes, axis=1)
            variance *= 1 + scale * self._excess_variance(
                split, score, np.maximum(spreads.sum(axis=1), _TINY)
            )
        as_if = total * (1 - total / size) * self._variance
        return plain / np.sqrt(np.maximum(as_if, _TINY)), score / np.sqrt(np.maximum(variance, _TINY))

    def _excess_variance(self, split: Floats, score: Floats, spread: Floats) -> Floats:
        """The design effect of each split, less 1."""
        slope = score / spread
        squares = np.maximum(self._squares - slope * score, 0)
        excess = np.zeros(len(score))
        sums: list[_Sums] = []
        for grouping, codes, totals, pairs in zip(
            self._groupings, self._codes, self._totals, self._pairs, strict=True
        ):
            by_group = np.array([np.bincount(codes, each) for each in split])
            together, before = np.square(by_group).sum(axis=1), float(totals @ totals)
            after = before - 2 * slope * (by_group @ totals) + slope**2 * together
            sums.append(_Sums(together, before, after, float(pairs.sum())))
            inner = (
                _Sums(spread, self._squares, squares, 0) if grouping.inner is None else sums[grouping.inner]
            )
            own = sums[-1].less(inner)
            one_group = float(pairs @ pairs / max(pairs.sum() ** 2, 1))
            excess += self._alike(grouping, own, squares, one_group) * np.maximum(own.split, 0) / spread
        return excess

    def _alike(self, grouping: Grouping, sums: _Sums, squares: Floats, one_group: float) -> Floats:
        """The correlation of two labels in a group. `one_group` is a typical group's share of the pairs.

        Among few parents it is taken after the split, or a parent's true effect would count against itself.
        Among many it is taken before, which treats all splits alike. Each estimate leans on the wider one.
        """
        if_same, if_same_after = (sums.pairs * each / len(self._among) for each in (self._squares, squares))
        before = (sums.labels / max(if_same, _TINY) + one_group * grouping.alike) / (1 + one_group)
        weight = if_same * max(one_group, grouping.count / Witnesses.many_groups)
        alike = (sums.errors + weight * before) / np.maximum(if_same_after + weight, _TINY)
        return np.asarray(np.clip(alike, 0, 1))


def _periods(cutoffs: Floats) -> Indices | None:
    """Each cut-off, or else bands of about as many examples each. None if there is only one."""
    edges = np.unique(cutoffs)
    if len(edges) > Witnesses.most_periods:
        edges = np.unique(
            np.quantile(cutoffs, np.arange(Witnesses.most_periods) / Witnesses.most_periods, method="lower")
        )
    return np.searchsorted(edges, cutoffs, side="right") - 1 if len(edges) > 1 else None


def _period_size(labels: Floats) -> int:
    """The fewest examples in a period. A rare label needs more, or each would make its own period's rate."""
    squares = np.square(labels - labels.mean())
    kurtosis = len(labels) * float(squares @ squares) / max(float(squares.sum()) ** 2, _TINY)
    return max(Witnesses.period_size, round(Witnesses.rare_in_a_period * kurtosis))


def _means(values: Floats, groups: Indices) -> Floats:
    return np.bincount(groups, values) / np.maximum(np.bincount(groups), 1)


def _renumbered(codes: NDArray[Any]) -> Indices:
    """Groups from 0 up with no gap. An example with no group is one of its own."""
    codes = np.where(codes < 0, codes.max(initial=0) + 1 + np.arange(len(codes)), codes)
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])


def _pairs(sizes: Indices) -> float:
    return float(sizes @ (sizes - 1))


def _lies_within(fine: Indices, coarse: Indices) -> bool:
    of_group = np.zeros(fine.max() + 1, np.intp)
    of_group[fine] = coarse
    return bool((of_group[fine] == coarse).all())
