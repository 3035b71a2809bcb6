"""The scorer that counts classes on the whole tables."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from foild.candidates.matrix import CoverageMatrix, Place, TestGroup
from foild.clauses.tree import Address, splice
from foild.columnar.bitsets import Words
from foild.conditions import Clause
from foild.logic.arrays import Floats
from foild.logic.terms import Path
from foild.query.scoring import ClassCounter
from foild.scoring.scorer import Scorer, ThresholdScan


class InDatabaseScorer:
    """Every test behind every join is counted by one grouped query for each path.

    The sample supplies the constants to try. It also short-lists aggregates, inner negations, sets of values,
    thresholds, and the tests on paths that the engine summarises. `of_clauses` then settles those exactly.
    """

    def __init__(self, sampled: Scorer, counter: ClassCounter, is_light: Callable[[Path], bool]) -> None:
        self._sampled, self._counter, self._is_light = sampled, counter, is_light
        self._counts: dict[Clause, Floats] = {}

    def of_clauses(self, clauses: Sequence[Clause]) -> Floats:
        if unknown := [clause for clause in dict.fromkeys(clauses) if clause not in self._counts]:
            self._counts.update(zip(unknown, self._counter.clauses(unknown).T, strict=True))
        return np.array([self._counts[clause] for clause in clauses]).T

    def of_matrix(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        histogram = self.of_sets(matrix.sets, context)
        by_place: dict[Place, dict[int, Clause]] = defaultdict(dict)
        for start, group in zip(matrix.starts.tolist(), matrix.groups, strict=False):
            if isinstance(group, TestGroup) and not group.place.negated and not group.are_conjunctions:
                by_place[group.place].update(enumerate(group.tests, start))
        for place, tests in by_place.items():
            if self._is_light(tuple(step.join for step in place.spine)):
                histogram[:, list(tests)] = self._counter.behind(context, place.spine, list(tests.values()))
        return histogram

    def of_sets(self, sets: Words, context: Clause = ()) -> Floats:
        return self._scaled(self._sampled.of_sets(sets, context), context)

    def scan(self, clause: Clause, address: Address, open_ended: bool = False) -> ThresholdScan:
        scan = self._sampled.scan(clause, address, open_ended)
        if not len(scan.low):
            return scan
        return replace(scan, histogram=self._scaled(scan.histogram, splice(clause, address[:1])))

    def _scaled(self, histogram: Floats, context: Clause) -> Floats:
        """Scale the sample's counts within `context` up to the tables."""
        sampled = np.maximum(self._sampled.of_clauses([context]), 1)
        return np.round(histogram * self.of_clauses([context]) / sampled)
