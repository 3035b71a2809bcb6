"""A closer look at a clause that was found on a sample, with fresh draws of just the examples that matter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.clauses.tree import Address, splice, threshold_addresses, threshold_at
from foild.conditions.base import Clause, simplify
from foild.logic.evidence import ClassCounts, evidence
from foild.logic.terms import ABOVE, Op
from foild.scoring.training_set import TrainingSet
from foild.search.greedy import GreedySearch
from foild.search.pruning import prune
from foild.search.tuning import best_cut, cut_merits
from foild.search.worth import base_for

_PLAUSIBLE_BITS = 12.0
_SHARP = 0.25  # a boundary is sharp if the doubt about it spans no more than this share of the positives
_FEW_NEGATIVES = 40
_PRECISE = 0.93


def sharpen(
    training: TrainingSet, clause: Clause, describes: int, only: Sequence[Address] | None = None
) -> Clause:
    """Settle each threshold among the examples near it, so that it is the data's and not the sample's."""
    for address in threshold_addresses(clause) if only is None else only:
        clause = _sharpen_one(training, clause, address, describes)
    return simplify(clause)


def hides_negatives(training: TrainingSet, clause: Clause, describes: int, exact: ClassCounts) -> bool:
    """Whether a clause covers many negatives, of which the sample has too few to say how to exclude them."""
    [sampled] = training.sample_scorer(describes).count([clause])
    thin = sampled.negatives < _FEW_NEGATIVES and exact.negatives > 3 * (sampled.negatives + 2)
    return thin and exact.smoothed_precision < _PRECISE


def narrow(training: TrainingSet, clause: Clause, describes: int) -> Clause:
    """Go on growing a clause on a sample of the examples that it covers, then prune it by exact counts."""
    grown = GreedySearch(training.redrawn(clause).sample_scorer(describes)).narrowed(clause)
    return clause if grown == clause else prune(training.exact_scorer(describes), grown, penalty=1) or clause


def _sharpen_one(training: TrainingSet, clause: Clause, address: Address, describes: int) -> Clause:
    scorer = training.sample_scorer(describes)
    cuts = scorer.cuts(clause, address)
    now, base = scorer.count([clause, base_for(clause, address)])
    merits = evidence(cuts.positives, cuts.negatives, base)
    if not len(merits) or (merits != cut_merits(cuts, now, base, scorer.weights)).any():
        return clause  # one step among several is no sharp boundary
    near = np.flatnonzero(merits >= merits.max() - _PLAUSIBLE_BITS)
    low, high = float(cuts.low[near[0]]), float(cuts.high[near[-1]])
    if high - low == 1 and not (cuts.low % 1).any():
        return clause  # whole numbers leave no other choice
    condition = threshold_at(clause, address)
    ops = (Op.GE, Op.GT) if condition.op in ABOVE else (Op.LT, Op.LE)
    ends = [
        splice(clause, address, condition.with_threshold(*end)) for end in zip(ops, (low, high), strict=True)
    ]
    (tight, inner), (loose, outer) = sorted(
        zip(ends, scorer.count(ends), strict=True), key=lambda end: end[1]
    )
    if outer.positives - inner.positives > _SHARP * outer.positives:
        return clause
    band = training.without(tight).redrawn(loose).sample_scorer(describes)
    close = band.cuts(clause, address)
    inside = np.array(inner.scaled(scorer.weights))
    counts = np.stack([close.positives, close.negatives], axis=1) * band.weights + inside
    outside = np.subtract(base, outer) * scorer.weights
    whole = ClassCounts(*(inside + outside + band.count([()])[0].scaled(band.weights)))
    close = replace(close, positives=counts[:, 0], negatives=counts[:, 1])
    return best_cut(clause, address, close, evidence(close.positives, close.negatives, whole))
