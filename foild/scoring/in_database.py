"""The scorer that counts on the whole tables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.candidates.matrix import Block, Place, TestShelf
from foild.logic.arrays import Floats, Mask
from foild.logic.clause import Clause, Exists
from foild.logic.evidence import Tally
from foild.logic.tree import enclosing, walk
from foild.query.scoring import Counter
from foild.scoring.cache import Summaries
from foild.scoring.rule_scorer import SampleScorer


class ExactScorer(SampleScorer):
    """Every test behind every join is counted by one grouped query for each path.

    The sample only supplies the constants to try. It also short-lists what a grouped query cannot count
    (aggregates, inner negations, sets of values, thresholds), and `count` then settles those exactly.
    """

    def __init__(self, summaries: Summaries, active: Mask, counter: Counter) -> None:
        super().__init__(summaries, active, counter.describes)
        self._counter = counter
        self._tallies: dict[Clause, Tally] = {}

    @property
    def weights(self) -> Tally:
        return Tally(1, 1)

    def count(self, clauses: Sequence[Clause]) -> list[Tally]:
        if unknown := [clause for clause in dict.fromkeys(clauses) if clause not in self._tallies]:
            counts = self._counter.clauses(unknown).T.tolist()
            self._tallies.update(zip(unknown, map(Tally._make, counts), strict=True))
        return [self._tallies[clause] for clause in clauses]

    def _block_counts(self, block: Block, context: Clause) -> Floats:
        counts = super()._block_counts(block, context)
        by_place: dict[Place, list[int]] = defaultdict(list)
        for number, shelf in enumerate(block.shelves):
            if isinstance(shelf, TestShelf) and not shelf.place.negated:
                by_place[shelf.place].append(number)
        for place, numbers in by_place.items():
            shelves = [shelf for number in numbers if isinstance(shelf := block.shelves[number], TestShelf)]
            columns = np.concatenate([np.arange(*block.starts[number : number + 2]) for number in numbers])
            tests = [test for shelf in shelves for test in shelf.tests]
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
