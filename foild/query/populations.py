"""How a model's rules and scores spread over examples that need have no label."""

from collections.abc import Sequence

from foild.conditions import Clause
from foild.db.backend import Backend
from foild.query.coverage import EXAMPLE
from foild.query.examples import Examples
from foild.query.recursion import fixpoint
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import Query, subquery


def coverage_counts(backend: Backend, examples: Examples, bodies: Sequence[Clause]) -> list[int]:
    """The examples for which each clause holds."""
    if not bodies:
        return []
    prefix, substitutes = fixpoint(backend.dialect, examples.target, bodies)
    coverage = SharedCoverage(backend.dialect, examples, bodies, substitutes)
    query = coverage.query(
        ", ".join(f"count(CASE WHEN {coverage.holds(body)} THEN 1 END)" for body in bodies)
    )
    return list(map(int, backend.rows(prefix.sql + query.sql, prefix.joins + query.joins)[0]))


def score_counts(backend: Backend, predictions: Query, column: str, step: float) -> list[tuple[int, int]]:
    """How many predictions there are at each multiple of `step`, in order."""
    cell = f"floor({column} / {backend.dialect.literal(step)} + 0.5)"
    sql = f"SELECT {cell}, count(*) FROM {subquery(predictions.sql)} AS p GROUP BY 1 ORDER BY 1"
    return [(int(value), int(count)) for value, count in backend.rows(sql, predictions.joins)]


def latest_cutoff(backend: Backend, examples: Examples) -> float | None:
    if not (cutoff := examples.target.cutoff):
        return None
    seconds = expressions.number(backend.dialect, EXAMPLE, cutoff)
    source = f"{examples.source(backend.dialect)} AS {EXAMPLE}"
    latest = backend.value(f"SELECT max({seconds}) FROM {source} WHERE abs({seconds}) < 1e11")
    return None if latest is None else float(latest)
