"""The log of a job's changes. It says who changed what, and so which run is current."""

import getpass
import os
from collections.abc import Sequence
from contextlib import suppress

from foild.jobs.hosts.connection import StoreConnection
from foild.jobs.tables import CHANGES, Record, now
from foild.syntax.english import visible

ADD, REDEFINE, RUN, SCORE, PROMOTE, ROLLBACK = "add", "redefine", "run", "score", "promote", "rollback"
PENDING, DONE, FAILED = "pending", "done", "failed"
_COLUMNS = ("change", *CHANGES.others)


def append(connection: StoreConnection, job_id: str, action: str, status: str, **facts: object) -> Record:
    number = connection.next_number(CHANGES, "change", job_id=job_id)
    change = {"change": number, "action": action, "status": status, "changed_utc": now()}
    change |= {"changed_by": _user(), **facts}
    connection.insert(CHANGES, {"job_id": job_id, **change})
    return dict.fromkeys(_COLUMNS) | change


def listed(connection: StoreConnection, job_id: str) -> list[Record]:
    return connection.select(CHANGES, _COLUMNS, job_id=job_id)


def choices(log: Sequence[Record]) -> list[Record]:
    """The changes that made a run current."""
    return [each for each in log if each["status"] == DONE and each["pinned"] is not None]


def current_run(log: Sequence[Record]) -> int | None:
    return int(made[-1]["run"]) if (made := choices(log)) else None


def is_pinned(log: Sequence[Record]) -> bool:
    return any(each["pinned"] for each in choices(log)[-1:])


def previous_run(log: Sequence[Record]) -> int | None:
    """The run that a rollback returns to. Each rollback goes one further back."""
    stack: list[int] = []
    for each in choices(log):
        if each["action"] == ROLLBACK:
            stack.pop()
        elif stack[-1:] != [each["run"]]:
            stack.append(each["run"])
    return stack[-2] if len(stack) > 1 else None


def publications(log: Sequence[Record]) -> list[Record]:
    """The changes that replaced the published rows."""
    done = (each for each in log if each["status"] == DONE and each["published"] is not None)
    return [each for each in done if not (each["details"] or {}).get("backfill")]


def _user() -> str | None:
    """A scheduler can say on whose behalf it acts."""
    with suppress(KeyError, OSError, ImportError):  # a container's user may have no name
        return visible(os.environ.get("FOILD_USER") or getpass.getuser())
    return None
