"""One run of a job: learn, record, pass the gates, publish.

The model is recorded before it is published. So the published predictions are always those of a model that
the store holds.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from foild.db.dialects.base import Dialect
from foild.db.secrets import without_password
from foild.errors import FoildError
from foild.jobs import changes
from foild.jobs.definition import ERRORS, SCORES, Job
from foild.jobs.feedback import views_of_predictions
from foild.jobs.judging import Incumbent
from foild.jobs.outcomes import Rejected
from foild.jobs.releasing import Releaser, check_text, releasing
from foild.jobs.sources import resolved, when_unlocked
from foild.jobs.store import FAILED, REJECTED, SUCCEEDED, WAITING, JobStore, numbered
from foild.jobs.tables import Record
from foild.jobs.training import Trained, train
from foild.model.file import to_json
from foild.model.needs import dialect_for
from foild.query.prediction import matching_keys
from foild.render.readings import readings
from foild.render.text import rule_text
from foild.sources.connect import dialect_of
from foild.syntax.english import some, visible
from foild.task.task import Task

log = logging.getLogger("foild")


def run_job(
    store: JobStore, job: Job, run_key: str | None, write_report: Callable[[str], None] | None
) -> tuple[Record, bool]:
    """Returns the run, unless it failed; and whether it had passed before under this key."""
    check_text("--run-key", run_key)
    if earlier := _passed(store, job, run_key):  # even while a later run has the lock
        return store.details(job, earlier), True
    with releasing(store, job) as releaser:
        if earlier := _passed(store, job, run_key):
            return store.details(job, earlier), True
        task = Task.of(job.definition.task)
        number = store.begin_run(job, run_key, job.definition.stored() | {"task": asdict(task)})
        _Run(releaser, number, run_key, task).execute(write_report)
    return store.details(job, numbered(job, store.history(job), number)), False


def _passed(store: JobStore, job: Job, run_key: str | None) -> Record | None:
    history = [] if run_key is None else store.history(job)
    return next(
        (run for run in history if run["run_key"] == run_key and run["status"] in (SUCCEEDED, WAITING)), None
    )


@dataclass
class _Run:
    releaser: Releaser
    number: int
    run_key: str | None
    task: Task
    source: str = ""

    def execute(self, write_report: Callable[[str], None] | None) -> None:
        releaser = self.releaser
        store, job = releaser.store, releaser.job
        try:
            self._log_event("started", "Run %d started", self.number)
            self.source = resolved(job.definition.source)
            trained = self._learn()
            if write_report:
                write_report(trained.report.html())
            if trained.rejection:
                raise Rejected(trained.rejection)
            if job.definition.manual_approval or changes.is_pinned(releaser.log):
                store.end_run(job, self.number, WAITING)
            else:
                releaser.release(
                    changes.RUN, self.number, trained.fit.model, pinned=False, run_key=self.run_key
                )
        except Rejected as rejection:
            store.end_run(job, self.number, REJECTED, error=visible(str(rejection)))
        except BaseException as error:
            interrupted = isinstance(error, KeyboardInterrupt)
            cause = str(error) if isinstance(error, FoildError) else f"{type(error).__name__}: {error}"
            cause = "interrupted" if interrupted else visible(without_password(cause, self.source))
            with suppress(FoildError):  # else the next reader finds the lock free, and records it
                store.end_run(job, self.number, FAILED, error=cause, wait=not interrupted)
            raise

    def _learn(self) -> Trained:
        store, job, current = self.releaser.store, self.releaser.job, changes.current_run(self.releaser.log)
        incumbent = Incumbent(store.details(job, {"run": current}), self.task) if current else None
        feedback = when_unlocked(lambda: views_of_predictions(job, self.source, self.task))
        task = replace(self.task, exclude=(*self.task.exclude, *feedback))
        trained = when_unlocked(lambda: train(self.source, task, job.definition, incumbent))
        warnings = list(trained.fit.warnings)
        if declared := [name for name in task.views or () if name in feedback]:
            warnings.append(f"views of the task left out, as they read its predictions: {some(declared)}")
        for warning in warnings:
            log.warning("%s", warning)
        model, tested = trained.fit.model, trained.tested
        scores = {name: trained.scores[name] for name in SCORES}
        errors = {name: trained.scores[name] for name in ERRORS if model.classes.numeric}
        assert tested.held_out
        figures = scores | {
            "model": to_json(model),
            "held_out": sum(tested.held_out.totals),
            "stats": trained.fit.stats | errors,
            "warnings": list(map(visible, warnings)),
            "fit": trained.how,
            "baseline": trained.baseline,
        }
        figures |= {} if model is tested else {"tested_model": to_json(tested)}
        figures |= {"comparison": trained.comparison} if trained.comparison else {}
        rules = list(_rule_records(trained, dialect_of(self.source)))
        self.releaser.confirm_lock()
        store.record_model(job, self.number, figures, rules)
        self._log_event("recorded", "Recorded the model", **scores, **errors)
        return trained

    def _log_event(self, event: str, message: str, *arguments: object, **facts: object) -> None:
        log.info(message, *arguments, extra={"facts": {"event": event, "run": self.number, **facts}})


def _rule_records(trained: Trained, dialect: Dialect) -> Iterator[Record]:
    """After a refit, a rule's held-out counts are those of its counterpart in the tested model, if any."""
    model, tested, findings = trained.fit.model, trained.tested, trained.report.findings
    assert findings and tested.held_out
    covers = dict(zip((rule.body for rule in tested.rules), tested.held_out.covers, strict=True))
    covers |= {rule.body: test.covers for rule, test in zip(model.rules, findings.rules, strict=False)}
    bodies, dialect = [rule.body for rule in model.rules], dialect_for(model, dialect)
    for index, (rule, said) in enumerate(zip(model.rules, readings(model), strict=True)):
        predicts, held_out = str(said.value), covers.get(rule.body) or (0,) * len(model.classes)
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
