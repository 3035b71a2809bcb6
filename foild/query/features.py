"""Rules and aggregates as columns beside the examples' key."""

from collections.abc import Mapping

from foild.conditions import Aggregate
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause
from foild.db.dialects.base import Dialect
from foild.logic.terms import Op
from foild.query.coverage import EXAMPLE
from foild.query.examples import Examples
from foild.query.recursion import fixpoint
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import Query


def features(dialect: Dialect, examples: Examples, columns: Mapping[str, Clause | Measure]) -> Query:
    """A rule is 1 where it holds, else 0. A measure is its amount."""
    bodies = [
        (Aggregate(each, Op.GT, 0),) if isinstance(each, Measure) else each for each in columns.values()
    ]
    prefix, substitutes = fixpoint(
        dialect, examples.target, [b for b in columns.values() if isinstance(b, tuple)]
    )
    coverage = SharedCoverage(dialect, examples, bodies, substitutes)
    listed = [expressions.raw(dialect, EXAMPLE, column) for column in examples.target.key]
    for name, each in columns.items():
        value = (
            f"CAST({coverage.amount(each)} AS {dialect.double})"
            if isinstance(each, Measure)
            else f"CASE WHEN {coverage.holds(each)} THEN 1 ELSE 0 END"
        )
        listed.append(f"{value} AS {dialect.quote(name)}")
    query = coverage.query(",\n  ".join(listed))
    return Query(prefix.sql + query.sql, prefix.joins + query.joins)
