"""Learning on one part of the examples, and scoring that model on the rest."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from foild.api.fitting import Fit, opened, run_learner
from foild.api.progress import Progress
from foild.api.session import filtered
from foild.api.trials import tried_forest
from foild.errors import InputError
from foild.model.forest import Forest
from foild.model.metrics import Tested
from foild.model.rules import Counts, Errors, Fitted, Trial
from foild.query.counting import count_overlap
from foild.query.examples import Examples
from foild.query.folds import Fold, latest_part, stratified_folds
from foild.query.labels import read_amounts
from foild.query.problem import Problem
from foild.syntax.english import constant, visible
from foild.task.task import Task

NOTHING_HELD_OUT = "no labelled example is held out, so there is nothing to score"
_PARTS = 4
_MOST_HELD_OUT = 0.4  # examples that share a cut-off stay together, which can swell the latest quarter

log = logging.getLogger("foild")


@dataclass(frozen=True)
class HeldOut:
    """The areas are None where the held-out examples are all of one class."""

    accuracy: float | None
    auroc: float | None
    auprc: float | None
    examples: int
    which: str  # the held-out examples, in words
    errors: Errors | None = None  # of a numeric label, in place of the other scores


def fit_with_holdout(source: object, task: Task, test_where: str | None = None) -> tuple[Fit, HeldOut]:
    """Learn on the training part, and score that same model on the rest. The model records its scores."""
    with opened(source, task) as session:
        part = default_part(session.problem) if test_where is None else _given(session.problem, test_where)
        result, interrupted = session.fit(part.train)
        if interrupted:
            raise KeyboardInterrupt
        trial = part.trial(result.model)
    model = replace(result.model, held_out=trial)
    tested = None if model.classes.numeric else Tested.of_trial(model, trial)
    auroc, auprc = (tested and tested.areas()) or (None, None)
    accuracy = tested.accuracy() if tested else None
    held_out = HeldOut(accuracy, auroc, auprc, sum(trial.totals), trial.which, trial.errors)
    return replace(result, model=model), held_out


@dataclass(frozen=True)
class Part:
    """The examples, split in two."""

    train: Problem
    test: Examples
    test_totals: Counts
    which: str
    fold: Fold

    @classmethod
    def of(cls, problem: Problem, fold: Fold, which: str) -> "Part":
        test = problem.examples.where(fold.test)
        return cls(_narrowed(problem, fold.train), test, _totals(problem, test), which, fold)

    def rejoined(self, problem: Problem) -> Problem:
        """Both parts together. They are all of `problem`, unless a folds file leaves examples out."""
        if sum(self.train.totals) + sum(self.test_totals) == sum(problem.totals):
            return problem
        return _narrowed(problem, f"(({self.fold.train}) OR ({self.fold.test}))")

    def require_classes(self, split: str) -> None:
        if not _can_train(self.train):
            left = "only one class" if any(self.train.totals) else "no example"
            raise InputError(f"{split} leaves {left} to train on. Hold fewer examples out")

    def trial(self, model: Fitted) -> Trial:
        log.info("Scoring the held-out examples")
        bodies = [rule.body for rule in model.rules]
        overlap = count_overlap(self.train.backend, self.test, model.classes, bodies)
        covers = tuple(tuple(overlap.covered(index).tolist()) for index in range(len(bodies)))
        decides = tuple(map(tuple, overlap.in_order(range(len(bodies))).tolist()))
        trial = Trial(self.which, self.test_totals, covers, decides)
        return (
            tried_forest(self.train.backend, self.test, model, trial) if isinstance(model, Forest) else trial
        )

    def run(self, progress: Progress) -> "Round":
        """Learn, with the whole time limit, and test."""
        started, work = time.perf_counter(), self.train.backend.work
        before = replace(work)
        with self.train.backend.resumable():
            learned, interrupted = run_learner(self.train, started, progress)
            if interrupted:
                raise KeyboardInterrupt
        seconds = time.perf_counter() - started
        joins, candidates = work.joins - before.joins, work.candidates - before.candidates
        progress.tell("testing", learned.model)
        return Round(
            self, learned.model, self.trial(learned.model), learned.warnings, seconds, joins, candidates
        )


@dataclass(frozen=True)
class Round:
    part: Part
    model: Fitted
    trial: Trial
    warnings: tuple[str, ...]
    seconds: float  # to learn
    joins: int
    candidates: int

    @property
    def tested(self) -> Tested:
        return Tested.of_trial(self.model, self.trial)


def default_part(problem: Problem) -> Part:
    """Hold out the latest quarter if the cut-offs allow it, else a quarter of each class."""
    for part in _choices(problem):
        if any(part.test_totals) and _can_train(part.train):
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


def _choices(problem: Problem) -> Iterator[Part]:
    cutoff = problem.space.target.cutoff
    if cutoff and (latest := latest_part(problem, _PARTS)):
        fold, first = latest
        which = f"the latest examples, with {visible(cutoff.name)} from {constant(first, cutoff.kind)} on"
        part = Part.of(problem, fold, which)
        if sum(part.test_totals) <= _MOST_HELD_OUT * sum(problem.totals) and _varies(
            problem, part.test_totals
        ):
            yield part
    for fold in stratified_folds(problem, _PARTS):  # a later one, if the first holds a class's only example
        yield Part.of(problem, fold, "a random quarter" + " of each class" * (not problem.classes.numeric))


def _given(problem: Problem, test_where: str) -> Part:
    part = Part.of(problem, fold_where(problem, test_where), where_in_words(test_where))
    if not any(part.test_totals):
        raise InputError(NOTHING_HELD_OUT)
    part.require_classes("--test-where")
    return part


def _totals(problem: Problem, examples: Examples) -> Counts:
    return tuple(count_overlap(problem.backend, examples, problem.classes, []).counts.sum(axis=0).tolist())


def _can_train(problem: Problem) -> bool:
    return _varies(problem, problem.totals)


def _varies(problem: Problem, totals: Counts) -> bool:
    return sum(map(bool, totals)) >= min(len(problem.classes), 2)
