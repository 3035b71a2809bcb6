"""Everything that a learner is given."""

from dataclasses import dataclass

from foild.db.backend import Backend
from foild.logic.target import Classes
from foild.query.examples import Examples
from foild.query.profile import Profiler
from foild.schema.space import Space
from foild.task.task import Task


@dataclass(frozen=True)
class Problem:
    backend: Backend
    profiler: Profiler
    task: Task
    space: Space
    examples: Examples  # those to train on; each has a label
    classes: Classes
    totals: tuple[int, ...]  # examples in each class
    mean: float = 0.0  # of a numeric label
