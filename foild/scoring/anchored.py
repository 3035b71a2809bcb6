"""A scorer that offers only what is true of one example, so that any search starts from that seed."""

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import Address
from foild.conditions.base import Clause
from foild.logic.arrays import Mask
from foild.scoring.cache import CoverageCache
from foild.scoring.rule_scorer import SampleScorer, SampleWeight
from foild.scoring.scorer import Cuts


class AnchoredScorer(SampleScorer):
    def __init__(
        self, coverage: CoverageCache, active: Mask, seed: int, sample_weight: SampleWeight | None
    ) -> None:
        """`seed` is an example's place in the sample. Its class is the one to describe."""
        super().__init__(coverage, active, int(coverage.sample.classes[seed]), sample_weight, hurried=True)
        self._seed = seed

    def cuts(self, clause: Clause, address: Address) -> Cuts:
        cuts = super().cuts(clause, address)
        if not len(cuts.low):
            return cuts
        values, above = self._coverage.critical_values(clause[address[0]], address[1:])
        kept = values[self._seed] >= cuts.high if above else values[self._seed] <= cuts.low
        return Cuts(cuts.low[kept], cuts.high[kept], cuts.positives[kept], cuts.negatives[kept], cuts.scale)

    def _barred(self, matrix: CoverageMatrix, flip: bool) -> Mask:
        word, bit = divmod(self._seed, 64)
        holds: Mask = (matrix.sets[word] >> np.uint64(bit) & np.uint64(1)).astype(bool)
        barred: Mask = super()._barred(matrix, flip) | (holds if flip else ~holds)
        return barred

    def _allows(self, clause: Clause) -> bool:
        counted = super()._allows(clause) and self._tally(clause).total  # none, if its joins are too large
        return bool(counted and self._coverage.holds(clause)[self._seed])
