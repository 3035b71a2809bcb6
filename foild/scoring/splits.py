"""The tables by which the splits of one node are judged, for all the classes at once or for a number."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foild.candidates.matrix import CoverageMatrix
from foild.clauses.tree import Address
from foild.columnar import bitsets
from foild.conditions.base import Clause
from foild.logic.arrays import Floats
from foild.logic.thresholds import Scale
from foild.query.scoring import Counter
from foild.scoring.criteria import Criterion, Entropy, SquaredError
from foild.scoring.in_database import ExactScorer
from foild.scoring.training_set import TrainingSet

# A sum takes one pass for each bit. Whole numbers also add up alike in any order.
_AMOUNT_STEPS = 2**12 - 1
_RANK_STEPS = 2**5 - 1
# Labels at either end that are too few to fill a leaf cannot be explained, and would drown out the others.
_MOST_OUTLIERS = 4
_OUTLYING_SHARE = 0.02


@dataclass(frozen=True)
class Gaps:
    """Each way in which one threshold can split the examples, in rising order; as `Cuts`, with a table."""

    low: Floats
    high: Floats
    table: Floats
    scale: Scale


class Splits:
    """Counts on the pool's sample. What each row of a table holds is up to `criterion`."""

    def __init__(self, training: TrainingSet) -> None:
        self.training = training
        self._coverage = training.coverage
        self.criterion: Criterion
        self._rows: NDArray[np.int64]  # what each example adds to a column; nothing, outside the node
        self.criterion, self._rows = (_of_amounts if training.problem.classes.numeric else _of_classes)(
            training
        )

    def of_clauses(self, clauses: Sequence[Clause]) -> Floats:
        columns = [self._rows[:, self._coverage.holds(clause)].sum(axis=1) for clause in clauses]
        return np.array(columns, np.float64).T

    def of_block(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        """Each candidate together with `context`."""
        return self.of_sets(matrix.sets, context)

    def of_sets(self, sets: bitsets.Words, context: Clause) -> Floats:
        return np.stack([bitsets.sums(sets, row) for row in self._rows * self._coverage.holds(context)])

    def gaps(self, clause: Clause, address: Address) -> Gaps:
        """The choices for the threshold at `address`."""
        cuts, index = self.training.sample_scorer(0).cuts(clause, address), address[0]
        values, above = self._coverage.critical_values(clause[index], address[1:])
        kept = np.flatnonzero(
            self.training.active & self._coverage.holds(clause[:index] + clause[index + 1 :])
        )
        kept = kept[np.argsort(values[kept])]
        running = np.zeros((len(self._rows), len(kept) + 1))
        running[:, 1:] = self._rows[:, kept].cumsum(axis=1)
        below = running[:, np.searchsorted(values[kept], cuts.low, side="right")]
        return Gaps(cuts.low, cuts.high, running[:, -1:] - below if above else below, cuts.scale)


class ExactSplits(Splits):
    """Counts classes on the whole tables, as far as `ExactScorer` does. The rest is scaled up."""

    def __init__(self, training: TrainingSet) -> None:
        super().__init__(training)
        self._sampled = self.criterion.whole
        self._scorers = [
            _BlockScorer(training.coverage, training.active, Counter(training.problem, training.focus, index))
            for index in range(1, len(self._sampled))
        ]
        self.criterion = Entropy(self.of_clauses([()])[:, 0], np.ones(len(self._sampled)))

    def of_clauses(self, clauses: Sequence[Clause]) -> Floats:
        return _by_class([np.array(scorer.count(clauses), np.float64).T for scorer in self._scorers])

    def of_block(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        table = _by_class([scorer.counts_in(matrix, context) for scorer in self._scorers])
        return np.clip(table, 0, self.criterion.whole[:, None])

    def of_sets(self, sets: bitsets.Words, context: Clause) -> Floats:
        return self._scaled(super().of_sets(sets, context))

    def gaps(self, clause: Clause, address: Address) -> Gaps:
        found = super().gaps(clause, address)
        return Gaps(found.low, found.high, self._scaled(found.table), found.scale)

    def _scaled(self, table: Floats) -> Floats:
        return np.asarray(table * (self.criterion.whole / np.maximum(self._sampled, 1))[:, None])


def splits_of(training: TrainingSet) -> Splits:
    """By the task's estimator. A sample that holds every example is exact, so it serves them all."""
    sampled = training.is_exact or training.problem.task.estimator in ("auto", "sample")
    return Splits(training) if sampled else ExactSplits(training)


class _BlockScorer(ExactScorer):
    def counts_in(self, matrix: CoverageMatrix, context: Clause) -> Floats:
        return self._block_counts(matrix, context)


def _by_class(sides: Sequence[Floats]) -> Floats:
    """From the positives and negatives of each class but the first."""
    others = np.stack([positives for positives, _ in sides])
    return np.concatenate([sides[0].sum(axis=0)[None] - others.sum(axis=0), others])


def _of_classes(training: TrainingSet) -> tuple[Criterion, NDArray[np.int64]]:
    sample = training.coverage.sample
    rows = ((sample.classes == np.arange(len(sample.rates))[:, None]) & training.active).astype(np.int64)
    return Entropy(rows.sum(axis=1).astype(np.float64), 1 / sample.rates), rows


def _of_amounts(training: TrainingSet) -> tuple[Criterion, NDArray[np.int64]]:
    sample = training.coverage.sample
    assert sample.amounts is not None
    amounts = sample.amounts[training.active]
    ordered = np.sort(amounts)
    outliers = min(_MOST_OUTLIERS, int(_OUTLYING_SHARE * len(amounts)))
    low, high = float(ordered[outliers]), float(ordered[-1 - outliers])
    step = (high - low) / _AMOUNT_STEPS or 1.0
    ranks = (np.searchsorted(ordered, amounts) + np.searchsorted(ordered, amounts, side="right")) / 2
    rows = np.zeros((3, len(sample)), np.int64)
    rows[:, training.active] = np.round(
        [np.ones(len(amounts)), (amounts.clip(low, high) - low) / step, ranks / len(amounts) * _RANK_STEPS]
    )
    whole = rows.sum(axis=1).astype(np.float64)
    spread = (rows**2).sum(axis=1) - whole**2 / len(amounts)
    return SquaredError(whole, (float(spread[1]), float(spread[2])), step**2 / float(sample.rates[0])), rows
