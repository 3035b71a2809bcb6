"""Keeping a network up to date with the clauses that a search goes on to count."""

import heapq

import numpy as np

from foild.logic.arrays import Floats
from foild.search.seeded.neural.network import Network

RECENT = 500
BEST = 50
ARRIVALS_BETWEEN_UPDATES = 100
_EPOCHS = 5


class OnlineEvaluator:
    """It trains on the recent clauses, and on the best of all, since errors near the top matter most."""

    def __init__(self, inputs: Floats, targets: Floats, scores: Floats, rng: np.random.Generator) -> None:
        """Burn in on these clauses."""
        self.recent: list[tuple[Floats, Floats]] = []
        self.best: list[tuple[float, int, Floats, Floats]] = []  # a heap, the lowest score first
        self._rng = rng
        self._network = Network(inputs.shape[1], targets.shape[1], rng)
        self._network.fit(inputs, targets)
        self._arrivals = 0
        self.add(inputs, targets, scores)
        self._updated_at = self._arrivals

    def add(self, inputs: Floats, targets: Floats, scores: Floats) -> None:
        for given, target, score in zip(inputs, targets, scores.tolist(), strict=True):
            self._arrivals += 1
            pair = given.copy(), target  # a view would keep its whole batch alive
            if len(self.recent) < RECENT:
                self.recent.append(pair)
            else:
                self.recent[self._rng.integers(RECENT)] = pair
            keep = heapq.heappush if len(self.best) < BEST else heapq.heappushpop
            keep(self.best, (score, self._arrivals, *pair))

    def predict(self, inputs: Floats) -> Floats:
        """Training waits until now, so that none is spent on a network that is not asked again."""
        if self._arrivals - self._updated_at >= ARRIVALS_BETWEEN_UPDATES:
            given, targets = zip(*self.recent, *(each[2:] for each in self.best), strict=True)
            self._network.train(np.array(given), np.array(targets), _EPOCHS)
            self._updated_at = self._arrivals
        return self._network.predict(inputs)
