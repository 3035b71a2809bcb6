"""Adding or changing a job, once it has been checked against its source."""

import logging
from contextlib import ExitStack
from dataclasses import replace

from foild.api.partition import given_part
from foild.api.session import filtered, prepare, prepare_alone, read_catalog
from foild.db.backend import Backend
from foild.errors import InputError
from foild.jobs.definition import Definition, Job, check_name
from foild.jobs.publishing import Publication
from foild.jobs.sources import resolved
from foild.jobs.store import JobStore, name_taken
from foild.jobs.tables import Record
from foild.query.examples import user_filter
from foild.schema.lookup import Lookup
from foild.sources.connect import connect
from foild.task.setting import flag
from foild.task.task import Task

log = logging.getLogger("foild")


def add_job(
    store: JobStore, name: str, definition: Definition, may_replace: bool, dry_run: bool = False
) -> Record:
    """Return the job's settings, and how they differ from those it had."""
    check_name(name)
    existing = next((job for job in store.jobs() if job.name == name), None)
    if existing and not may_replace:
        raise name_taken(name)
    if definition.refit is None:  # a job from before there was a choice goes on as it did
        definition = replace(definition, refit=existing.definition.refit if existing else True)
    old, new = existing.definition.flat() if existing else {}, definition.flat()
    changes = [
        {"setting": key, "old": old.get(key), "new": new.get(key)}
        for key in new | old
        if old.get(key) != new.get(key) and (key != "refit" or bool(old.get(key)) != bool(new.get(key)))
    ]
    if changes:
        _check_against_source(Job(existing.id if existing else "new", name, definition))
    if dropped := [flag(key) for key in old if key not in new]:
        log.warning("the job %s these settings: %s", "would lose" if dry_run else "loses", ", ".join(dropped))
    if changes and not dry_run:
        if existing:
            store.redefine(existing, definition, changes)
        else:
            store.add(name, definition)
    return {"job": name, "new": existing is None, "settings": definition.stored(), "changes": changes}


def _check_against_source(job: Job) -> None:
    """A job may be defined where, or before, its source can be reached."""
    definition, task = job.definition, Task.of(job.definition.task)
    with ExitStack() as stack:
        try:
            backend = stack.enter_context(connect(resolved(definition.source), task.access))
        except InputError as error:
            log.warning("the job was not checked against its source: %s", error)
            return
        catalog = read_catalog(backend, task)
        if task.target:
            Lookup(catalog).column(task.target)
        for table in filter(None, (task.pos, task.neg, task.for_each)):
            Lookup(catalog).table(table)
        conditions = task.where, definition.test_where, definition.publish_where
        for option, text in zip(("--where", "--test-where", "--publish-where"), conditions, strict=True):
            if text is not None:
                user_filter(backend.dialect, text, option)
        if definition.publish:
            publication = Publication.of(backend, catalog, job)
            publication.form()
            if definition.keep_history:
                publication.history.form()
        if definition.test_where:
            _try_holdout(backend, task, definition.test_where)


def _try_holdout(backend: Backend, task: Task, test_where: str) -> None:
    """SQL that cannot run is refused. What more data could put right gets a warning."""
    try:
        problem = (prepare if task.for_each else prepare_alone)(backend, task).problem
    except InputError as error:
        log.warning("--test-where was not checked, and a run would now fail: %s", error)
        return
    filtered(backend, problem.examples, test_where, "--test-where")
    try:
        given_part(problem, test_where)
    except InputError as error:
        log.warning("with this --test-where, a run would now fail: %s", error)
