"""The examples on which a sum of trees is least sure."""

from foild.db.dialects.base import Dialect
from foild.logic.names import Column
from foild.query.examples import Examples
from foild.query.scores import Scores
from foild.syntax import expressions
from foild.syntax.select import Query

_STEPS = 10**9  # engines differ in a sum's last digits
_SALT = 5_003


def least_sure(query: Query, scores: Scores, count: int) -> Query:
    """Those of `scores.predictions()` with the narrowest margins. A hash of the key spreads out the ties."""
    dialect, target = scores.dialect, scores.examples.target
    if scores.classes.binary:
        margin = f"abs(scored.p0 - {dialect.literal(scores.model.threshold)})"
    else:
        places = range(len(scores.classes))
        others = (f"CASE WHEN scored.class = {i} THEN 0 ELSE scored.p{i} END" for i in places)
        margin = f"greatest({', '.join(f'scored.p{i}' for i in places)}) - greatest({', '.join(others)})"
    carried = [Column(f"c{place}", column.kind) for place, column in enumerate(target.key)]
    hashed = expressions.key_hash(dialect, "scored", carried, _SALT)
    key = ", ".join(str(place + 1) for place in range(len(carried)))
    order = f"floor(({margin}) * {_STEPS} + 0.5), {hashed}, {key}"
    return Query(f"{query.sql}\nORDER BY {order}\nLIMIT {count}", query.joins)


def unlabelled(dialect: Dialect, examples: Examples) -> Examples:
    """Those that could train once they have a label: they need a cut-off, if the task has any."""
    cutoff = examples.target.cutoff
    dated = [f"{dialect.quote(cutoff.name)} IS NOT NULL"] if cutoff else []
    return examples.where(f"{dialect.quote(examples.label.name)} IS NULL", *dated)
