"""Everything that a learner is given."""

from dataclasses import dataclass, field
from enum import StrEnum

from foild.clauses.written import WrittenRule
from foild.db.backend import Backend
from foild.logic.findings import Finding
from foild.logic.target import Classes
from foild.query.examples import Examples
from foild.query.profile import Profiler
from foild.query.questions import Question
from foild.schema.space import Space
from foild.task.task import Task


class Omission(StrEnum):
    """Why a join path was not searched."""

    CROWDED = "the join pairs too many rows with too many others"
    OUTRANKED = "others were estimated to tell more for their cost"
    FILTERED = "--filter-size had no room"
    CIRCULAR = "a shorter path reaches the same rows"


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
    question: Question | None = None
    written: tuple[WrittenRule, ...] = ()  # the user's own rules
    not_searched: dict[str, Omission] = field(default_factory=dict)  # by path; learners fill it in
    suspects: list[Finding] = field(default_factory=list)  # likewise: what is too good to be true
