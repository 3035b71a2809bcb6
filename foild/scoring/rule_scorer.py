"""The scorer that counts on a sample, by re-weighing its summaries."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.candidates.matrix import CandidateGroup, CoverageMatrix, TestGroup
from foild.clauses.tree import Address, may_tune, splice, threshold_at
from foild.columnar import bitsets
from foild.columnar.bindings import TooLarge
from foild.conditions import Aggregate, Exists, Test
from foild.conditions.base import Clause, description_length
from foild.conditions.exists import NEGATION_BITS
from foild.logic.arrays import Floats, Mask
from foild.logic.evidence import ClassCounts, penalised
from foild.logic.terms import Op
from foild.logic.thresholds import Scale
from foild.scoring.cache import CoverageCache
from foild.scoring.scorer import Candidate, Cuts, Merit

SampleWeight: TypeAlias = NDArray[np.int64]
"""For each example of a sample, how many times it counts."""

_DEAR_BINDINGS = 300_000
_LEADERS = 6
_SETS_TRIED = 4
_LARGEST_SET = 12


class SampleScorer:
    def __init__(
        self,
        coverage: CoverageCache,
        active: Mask,
        describes: int,
        sample_weight: SampleWeight | None = None,
        hurried: bool = False,
    ) -> None:
        """With no `sample_weight`, each active example counts once."""
        self._sample_weight = sample_weight
        self._hurried = hurried
        self._among = lru_cache(8)(self._pack)
        self._coverage = coverage
        self._backend = coverage.sample.store.problem.backend
        sample = coverage.sample
        self._sides = active & (sample.classes == describes), active & (sample.classes != describes)
        self._tally = lru_cache(4096)(self._count_one)
        self._weights = ClassCounts(
            *(
                float((1 / sample.rates[self._each(sample.classes, side)]).mean()) if side.any() else 1.0
                for side in self._sides
            )
        )

    @property
    def weights(self) -> ClassCounts:
        return self._weights

    @property
    def is_expensive(self) -> bool:
        return self._hurried or self._coverage.largest_join > _DEAR_BINDINGS

    @property
    def sees_every_path(self) -> bool:
        return self._coverage.sees_every_path

    def bare_joins(self, clause: Clause) -> list[Clause]:
        return self._coverage.bare_joins(clause)

    def cost(self, clause: Clause) -> float:
        return description_length(clause, self._coverage.costs)

    def count(self, clauses: Sequence[Clause]) -> list[ClassCounts]:
        return list(map(self._tally, clauses))

    def additions(self, context: Clause, merit: Merit) -> list[Candidate]:
        matrices = self._coverage.first_matrices()
        return _best_first(
            [each for matrix in matrices for each in self._leaders(matrix, context, merit, (False, True))]
        )

    def revisions(
        self, context: Clause, condition: Exists | Aggregate, merit: Merit, negated: Sequence[bool]
    ) -> list[Candidate]:
        polarities = negated if isinstance(condition, Exists) else (False,)
        return self._leaders(self._coverage.refinements(condition), context, merit, polarities)

    def cuts(self, clause: Clause, address: Address) -> Cuts:
        if not self._tally(clause).total or not may_tune(self._coverage.sample.space, clause, address):
            return Cuts(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), Scale.PLAIN)
        index = address[0]
        values, above = self._coverage.critical_values(clause[index], address[1:])
        others = self._coverage.holds(clause[:index] + clause[index + 1 :])
        positives, negatives = (np.sort(self._each(values, side & others)) for side in self._sides)
        edges = np.unique(np.concatenate([positives, negatives]))
        edges = edges[np.isfinite(edges)]
        counts = np.zeros((2, max(len(edges) - 1, 0)))
        for row, side in enumerate((positives, negatives)):
            up_to = np.searchsorted(side, edges[:-1], side="right")
            counts[row] = len(side) - up_to if above else up_to
        counts = self._in_scale(counts, splice(clause, (index,)))
        return Cuts(
            edges[:-1], edges[1:], counts[0], counts[1], self._coverage.scale(threshold_at(clause, address))
        )

    def _each(self, values: NDArray[Any], among: Mask) -> NDArray[Any]:
        """The values of some examples, each as often as it counts."""
        return (
            values[among]
            if self._sample_weight is None
            else np.repeat(values[among], self._sample_weight[among])
        )

    def _count_one(self, clause: Clause) -> ClassCounts:
        try:
            holds = self._coverage.holds(clause)
        except TooLarge:  # two conditions that fit apart may not fit once they are merged
            return ClassCounts(0, 0)
        if self._sample_weight is not None:
            return ClassCounts(*(float(self._sample_weight[holds & side].sum()) for side in self._sides))
        return ClassCounts(*(float(np.count_nonzero(holds & side)) for side in self._sides))

    def _block_counts(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        """The positives, and the negatives, that each candidate covers together with `context`."""
        return self._set_counts(matrix.sets, context)

    def _set_counts(self, sets: bitsets.Words, context: Clause) -> Floats:
        counts = np.zeros((2, sets.shape[1]))
        for side, worth, among in self._among(context):
            counts[side] += worth * bitsets.count(sets, among)
        return self._in_scale(counts, context)

    def _pack(self, context: Clause) -> list[tuple[int, int, bitsets.Words]]:
        """Sets of the examples within `context`, each with its side and what one of its members counts for.

        Copies are split into their binary digits, once for the many blocks that are counted in a context.
        """
        holds, sample_weight = self._coverage.holds(context), self._sample_weight
        if sample_weight is None:
            return [(side, 1, bitsets.pack(holds & among)) for side, among in enumerate(self._sides)]
        return [
            (side, 1 << digit, bitsets.pack(holds & among & (sample_weight & (1 << digit) > 0)))
            for side, among in enumerate(self._sides)
            for digit in range(int(sample_weight[holds & among].max(initial=0)).bit_length())
        ]

    def _in_scale(self, counts: Floats, context: Clause) -> Floats:
        """Make the sample's counts within `context` comparable with those that `count` gives."""
        return counts

    def _leaders(
        self, matrix: CoverageMatrix, context: Clause, merit: Merit, negated: Sequence[bool]
    ) -> list[Candidate]:
        """The best candidate of each of the best shelves, and the best sets of values."""
        self._backend.checkpoint()
        if not matrix.groups:
            return []
        [whole] = self.count([context])
        counts = self._block_counts(matrix, context)
        space = self._coverage.sample.space
        found: list[Candidate] = []
        for flip in negated:
            if flip and not matrix.negatable.any():
                continue
            positives, negatives = (whole[side] - counts[side] if flip else counts[side] for side in (0, 1))
            net = penalised(merit(positives, negatives), matrix.bits + NEGATION_BITS * flip).round(6)
            net[self._barred(matrix, flip)] = -np.inf
            self._backend.work.candidates += int(matrix.negatable.sum()) if flip else len(net)
            best = np.maximum.reduceat(net, matrix.starts[:-1])
            order = np.argsort(-best, kind="stable")
            groups: Iterable[int] = order[best[order] > -np.inf].tolist()
            if space.bias:  # a shelf's candidates are all allowed, or none is
                groups = (
                    group
                    for group in groups
                    if space.allows(context + _flipped(matrix.groups[group].conditions(0), flip))
                )
            ranked = list(islice(groups, 200))
            for group in ranked[: 3 * _LEADERS]:
                start = matrix.starts[group]
                index = start + net[start : matrix.starts[group + 1]].argmax()
                conditions = _flipped(matrix.groups[group].conditions(index - start), flip)
                found.append(
                    Candidate(conditions, ClassCounts(positives[index], negatives[index]), float(net[index]))
                )
            if not ranked:
                continue
            # A set earns about what its members do together, so its best member must be within reach.
            reach = min(best[ranked[0]] / _LARGEST_SET, best[ranked[0]] - 6) - 6
            of_values = [
                group for group in ranked if best[group] >= reach and _has_sets(matrix.groups[group])
            ]
            for group in of_values[:_SETS_TRIED]:
                found += self._value_set(matrix, group, context, merit, flip)
        return _best_first([each for each in found if self._allows(context + each.conditions)])[:_LEADERS]

    def _barred(self, matrix: CoverageMatrix, flip: bool) -> Mask:
        """The candidates that may not be offered with this polarity."""
        return ~matrix.negatable if flip else np.zeros(len(matrix.bits), bool)

    def _allows(self, clause: Clause) -> bool:
        return self._coverage.sample.space.allows(clause)

    def _value_set(
        self, matrix: CoverageMatrix, number: int, context: Clause, merit: Merit, flip: bool
    ) -> Iterator[Candidate]:
        """Order a column's values from the most telling, and take the best first so many."""
        group = matrix.groups[number]
        assert isinstance(group, TestGroup)
        [whole] = self.count([context])
        singles = matrix.sets[:, matrix.starts[number] : matrix.starts[number] + group.values]
        positives, negatives = self._set_counts(singles, context)
        if not whole.total:
            return
        richness = (positives + 2 * whole.positives / whole.total) / (positives + negatives + 2)
        order = np.argsort(richness.round(9) * (1 if flip else -1), kind="stable")
        unions = np.bitwise_or.accumulate(singles[:, order], axis=1)
        counts = self._set_counts(unions, context)
        positives, negatives = (whole[side] - counts[side] if flip else counts[side] for side in (0, 1))
        sizes = np.arange(1, group.values + 1)
        sizes = np.minimum(sizes, group.values - sizes) if group.exhaustive else sizes
        naming = np.array(
            [math.log2(math.comb(group.values, size) * max(size, 1)) for size in sizes.tolist()]
        )
        scores = np.where(
            (sizes > 1) & (sizes <= _LARGEST_SET), merit(positives, negatives) - naming, -np.inf
        )
        last = int(scores.round(6).argmax())
        if scores[last] > 0:
            op, chosen = (Op.EQ, order[: last + 1]) if sizes[last] == last + 1 else (Op.NE, order[last + 1 :])
            tests = [
                test for index in chosen.tolist() for test in group.tests[index] if isinstance(test, Test)
            ]
            values = tuple(sorted(test.values[0] for test in tests))
            conditions = _flipped(group.place.holding((Test(tests[0].column, op, values),)), flip)
            [tally] = self.count([context + conditions])
            earned = merit(np.array([tally.positives]), np.array([tally.negatives]))[0]
            yield Candidate(conditions, tally, round(float(penalised(earned, self.cost(conditions))), 6))


def _has_sets(group: CandidateGroup) -> bool:
    return isinstance(group, TestGroup) and group.values > 3 and not group.place.negated


def _flipped(conditions: Clause, flip: bool) -> Clause:
    first = conditions[0]
    return (replace(first, negated=True),) if flip and isinstance(first, Exists) else conditions


def _best_first(candidates: list[Candidate]) -> list[Candidate]:
    """Of candidates with the same counts, nearly always the same test by another path, keep the cheapest."""
    kept: dict[ClassCounts, Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: -candidate.net):
        kept.setdefault(candidate.tally, candidate)
    return list(kept.values())
