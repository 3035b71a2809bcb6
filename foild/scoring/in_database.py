"""The scorer that counts on the whole tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.candidates.matrix import CoverageMatrix, Place, TestGroup
from foild.clauses.tree import enclosing, walk
from foild.conditions import Exists
from foild.conditions.base import Clause
from foild.logic.arrays import Floats, Mask
from foild.logic.evidence import ClassCounts
from foild.query.scoring import Counter
from foild.scoring.cache import CoverageCache
from foild.scoring.rule_scorer import SampleScorer


class ExactScorer(SampleScorer):
    """Every test behind every join is counted by one grouped query for each path.

    The sample only supplies the constants to try. It also short-lists what a grouped query cannot count
    (aggregates, inner negations, sets of values, thresholds), and `count` then settles those exactly.
    """

    def __init__(self, coverage: CoverageCache, active: Mask, counter: Counter) -> None:
        super().__init__(coverage, active, counter.describes)
        self._counter = counter
        self._tallies: dict[Clause, ClassCounts] = {}

    @property
    def weights(self) -> ClassCounts:
        return ClassCounts(1, 1)

    def count(self, clauses: Sequence[Clause]) -> list[ClassCounts]:
        if unknown := [clause for clause in dict.fromkeys(clauses) if clause not in self._tallies]:
            counts = self._counter.clauses(unknown).T.tolist()
            self._tallies.update(zip(unknown, map(ClassCounts._make, counts), strict=True))
        return [self._tallies[clause] for clause in clauses]

    def _block_counts(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        counts = super()._block_counts(matrix, context)
        by_place: dict[Place, list[int]] = defaultdict(list)
        for number, group in enumerate(matrix.groups):
            if isinstance(group, TestGroup) and not group.place.negated:
                by_place[group.place].append(number)
        for place, numbers in by_place.items():
            groups = [group for number in numbers if isinstance(group := matrix.groups[number], TestGroup)]
            columns = np.concatenate([np.arange(*matrix.starts[number : number + 2]) for number in numbers])
            tests = [test for group in groups for test in group.tests]
            counts[:, columns] = self._counter.behind(context, _spine(place), tests)
        return counts

    def _in_scale(self, counts: Floats, context: Clause) -> Floats:
        exact, sampled = np.array(self.count([context])).T, np.array([self._tally(context)]).T
        scaled: Floats = np.round(counts * exact / np.maximum(sampled, 1))
        return scaled


def _spine(place: Place) -> list[Exists]:
    """The joins that lead to a place, each without the one that follows it in its body."""
    found = []
    if place.base:
        site = dict(walk((place.base,)))[place.site]
        assert isinstance(site, Exists)
        for outer, index in zip(enclosing((place.base,), place.site), place.site[1:], strict=True):
            found.append(replace(outer, body=outer.body[:index] + outer.body[index + 1 :]))
        found.append(site)
    return found + [Exists(join) for join in place.onward]
