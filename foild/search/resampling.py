"""A closer look at a clause that was found on a sample, with fresh draws of just the examples that matter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.clauses.tree import Address, splice, threshold_addresses, threshold_at
from foild.conditions.base import Clause, simplify
from foild.logic.evidence import ClassCounts, evidence
from foild.logic.terms import ABOVE, Op
from foild.scoring.training_set import TrainingSet
from foild.search.generalising import base_for
from foild.search.greedy import GreedySearch
from foild.search.pruning import prune
from foild.search.tuning import scan_evidence, with_best_threshold
from foild.tuning.budget import Sampling


def sharpen(
    training: TrainingSet, clause: Clause, positive_class: int, only: Sequence[Address] | None = None
) -> Clause:
    """Settle each threshold among the examples near it, so that it is the data's and not the sample's."""
    for address in threshold_addresses(clause) if only is None else only:
        clause = _sharpen_one(training, clause, address, positive_class)
    return simplify(clause)


def hides_negatives(training: TrainingSet, clause: Clause, positive_class: int, exact: ClassCounts) -> bool:
    """Whether a clause covers many negatives, of which the sample has too few to say how to exclude them."""
    [sampled] = training.sample_scorer(positive_class).count([clause])
    thin = sampled.negatives < Sampling.few_negatives and exact.negatives > 3 * (sampled.negatives + 2)
    return thin and exact.smoothed_precision < Sampling.precise


def narrow(training: TrainingSet, clause: Clause, positive_class: int) -> Clause:
    """Go on growing a clause on a sample of the examples that it covers, then prune it by exact counts."""
    grown = GreedySearch(training.redrawn(clause).sample_scorer(positive_class)).narrowed(clause)
    return (
        clause
        if grown == clause
        else prune(training.exact_scorer(positive_class), grown, penalty=1) or clause
    )


def _sharpen_one(training: TrainingSet, clause: Clause, address: Address, positive_class: int) -> Clause:
    scorer = training.sample_scorer(positive_class)
    scan = scorer.scan(clause, address)
    now, base = scorer.count([clause, base_for(clause, address)])
    bits = evidence(scan.histogram[0], scan.histogram[1], base)
    if not len(bits) or (bits != scan_evidence(scan, now, base, scorer.weights)).any():
        return clause  # one step among several is no sharp boundary
    near = np.flatnonzero(bits >= bits.max() - Sampling.plausible_bits)
    low, high = float(scan.low[near[0]]), float(scan.high[near[-1]])
    if high - low == 1 and not (scan.low % 1).any():
        return clause  # whole numbers leave no other choice
    condition = threshold_at(clause, address)
    ops = (Op.GE, Op.GT) if condition.op in ABOVE else (Op.LT, Op.LE)
    ends = [
        splice(clause, address, condition.with_threshold(*end)) for end in zip(ops, (low, high), strict=True)
    ]
    (tight, inner), (loose, outer) = sorted(
        zip(ends, scorer.count(ends), strict=True), key=lambda end: end[1]
    )
    if outer.positives - inner.positives > Sampling.sharp * outer.positives:
        return clause
    band = training.without(tight).redrawn(loose).sample_scorer(positive_class)
    close = band.scan(clause, address)
    inside = np.array(inner.scaled(scorer.weights))
    counts = close.histogram.T * band.weights + inside
    outside = np.subtract(base, outer) * scorer.weights
    whole = ClassCounts(*(inside + outside + band.count([()])[0].scaled(band.weights)))
    return with_best_threshold(
        clause, address, replace(close, histogram=counts.T), evidence(counts[:, 0], counts[:, 1], whole)
    )
