"""Splitting the examples into a training part and a test part, and testing a model on the second."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from foild.api.running import Progress, run_learner, unless_interrupted
from foild.api.session import filtered
from foild.api.trials import trial_of
from foild.errors import InputError
from foild.logic.findings import Finding
from foild.logic.names import Column
from foild.logic.time_forms import COUNTS, UNITS
from foild.model.metrics import Outcomes
from foild.model.rules import Counts, Fitted, Trial
from foild.query.counting import count_overlap
from foild.query.entities import find_entity
from foild.query.examples import Examples
from foild.query.folds import Fold, clear_of_test, grouped_folds, latest_part, stratified_folds
from foild.query.labels import read_amounts
from foild.query.problem import Problem
from foild.schema.sharing import Key
from foild.syntax.english import constant, number, visible

NOTHING_HELD_OUT = "no labelled example is held out, so there is nothing to score"
_PARTS = 4
_MOST_HELD_OUT = 0.6  # examples that share a cut-off stay together, which can swell the latest quarter

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Partition:
    """The examples, split into a training part and a test part."""

    train: Problem
    test: Examples
    test_totals: Counts
    which: str
    fold: Fold
    purged: int = 0  # examples that neither train nor are tested, as their windows reach into the test's

    @classmethod
    def of(cls, problem: Problem, fold: Fold, which: str) -> "Partition":
        test = problem.examples.where(fold.test)
        train, purged = _narrowed(problem, fold.train), 0
        if apart := clear_of_test(problem, fold):
            train, whole = _narrowed(train, apart), train
            purged = sum(whole.totals) - sum(train.totals)
        return cls(train, test, _totals(problem, test), which, fold, purged)

    @property
    def described(self) -> str:
        left_out = f"; {self.purged:,} others do not train, as their labels overlap these in time"
        return self.which + left_out * bool(self.purged)

    def rejoined(self, problem: Problem) -> Problem:
        """Return both parts together. They are all of `problem`, unless a folds file leaves examples out."""
        if sum(self.train.totals) + sum(self.test_totals) + self.purged == sum(problem.totals):
            return problem
        return _narrowed(problem, f"(({self.fold.train}) OR ({self.fold.test}))")

    @property
    def can_train(self) -> bool:
        return _varies(self.train, self.train.totals)

    def require_classes(self, split: str) -> None:
        if not self.can_train:
            left = "only one class" if any(self.train.totals) else "no example"
            raise InputError(f"{split} leaves {left} to train on. Hold fewer examples out")

    def trial(self, model: Fitted) -> Trial:
        return trial_of(self.train.backend, self.test, model, self.described)

    def run(self, progress: Progress) -> "FoldResult":
        """Learn, with the whole time limit, and test."""
        started, work = time.perf_counter(), self.train.backend.work
        before = replace(work)
        train = replace(self.train, not_searched={}, suspects=[])
        with train.backend.resumable():
            learned = unless_interrupted(run_learner(train, started, progress))
        seconds = time.perf_counter() - started
        joins, candidates = work.joins - before.joins, work.candidates - before.candidates
        progress.tell("testing", learned.model)
        trial = self.trial(learned.model)
        return FoldResult(
            self, learned.model, trial, learned.warnings, seconds, joins, candidates, train.suspects
        )


@dataclass(frozen=True)
class FoldResult:
    """A model learned on one training part, and its counts on the test part."""

    part: Partition
    model: Fitted
    trial: Trial
    warnings: tuple[str, ...]
    seconds: float  # to learn
    joins: int
    candidates: int
    suspects: list[Finding]  # those that the learner found

    @property
    def tested(self) -> Outcomes:
        return Outcomes.of_trial(self.model, self.trial)


def default_part(problem: Problem) -> Partition:
    """Hold out the latest quarter if the cut-offs allow it, else one of the entities or of each class."""
    for part in _choices(problem):
        if any(part.test_totals) and part.can_train:
            return part
    raise InputError(f"{sum(problem.totals)} examples are too few to hold any out. Add examples")


def _narrowed(problem: Problem, predicate: str) -> Problem:
    examples = problem.examples.where(predicate)
    if problem.classes.numeric:
        labels = read_amounts(problem.backend, examples)
        return replace(problem, examples=examples, totals=labels.totals, mean=labels.mean)
    return replace(problem, examples=examples, totals=_totals(problem, examples))


def fold_where(problem: Problem, test_where: str) -> Fold:
    return Fold.testing(filtered(problem.backend, problem.examples, test_where, "--test-where").filters[-1])


def where_in_words(condition: str) -> str:
    return f"the examples where {visible(' '.join(condition.split()))}"


def later_part(problem: Problem) -> Partition | None:
    """Hold out the latest quarter of the cut-offs, if both parts can then serve."""
    cutoff = problem.space.target.cutoff
    if not cutoff or not (latest := latest_part(problem, _PARTS)):
        return None
    fold, first = latest
    which = f"the latest examples, with {visible(cutoff.name)} from {_in_words(first, cutoff)} on"
    part = Partition.of(problem, fold, which)
    small_enough = sum(part.test_totals) <= _MOST_HELD_OUT * sum(problem.totals)
    return part if small_enough and _varies(problem, part.test_totals) and part.can_train else None


def kept_together(entity: Key) -> str:
    return f"grouped by {visible(', '.join(column.name for column in entity))}"


def _in_words(seconds: float, cutoff: Column) -> str:
    encoding = cutoff.form.encoding
    return number(seconds / UNITS[encoding].seconds) if encoding in COUNTS else constant(seconds, cutoff.kind)


def _choices(problem: Problem) -> Iterator[Partition]:
    """A later fold serves if the first holds a class's only example."""
    yield from filter(None, [later_part(problem)])
    if entity := find_entity(problem):
        folds, which = grouped_folds(problem, entity, _PARTS), f"a random quarter, {kept_together(entity)}"
    else:
        folds = stratified_folds(problem, _PARTS)
        which = "a random quarter" + " of each class" * (not problem.classes.numeric)
    yield from (Partition.of(problem, fold, which) for fold in folds)


def given_part(problem: Problem, test_where: str) -> Partition:
    part = Partition.of(problem, fold_where(problem, test_where), where_in_words(test_where))
    if not any(part.test_totals):
        raise InputError(NOTHING_HELD_OUT)
    part.require_classes("--test-where")
    return part


def _totals(problem: Problem, examples: Examples) -> Counts:
    return tuple(count_overlap(problem.backend, examples, problem.classes, []).counts.sum(axis=0).tolist())


def _varies(problem: Problem, totals: Counts) -> bool:
    return sum(map(bool, totals)) >= min(len(problem.classes), 2)
