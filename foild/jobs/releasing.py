"""Changing what a job publishes, so that the store and the source agree wherever the process is killed.

They may be two databases. So the store first notes the change as pending, the source then commits the rows
with a comment that names the change, and the store last notes it as done. The next command settles a change
that is still pending by that comment.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from foild.errors import FoildError, InputError
from foild.jobs import changes
from foild.jobs.definition import Job
from foild.jobs.delivery import Delivery
from foild.jobs.hosts.host import Confirm
from foild.jobs.publishing import Publication
from foild.jobs.sources import resolved, when_unlocked
from foild.jobs.store import JobStore, Running
from foild.jobs.tables import Record
from foild.model.rules import Fitted
from foild.sources.connect import connect

_LONGEST_TEXT = 200

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Releaser:
    """Holds a job's lock. `log` is its changes, all settled."""

    store: JobStore
    job: Job
    confirm_lock: Confirm
    log: list[Record]

    def release(
        self,
        action: str,
        run: int,
        model: Fitted,
        at: str | None = None,
        restored: Record | None = None,
        **facts: object,
    ) -> Record:
        """Publish a run's predictions, if the job publishes any, and record the change."""
        definition = self.job.definition
        details = {"source": definition.source, "publish": definition.publish}
        chooses = [
            definition.publish_where,
            definition.top,
            *map(definition.task.get, ("for_each", "when", "target")),
        ]
        first = restored and ((restored["details"] or {}).get("scored_at") or str(restored["changed_utc"]))
        noted = details | {"chooses": chooses, "scored_at": first}
        self.confirm_lock()
        change = self.store.begin_change(self.job, action, run=run, details=noted, **facts)
        if not definition.publish:
            return self.store.end_change(self.job, change, changes.DONE)
        last = next(reversed(changes.publications(self.log)), None)
        delivery, is_committing = Delivery(self.job, model, change, at, last, restored), False

        def before_commit() -> None:
            nonlocal is_committing
            self.confirm_lock()
            is_committing = True

        try:
            outcome = when_unlocked(lambda: delivery.publish(before_commit))
        except Exception as error:
            with suppress(FoildError):  # else it stays pending, for the next command to settle
                if not is_committing:
                    failure = noted | {"error": str(error) if isinstance(error, FoildError) else None}
                    self.store.end_change(self.job, change, changes.FAILED, details=failure)
            raise
        rows = outcome["published"]
        log.info(
            "Published %d predictions",
            rows,
            extra={"facts": {"event": "published", "run": run, "rows": rows}},
        )
        details_now = noted | {"backfill": outcome.pop("backfill")}
        return self.store.end_change(self.job, change, changes.DONE, details=details_now, **outcome)


@contextmanager
def releasing(store: JobStore, job: Job) -> Iterator[Releaser]:
    with store.locked(job) as confirm:
        yield Releaser(store, job, confirm, _settled(store, job))


def settled_changes(store: JobStore, job: Job) -> list[Record]:
    """For a command that only reads. It leaves alone a change that is still being made."""
    found = store.changes(job)
    if any(each["status"] == changes.PENDING for each in found):
        try:
            with store.locked(job):
                return _settled(store, job)
        except Running:
            pass
        except FoildError as error:
            log.warning("a change was cut short, and whether it was published is not known: %s", error)
    return found


def _settled(store: JobStore, job: Job) -> list[Record]:
    return [
        when_unlocked(partial(_settle, store, job, each)) if each["status"] == changes.PENDING else each
        for each in store.changes(job)
    ]


def _settle(store: JobStore, job: Job, change: Record) -> Record:
    details = change["details"]
    if not details["publish"]:
        return store.end_change(job, change, changes.FAILED)
    for waits in (True, False):  # a snapshot from before the wait could miss the commit that it waited for
        with connect(resolved(details["source"])) as backend:
            live = Publication.named(backend, backend.reflect(), job, details["publish"])
            if waits:
                live.take_turn()
            versions = [each.version() for each in (live, live.history)]
    for is_backfill, version in enumerate(versions):
        if version and version.change == change["change"]:
            outcome = {"published": version.rows, "cutoff": version.cutoff}
            noted = details | {"backfill": bool(is_backfill)}
            return store.end_change(job, change, changes.DONE, details=noted, **outcome)
    return store.end_change(job, change, changes.FAILED)


def check_text(option: str, text: str | None) -> None:
    if text is not None and not (
        isinstance(text, str) and text.strip() and text.isprintable() and len(text) <= _LONGEST_TEXT
    ):
        raise InputError(f"{option} must be from 1 to {_LONGEST_TEXT} printable characters")
