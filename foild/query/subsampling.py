"""Subsampling the examples, and scaling counts on a sample back up."""

from foild.query.examples import Examples
from foild.query.labels import closed_world_size
from foild.query.problem import Problem
from foild.query.relations import CLOSED_WORLD_LIMIT

_SALT = 3_571  # unlike the sample's and the folds'


def subsampled(problem: Problem, most: int) -> Examples:
    """A subsample of at most about `most` examples of each class, picked by a hash of their key."""
    if max(problem.totals) <= most:
        return problem.examples
    dialect, examples = problem.backend.dialect, problem.examples
    rates = (most / max(total, most) for total in problem.totals)
    return examples.where(examples.drawn(dialect, "", problem.classes, rates, problem.task.seed + _SALT))


def negatives_per_example(problem: Problem) -> float:
    """How many combinations of a closed world each negative represents: 1, unless the world was sampled."""
    target = problem.space.target
    if not target.domains or (size := closed_world_size(problem.backend, target)) <= CLOSED_WORLD_LIMIT:
        return 1.0
    everyone, dialect = Examples(target), problem.backend.dialect  # whatever part of them trains
    [(listed, positives)] = problem.backend.rows(
        f"SELECT count(*), sum({everyone.class_index(dialect, 'e', problem.classes)})"
        f" FROM {everyone.source(dialect)} AS e"
    )
    return (size - int(positives)) / (int(listed) - int(positives))
