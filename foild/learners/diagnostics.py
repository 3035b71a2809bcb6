"""Warnings that every learner gives: of what was not searched, and of a model that is empty or in doubt."""

from collections.abc import Iterator

import numpy as np

from foild.errors import InputError
from foild.learners.leaks import too_good
from foild.learners.unsearched import unsearched_hint, unsearched_warnings
from foild.logic.evidence import entropy
from foild.query.problem import Problem
from foild.render.claims import counted
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Rules

_SMALLEST_SCALE = 1e-100  # so that squared errors do not round to 0


def check_scale(training: TrainingSet) -> None:
    labels = training.targets
    if labels is not None and 0 < np.abs(labels).max(initial=0) < _SMALLEST_SCALE:
        raise InputError(
            f'"{training.problem.space.target}" stays within {_SMALLEST_SCALE:g} of 0, which is too small to'
            " estimate. Multiply it, or take its logarithm, in a view"
        )


def sample_warnings(training: TrainingSet) -> list[str]:
    """Note the suspects, and warn of what is not searched. `training` must hold all the examples."""
    training.coverage.first_matrices()  # only following the joins shows which are too large
    training.problem.suspects.extend(too_good(training))
    return list(unsearched_warnings(training))


def on_fixed_sample(training: TrainingSet) -> Iterator[str]:
    """The warning of a learner that neither enlarges its sample nor searches the whole tables."""
    task = training.problem.task
    if task.estimator == "exact" or (task.estimator == "sample" and not training.is_exact):
        yield f"--method {task.method} searches one fixed sample, whatever --estimator says"


def on_few_examples(problem: Problem, learned: str) -> Iterator[str]:
    if not problem.classes.numeric and entropy(problem.totals) <= Rules.tiny_bits:
        yield f"with only {_fewest_examples(problem)} of a class, chance could explain the {learned}"


def why_no_rule(problem: Problem) -> str:
    root, table = problem.space.root, problem.space.target.table
    # A seeded search counts its empty clause as a candidate.
    searchable = root.features or ((root.joins or root.domains) and not _no_joins(problem))
    if searchable and problem.backend.work.candidates:
        verb = "is" if 1 in problem.totals else "are"
        few = f" {_fewest_examples(problem)} of a class {verb} few to judge by."
        return (
            "no rule was found: no condition tells the classes apart by clearly more than chance would."
            f"{few * (entropy(problem.totals) < 100)}{limits_hint(problem)}"
        )
    if setting := _no_joins(problem):
        cause = f"{setting} lets no join be searched"
    elif root.joins:
        cause = "its links gave nothing to test. See what is searched with `foild inspect`"
    else:
        cause = "no link to one. See what is searched with `foild inspect`, and add links with --link"
    return f'no rule was found: "{table}" has no column that varies, and {cause}'


def limits_hint(problem: Problem) -> str:
    """A sentence on the setting that kept the search from seeing further, if one did."""
    if setting := _no_joins(problem):
        return f" {setting} lets no join be searched."
    further = " The default --lookahead sees further." * (problem.task.lookahead != "features")
    return further + unsearched_hint(problem)


def _no_joins(problem: Problem) -> str | None:
    task = problem.task
    return "--max-depth 0" if task.max_depth == 0 else "--filter-size 0" if task.filter_size == 0 else None


def _fewest_examples(problem: Problem) -> str:
    """The size of the rarest class that has any examples, in words. A fold may lack a class."""
    return counted(min(filter(None, problem.totals)), "example")
