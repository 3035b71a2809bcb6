"""Diverse rules to serve as features: those of several theories, their parts, and their rivals."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import and_, or_

import numpy as np

from foild.clauses.tree import splice
from foild.columnar import bitsets
from foild.conditions import Clause, simplify
from foild.learners.ensembles.members import bootstrap, reseeded
from foild.learners.ensembles.patterns import Patterns
from foild.learners.rules.covering import cover_sample
from foild.learners.rules.proposals import Proposal, flawless_rule
from foild.scoring.criterion import information_gains
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import tune
from foild.tuning.learners import Rules
from foild.tuning.variants import Ensembles

log = logging.getLogger("foild")


def rule_features(training: TrainingSet) -> Iterator[list[Clause]]:
    """Yield the features so far, after each rule of the first theory and after each further theory.

    The first theory is learned from the examples as they are, and its rules lead. If it has none, the labels
    look random and nothing is yielded: among copies of examples, a search would find only flukes.
    """
    task = training.problem.task
    most, rng = task.max_rules or Ensembles.features, np.random.default_rng(task.seed)
    leading: list[Clause] = []
    others: list[Clause] = []
    log.info("Searching for theory 1")
    for body, *akin in _with_their_kin(training, min(most, Rules.max_rules)):
        leading.append(body)
        others += akin
        yield list(leading)
    if not leading and (flawless := flawless_rule(training)):
        yield [flawless.body]
    for bag in range(Ensembles.bags if 0 < len(leading) < most else 0):
        log.info("Searching for theory %d", bag + 2)
        member = reseeded(training, rng).weighted(bootstrap(training, rng))
        others += chain(*_with_their_kin(member, Rules.max_rules))
        yield _distinct(training, leading, others, most)


def _with_their_kin(training: TrainingSet, most: int) -> Iterator[list[Clause]]:
    for rule in islice(cover_sample(training), most):
        yield [rule.body, *_kin(training, rule)]
        training = training.without(rule.body)


def _kin(training: TrainingSet, rule: Proposal) -> list[Clause]:
    """Each of its conditions alone; the rule without each; and the best conditions to begin it with."""
    scorer = training.sample_scorer(rule.describes)
    openings = scorer.additions(())
    found = [
        *((condition,) for condition in rule.body),
        *(splice(rule.body, (index,)) for index in range(len(rule.body))),
        *(simplify(tune(scorer, each.conditions)) for each in openings if each.score > 0),
    ]
    allowed = [each for each in found if each and training.problem.space.allows(each)]
    return [each for each, tally in zip(allowed, scorer.count(allowed), strict=True) if tally.total]


def _distinct(
    training: TrainingSet, leading: Sequence[Clause], others: Sequence[Clause], most: int
) -> list[Clause]:
    """After the leading rules, those that tell the most of the class and are unlike any before them."""
    patterns = Patterns.of_sample(training, [*leading, *others])
    weights, clauses = patterns.weights, list(patterns.holds)
    whole, inside = weights.sum(axis=0), np.array([holds @ weights for holds in patterns.holds.values()])
    gains = information_gains(inside.T, whole).round(4)
    sets = bitsets.pack(np.array(list(patterns.holds.values())))
    chosen = list(range(len(leading)))
    for index in np.argsort(-gains, kind="stable").tolist():
        both, either = (np.bitwise_count(op(sets[chosen], sets[index])).sum(axis=1) for op in (and_, or_))
        if len(chosen) < most and gains[index] > 0 and (both < Ensembles.alike * either).all():
            chosen.append(index)
    return [clauses[index] for index in chosen]
