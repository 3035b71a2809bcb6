"""One run of a job: learn, record, pass the gates, publish.

The model is recorded before it is published, and the run succeeds only after that. So wherever a run is
killed, the published predictions are whole, and are those of a model that the store holds.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from foild.api.applying import applied, export_sql
from foild.api.holdout import fit_with_holdout
from foild.api.model import Model
from foild.api.session import filtered, read_catalog
from foild.db.catalog import Catalog, Table
from foild.db.dialects.base import Dialect
from foild.db.secrets import without_password
from foild.errors import FoildError, InputError
from foild.jobs.definition import Job
from foild.jobs.hosts.host import Confirm
from foild.jobs.publishing import Publication
from foild.jobs.sources import resolved, when_unlocked
from foild.jobs.store import FAILED, REJECTED, SUCCEEDED, JobStore, Record, numbered
from foild.logic.target import views_behind
from foild.model.file import to_json
from foild.model.needs import dialect_for
from foild.model.rules import Fitted
from foild.query.prediction import matching_keys
from foild.render.acting import PredictionRequest
from foild.render.readings import readings
from foild.render.text import rule_text
from foild.schema.lookup import Lookup, spell
from foild.sources.connect import connect, dialect_of
from foild.syntax.english import some, visible
from foild.task.task import Task

_LONGEST_KEY = 200

log = logging.getLogger("foild")


def run_job(
    store: JobStore,
    job: Job,
    run_key: str | None,
    gates: Mapping[str, float],
    before_publishing: Callable[[Model], None],
) -> tuple[Record, bool]:
    """Run a job. Returns the run, which succeeded or was rejected, and whether it had succeeded before."""
    if run_key is not None and not (
        run_key.strip() and run_key.isprintable() and len(run_key) <= _LONGEST_KEY
    ):
        raise InputError(f"--run-key must be from 1 to {_LONGEST_KEY} printable characters")
    definition = replace(job.definition, gates={**job.definition.gates, **gates})
    definition.check()
    job = replace(job, definition=definition)
    if earlier := _succeeded(store, job, run_key):  # even while a later run has the lock
        return store.details(job, earlier), True
    with store.locked(job) as confirm:
        if earlier := _succeeded(store, job, run_key):
            return store.details(job, earlier), True
        task = Task.of(definition.task)
        number = store.begin_run(job, run_key, asdict(definition) | {"task": asdict(task)})
        _Run(store, job, number, task, confirm).execute(before_publishing)
    return store.details(job, numbered(job, store.history(job), number)), False


def _succeeded(store: JobStore, job: Job, run_key: str | None) -> Record | None:
    history = [] if run_key is None else store.history(job)
    return next((run for run in history if (run["run_key"], run["status"]) == (run_key, SUCCEEDED)), None)


@dataclass
class _Run:
    store: JobStore
    job: Job
    number: int
    task: Task
    confirm_lock: Confirm
    source: str = ""

    def execute(self, before_publishing: Callable[[Model], None]) -> None:
        try:
            self._log_event("started", "Run %d started", self.number)
            self.source = resolved(self.job.definition.source)
            model, scores = self._learn()
            before_publishing(Model(model))
            if missed := "; ".join(self.job.definition.missed_gates(scores)):
                self.store.end_run(self.job, self.number, REJECTED, error=missed)
                return
            published = when_unlocked(lambda: self._publish(model))
            self.store.end_run(self.job, self.number, SUCCEEDED, published=published)
        except BaseException as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            cause = str(error) if isinstance(error, FoildError) else f"{type(error).__name__}: {error}"
            cause = "interrupted" if interrupted else visible(without_password(cause, self.source))
            with suppress(FoildError):  # else the next reader finds the lock free, and records it
                self.store.end_run(self.job, self.number, FAILED, error=cause, wait=not interrupted)
            raise

    def _learn(self) -> tuple[Fitted, Record]:
        feedback = when_unlocked(self._views_of_predictions)
        task = replace(self.task, exclude=(*self.task.exclude, *feedback))
        test_where = self.job.definition.test_where
        fit, held_out = when_unlocked(lambda: fit_with_holdout(self.source, task, test_where))
        warnings = list(fit.warnings)
        if declared := [name for name in task.views or () if name in feedback]:
            warnings.append(f"views of the task left out, as they read its predictions: {some(declared)}")
        for warning in warnings:
            log.warning("%s", warning)
        scores = {"accuracy": held_out.accuracy, "auroc": held_out.auroc, "auprc": held_out.auprc}
        errors = asdict(held_out.errors) if held_out.errors else {}
        figures = scores | {
            "model": to_json(fit.model),
            "held_out": held_out.examples,
            "stats": fit.stats | errors,
            "warnings": list(map(visible, warnings)),
        }
        rules = list(_rule_records(fit.model, dialect_of(self.source)))
        self.confirm_lock()
        self.store.record_model(self.job, self.number, figures, rules)
        self._log_event("recorded", "Recorded the model", **scores, **errors)
        return fit.model, scores | errors

    def _views_of_predictions(self) -> list[str]:
        """The views that read the job's predictions. Raises if their name belongs to something else."""
        if not (name := self.job.definition.publish):
            return []
        with connect(self.source, self.task.access) as backend:
            catalog = read_catalog(backend, self.task)
            publication = Publication.of(backend, catalog, self.job, name)
            readers = publication.readers() if publication.form() else set()
        lookup, task = Lookup(catalog), self.task
        examples = [lookup.column(task.target)[0]] if task.target else []
        examples += map(lookup.table, filter(None, (task.pos, task.neg, task.for_each)))
        showing = Catalog(tuple(Table(each, ()) for each in readers), catalog.default_schema)
        left_out = [table.name for table in catalog.tables if showing.find(table.name)]
        for view in catalog.views:
            behind = views_behind(catalog.views, [view])
            if any(showing.read_by(each, name) for each in behind for name in each.tables_read(behind)):
                left_out.append(view.table)
        return [spell(each) for each in left_out if each not in {table.name for table in examples}]

    def _publish(self, model: Fitted) -> int | None:
        definition = self.job.definition
        if not definition.publish:
            return None
        access = replace(self.task.access, write=True, scratch=False)
        with applied(model, self.source, access) as asked:
            backend = asked.backend
            if definition.publish_where:
                filtered(backend, asked.examples, definition.publish_where, "--publish-where")
            publication = Publication.of(backend, asked.catalog, self.job, definition.publish)
            select = export_sql(model, backend.dialect.name, PredictionRequest(definition.publish_where))
            count = publication.fill(definition.publish_as or "table", select, self.number)
            self.confirm_lock()
            backend.commit()
        self._log_event("published", "Published %d predictions", count, rows=count)
        return count

    def _log_event(self, event: str, message: str, *arguments: object, **facts: object) -> None:
        log.info(message, *arguments, extra={"facts": {"event": event, "run": self.number, **facts}})


def _rule_records(model: Fitted, dialect: Dialect) -> Iterator[Record]:
    if not model.rules:
        return
    assert model.held_out
    bodies, dialect = [rule.body for rule in model.rules], dialect_for(model, dialect)
    tested = zip(model.rules, readings(model), model.held_out.covers, strict=True)
    for index, (rule, said, held_out) in enumerate(tested):
        predicts = str(said.value)
        record: Record = {
            "rule": index + 1,
            "predicts": predicts.lower() if isinstance(said.value, bool) else visible(predicts),
            "text": rule_text(model, rule),
            "sql": matching_keys(dialect, model.target, bodies, index),
            "covered": sum(rule.covers),
            "held_out_covered": sum(held_out),
        }
        if not model.classes.numeric:  # a number's rules are neither right nor wrong
            alone = model.probabilities(rule.covers)[1 if model.classes.binary else said.index]
            record["probability"] = round(alone, 9) if said.probability is None else said.probability
            record |= {"correct": said.correct, "held_out_correct": held_out[said.index]}
        yield record
