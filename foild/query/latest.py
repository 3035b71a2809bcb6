"""Holding out the examples with the latest cut-offs."""

import math

from foild.logic.names import YEARS_1_TO_9999
from foild.query.folds import Fold
from foild.query.problem import Problem
from foild.syntax import expressions


def latest_part(problem: Problem, parts: int) -> tuple[Fold, int] | None:
    """Test on the last of so many equal parts, and all that share its first cut-off; and that, in seconds."""
    dialect, cutoff = problem.backend.dialect, problem.space.target.cutoff
    if cutoff is None:
        return None
    seconds = expressions.number(dialect, "", cutoff)
    [(first,)] = problem.backend.rows(
        f"SELECT min(t) FROM (SELECT t, ntile({parts}) OVER (ORDER BY t) AS tile FROM (SELECT {seconds} AS t"
        f" FROM {problem.examples.source(dialect)} AS e) AS dated) AS tiles WHERE tile = {parts}"
    )
    if first is None or not YEARS_1_TO_9999[0] <= first <= YEARS_1_TO_9999[1]:
        return None
    return Fold.testing(f"({seconds} >= {math.floor(first)})"), math.floor(first)
