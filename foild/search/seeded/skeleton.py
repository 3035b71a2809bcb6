"""One try in a seed's lattice. DTD, RTD, RRR, GSAT and WalkSAT are its settings (Železný et al. 2004)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from foild.search.seeded.guide import Guide
from foild.search.seeded.judge import Judge, Scored, Shape
from foild.search.seeded.lattice import Lattice, Pick
from foild.search.seeded.uniform import UniformClauses, weighted_choice
from foild.tuning.variants import Seeded

_DRAWS = 10


@dataclass(frozen=True)
class Strategy:
    radial: bool  # starts at a random clause and moves both ways; else goes down from the top, and prunes
    noisy: bool  # half the time, moves on from a random clause and not from the best
    forgets: bool  # chooses only among the neighbours of the last clause

    @property
    def is_random(self) -> bool:
        return self.radial or self.noisy


STRATEGIES = {
    "dtd": Strategy(radial=False, noisy=False, forgets=False),
    "rtd": Strategy(radial=False, noisy=True, forgets=False),
    "rrr": Strategy(radial=True, noisy=False, forgets=False),
    "gsat": Strategy(radial=True, noisy=False, forgets=True),
    "walksat": Strategy(radial=True, noisy=True, forgets=True),
}


class Skeleton:
    def __init__(
        self,
        strategy: Strategy,
        lattice: Lattice,
        judge: Judge,
        rng: np.random.Generator,
        guided: bool = False,
    ) -> None:
        self._strategy = strategy
        self._lattice = lattice
        self._judge = judge
        self._rng = rng
        self._guide = Guide(lattice, judge, self._clauses, rng) if guided else None

    def attempt(self, cutoff: int, limit: float = math.inf) -> Iterator[list[Scored]]:
        """Yield each step's clauses: `cutoff` in all, unless it is stuck or the effort reaches `limit`."""
        judge, seen = self._judge, set[Shape]()
        active: list[tuple[Pick, Scored]] = []
        best = -math.inf
        batch = self._unseen(self._starts(), seen, 1)
        while True:
            found = [(batch[shape], scored) for shape, scored in judge.count(batch, limit).items()]
            seen.update(batch)
            if self._guide:
                self._guide.learn(found)
            yield [scored for _, scored in found]
            best = max([best, *(scored.score for _, scored in found)])
            active = found if self._strategy.forgets else active + found
            if not self._strategy.radial:
                active = list(compress(active, judge.may_beat([scored for _, scored in active], best)))
            if not active or len(seen) >= cutoff or judge.effort >= limit:
                return
            batch = self._unseen(self._neighbours(*active.pop(self._next(active))), seen, cutoff - len(seen))

    @cached_property
    def _clauses(self) -> UniformClauses:
        return UniformClauses(self._lattice.bottom.parents, Seeded.longest_start)

    def _starts(self) -> Iterator[Pick]:
        """The first that the task's bias allows is taken."""
        for _ in range(_DRAWS if self._strategy.radial else 0):
            start = self._clauses.draw(self._rng)
            yield self._guide.climbed(start) if self._guide else start
        yield ()

    def _neighbours(self, pick: Pick, scored: Scored) -> list[Pick]:
        narrower = self._lattice.narrower(pick) if scored.tally.negatives else []
        if self._strategy.is_random:  # so that a cutoff favours no part of the bottom clause
            narrower = [narrower[index] for index in self._rng.permutation(len(narrower)).tolist()]
        # A cutoff should leave out new joins before it leaves out tests on the rows that the clause has.
        narrower = self._guide.filtered(narrower) if self._guide else sorted(narrower, key=len)
        return (self._lattice.wider(pick) if self._strategy.radial else []) + narrower

    def _unseen(self, picks: Iterable[Pick], seen: set[Shape], most: int) -> dict[Shape, Pick]:
        found: dict[Shape, Pick] = {}
        for pick in picks:
            shape = self._judge.shape(self._lattice.bottom, pick)
            if shape not in seen and self._judge.allows(shape):
                found.setdefault(shape, pick)
            if len(found) == most:
                break
        return found

    def _next(self, active: list[tuple[Pick, Scored]]) -> int:
        scores = np.array([scored.score for _, scored in active])
        if self._strategy.noisy and self._rng.random() < 0.5:
            return weighted_choice(
                np.maximum(scores, 0) if scores.max() > 0 else np.ones(len(scores)), self._rng
            )
        return int(scores.argmax())
