"""Further rules from one that is known: its more precise part, and the next band of a graded effect.

A column that a rule already tests has paid for itself, so another threshold on it costs only that threshold.
"""

import math
from collections.abc import Iterator

from foild.clauses.tree import size, threshold_addresses, threshold_at, with_threshold
from foild.conditions import Clause, simplify
from foild.learners.rules.stopping import least_gain
from foild.logic.evidence import information_gain, penalised
from foild.logic.terms import ABOVE
from foild.logic.thresholds import Threshold
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.pruning import prune
from foild.search.tuning import tune, tuned_within
from foild.tuning.costs import Bits
from foild.tuning.learners import Rules

_ALL_VALUES = 1e300


def upper_tier(training: TrainingSet, scorer: RuleScorer, body: Clause) -> Clause:
    """A part of a broad rule that is so much more precise that it is a rule of its own; or else nothing.

    A condition can matter little to a rule that covers much, and yet a lot to the model.
    """
    explained = training.without(body).explained
    found = sorted(
        _narrower(scorer, body), key=lambda each: -float(penalised(scorer.evidence(each[0], body), each[1]))
    )
    for narrower, cost in found:
        is_sure = scorer.evidence(narrower, body) >= cost + Rules.tier_bits
        if is_sure and _explains_enough(training, scorer, narrower, body, explained):
            return _on_its_own(scorer, narrower, body)
    return ()


def next_band(training: TrainingSet, scorer: RuleScorer) -> Clause:
    """The best rule for the examples left that only moves a threshold of an earlier rule; or else nothing."""
    earlier = dict.fromkeys((condition,) for body in training.focus.without for condition in body)
    places = [
        (each, address)
        for each in earlier
        for address in threshold_addresses(each)
        if scorer.coverage.fits(each)
    ]
    bands = []
    for clause, address in places:
        op = threshold_at(clause, address).op
        for bound in (-_ALL_VALUES, _ALL_VALUES)[:: 1 if op in ABOVE else -1]:
            moved = with_threshold(clause, address, Threshold(op, bound))
            if (band := tuned_within(scorer, moved, address, ())) != moved:
                bands.append(simplify(band))
                break
    band = max(bands, key=scorer.evidence, default=())
    is_sure = band and scorer.evidence(band) >= Bits.threshold + math.log2(len(places)) + Rules.tier_bits
    return band if is_sure and _explains_enough(training, scorer, band, (), training.explained) else ()


def _narrower(scorer: RuleScorer, body: Clause) -> Iterator[tuple[Clause, float]]:
    """Each with the description length of what is new in it."""
    for candidate in scorer.additions(body)[: Rules.tiers_tried]:
        if candidate.evidence > candidate.cost:
            yield simplify(tune(scorer, body + candidate.conditions, len(body))), candidate.cost
    for address in threshold_addresses(body):
        yield simplify(tuned_within(scorer, body, address, body)), Bits.threshold


def _on_its_own(scorer: RuleScorer, tier: Clause, body: Clause) -> Clause:
    """A tier less what it no longer needs of its broad rule, if it then stays nearly as precise."""
    pruned = prune(scorer, tier, penalty=1)
    own, narrow, broad = (each.precision for each in scorer.count([pruned, tier, body]))
    return pruned if pruned and 2 * own > narrow + broad else tier


def _explains_enough(
    training: TrainingSet, scorer: RuleScorer, clause: Clause, base: Clause, explained: float
) -> bool:
    part, whole = (each.scaled(scorer.weights) for each in scorer.count([clause, base]))
    is_enough = information_gain(part, whole) >= least_gain(
        training.problem.totals, explained, predicts=False
    )
    return is_enough and size(clause) <= Rules.most_literals and training.problem.space.allows(clause)
