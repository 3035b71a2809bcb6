"""What a run records of the world that its model learned in, for later runs and `monitor` to compare with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

from foild.api.trials import trial_of
from foild.db.backend import Backend
from foild.db.dialects.base import Dialect
from foild.jobs.feeds import feeds_json
from foild.jobs.standing import Standing
from foild.jobs.tables import Record
from foild.model.needs import examples_asked
from foild.model.rules import Fitted
from foild.query.examples import Examples
from foild.query.folds import latest_part
from foild.query.populations import coverage_counts, latest_cutoff, score_counts
from foild.query.problem import Problem
from foild.query.running.busy import measured_for_clauses
from foild.render.sql import prediction_query
from foild.syntax import expressions
from foild.tuning.jobs import Gates

_STEPS = 1_000  # across the probabilities, or ten times a number's usual error


def newest_of(problem: Problem) -> str | None:
    """A predicate for the examples with the latest cut-offs, if they have several."""
    latest = latest_part(problem, Gates.newest_parts)
    return latest[0].test if latest else None


def later_than(dialect: Dialect, examples: Examples, seconds: float) -> Examples:
    assert examples.target.cutoff
    return examples.where(
        f"{expressions.number(dialect, '', examples.target.cutoff)} > {dialect.literal(seconds)}"
    )


def baseline_of(
    problem: Problem, learned_from: Examples, model: Fitted, standings: dict[str, Standing]
) -> Record:
    """Its figures are of the newest examples. Early ones have had less history, so rules hold for fewer."""
    backend, newest = problem.backend, newest_of(problem)
    examples = problem.examples.where(newest) if newest else problem.examples
    trial = trial_of(backend, examples, model, "")
    step = ((trial.errors and 10 * trial.errors.mae) or 1.0) / _STEPS
    with _newest_population(backend, model, examples) as population:
        spread = population_of(backend, population, model, step)
    return {
        "standings": {which: asdict(each) for which, each in standings.items()},
        "learned_until": latest_cutoff(backend, learned_from),
        "totals": trial.totals,
        "covers": trial.covers,
        "population": spread,
        "feeds": feeds_json(problem, model),
    }


def population_of(backend: Backend, examples: Examples, model: Fitted, step: float | None) -> Record:
    """The examples' number, those that each rule covers, and with a `step` their scores."""
    count = int(backend.value(f"SELECT count(*) FROM {examples.source(backend.dialect)} AS e"))
    examples = measured_for_clauses(backend, examples, model.bodies())
    found = {
        "examples": count,
        "covered": coverage_counts(backend, examples, [each.body for each in model.rules]),
    }
    if not step:
        return found
    query, score = (
        prediction_query(model, backend.dialect, examples),
        "prediction" if model.classes.numeric else "probability",
    )
    return found | {"step": step, "scores": score_counts(backend, query, score, step)}


@contextmanager
def _newest_population(backend: Backend, model: Fitted, labelled: Examples) -> Iterator[Examples]:
    """A question's labelled examples are a window old, so those at the end of the data are taken."""
    dialect = backend.dialect
    if not (model.question and model.question.timing and (asked := examples_asked(model, dialect))):
        yield labelled
        return
    backend.dialect = dialect.with_stand_ins({model.target.table: backend.hold(asked.sql, asked.joins)})
    try:
        yield Examples(model.target)
    finally:
        backend.dialect = dialect
