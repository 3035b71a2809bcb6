"""Bagging and different seeds (Dutra, Page, Santos Costa and Shavlik 2002): many lists of rules, voting."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import Link, TreeSum
from foild.conditions import Clause
from foild.learners.ensembles.members import (
    bootstrap,
    final_patterns,
    finished,
    first_rule,
    nothing_found,
    reseeded,
    shared_training_set,
)
from foild.learners.ensembles.patterns import Patterns, asking, leaf_of, listed
from foild.learners.outcome import Learned, Report, uncounted_forest
from foild.learners.rules.covering import cover_sample
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.task.methods import SEEDED_SEARCHES
from foild.tuning.learners import Rules
from foild.tuning.variants import Ensembles

Theory: TypeAlias = tuple[Clause, ...]


log = logging.getLogger("foild")


def learn(problem: Problem, report: Report) -> Learned:
    task = problem.task
    training = shared_training_set(problem)
    if not (first := first_rule(training)):
        return nothing_found(training)
    lone = Patterns.of_sample(training, [first.body])
    report(uncounted_forest(problem, voting(lone, [(first.body,)], problem.classes.binary)))
    theories: list[Theory] = []
    for member in islice(_views(training), task.members or Ensembles.theories):
        log.info("Searching for theory %d", len(theories) + 1)
        rules = islice(cover_sample(member), task.max_rules or Rules.max_rules)
        theories.append(tuple(rule.body for rule in rules))
        if (
            len(theories) <= 2 * Ensembles.theories or len(theories) % Ensembles.theories == 0
        ):  # each takes longer than the last
            patterns = Patterns.of_sample(training, list(chain(*theories)))
            report(uncounted_forest(problem, voting(patterns, theories, problem.classes.binary)))
    theories = theories if any(theories) else [(first.body,)]  # a handful of examples may prove nothing
    patterns = final_patterns(training, list(chain(*theories)))
    return finished(training, voting(patterns, theories, problem.classes.binary))


def voting(patterns: Patterns, theories: Sequence[Theory], binary: bool) -> TreeSum:
    """A theory's vote is the precision of its first rule that holds, among all the training examples."""
    trees = []
    for theory in theories:
        questions = asking(theory)
        counts = patterns.grouped(patterns.first(questions), len(questions) + 1)
        leaves = [leaf_of(each / len(theories), binary) for each in patterns.probabilities(counts)]
        trees.append(patterns.with_gains(listed(questions, leaves)))
    base = (0.0,) * (1 if binary else len(patterns.scale))
    return patterns.with_best_threshold(TreeSum(base, tuple(trees), Link.IDENTITY))


def _views(training: TrainingSet) -> Iterator[TrainingSet]:
    """What each member learns from: its own bag, or the same examples with its own seeds."""
    task = training.problem.task
    rng = np.random.default_rng(task.seed)
    while True:
        member = reseeded(training, rng)
        if task.method == "bagging":
            yield member.weighted(bootstrap(training, rng))
        else:  # a seeded search draws its own seeds
            yield (
                member
                if task.search_name in SEEDED_SEARCHES
                else replace(member, anchor=member.problem.task.seed)
            )
