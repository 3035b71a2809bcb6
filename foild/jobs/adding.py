"""Adding a job, once it has been checked against its source."""

import logging
from contextlib import ExitStack

from foild.api.session import read_catalog
from foild.errors import InputError
from foild.jobs.definition import Definition, Job, check_name
from foild.jobs.publishing import Publication
from foild.jobs.sources import resolved
from foild.jobs.store import JobStore, name_taken
from foild.query.examples import user_filter
from foild.schema.lookup import Lookup
from foild.sources.connect import connect
from foild.task.task import Task

log = logging.getLogger("foild")


def add_job(store: JobStore, name: str, definition: Definition, replace: bool) -> bool:
    """Return whether the job is new."""
    check_name(name)
    definition.check()
    existing = next((job for job in store.jobs() if job.name == name), None)
    if existing and not replace:
        raise name_taken(name)
    _check_against_source(Job(existing.id if existing else "new", name, definition))
    if existing:
        store.redefine(existing, definition)
    else:
        store.add(name, definition)
    return existing is None


def _check_against_source(job: Job) -> None:
    """The checks that read no rows. A job may be defined where, or before, its source can be reached."""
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
            Publication.of(backend, catalog, job, definition.publish).form()
