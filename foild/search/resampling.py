"""Refining a clause that was found on a sample, with fresh draws of just the examples that matter."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from foild.clauses.tree import Address, threshold_addresses, threshold_at, with_threshold
from foild.columnar.bindings import TooLarge
from foild.conditions import Clause, simplify
from foild.logic.evidence import ClassCounts, evidence
from foild.logic.terms import ABOVE, Op
from foild.logic.thresholds import Threshold
from foild.scoring.training_set import TrainingSet
from foild.search.generalising import base_for
from foild.search.greedy import GreedySearch
from foild.search.pruning import prune
from foild.search.tuning import plainest, scan_evidence, with_best_threshold
from foild.tuning.budget import Sampling


def sharpen(
    training: TrainingSet, clause: Clause, positive_class: int, only: Sequence[Address] | None = None
) -> Clause:
    """Place each sharp threshold exactly, by drawing a sample of just the examples near it."""
    with suppress(TooLarge):
        sharp = clause
        for address in threshold_addresses(clause) if only is None else only:
            sharp = _sharpen_one(training, sharp, address, positive_class)
        return simplify(sharp)
    return clause


def hides_negatives(training: TrainingSet, clause: Clause, positive_class: int, exact: ClassCounts) -> bool:
    """Whether a clause covers many negatives, of which the sample has too few to say how to exclude them."""
    [sampled] = training.sample_scorer(positive_class).count([clause])
    thin = sampled.negatives < Sampling.few_negatives and exact.negatives > Sampling.thin * (
        sampled.negatives + Sampling.unseen
    )
    return thin and exact.smoothed_precision < Sampling.precise


def narrow(training: TrainingSet, clause: Clause, positive_class: int) -> Clause:
    """Go on growing a clause on a sample of the examples that it covers, then prune it by exact counts."""
    with suppress(TooLarge):
        scorer = training.redrawn(clause).sample_scorer(positive_class)
        if (grown := GreedySearch(scorer).narrowed(clause)) != clause:
            kept = {threshold_at(clause, address) for address in threshold_addresses(clause)}
            grown = plainest(scorer, grown, kept)
            return prune(training.exact_scorer(positive_class), grown, penalty=1) or clause
    return clause


def _sharpen_one(training: TrainingSet, clause: Clause, address: Address, positive_class: int) -> Clause:
    scorer = training.sample_scorer(positive_class)
    scan = scorer.scan(clause, address)
    now, base = scorer.count([clause, base_for(clause, address)])
    bits = evidence(scan.histogram[0], scan.histogram[1], base)
    if not len(bits) or (bits != scan_evidence(scorer, scan, now, base)).any():
        return clause  # one step among several is no sharp boundary
    near = np.flatnonzero(bits >= bits.max() - Sampling.plausible_bits)
    low, high = float(scan.low[near[0]]), float(scan.high[near[-1]])
    if high - low == 1 and not (scan.low % 1).any():
        return clause  # whole numbers leave no other choice
    ops = (Op.GE, Op.GT) if threshold_at(clause, address).op in ABOVE else (Op.LT, Op.LE)
    ends = [with_threshold(clause, address, end) for end in map(Threshold, ops, (low, high))]
    tight, loose = sorted(ends, key=lambda end: scorer.count([end]))
    inner, outer = scorer.count([tight, loose])
    if outer.positives - inner.positives > Sampling.sharp * outer.positives:
        return clause
    band = training.without(tight).redrawn(loose).sample_scorer(positive_class)
    close = band.scan(clause, address)
    inside = np.array(inner.scaled(scorer.weights))
    counts = close.histogram.T * band.weights + inside
    outside = np.subtract(base, outer) * scorer.weights
    whole = ClassCounts(*(inside + outside + band.count([()])[0].scaled(band.weights)))
    bits = evidence(counts[:, 0], counts[:, 1], whole)
    return with_best_threshold(clause, address, replace(close, histogram=counts.T), bits)
