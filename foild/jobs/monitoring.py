"""One visit of `job monitor`: take the readings, and record them."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from foild.api.applying import applied
from foild.api.saved import labelled
from foild.api.session import catalog_for, filtered
from foild.db.backend import Backend
from foild.errors import InputError
from foild.jobs import changes
from foild.jobs.baseline import later_than
from foild.jobs.definition import Job
from foild.jobs.drift import Drift
from foild.jobs.feeds import Sighting, row_readings, time_readings
from foild.jobs.operating import require_current
from foild.jobs.releasing import settled_changes
from foild.jobs.sources import resolved, when_unlocked
from foild.jobs.store import JobStore
from foild.jobs.tables import Record, now
from foild.logic.durations import read_duration
from foild.logic.schedule import Span, read_moment, step_of
from foild.model.file import from_json
from foild.model.rules import Fitted
from foild.query.examples import Examples
from foild.query.questions import unit_of
from foild.questions.cutoffs import rescheduled
from foild.render.acting import PredictionRequest
from foild.render.monitoring import COLUMNS, LATEST, SILENCE, Reading
from foild.render.question import moment_in_words
from foild.sources.connect import connect
from foild.syntax.english import visible
from foild.task.task import Task


def monitor(store: JobStore, job: Job, at: str | None) -> Record:
    """`at` is the time that the data should have reached."""
    log = settled_changes(store, job)
    run = store.details(job, {"run": require_current(job, log)})
    model = from_json(run["model"], "the stored model")
    if at is not None and not model.target.cutoff:
        raise InputError("--at needs a task with cut-offs")
    scored = (each["cutoff"] for each in changes.publications(log)[-1:] if each["cutoff"])
    clock = (
        None
        if (time := at or next(scored, None)) is None
        else read_moment(time, "--at", unit_of(model.target.cutoff))
    )
    visit = _Visit(job, model, run["baseline"] or {}, _sightings(store.readings(job)), at, clock)
    taken = when_unlocked(lambda: list(visit.readings()))
    shared = {"checked_utc": now(), "as_of": at or _as_of(model, taken, clock), "run": run["run"]}
    listed = [
        each._replace(subject=visible(each.subject), alarm=each.alarm and visible(each.alarm))._asdict()
        for each in taken
    ]
    number = store.add_readings(job, [shared | each for each in listed])
    alarms = [each["alarm"] for each in listed if each["alarm"]]
    return {"job": job.name, "visit": number, **shared, "alarms": alarms, "readings": listed}


def _sightings(readings: list[Record]) -> list[Sighting]:
    visits = groupby(
        (each for each in readings if each["measure"] == LATEST), lambda each: each["checked_utc"]
    )
    return [Sighting(when, {each["subject"]: each["value"] for each in own}) for when, own in visits]


def _as_of(model: Fitted, taken: list[Reading], clock: float | None) -> str | None:
    """By the model's own tables. Another may hold rows that are planned."""
    own = {each.subject for each in taken if each.measure == SILENCE}
    times = [clock, *(each.value for each in taken if each.measure == LATEST and each.subject in own)]
    latest = max(filter(None, times), default=None)
    return moment_in_words(latest, model.target.cutoff) if latest and model.target.cutoff else None


@dataclass(frozen=True)
class _Visit:
    job: Job
    model: Fitted
    baseline: Record
    sightings: list[Sighting]
    at: str | None
    clock: float | None

    def readings(self) -> Iterator[Reading]:
        definition, model, feeds = self.job.definition, self.model, self.baseline.get("feeds", {})
        source, task = resolved(definition.source), Task.of(definition.task)
        timing = model.question and model.question.timing
        with connect(source, task.access) as backend:
            try:
                catalog_for(backend, model, labelled=True)
            except InputError as error:
                yield Reading(COLUMNS, "", None, alarm=str(error))
                return
            yield Reading(COLUMNS, "", None)
            yield from (rows := list(row_readings(backend, model, feeds)))
            patience = read_duration(text, "--stale-after") if (text := definition.stale_after) else None
            catalog = backend.reflect(task.schema)
            yield from time_readings(backend, catalog, model, feeds, self.sightings, self.clock, patience)
            if any(each.alarm and not each.value for each in rows):
                return
            matured = self._matured(backend)
        drift = Drift(model, self.baseline, definition)
        with applied(model, source, task.access, PredictionRequest(at=self.at if timing else None)) as asked:
            for note in () if asked.backend.reads_files else asked.backend.notes:
                logging.getLogger("foild").warning("%s", note)
            examples = asked.examples if timing else self._recent(asked.backend, asked.examples, task)
            if examples:
                yield from drift.of_population(asked.backend, examples)
        if matured or not timing:
            with labelled(model, source, task.access, matured, matured, only_later=False) as found:
                examples = found.examples if timing else self._recent(found.backend, found.examples, task)
                if examples:
                    yield from drift.of_outcomes(found.backend, examples)

    def _matured(self, backend: Backend) -> str | None:
        """A question's latest cut-off whose labels are complete, if it is later than those learned from."""
        timing, cutoff = self.model.question and self.model.question.timing, self.model.target.cutoff
        if not (timing and cutoff):
            return None
        try:  # any step will do, so the labels are read as soon as they are there
            step = Span(int(unit_of(cutoff) or step_of(timing.within, timing.every)))
            daily = replace(timing, every=step)
            [*_, last], _ = rescheduled(backend, daily, cutoff, moment_in_words(timing.last, cutoff), None)
        except InputError:
            return None
        return (
            moment_in_words(last, cutoff)
            if last > (self.baseline.get("learned_until") or timing.last)
            else None
        )

    def _recent(self, backend: Backend, examples: Examples, task: Task) -> Examples | None:
        """Of stored examples with cut-offs, those after the ones learned from, or None if there are none."""
        if task.where and not self.model.question:
            examples = filtered(backend, examples, task.where, "--where")
        if (until := self.baseline.get("learned_until")) is None:
            return examples
        later = later_than(backend.dialect, examples, until)
        return later if backend.rows(f"SELECT 1 FROM {later.source(backend.dialect)} AS e LIMIT 1") else None
