"""What the ensembles share: one sample for all their members, bootstrap weights, and the finished model."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.clauses.decision import Link, TreeSum
from foild.conditions import Clause
from foild.learners.diagnostics import on_few_examples, on_fixed_sample, sample_warnings, why_no_rule
from foild.learners.ensembles.patterns import Patterns, leaf_of
from foild.learners.outcome import Learned, counted_forest, most_important
from foild.learners.rules.covering import cover_sample
from foild.learners.rules.proposals import Proposal, flawless_rule
from foild.model.forest import LEADING
from foild.query.problem import Problem
from foild.scoring.training_set import SampleWeight, TrainingSet
from foild.tuning.budget import Sampling
from foild.tuning.variants import Ensembles

_MOST_IN_A_QUERY = 1_000  # clauses

log = logging.getLogger("foild")


def shared_training_set(problem: Problem) -> TrainingSet:
    """The sample that every member searches, so that its joins are read and summarised only once."""
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem, grows=False)
    fitting = len(training) * Sampling.ensemble_bindings // max(training.coverage.largest_join, 1)
    if (size := max(fitting, Sampling.ensemble_examples)) < Ensembles.shrink_below * len(training):
        training = replace(training, size=size).redrawn()
    return replace(training, hurried=True).weighted(np.ones(len(training), np.int64))


def first_rule(training: TrainingSet) -> Proposal | None:
    """The default learner's first rule. None if the labels look random: members would find only flukes."""
    return next(cover_sample(training), None) or flawless_rule(training)


def bootstrap(training: TrainingSet, rng: np.random.Generator) -> SampleWeight:
    """Draw each class's examples with replacement, as many as there are."""
    classes = training.classes
    members = (np.flatnonzero(classes == index) for index in np.unique(classes))
    drawn = np.concatenate([rng.choice(each, len(each)) for each in members])
    return np.bincount(drawn, minlength=len(classes)).astype(np.int64)


def reseeded(training: TrainingSet, rng: np.random.Generator) -> TrainingSet:
    """The same examples with a new random seed, so that a randomised search differs between members."""
    task = replace(training.problem.task, seed=int(rng.integers(2**62)))
    return replace(training, problem=replace(training.problem, task=task))


def bagged(training: TrainingSet, rng: np.random.Generator) -> TrainingSet:
    return reseeded(training, rng).weighted(bootstrap(training, rng))


def final_patterns(training: TrainingSet, clauses: Sequence[Clause]) -> Patterns:
    """Count in the tables, unless the sample holds every example or no query could hold the clauses."""
    if training.is_exact or len(set(clauses)) > _MOST_IN_A_QUERY:
        return Patterns.of_sample(training, clauses)
    return Patterns.of_tables(training.problem, clauses)


def finished(training: TrainingSet, scores: TreeSum, leading: Sequence[Clause] = ()) -> Learned:
    """Add exact counts and warnings. `leading` are the clauses to show; by default, the most important."""
    problem, task = training.problem, training.problem.task
    warnings = [*sample_warnings(training), *training.coverage.warnings(), *on_fixed_sample(training)]
    warnings += on_few_examples(problem, "rules") if scores.clauses() else [why_no_rule(problem)]
    leading = leading or most_important(problem, scores)
    shown = list(dict.fromkeys(leading))[: min(task.max_rules or LEADING, LEADING)]
    return Learned(counted_forest(problem, scores, shown), tuple(warnings))


def nothing_found(training: TrainingSet) -> Learned:
    totals = np.array(training.problem.totals)
    base = leaf_of(totals / totals.sum(), training.problem.classes.binary).values
    return finished(training, TreeSum(base, (), Link.IDENTITY))
