"""Jobs, their runs and their changes in the store. Each change is one short transaction."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from foild.db.backend import STORE_SCHEMA
from foild.errors import FoildError, InputError, suggestion
from foild.jobs import changes as change_log
from foild.jobs.definition import ERRORS, Definition, Job
from foild.jobs.hosts import host_of
from foild.jobs.hosts.connection import StoreConnection
from foild.jobs.hosts.host import Confirm, LockHeld
from foild.jobs.tables import CHANGES, FORMAT, JOBS, READINGS, RULES, RUNS, VERSION_TABLE, Record, now
from foild.jobs.waiting import retry_while_busy

RUNNING, SUCCEEDED, WAITING, REJECTED, FAILED = "running", "succeeded", "waiting", "rejected", "failed"
_ABANDONED = {"status": FAILED, "error": "the run was killed, or lost its connection to the store"}
_LOCK_SECONDS = 1.0  # a reader holds the lock for a moment, and so may a process that was just killed
_DETAILS = ("settings", "model", "stats", "warnings", "tested_model", "comparison", "baseline")


class Running(FoildError):
    """Another command has the job's lock."""


class JobStore:
    def __init__(self, location: str | None) -> None:
        self._host = host_of(location)
        self.name, self.file = self._host.name, self._host.file

    def format(self) -> int | None:
        """The store's format number, or None where there is no store yet. A newer one is refused."""
        if not self._host.exists():
            return None
        with self._connected(write=False) as connection:
            return self._format(connection)

    def upgrade(self) -> int | None:
        """Create or migrate the store, and return the format that it had."""
        if self.format() == FORMAT:
            return FORMAT
        _require_sqlalchemy_2()
        from foild.jobs.hosts.migrating import migrate, migrating

        self._host.create()
        with self._connected(write=True) as connection, migrating(self._host.engine_on(connection)) as begun:
            self._host.exclude_other_writers(connection)
            found = self._format(connection)
            migrate(begun)
        return found

    def jobs(self) -> list[Job]:
        if self.format() is None:
            return []
        with self._transaction() as connection:
            rows = connection.select(JOBS, ("id", "name", "settings"))
        found = (Job(row["id"], row["name"], Definition.from_stored(row["settings"])) for row in rows)
        return sorted(found, key=lambda job: job.name)

    def job(self, name: str) -> Job:
        known = {job.name: job for job in self.jobs()}
        if name not in known:
            hint = suggestion(name, known) or " Add one with foild job add"
            raise InputError(f'there is no job "{name}" in the store {self.name}.{hint}')
        return known[name]

    def add(self, name: str, definition: Definition) -> None:
        if self.format() is None:
            self.upgrade()
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            if connection.has(JOBS, name=name):
                raise name_taken(name)
            job_id, settings = uuid.uuid4().hex, definition.stored()
            connection.insert(JOBS, {"id": job_id, "name": name, "settings": settings, "created_utc": now()})
            change_log.append(connection, job_id, change_log.ADD, change_log.DONE)

    def redefine(self, job: Job, definition: Definition, differences: Sequence[Record]) -> None:
        """A run in progress goes on with the settings that it began with."""
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            connection.update(JOBS, {"settings": definition.stored()}, id=job.id)
            details = {"settings": differences}
            change_log.append(connection, job.id, change_log.REDEFINE, change_log.DONE, details=details)

    def remove(self, job: Job) -> None:
        with self.locked(job), self._transaction(write=True) as connection:
            for table in (READINGS, CHANGES, RULES, RUNS):
                connection.delete(table, job_id=job.id)
            connection.delete(JOBS, id=job.id)
        self._host.forget(job.id)

    @contextmanager
    def locked(self, job: Job, wait: bool = True) -> Iterator[Confirm]:
        with ExitStack() as stack:
            try:
                confirm = retry_while_busy(
                    lambda: stack.enter_context(self._host.lock(job.id)), _LOCK_SECONDS * wait
                )
            except LockHeld:
                raise Running(f'the job "{job.name}" is already running. Wait for it to end') from None
            yield confirm

    def history(self, job: Job) -> list[Record]:
        """A summary of every run, oldest first. A run whose process has died is marked as failed here."""
        found = self._history(job)
        if not found or found[-1]["status"] != RUNNING:
            return found
        try:
            with self._host.lock(job.id, shared=True):
                gone = found[-1]["run"]
        except LockHeld:
            return found
        # A role that cannot write gets the same answer, and leaves it to the next run to record.
        with suppress(FoildError), self._transaction(write=True, wait=False) as connection:
            connection.update(RUNS, _ABANDONED, job_id=job.id, run=gone, status=RUNNING)
        return [
            each | _ABANDONED if (each["run"], each["status"]) == (gone, RUNNING) else each
            for each in self._history(job)  # again, since it may have ended well in the meantime
        ]

    def details(self, job: Job, run: Record) -> Record:
        """A run of the history, with its settings, model and rules."""
        with self._transaction() as connection:
            own = connection.select(RUNS, _DETAILS, job_id=job.id, run=run["run"])
            listed = connection.select(RULES, ("rule", *RULES.others), job_id=job.id, run=run["run"])
        if not own:
            raise _removed(job)
        return run | own[0] | {"rules": listed}

    def begin_run(self, job: Job, run_key: str | None, settings: Mapping[str, Any]) -> int:
        """Add a run and return its number. The caller holds the lock, so any other "running" run is dead."""
        from importlib.metadata import version  # slow to import, and scoring does without

        with self._transaction(write=True) as connection:
            if not connection.has(JOBS, id=job.id):
                raise _removed(job)
            connection.update(RUNS, _ABANDONED, job_id=job.id, status=RUNNING)
            number = connection.next_number(RUNS, "run", job_id=job.id)
            run = {"job_id": job.id, "run": number, "run_key": run_key, "status": RUNNING}
            connection.insert(
                RUNS, run | {"started_utc": now(), "version": version("foild"), "settings": settings}
            )
        return number

    def record_model(self, job: Job, number: int, figures: Record, its_rules: Sequence[Record]) -> None:
        with self._transaction(write=True) as connection:
            self._change_running(connection, job, number, figures)
            connection.insert(RULES, *({"job_id": job.id, "run": number, **rule} for rule in its_rules))

    def end_run(self, job: Job, number: int, status: str, *, wait: bool = True, **outcome: object) -> None:
        with self._transaction(write=True, wait=wait) as connection:
            self._change_running(connection, job, number, dict(outcome, status=status, finished_utc=now()))

    def changes(self, job: Job) -> list[Record]:
        with self._transaction() as connection:
            return change_log.listed(connection, job.id)

    def begin_change(self, job: Job, action: str, **facts: object) -> Record:
        """The caller holds the lock. The change counts for nothing until it is ended as done."""
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            if not connection.has(JOBS, id=job.id):
                raise _removed(job)
            return change_log.append(connection, job.id, action, change_log.PENDING, **facts)

    def end_change(self, job: Job, change: Record, status: str, **outcome: object) -> Record:
        """A run that becomes current has succeeded, whatever was thought of it while that was pending."""
        with self._transaction(write=True) as connection:
            connection.update(CHANGES, outcome | {"status": status}, job_id=job.id, change=change["change"])
            run = {"job_id": job.id, "run": change["run"]}
            if status == change_log.DONE and change["action"] == change_log.RUN:
                ended = {"error": None, "finished_utc": now(), "published": outcome.get("published")}
                connection.update(RUNS, ended | {"status": SUCCEEDED}, **run)
            elif status == change_log.DONE and change["action"] == change_log.PROMOTE:
                connection.update(RUNS, {"status": SUCCEEDED}, **run, status=WAITING)
        return change | outcome | {"status": status}

    def readings(self, job: Job) -> list[Record]:
        with self._transaction() as connection:
            return connection.select(READINGS, ("visit", *READINGS.others), job_id=job.id)

    def add_readings(self, job: Job, taken: Sequence[Record]) -> int:
        """Record one visit of `monitor`, and return its number."""
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            visit = connection.next_number(READINGS, "visit", job_id=job.id)
            key = {"job_id": job.id, "visit": visit}
            connection.insert(READINGS, *(key | {"place": place} | each for place, each in enumerate(taken)))
        return visit

    def _change_running(self, connection: StoreConnection, job: Job, number: int, values: Record) -> None:
        """A run that others have seen as failed stays so, even if its process turns out to be alive."""
        this = {"job_id": job.id, "run": number, "status": RUNNING}
        if not connection.has(RUNS, **this):
            raise FoildError(f"run {number} lost the job's lock, and was marked as failed. Run it again")
        connection.update(RUNS, values, **this)

    def _history(self, job: Job) -> list[Record]:
        columns = ("run", *(name for name in RUNS.others if name not in _DETAILS), "stats")
        with self._transaction() as connection:
            found = connection.select(RUNS, columns, job_id=job.id)
            chosen = change_log.current_run(change_log.listed(connection, job.id))
        for run in found:  # a number's errors have no columns of their own
            stats = run.pop("stats") or {}
            run |= {name: stats[name] for name in ERRORS if name in stats}
            run["is_current"] = run["run"] == chosen
        return found

    @contextmanager
    def _transaction(self, *, write: bool = False, wait: bool = True) -> Iterator[StoreConnection]:
        """The format is checked each time, since a newer foild may upgrade the store during a run."""
        with self._connected(write=write, wait=wait) as connection:
            connection.rows(self._host.begin)
            if self._format(connection) != FORMAT:
                raise InputError(f"the store {self.name} is older than this foild. Run foild store upgrade")
            yield connection
            connection.rows("COMMIT")  # after an error, closing the connection rolls back

    @contextmanager
    def _connected(self, *, write: bool, wait: bool = True) -> Iterator[StoreConnection]:
        try:
            with self._host.connected(write=write, wait=wait) as connection:
                yield connection
        except self._host.driver_error as error:
            found = self._host.explain(error)
            raise type(found)(f"the store {self.name}: {found}") from None

    def _format(self, connection: StoreConnection) -> int | None:
        # pg_tables, which DuckDB has too, also lists what the role may not read.
        listing = f"SELECT tablename FROM pg_catalog.pg_tables WHERE schemaname = '{STORE_SCHEMA}'"
        if (VERSION_TABLE,) not in connection.rows(listing):
            return None
        found = [
            each for (each,) in connection.rows(f"SELECT version_num FROM {STORE_SCHEMA}.{VERSION_TABLE}")
        ]
        if len(found) != 1 or found[0] not in map(str, range(1, FORMAT + 1)):
            raise InputError(
                f"the store {self.name} is newer than this foild: its format is"
                f" {', '.join(found) or 'unknown'}, not {FORMAT}. Upgrade foild"
            )
        return int(found[0])


def current(history: Sequence[Record]) -> Record | None:
    return next((run for run in history if run["is_current"]), None)


def numbered(job: Job, history: Sequence[Record], number: int) -> Record:
    if not 1 <= number <= len(history):
        span = f"Its last is {len(history)}" if history else "It has never run"
        raise InputError(f'the job "{job.name}" has no run {number}. {span}')
    return history[number - 1]


def name_taken(name: str) -> InputError:
    return InputError(f'there is already a job "{name}". Change it with --replace, or choose another name')


def _removed(job: Job) -> InputError:
    return InputError(f'the job "{job.name}" has just been removed')


def _require_sqlalchemy_2() -> None:
    import sqlalchemy

    if sqlalchemy.__version__.startswith("1."):
        raise FoildError(
            "creating or upgrading a store needs SQLAlchemy 2. Where another package holds it back, install"
            " foild in an environment of its own, and run foild store upgrade from there"
        )
