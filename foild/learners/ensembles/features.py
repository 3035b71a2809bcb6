"""Features for a vote, a Bayes net or DECORATE: diverse rules, and the examples' own columns in bins."""

import logging
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import and_, or_
from typing import TypeAlias

import numpy as np

from foild.candidates.matrix import CoverageMatrix, TestGroup
from foild.clauses.tree import splice
from foild.columnar import bitsets
from foild.conditions import Test
from foild.conditions.base import Clause, simplify
from foild.learners.ensembles.members import bagged
from foild.learners.ensembles.patterns import Patterns
from foild.learners.rules.covering import cover_sample
from foild.learners.rules.proposals import Proposal, flawless_rule
from foild.logic.arrays import Floats
from foild.logic.terms import Op
from foild.scoring.criterion import information_gains
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import tune
from foild.tuning.learners import Rules
from foild.tuning.variants import Ensembles

Feature: TypeAlias = tuple[Clause, ...]
"""A discrete variable, whose value is the first of its clauses that holds, or none. A rule has one clause."""

_SPLITTING = (Op.GT, Op.EQ, Op.HAS, Op.IS_NULL)

log = logging.getLogger("foild")


def rule_features(training: TrainingSet) -> Iterator[list[Clause]]:
    """Yield the features so far, after each rule of the first theory and after each further theory.

    The first theory is learned from the examples as they are, and its rules lead. If it has none, the labels
    look random and nothing is yielded: in a bootstrap sample, a search would find only flukes.
    """
    task = training.problem.task
    most, rng = task.max_rules or Ensembles.features, np.random.default_rng(task.seed)
    leading: list[Clause] = []
    others: list[Clause] = []
    log.info("Searching for theory 1")
    for body, *variants in _rules_with_variants(training, min(most, Rules.max_rules)):
        leading.append(body)
        others += variants
        yield list(leading)
    if not leading and (flawless := flawless_rule(training)):
        yield [flawless.body]
    for bag in range(Ensembles.bags if 0 < len(leading) < most else 0):
        log.info("Searching for theory %d", bag + 2)
        others += chain(*_rules_with_variants(bagged(training, rng), Rules.max_rules))
        yield _distinct(training, leading, others, most)


def _rules_with_variants(training: TrainingSet, most: int) -> Iterator[list[Clause]]:
    for rule in islice(cover_sample(training), most):
        yield [rule.body, *_variants(training, rule)]
        training = training.without(rule.body)


def _variants(training: TrainingSet, rule: Proposal) -> list[Clause]:
    """A rule's variants: each condition alone, the rule without each, and the best first conditions."""
    scorer = training.sample_scorer(rule.describes)
    openings = scorer.additions(())
    found = [
        *((condition,) for condition in rule.body),
        *(splice(rule.body, (index,)) for index in range(len(rule.body))),
        *(simplify(tune(scorer, each.conditions)) for each in openings if each.score > 0),
    ]
    allowed = [each for each in found if each and training.problem.space.allows(each)]
    return [each for each, counts in zip(allowed, scorer.count(allowed), strict=True) if counts.total]


def _distinct(
    training: TrainingSet, leading: Sequence[Clause], others: Sequence[Clause], most: int
) -> list[Clause]:
    """The leading rules, then the others by information gain, skipping any that overlaps one before it."""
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


def column_features(training: TrainingSet, rules: Sequence[Clause]) -> list[Feature]:
    """The examples' own columns, most informative first, each split while that saves bits."""
    found: dict[Test, tuple[float, Feature]] = {}
    for matrix in training.coverage.first_matrices():
        for number, group in enumerate(matrix.groups):
            if isinstance(group, TestGroup) and not (group.place.base or group.place.onward):
                training.problem.backend.checkpoint()
                saved, feature = _split(training, matrix, number)
                if feature and isinstance(test := feature[0][0], Test):
                    earlier = found.get(test.subject, (0, ()))  # small integers come as codes and as numbers
                    found[test.subject] = max(earlier, (saved, feature), key=lambda each: each[0])
    taken = {training.coverage.holds(rule).tobytes() for rule in rules}

    def is_new(feature: Feature) -> bool:
        holds = training.coverage.holds(feature[0])
        return len(feature) > 1 or not {holds.tobytes(), (~holds).tobytes()} & taken

    ranked = (feature for _, feature in sorted(found.values(), key=lambda each: -each[0]))
    return list(filter(is_new, ranked))[: Ensembles.most_columns]


def _split(training: TrainingSet, matrix: CoverageMatrix, number: int) -> tuple[float, Feature]:
    """Bin one column: the bits saved, and its tests, narrowest first because thresholds nest."""
    group, space = matrix.groups[number], training.problem.space
    classes = len(training.problem.classes)
    options = [
        index
        for index, (test, *others) in enumerate(map(group.conditions, range(len(group))))
        if isinstance(test, Test) and test.op in _SPLITTING and not others and space.allows((test,))
    ]
    sets = matrix.sets[:, matrix.starts[number] + np.array(options, np.intp)]
    naming = np.log2(len(options) + 1) + (classes - 1) * np.log2(len(training)) / 2
    cells = [bitsets.pack(training.classes == np.arange(classes)[:, None])]  # each is class by word
    chosen: list[int] = []
    saved = 0.0
    while options and len(chosen) < Ensembles.most_tests:
        gains = np.sum([_gains(sets, cell) for cell in cells], axis=0).round(6)
        best = int(gains.argmax())
        if gains[best] <= naming:
            break
        chosen.append(best)
        saved += gains[best] - naming
        passing = sets[:, best]
        cells = [part for cell in cells for side in (passing, ~passing) if (part := cell & side).any()]
    chosen.sort(key=lambda index: int(np.bitwise_count(sets[:, index]).sum()))
    return round(saved, 6), tuple(group.conditions(options[index]) for index in chosen)


def _gains(sets: bitsets.Words, cell: bitsets.Words) -> Floats:
    """The bits that each test saves among one cell's examples."""
    whole = np.bitwise_count(cell).sum(axis=1).astype(np.float64)
    inside = np.array([bitsets.count(sets, of_class) for of_class in cell])
    return information_gains(inside, whole)
