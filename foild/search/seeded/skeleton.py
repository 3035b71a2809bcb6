"""One try in a seed's lattice. DTD, RTD, RRR, GSAT and WalkSAT are its settings (Železný et al. 2004)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from foild.search.seeded.evaluator import ClauseKey, Evaluator, ScoredClause
from foild.search.seeded.guide import Guide
from foild.search.seeded.lattice import Lattice, Pick, UniformClauses, weighted_choice
from foild.tuning.variants import Seeded


@dataclass(frozen=True)
class Strategy:
    radial: bool  # starts at a random clause and moves both ways; else goes down from the top, and prunes
    noisy: bool  # sometimes moves on from a random clause and not from the best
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
        evaluator: Evaluator,
        rng: np.random.Generator,
        guided: bool = False,
    ) -> None:
        self._strategy, self._lattice, self._evaluator, self._rng = strategy, lattice, evaluator, rng
        self._guide = Guide(lattice, evaluator, self._clauses, rng) if guided else None

    def attempt(self, cutoff: int, limit: float = math.inf) -> Iterator[list[ScoredClause]]:
        """Yield each step's clauses: `cutoff` in all, unless it is stuck or the effort reaches `limit`."""
        evaluator, seen = self._evaluator, set[ClauseKey]()
        active: list[tuple[Pick, ScoredClause]] = []
        best = -math.inf
        batch = self._unseen(self._starts(), seen, 1)
        while True:
            found = [(batch[key], scored) for key, scored in evaluator.count(batch, limit).items()]
            seen.update(batch)
            if self._guide:
                self._guide.learn(found)
            yield [scored for _, scored in found]
            best = max([best, *(scored.score for _, scored in found)])
            active = found if self._strategy.forgets else active + found
            if not self._strategy.radial:
                active = list(compress(active, evaluator.may_beat([scored for _, scored in active], best)))
            if not active or len(seen) >= cutoff or evaluator.effort >= limit:
                return
            batch = self._unseen(self._neighbours(*active.pop(self._next(active))), seen, cutoff - len(seen))

    @cached_property
    def _clauses(self) -> UniformClauses:
        return UniformClauses(self._lattice.bottom.parents, Seeded.longest_start)

    def _starts(self) -> Iterator[Pick]:
        """Yield first clauses to try, ending with the empty one, which every bias allows."""
        for _ in range(Seeded.start_draws if self._strategy.radial else 0):
            start = self._clauses.draw(self._rng)
            yield self._guide.climbed(start) if self._guide else start
        yield ()

    def _neighbours(self, pick: Pick, scored: ScoredClause) -> list[Pick]:
        narrower = self._lattice.narrower(pick) if scored.counts.negatives else []
        if self._strategy.is_random:  # so that a cutoff favours no part of the bottom clause
            narrower = [narrower[index] for index in self._rng.permutation(len(narrower)).tolist()]
        # A cutoff should leave out new joins before it leaves out tests on the rows that the clause has.
        narrower = self._guide.filtered(narrower) if self._guide else sorted(narrower, key=len)
        return (self._lattice.wider(pick) if self._strategy.radial else []) + narrower

    def _unseen(self, picks: Iterable[Pick], seen: set[ClauseKey], most: int) -> dict[ClauseKey, Pick]:
        found: dict[ClauseKey, Pick] = {}
        for pick in picks:
            key = self._evaluator.key(self._lattice.bottom, pick)
            if key not in seen and self._evaluator.allows(key):
                found.setdefault(key, pick)
            if len(found) == most:
                break
        return found

    def _next(self, active: list[tuple[Pick, ScoredClause]]) -> int:
        scores = np.array([scored.score for _, scored in active])
        if self._strategy.noisy and self._rng.random() < Seeded.noise:
            weights = np.maximum(scores, 0) if scores.max() > 0 else np.ones(len(scores))
            return weighted_choice(weights, self._rng)
        return int(scores.argmax())
