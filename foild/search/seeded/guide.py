"""A network's view of one seed's lattice (DiMaio and Shavlik 2004): it filters moves and biases restarts."""

from collections.abc import Sequence

import numpy as np

from foild.logic.arrays import Floats
from foild.search.seeded.inputs import Inputs
from foild.search.seeded.judge import Judge, Scored
from foild.search.seeded.lattice import Lattice, Pick
from foild.search.seeded.neural.online import OnlineEvaluator
from foild.search.seeded.uniform import UniformClauses, weighted_choice
from foild.tuning.variants import Seeded

_CLIMBS = 4
_ODDS = 100  # of the steepest step against the gentlest


class Guide:
    def __init__(
        self, lattice: Lattice, judge: Judge, clauses: UniformClauses, rng: np.random.Generator
    ) -> None:
        """Burn in on clauses drawn uniformly, so that no region of the lattice is favoured."""
        self._lattice = lattice
        self._judge = judge
        self._rng = rng
        self._inputs = Inputs(lattice.bottom)
        self._bits = [literal.bits for literal in lattice.bottom.literals]
        self._whole = np.maximum(judge.whole, 1)
        drawn = {
            judge.shape(lattice.bottom, pick): pick
            for pick in (clauses.draw(rng) for _ in range(Seeded.burn_in))
        }
        drawn = {shape: pick for shape, pick in drawn.items() if judge.allows(shape)} | {(): ()}
        found = [(drawn[shape], scored) for shape, scored in judge.count(drawn).items()]
        self._known = set(drawn.values())
        self._evaluator = OnlineEvaluator(*self._pairs(found), rng)

    def learn(self, found: Sequence[tuple[Pick, Scored]]) -> None:
        if found := [each for each in found if each[0] not in self._known]:
            self._known.update(pick for pick, _ in found)
            self._evaluator.add(*self._pairs(found))

    def filtered(self, picks: list[Pick]) -> list[Pick]:
        """Those worth counting, the most promising first."""
        order = np.argsort(-self._expected(picks), kind="stable")
        return [
            picks[index]
            for index in order[: max(int(Seeded.share_counted * len(picks)), Seeded.least_counted)]
        ]

    def climbed(self, pick: Pick) -> Pick:
        """Walk up the network's surface, by random steps that favour the steepest. Nothing is counted."""
        for _ in range(_CLIMBS):
            moves = [pick, *self._lattice.wider(pick), *self._lattice.narrower(pick)]
            gains = (scores := self._expected(moves)) - scores[0]
            if gains.max() <= 0:
                break
            pick = moves[
                weighted_choice((gains > 0) * _ODDS ** (np.maximum(gains, 0) / gains.max()), self._rng)
            ]
        return pick

    def _expected(self, picks: Sequence[Pick]) -> Floats:
        positives, negatives = (self._evaluator.predict(self._inputs.of(picks)) * self._whole).T
        bits = np.array([sum(self._bits[node] for node in pick) for pick in picks], np.float64)
        return self._judge.score(positives, negatives, bits).round(4)

    def _pairs(self, found: Sequence[tuple[Pick, Scored]]) -> tuple[Floats, Floats, Floats]:
        shares = np.array([scored.tally for _, scored in found]) / self._whole
        return (
            self._inputs.of([pick for pick, _ in found]),
            shares,
            np.array([each.score for _, each in found]),
        )
