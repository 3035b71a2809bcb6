"""Running a learner under a time limit, and keeping what it had found if it is stopped."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from importlib import import_module

from foild.api.advice import advice_on_model, advice_on_task, inferred_links
from foild.api.progress import SILENT, Progress
from foild.api.session import Prepared, prepare, prepare_alone
from foild.api.surroundings import links_around
from foild.db.backend import Backend
from foild.errors import FoildError, Stopped
from foild.learners.outcome import Learned, Learner, blank
from foild.model.rules import Fitted, Run
from foild.query.problem import Problem
from foild.sources.connect import connect
from foild.syntax.english import visible
from foild.task.methods import METHODS
from foild.task.task import Task

_LEAST_SECONDS_TO_PREPARE = 1.0  # so that a short limit does not hide a mistake in the task
_SECONDS_FOR_CLASSES = 5.0  # past the limit: until the classes are known there is no model to return


@dataclass(frozen=True)
class Fit:
    model: Fitted
    stats: dict[str, float]
    warnings: tuple[str, ...]
    inferred_links: tuple[str, ...]  # those that the rules use


@dataclass(frozen=True)
class Opened:
    """A task on an open source."""

    prepared: Prepared
    warnings: tuple[str, ...]  # about the task, whatever is learned
    started: float
    progress: Progress

    @property
    def problem(self) -> Problem:
        return self.prepared.problem

    def fit(self, problem: Problem) -> tuple[Fit, bool]:
        """Learn from the examples, or a part of them. The flag says that the user interrupted."""
        with problem.backend.resumable():
            learned, interrupted = run_learner(problem, self.started, self.progress)
        warnings = (*self.warnings, *learned.warnings, *advice_on_model(self.prepared, learned.model))
        model = replace(learned.model, run=self.run_of(learned.model, warnings))
        stats = {"seconds": round(time.perf_counter() - self.started, 3), **asdict(problem.backend.work)}
        return Fit(model, stats, warnings, inferred_links(self.prepared, model)), interrupted

    def run_of(self, model: Fitted, warnings: tuple[str, ...]) -> Run:
        work = self.problem.backend.work
        return Run(
            tuple(map(visible, warnings)),
            work.candidates,
            work.joins,
            work.full_joins,
            work.joins_skipped,
            links_around(self.prepared.layout, model),
        )

    def restarted(self) -> "Opened":
        """With the whole time limit before it again."""
        return replace(self, started=time.perf_counter())


def fit(source: object, task: Task, progress: Progress = SILENT) -> tuple[Fit, bool]:
    """Learn from a source. The flag says that the user interrupted."""
    with opened(source, task, progress) as session:
        return session.fit(session.problem)


@contextmanager
def opened(source: object, task: Task, progress: Progress = SILENT) -> Iterator[Opened]:
    """The time limit starts here."""
    started = time.perf_counter()
    progress.tell("reading")
    with connect(source, task.access) as backend:
        prepared = _prepare_in_time(backend, task, started)
        warnings = tuple(advice_on_task(prepared)) if prepared else ()
        yield Opened(prepared or _prepare_classes(backend, task), warnings, started, progress)


def _prepare_in_time(backend: Backend, task: Task, started: float) -> Prepared | None:
    if task.time_limit is None:
        return prepare(backend, task)
    left = max(task.time_limit - (time.perf_counter() - started), _LEAST_SECONDS_TO_PREPARE)
    with backend.resumable(), suppress(Stopped), _stopping(backend, left):
        return prepare(backend, task)
    return None


def _prepare_classes(backend: Backend, task: Task) -> Prepared:
    """The time has run out on some slow table. The examples' own is enough for a model with no rule."""
    try:
        with _stopping(backend, _SECONDS_FOR_CLASSES):
            return prepare_alone(backend, task)
    except Stopped:
        raise FoildError(
            "--time-limit passed before the examples had been read, so there is no model"
        ) from None


def learner_for(method: str) -> Learner:
    learn: Learner = import_module(METHODS[method].learner).learn
    return learn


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
        with _stopping(problem.backend, left):
            return learner_for(task.method)(problem, report), False
    except (Stopped, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        cause = "interrupted" if interrupted else f"the time limit of {task.time_limit:g} s passed"
        warning = f"{cause}: this is the best model so far"
        return Learned(replace(best[0], complete=False), (warning,)), interrupted


@contextmanager
def _stopping(backend: Backend, seconds: float | None) -> Iterator[None]:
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
