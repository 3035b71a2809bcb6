"""Running a learner under a time limit, keeping what it had found if it is stopped, and recording the run."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from typing import Any, Literal, TypeVar

from foild.api.advice import advice_on_model, advice_on_task, inferred_links
from foild.api.session import Prepared, prepare, prepare_alone
from foild.db.backend import Backend
from foild.errors import FoildError, InputError, Stopped
from foild.learners.outcome import Learned, Learner, blank
from foild.logic.names import TableName
from foild.model.rules import Fitted, Run, SchemaLink
from foild.query.problem import Problem
from foild.render.text import rule_text
from foild.schema.layout import Layout
from foild.sources.connect import connect
from foild.syntax.english import visible
from foild.task.methods import METHODS
from foild.task.task import Task

Stage = Literal["reading", "searching", "testing", "done"]
T = TypeVar("T")

_MOST_NEIGHBOURS, _MOST_LINKS = 20, 200  # of the schema, kept in a model for its report
_LEAST_SECONDS_TO_PREPARE = 1.0  # so that a short limit does not hide a mistake in the task
_SECONDS_FOR_CLASSES = 5.0  # past the limit: until the classes are known there is no model to return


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


@dataclass(frozen=True)
class Fit:
    """A learned model, with its cost and warnings."""

    model: Fitted
    stats: dict[str, float]
    warnings: tuple[str, ...]
    inferred_links: tuple[str, ...]  # those that the rules use
    not_searched: Mapping[str, str] = field(default_factory=dict)  # each path with its reason


@dataclass(frozen=True)
class Session:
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
        problem = replace(problem, not_searched={})
        with problem.backend.resumable():
            learned, interrupted = run_learner(problem, self.started, self.progress)
        warnings = (*self.warnings, *learned.warnings, *advice_on_model(self.prepared, learned.model))
        model = replace(learned.model, run=self.run_of(learned.model, warnings))
        stats = {"seconds": round(time.perf_counter() - self.started, 3), **asdict(problem.backend.work)}
        return Fit(
            model, stats, warnings, inferred_links(self.prepared, model), problem.not_searched
        ), interrupted

    def run_of(self, model: Fitted, warnings: tuple[str, ...]) -> Run:
        work, links = self.problem.backend.work, links_around(self.prepared.layout, model)
        shown = tuple(map(visible, warnings))
        return Run(shown, work.candidates, work.joins, work.full_joins, work.joins_skipped, links)

    def restarted(self) -> "Session":
        """Return a copy whose time limit starts now."""
        return replace(self, started=time.perf_counter())


def fit(source: object, task: Task, progress: Progress = SILENT) -> tuple[Fit, bool]:
    """Learn from a source. The flag says that the user interrupted."""
    with opened(source, task, progress) as session:
        return session.fit(session.problem)


def unless_interrupted(outcome: tuple[T, bool]) -> T:
    """Return a result; but if the user interrupted, drop it and raise KeyboardInterrupt."""
    result, interrupted = outcome
    if interrupted:
        raise KeyboardInterrupt
    return result


@contextmanager
def opened(source: object, task: Task, progress: Progress = SILENT) -> Iterator[Session]:
    """Connect and prepare the task. The time limit starts here."""
    started = time.perf_counter()
    progress.tell("reading")
    with connect(source, task.access) as backend:
        prepared = _prepare_in_time(backend, task, started)
        warnings = tuple(advice_on_task(prepared)) if prepared else ()
        yield Session(prepared or _prepare_classes(backend, task), warnings, started, progress)


def _prepare_in_time(backend: Backend, task: Task, started: float) -> Prepared | None:
    if task.time_limit is None:
        return prepare(backend, task)
    left = max(task.time_limit - (time.perf_counter() - started), _LEAST_SECONDS_TO_PREPARE)
    with backend.resumable(), suppress(Stopped), _stopping(backend, left):
        return prepare(backend, task)
    return None


def _prepare_classes(backend: Backend, task: Task) -> Prepared:
    """Prepare from the examples' table alone, after time ran out. That is enough for a model with no rule."""
    try:
        with _stopping(backend, _SECONDS_FOR_CLASSES):
            return prepare_alone(backend, task)
    except Stopped:
        message = "--time-limit passed before the examples had been read, so there is no model"
        raise FoildError(message) from None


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


def links_around(layout: Layout, model: Fitted) -> tuple[SchemaLink, ...]:
    """Return the links among the rules' tables and their neighbours, so that a report needs no database."""
    used = model.joins()
    entered = {(join.table, column) for join in used for column, _ in join.on}
    links = [link for link in sorted(layout.links) if link.child.table not in layout.excluded_tables]
    # A join between two children of one key skips their parent, but is drawn through it.
    core: set[TableName] = {model.target.table, *(join.table for join in used)}
    core |= {link.parent.table for link in links if (link.child.table, link.child.columns[0]) in entered}
    ends = [{link.child.table, link.parent.table} for link in links]
    kept = set(core)
    while (room := len(core) + _MOST_NEIGHBOURS - len(kept)) and (
        nearest := {table for pair in ends if pair & kept for table in pair} - kept - layout.excluded_tables
    ):
        kept.update(sorted(nearest)[:room])
    inside = [link for link, pair in zip(links, ends, strict=True) if pair <= kept]
    inside.sort(key=lambda link: not {link.child.table, link.parent.table} <= core)
    return tuple(
        SchemaLink(link.child.table, link.child.names, link.parent.table, link.parent.names)
        for link in inside[:_MOST_LINKS]
    )
