"""The examples for which one rule holds."""

from collections.abc import Sequence

from foild.conditions.base import Clause
from foild.db.dialects.base import Dialect
from foild.logic.target import Target
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.recursion import fixpoint
from foild.syntax import expressions


def matching_keys(dialect: Dialect, target: Target, bodies: Sequence[Clause], index: int) -> str:
    """A SELECT of their keys. A recursive rule needs the other `bodies` too."""
    prefix, substitutes = fixpoint(dialect, target, bodies)
    coverage = Coverage(dialect, Examples(target), substitutes)
    coverage.select.filters.append(coverage.holds(bodies[index]))
    key = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in target.key)
    return prefix.sql + coverage.query(key).sql
