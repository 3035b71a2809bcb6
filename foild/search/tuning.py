"""Moving each threshold of a clause to where it splits best, and writing it as simply as the data allow."""

from collections.abc import Collection

import numpy as np

from foild.clauses.tree import Address, threshold_addresses, threshold_at, with_threshold
from foild.conditions import Clause, Condition
from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts, evidence, evidence_of
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.scorer import ThresholdScan
from foild.search.generalising import base_for
from foild.search.pruning import matters
from foild.tuning.learners import Rules


def tune(scorer: RuleScorer, clause: Clause, start: int = 0) -> Clause:
    """Tune the thresholds of the conditions from `start` on. The clause keeps its shape."""
    for address in threshold_addresses(clause, start):
        clause = tuned_within(scorer, clause, address, base_for(clause, address))
    return clause


def tuned_within(scorer: RuleScorer, clause: Clause, address: Address, base: Clause) -> Clause:
    """Move one threshold to where it best splits the examples of `base`."""
    scan = scorer.scan(clause, address)
    now, whole = scorer.count([clause, base])
    if len(bits := scan_evidence(scorer, scan, now, whole)):
        share = scorer.share_witnessed(clause, base)
        bits = _less_chance(bits * share, scan, whole, share)
    return with_best_threshold(clause, address, scan, bits)


def scan_evidence(scorer: RuleScorer, scan: ThresholdScan, now: ClassCounts, base: ClassCounts) -> Floats:
    """The evidence for each threshold, within `base`.

    Where the label rises by steps, the best threshold is the broadest step. A clause that has already reached
    a clearly higher one is not pulled back: its thresholds are judged within the lower step.
    """
    positives, negatives = scan.histogram
    bits = evidence(positives, negatives, base)
    while bits.any():
        step = ClassCounts(*scan.histogram[:, bits.round(6).argmax()])
        if (
            step.total <= now.total
            or evidence_of(now, step) < Rules.step_bits
            or not matters(scorer, now, step)
        ):
            break
        bits = evidence(positives, negatives, step)
    return bits


def _less_chance(bits: Floats, scan: ThresholdScan, whole: ClassCounts, share: float) -> Floats:
    """Forgive each threshold what it lacks of the best, as far as a resample could make that up.

    The examples between two thresholds each vote for one of them. At a sharp boundary they agree, and nothing
    is forgiven. On a slope they do not, and a round threshold then wins.
    """
    best = scan.histogram[:, bits.argmax(), None]
    inside, outside = best + 0.5, np.maximum(np.array(whole)[:, None] - best, 0) + 0.5
    votes = np.log2(inside / inside.sum() * outside.sum() / outside)
    between = np.abs(scan.histogram - best)
    variance = (between * votes**2).sum(axis=0) - (between * votes).sum(axis=0) ** 2 / np.maximum(
        between.sum(axis=0), 1
    )
    by_chance = np.minimum(np.sqrt(np.maximum(variance, 0) * share), Rules.most_forgiven * bits.max())
    return np.asarray(bits + np.minimum(by_chance, Rules.forgiven * (bits.max() - bits)) * (bits > 0))


def with_best_threshold(clause: Clause, address: Address, scan: ThresholdScan, bits: Floats) -> Clause:
    """Set the threshold at `address` from the evidence for each choice, or only round it if there is none."""
    if not len(bits) or bits.max() < Rules.least_tuning_bits:
        return _rounded(clause, address, scan)
    # With few negatives left, evidence hardly tells the choices apart. The wider rule is then the better.
    bits = (bits + Rules.bits_for_all_positives * scan.histogram[0] / scan.histogram[0].max()).round(6)
    best = scan.best(threshold_at(clause, address).op, bits, Rules.bits_per_digit, {})
    return with_threshold(clause, address, best)


def plainest(scorer: RuleScorer, clause: Clause, kept: Collection[Condition] = ()) -> Clause:
    """Round each threshold as far as it can go while the clause covers the same sampled examples."""
    for address in threshold_addresses(clause):
        if threshold_at(clause, address) not in kept:
            clause = _rounded(clause, address, scorer.scan(clause, address))
    return clause


def roundest(scorer: RuleScorer, clause: Clause) -> Clause:
    """The same, where a few examples may change sides for it."""
    for address in threshold_addresses(clause):
        scan, now = scorer.scan(clause, address), threshold_at(clause, address).threshold
        if now and (gap := scan.gap_of(*now)) is not None:
            covered = scan.histogram.sum(axis=0)
            smaller = min(covered[gap], scorer.count([()])[0].total - covered[gap])
            moved = np.abs(covered - covered[gap]) / (Rules.moved_for_a_digit * smaller + 0.1)
            bits = np.where(moved <= 2, -moved * Rules.bits_per_digit, -np.inf)
            clause = with_threshold(clause, address, scan.best(now[0], bits, Rules.bits_per_digit, {}))
    return clause


def _rounded(clause: Clause, address: Address, scan: ThresholdScan) -> Clause:
    now = threshold_at(clause, address).threshold
    if now and (gap := scan.gap_of(*now)) is not None:
        return with_threshold(clause, address, scan.simplest(now[0], gap, gap))
    return clause
