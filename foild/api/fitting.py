"""Opening a task, learning from it, and recording the run."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace

from foild.api.advice import advice_on_model, advice_on_task, inferred_links
from foild.api.prepared import Prepared
from foild.api.running import SILENT, Progress, run_learner, stopping
from foild.api.session import prepare, prepare_alone
from foild.api.suspects import score_without
from foild.db.backend import Backend
from foild.errors import FoildError, Stopped
from foild.logic.findings import Finding, Verdict
from foild.logic.names import TableName
from foild.model.rules import Fitted, Run, SchemaLink
from foild.query.problem import Problem
from foild.render.audit import audit_warnings, flag_for, scores_in_words, suspects_in
from foild.schema.layout import Layout
from foild.sources.connect import connect
from foild.syntax.english import visible
from foild.task.task import Task

_MOST_NEIGHBOURS, _MOST_LINKS = 20, 200  # of the schema, kept in a model for its report
_LEAST_SECONDS_TO_PREPARE = 1.0  # so that a short limit does not hide a mistake in the task
_SECONDS_FOR_CLASSES = 5.0  # past the limit: until the classes are known there is no model to return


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
        problem = replace(problem, not_searched={}, suspects=[])
        with problem.backend.resumable():
            learned, interrupted = run_learner(problem, self.started, self.progress)
        model, audit = learned.model, self.prepared.audit.including(problem.suspects)
        of_learner = audit_warnings(each for each in audit if each not in self.prepared.audit.findings)
        warnings = (*self.warnings, *of_learner, *learned.warnings, *advice_on_model(self.prepared, model))
        work, run = asdict(problem.backend.work), self.run_of(model, warnings, audit)
        if model.complete and not problem.task.rules and suspects_in(model, model.bodies(), audit):
            try:
                run = self._with_scores(run, problem)
            except KeyboardInterrupt:
                interrupted = True
            warnings += run.warnings[len(warnings) :]
        model = replace(model, run=run)
        stats = {"seconds": round(time.perf_counter() - self.started, 3), **work}
        links = inferred_links(self.prepared, model)
        return Fit(model, stats, warnings, links, problem.not_searched), interrupted

    def run_of(self, model: Fitted, warnings: tuple[str, ...], audit: tuple[Finding, ...]) -> Run:
        work, links = self.problem.backend.work, links_around(self.prepared.layout, model)
        shown = tuple(map(visible, warnings))
        return Run(shown, work.candidates, work.joins, work.full_joins, work.joins_skipped, links, audit)

    def _with_scores(self, run: Run, problem: Problem) -> Run:
        limit = problem.task.time_limit
        scores = score_without(problem, run.audit, limit and limit - (time.perf_counter() - self.started))
        if scores is None:
            return run
        flags = " ".join(flag_for(each) for each in run.audit if each.verdict == Verdict.SUSPECT)
        warning = visible(f"the model uses what the audit suspects. {scores_in_words(scores)}: {flags}")
        return replace(run, warnings=(*run.warnings, warning), without_suspects=scores)

    def restarted(self) -> "Session":
        """Return a copy whose time limit starts now."""
        return replace(self, started=time.perf_counter())


def fit(source: object, task: Task, progress: Progress = SILENT) -> tuple[Fit, bool]:
    """Learn from a source. The flag says that the user interrupted."""
    with opened(source, task, progress) as session:
        return session.fit(session.problem)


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
    with backend.resumable(), suppress(Stopped), stopping(backend, left):
        return prepare(backend, task)
    return None


def _prepare_classes(backend: Backend, task: Task) -> Prepared:
    """Prepare from the examples' table alone, after time ran out. That is enough for a model with no rule."""
    try:
        with stopping(backend, _SECONDS_FOR_CLASSES):
            return prepare_alone(backend, task)
    except Stopped:
        message = "--time-limit passed before the examples had been read, so there is no model"
        raise FoildError(message) from None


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
