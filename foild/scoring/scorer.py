"""The seam between choosing splits and counting examples.

Each example carries a few statistics: its weight in each class, or its label, or its gradient and hessian.
A scorer sums them over the examples that candidates cover. It may use a sample of the examples.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import Address
from foild.columnar.bitsets import Words
from foild.conditions import Clause
from foild.logic.arrays import Floats
from foild.logic.terms import Op
from foild.logic.thresholds import Scale, Threshold, gap_of, simplest
from foild.tuning.costs import Splitting


@dataclass(frozen=True)
class ThresholdScan:
    """Each way in which one threshold can split the examples, in rising order.

    Any threshold in the gap from `low[i]` to `high[i]` makes the clause cover `histogram[:, i]`.
    """

    low: Floats
    high: Floats
    histogram: Floats
    scale: Scale

    def simplest(self, op: Op, first: int, last: int) -> Threshold:
        """The roundest threshold from one gap to another."""
        return simplest(float(self.low[first]), float(self.high[last]), op, self.scale)

    def gap_of(self, op: Op, value: float) -> int | None:
        return gap_of(self.low, self.high, op, value)

    def best(self, op: Op, bits: Floats, bits_per_digit: float, bonus: Mapping[int, float]) -> Threshold:
        """The threshold that earns the most `bits` once its digits are paid for.

        It tries the best few gaps, the roundest of those near the peak, and those with a `bonus`.
        """
        near, peak = np.flatnonzero(bits >= bits.max() - Splitting.near_bits).tolist(), int(bits.argmax())
        tried = {*sorted(near, key=lambda gap: -bits[gap])[: Splitting.most_near], *bonus}
        for stretch in ((near[0], near[-1]), (near[0], peak), (peak, near[-1])):
            gap = int(np.searchsorted(self.high, self.simplest(op, *stretch).value))
            tried |= {each for each in (gap, gap + 1) if each < len(bits)}
        options = ((bits[gap] + bonus.get(gap, 0), self.simplest(op, gap, gap)) for gap in sorted(tried))
        return max(options, key=lambda option: option[0] - bits_per_digit * option[1].digits)[1]


class Scorer(Protocol):
    """Each method returns a histogram: a row for each statistic, and a column for each thing asked about."""

    def of_clauses(self, clauses: Sequence[Clause]) -> Floats:
        """A clause whose joins are too large to evaluate covers nothing."""

    def of_matrix(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        """For each candidate together with `context`."""

    def of_sets(self, sets: Words, context: Clause = ()) -> Floats:
        """The same for sets of sampled examples, given word by set."""

    def scan(self, clause: Clause, address: Address, open_ended: bool = False) -> ThresholdScan:
        """For each choice of the threshold at `address`. If `open_ended`, one may lie above all values."""
