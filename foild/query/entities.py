"""Finding the entity: what repeats among the examples, and must not be on both sides of a test."""

import math

from foild.query.problem import Problem
from foild.schema.sharing import Key, shared_keys
from foild.syntax import expressions
from foild.tuning.evidence import Witnesses


def find_entity(problem: Problem) -> Key | None:
    """The finest key that comes back at other cut-offs, or whose examples clearly tend to share a label."""
    layout = problem.space.layout
    if layout and layout.entity:
        return (layout.entity,)
    found = {key: groups for key in shared_keys(problem.space) if (groups := _groups_if_entity(problem, key))}
    return max(found, key=found.__getitem__, default=None)


def keeps_its_label(problem: Problem) -> Key | None:
    """A key whose examples clearly tend to share a label."""
    return next(
        (key for key in shared_keys(problem.space) if _groups_if_entity(problem, key, if_alike=True)), None
    )


def _groups_if_entity(problem: Problem, key: Key, if_alike: bool = False) -> int:
    dialect, examples, cutoff = problem.backend.dialect, problem.examples, problem.space.target.cutoff
    if problem.classes.numeric:
        label = f"{expressions.number(dialect, 'e', examples.label)} - {dialect.literal(problem.mean)}"
    else:
        share = dialect.literal(problem.totals[0] / sum(problem.totals))
        is_first = f"CASE WHEN {examples.class_index(dialect, 'e', problem.classes)} = 0 THEN 1 ELSE 0 END"
        label = f"CAST({is_first} AS {dialect.double}) - {share}"
    names = [expressions.raw(dialect, "e", column) for column in key]
    cutoffs = f"count(DISTINCT {expressions.raw(dialect, 'e', cutoff)})" if cutoff else "1"
    groups = (
        f"SELECT count(*) AS n, {cutoffs} AS cutoffs, sum({label}) AS total,"
        f" sum(({label}) * ({label})) AS squares"
        f" FROM {examples.source(dialect)} AS e WHERE {' AND '.join(f'{each} IS NOT NULL' for each in names)}"
        f" GROUP BY {', '.join(names)}"
    )
    [row] = problem.backend.rows(
        "SELECT count(*), sum(n), sum(cutoffs), sum(n * (n - 1)), sum(total * total), sum(squares)"
        f" FROM ({groups}) AS g"
    )
    count, size, visits, pairs, between, squares = (float(each or 0) for each in row)
    if count < Witnesses.least_entities or not pairs or not squares:
        return 0
    comes_back = visits >= Witnesses.least_repeats * count and visits >= Witnesses.one_at_a_time * size
    excess = between / squares - 1
    is_alike = excess >= Witnesses.alike and excess >= Witnesses.surely_alike * math.sqrt(2 * pairs) / size
    return int(count) if is_alike or (comes_back and not if_alike) else 0
