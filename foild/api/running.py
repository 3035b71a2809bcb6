"""Running a learner under a time limit, and keeping what it had found if it is stopped."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal, TypeVar

from foild.db.backend import Backend
from foild.errors import InputError, Stopped
from foild.learners.outcome import Learned, Learner, blank
from foild.model.rules import Fitted
from foild.query.problem import Problem
from foild.render.text import rule_text
from foild.task.methods import METHODS, ModelForm

Stage = Literal["reading", "searching", "testing", "done"]
T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """Sends events to a caller's `progress` function."""

    callback: Callable[[dict[str, Any]], object] | None = None
    fold: int | None = None
    folds: int | None = None

    def __post_init__(self) -> None:
        if self.callback is not None and not callable(self.callback):
            raise InputError(f"progress must be a function of one argument, not {self.callback!r}")

    def tell(self, stage: Stage, model: Fitted | None = None) -> None:
        if self.callback is not None:
            rules = [rule_text(model, rule) for rule in model.rules] if model else []
            self.callback({"stage": stage, "rules": rules, "fold": self.fold, "folds": self.folds})


SILENT = Progress()


def unless_interrupted(outcome: tuple[T, bool]) -> T:
    """Return a result; but if the user interrupted, drop it and raise KeyboardInterrupt."""
    result, interrupted = outcome
    if interrupted:
        raise KeyboardInterrupt
    return result


def learner_for(method: str) -> Learner:
    learn: Learner = import_module(METHODS[method].learner).learn
    return learn


def _learner_of(problem: Problem) -> Learner:
    learner = learner_for(problem.task.method)
    if not problem.task.rules:
        return learner
    from foild.learners.scorecard.written import learn_as_written
    from foild.learners.written import keeping_written

    return learn_as_written if problem.task.spec.form is ModelForm.SCORECARD else keeping_written(learner)


def run_learner(problem: Problem, started: float, progress: Progress) -> tuple[Learned, bool]:
    """The time limit counts from `started`. The flag says that the user interrupted."""
    task = problem.task
    best = [blank(problem)]

    def report(model: Fitted) -> None:
        best[0] = model
        progress.tell("searching", model)

    progress.tell("searching")
    left = task.time_limit and task.time_limit - (time.perf_counter() - started)
    try:
        with stopping(problem.backend, left):
            learned, interrupted = _learner_of(problem)(problem, report), False
    except (Stopped, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        cause = "interrupted" if interrupted else f"the time limit of {task.time_limit:g} s passed"
        warning = f"{cause}: this is the best model so far"
        learned = Learned(replace(best[0], complete=False), (warning,))
    return replace(learned, model=replace(learned.model, question=problem.question)), interrupted


@contextmanager
def stopping(backend: Backend, seconds: float | None) -> Iterator[None]:
    """Stop the back end if the block takes longer than `seconds`."""
    if seconds is None:
        yield
        return
    if seconds <= 0:
        raise Stopped("no time is left")
    timer = threading.Timer(seconds, backend.stop)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
