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

_MOST_IN_A_QUERY = 1_000

log = logging.getLogger("foild")


def shared_training_set(problem: Problem) -> TrainingSet:
    """The sample that every member searches, so that its joins are read and summarised only once."""
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem, grows=False)
    examples = len(training.active)
    fitting = max(
        examples * Sampling.ensemble_bindings // max(training.coverage.largest_join, 1),
        Sampling.ensemble_examples,
    )
    if fitting < 0.7 * examples:
        training = replace(training, size=fitting).redrawn()
    return replace(training, hurried=True).weighted(np.ones(len(training.active), np.int64))


def first_rule(training: TrainingSet) -> Proposal | None:
    """None if the labels look random. Copies of examples, or many tries, would then turn up only flukes."""
    return next(cover_sample(training), None) or flawless_rule(training)


def bootstrap(training: TrainingSet, rng: np.random.Generator) -> SampleWeight:
    """Draw each class's examples with replacement, as many as there are."""
    classes = training.classes
    members = (np.flatnonzero(classes == index) for index in np.unique(classes))
    drawn = np.concatenate([rng.choice(each, len(each)) for each in members])
    return np.bincount(drawn, minlength=len(classes)).astype(np.int64)


def reseeded(training: TrainingSet, rng: np.random.Generator) -> TrainingSet:
    """So that a randomised search goes its own way in each member."""
    task = replace(training.problem.task, seed=int(rng.integers(2**62)))
    return replace(training, problem=replace(training.problem, task=task))


def final_patterns(training: TrainingSet, clauses: Sequence[Clause]) -> Patterns:
    """From the tables, unless the sample holds every example or no query could hold the clauses."""
    if training.is_exact or len(set(clauses)) > _MOST_IN_A_QUERY:
        return Patterns.of_sample(training, clauses)
    log.info("Counting the rules in the tables")
    return Patterns.of_tables(training.problem, clauses)


def finished(training: TrainingSet, scores: TreeSum, leading: Sequence[Clause] = ()) -> Learned:
    """`leading` are the clauses most worth reading, best first; by default, the most important."""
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
