"""The errors of two guesses at a number, which a model should beat."""

from foild.db.backend import Backend
from foild.query.examples import Examples
from foild.query.folds import Fold
from foild.query.problem import Problem
from foild.schema.sharing import Key
from foild.syntax import expressions
from foild.syntax.select import subquery


def baseline_errors(
    problem: Problem, train: Examples, fold: Fold, entity: Key | None
) -> tuple[float, float | None]:
    """Mean absolute errors on a fold's test examples: of the training median, and of the last period.

    The second guess is the entity's label at its previous cut-off, or that median if it has none.
    """
    backend, dialect, cutoff = problem.backend, problem.backend.dialect, problem.space.target.cutoff
    label = expressions.number(dialect, "", train.label)
    middle = f"SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY {label}) FROM {train.source(dialect)} AS e"
    median = f"CAST({dialect.literal(float(backend.value(middle)))} AS {dialect.double})"
    previous = f"CAST(NULL AS {dialect.double})"
    if entity and cutoff:
        same = [expressions.raw(dialect, "", column) for column in entity]
        order = [expressions.value(dialect, "", column) for column in (cutoff, *problem.space.target.key)]
        earlier = f"lag({label}) OVER (PARTITION BY {', '.join(same)} ORDER BY {', '.join(order)})"
        previous = f"CASE WHEN {' AND '.join(f'{each} IS NOT NULL' for each in same)} THEN {earlier} END"
    rows = (
        f"SELECT {label} AS y, {previous} AS previous, CASE WHEN {fold.test} THEN 1 ELSE 0 END AS tested\n"
        f"FROM {problem.examples.source(dialect)} AS {dialect.quote(problem.space.target.table.name)}"
    )
    [(constant, last, repeats)] = backend.rows(
        f"SELECT avg(abs(y - {median})), avg(abs(y - coalesce(previous, {median}))), count(previous)\n"
        f"FROM {subquery(rows)} AS guesses WHERE tested = 1"
    )
    return float(constant), float(last) if repeats else None


def mean_and_deviation(backend: Backend, examples: Examples) -> tuple[float, float]:
    """A numeric label's mean, and the MAE of guessing that."""
    label, source = expressions.number(backend.dialect, "e", examples.label), examples.source(backend.dialect)
    mean = float(backend.value(f"SELECT avg({label}) FROM {source} AS e"))
    away = f"abs({label} - {backend.dialect.literal(mean)})"
    return mean, float(backend.value(f"SELECT avg({away}) FROM {source} AS e"))
