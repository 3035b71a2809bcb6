"""What a sum of trees makes of particular examples."""

from collections.abc import Sequence

from foild.conditions.base import Clause
from foild.db.backend import Backend, Row
from foild.query.batching import in_batches
from foild.query.coverage import EXAMPLE
from foild.query.examples import Examples
from foild.query.scores import Scores
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions

_MOST_COLUMNS = 1_500  # PostgreSQL allows 1,664 in a select list


def holding(backend: Backend, example: Examples, clauses: Sequence[Clause]) -> set[Clause]:
    """The clauses that hold for the one example."""
    found: set[Clause] = set()
    for asked in in_batches(clauses, _MOST_COLUMNS):
        coverage = SharedCoverage(backend.dialect, example, asked)
        query = coverage.query(", ".join(f"({coverage.holds(clause)}) IS TRUE" for clause in asked))
        [row] = backend.rows(query.sql, query.joins)
        found.update(clause for clause, holds in zip(asked, row, strict=True) if holds)
    return found


def keyed_outputs(backend: Backend, scores: Scores) -> list[Row]:
    """Each example's key, as `expressions.label` gives it, then one tuple: its outputs and its class."""
    key = scores.examples.target.key
    query = scores.outputs([expressions.label(backend.dialect, EXAMPLE, column) for column in key])
    return [(*row[: len(key)], row[len(key) :]) for row in backend.rows(query.sql, query.joins)]
