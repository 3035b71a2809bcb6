"""Bagging and different seeds (Dutra, Page, Santos Costa and Shavlik 2002): many lists of rules, voting."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import TreeSum
from foild.conditions import Clause
from foild.learners.ensembles.members import (
    bagged,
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
    task, binary = problem.task, problem.classes.binary
    training = shared_training_set(problem)
    if not (first := first_rule(training)):
        return nothing_found(training)
    lone = Patterns.of_sample(training, [first.body])
    report(uncounted_forest(problem, voting(lone, [(first.body,)], binary)))
    theories: list[Theory] = []
    rng = np.random.default_rng(task.seed)
    for number in range(1, (task.members or Ensembles.theories) + 1):
        log.info("Searching for theory %d", number)
        member = _MEMBERS[task.method](training, rng)
        rules = islice(cover_sample(member), task.max_rules or Rules.max_rules)
        theories.append(tuple(rule.body for rule in rules))
        if number <= 2 * Ensembles.theories or number % Ensembles.theories == 0:  # reports grow slower
            patterns = Patterns.of_sample(training, list(chain(*theories)))
            report(uncounted_forest(problem, voting(patterns, theories, binary)))
    theories = theories if any(theories) else [(first.body,)]  # a handful of examples may prove nothing
    patterns = final_patterns(training, list(chain(*theories)))
    return finished(training, voting(patterns, theories, binary))


def voting(patterns: Patterns, theories: Sequence[Theory], binary: bool) -> TreeSum:
    """A theory's vote is the precision of its first rule that holds, among all the training examples."""
    trees = []
    for theory in theories:
        questions = asking(theory)
        counts = patterns.grouped(patterns.first(questions), len(questions) + 1)
        leaves = [leaf_of(each / len(theories), binary) for each in patterns.probabilities(counts)]
        trees.append(listed(questions, leaves))
    return patterns.with_best_threshold(patterns.sum_of(trees, binary))


def _with_own_seeds(training: TrainingSet, rng: np.random.Generator) -> TrainingSet:
    """The same examples, with each rule bound to cover a random one. A seeded search draws its own."""
    member = reseeded(training, rng)
    task = member.problem.task
    return member if task.search_name in SEEDED_SEARCHES else replace(member, anchor=task.seed)


_MEMBERS = {"bagging": bagged, "seeds": _with_own_seeds}  # by method: what each member learns from
