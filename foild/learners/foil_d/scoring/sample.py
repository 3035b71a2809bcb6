"""A race between the candidates on a sample that grows only while the leaders cannot be told apart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from foild.clauses.literals import Joined, Literal, Tested
from foild.learners.foil_d.scoring.scorer import (
    Candidates,
    Scored,
    best_first,
    counted_together,
    counted_without_joins,
    scored,
)
from foild.logic.foil_measures import Effect
from foild.logic.terms import Op
from foild.query.tuples.constants import best_tests
from foild.query.tuples.counts import PartCounts, count_by_part, sample_of
from foild.query.tuples.sets import Tuples, TupleStore
from foild.tuning.budget import Sampling
from foild.tuning.variants import FoilD

_GROWTH = 4
_PARTS = 12  # an example's tuples rise and fall together, so errors come from leaving out whole parts
_ERRORS = 3.1  # Student's t for 99.5% on one side, with 11 degrees of freedom


@dataclass(frozen=True)
class Sampled:
    store: TupleStore

    def rank(self, tuples: Tuples, candidates: Candidates) -> list[Scored]:
        beaten: list[Scored] = []
        size = Sampling.first_tuple_sample
        while size < max(tuples.examples):
            leaders, others = self._heat(tuples, sample_of(tuples, size), candidates)
            beaten = others + beaten
            candidates = _narrowed(candidates, leaders)
            if len(leaders) == 1 and isinstance(leaders[0].literal, Joined):
                return leaders + beaten
            if not candidates.joins:  # the rest cost no join, and a threshold needs all the tuples
                break
            size *= _GROWTH
        finalists = counted_together(self.store, tuples, candidates.joins)
        finalists += counted_without_joins(self.store, tuples, candidates)
        return best_first(self.store, finalists) + beaten

    def _heat(
        self, tuples: Tuples, sample: Tuples, candidates: Candidates
    ) -> tuple[list[Scored], list[Scored]]:
        """Split the candidates into those that may be the best, and the others."""
        tests = best_tests(self.store, sample, candidates.features or {})
        constants: dict[Literal, int] = {test.literal: test.constants for test in tests}
        literals = [*candidates.joins, *candidates.filters, *constants]
        counted = count_by_part(self.store, sample, literals, _PARTS, sampled=True)
        effects, gains = _scaled_up(tuples, counted)
        place = {literal: index for index, literal in enumerate(literals)}
        ranked = best_first(
            self.store,
            (
                scored(tuples, literal, Effect(*effects[index].tolist()), constants.get(literal, 1))
                for literal, index in place.items()
            ),
        )
        if not ranked:
            return [], []
        leader = ranked[0]
        # Both gains come from the same examples, so their difference varies less than either.
        errors = np.sqrt((_PARTS - 1) * (gains - gains[place[leader.literal]]).var(axis=1))
        bar = leader.gain + FoilD.indifference * abs(leader.gain)
        close = [each is leader or each.gain + _ERRORS * errors[place[each.literal]] > bar for each in ranked]
        return (
            [each for each, stays in zip(ranked, close, strict=True) if stays],
            [each for each, stays in zip(ranked, close, strict=True) if not stays],
        )


def _scaled_up(tuples: Tuples, counted: PartCounts) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each literal's effect on the whole sets, and its gain with each part of the sample left out in turn."""
    sizes = np.array(tuples.sizes, np.float64)
    classes = [0, 1, 0]  # of p', n' and p++
    before, effects = counted.before.sum(axis=0), counted.effects.sum(axis=1)
    scales = sizes / np.maximum(before - counted.before, 1)
    positives, negatives, kept = np.moveaxis(
        (effects[:, np.newaxis] - counted.effects) * scales[:, classes], 2, 0
    )
    precision = np.maximum(positives, 1e-9) / np.maximum(positives + negatives, 1e-9)
    gains = kept * np.log2(precision / tuples.sizes.precision)
    return effects * (sizes / np.maximum(before, 1))[classes], gains


def _narrowed(candidates: Candidates, leaders: Sequence[Scored]) -> Candidates:
    literals = {each.literal for each in leaders}
    tested = {each.against(Op.NOT_NULL) for each in literals if isinstance(each, Tested) and each.test.values}
    return replace(
        candidates,
        joins=[each for each in candidates.joins if each in literals],
        filters=[each for each in candidates.filters if each in literals],
        features={each: role for each, role in (candidates.features or {}).items() if each in tested},
    )
