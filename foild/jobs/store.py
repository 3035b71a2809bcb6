"""Jobs, their runs and their changes in the store. Each change is one short transaction."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, func, select, text
from sqlalchemy.exc import DBAPIError

from foild.db.backend import STORE_SCHEMA
from foild.errors import FoildError, InputError, suggestion
from foild.jobs import changes as change_log
from foild.jobs.definition import ERRORS, Definition, Job
from foild.jobs.hosts import host_of
from foild.jobs.hosts.host import Confirm, LockHeld
from foild.jobs.tables import (
    FORMAT,
    VERSION_TABLE,
    Record,
    changes,
    jobs,
    now,
    readings,
    records,
    rules,
    runs,
)
from foild.jobs.waiting import retry_while_busy

RUNNING, SUCCEEDED, WAITING, REJECTED, FAILED = "running", "succeeded", "waiting", "rejected", "failed"
_ABANDONED = {"status": FAILED, "error": "the run was killed, or lost its connection to the store"}
_LOCK_SECONDS = 1.0  # a reader holds the lock for a moment, and so may a process that was just killed
_IS_RUNNING = runs.c.status == RUNNING
_DETAILS = ("job_id", "settings", "model", "stats", "warnings", "tested_model", "comparison", "baseline")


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
        from foild.jobs.hosts.migrating import migrate

        self._host.create()
        with self._connected(write=True) as connection:
            self._host.exclude_other_writers(connection)
            found = self._format(connection)
            migrate(connection)
        return found

    def jobs(self) -> list[Job]:
        if self.format() is None:
            return []
        with self._transaction() as connection:
            rows = connection.execute(select(jobs)).all()
        return [
            Job(row.id, row.name, Definition.from_stored(row.settings))
            for row in sorted(rows, key=lambda r: r.name)
        ]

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
            if connection.execute(select(jobs.c.id).where(jobs.c.name == name)).all():
                raise name_taken(name)
            insert = jobs.insert().values(id=(job_id := uuid.uuid4().hex), name=name, created_utc=now())
            connection.execute(insert.values(settings=definition.stored()))
            change_log.append(connection, job_id, change_log.ADD, change_log.DONE)

    def redefine(self, job: Job, definition: Definition, differences: Sequence[Record]) -> None:
        """A run in progress goes on with the settings that it began with."""
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(settings=definition.stored()))
            details = {"settings": differences}
            change_log.append(connection, job.id, change_log.REDEFINE, change_log.DONE, details=details)

    def remove(self, job: Job) -> None:
        with self.locked(job), self._transaction(write=True) as connection:
            for table in (readings, changes, rules, runs):
                connection.execute(table.delete().where(table.c.job_id == job.id))
            connection.execute(jobs.delete().where(jobs.c.id == job.id))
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
            connection.execute(runs.update().where(*_of(runs, job, gone), _IS_RUNNING).values(_ABANDONED))
        return [
            each | _ABANDONED if (each["run"], each["status"]) == (gone, RUNNING) else each
            for each in self._history(job)  # again, since it may have ended well in the meantime
        ]

    def details(self, job: Job, run: Record) -> Record:
        """A run of the history, with its settings, model and rules."""
        with self._transaction() as connection:
            own = records(connection, select(*runs.c[_DETAILS[1:]]).where(*_of(runs, job, run["run"])))
            columns = [column for column in rules.c if column.name not in ("job_id", "run")]
            query = select(*columns).where(*_of(rules, job, run["run"])).order_by(rules.c.rule)
            listed = records(connection, query)
        if not own:
            raise _removed(job)
        return run | own[0] | {"rules": listed}

    def begin_run(self, job: Job, run_key: str | None, settings: Mapping[str, Any]) -> int:
        """Add a run and return its number. The caller holds the lock, so any other "running" run is dead."""
        from importlib.metadata import version  # slow to import, and scoring does without

        with self._transaction(write=True) as connection:
            if not connection.execute(select(jobs.c.id).where(jobs.c.id == job.id)).all():
                raise _removed(job)
            connection.execute(runs.update().where(runs.c.job_id == job.id, _IS_RUNNING).values(_ABANDONED))
            [last] = connection.scalars(select(func.max(runs.c.run)).where(runs.c.job_id == job.id)).all()
            number: int = (last or 0) + 1
            insert = runs.insert().values(job_id=job.id, run=number, run_key=run_key, status=RUNNING)
            connection.execute(insert.values(started_utc=now(), version=version("foild"), settings=settings))
        return number

    def record_model(self, job: Job, number: int, figures: Record, its_rules: Sequence[Record]) -> None:
        with self._transaction(write=True) as connection:
            self._change_running(connection, job, number, figures)
            if its_rules:
                rows = [{"job_id": job.id, "run": number, **rule} for rule in its_rules]
                connection.execute(rules.insert().values(rows))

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
            if not connection.execute(select(jobs.c.id).where(jobs.c.id == job.id)).all():
                raise _removed(job)
            return change_log.append(connection, job.id, action, change_log.PENDING, **facts)

    def end_change(self, job: Job, change: Record, status: str, **outcome: object) -> Record:
        """A run that becomes current has succeeded, whatever was thought of it while that was pending."""
        with self._transaction(write=True) as connection:
            this = changes.c.job_id == job.id, changes.c.change == change["change"]
            connection.execute(changes.update().where(*this).values(status=status, **outcome))
            run = runs.update().where(*_of(runs, job, change["run"]))
            if status == change_log.DONE and change["action"] == change_log.RUN:
                ended = {"error": None, "finished_utc": now(), "published": outcome.get("published")}
                connection.execute(run.values(status=SUCCEEDED, **ended))
            elif status == change_log.DONE and change["action"] == change_log.PROMOTE:
                connection.execute(run.where(runs.c.status == WAITING).values(status=SUCCEEDED))
        return change | outcome | {"status": status}

    def readings(self, job: Job) -> list[Record]:
        columns = (each for each in readings.c if each.name not in ("job_id", "place"))
        query = (
            select(*columns).where(readings.c.job_id == job.id).order_by(readings.c.visit, readings.c.place)
        )
        with self._transaction() as connection:
            return records(connection, query)

    def add_readings(self, job: Job, taken: Sequence[Record]) -> int:
        """Record one visit of `monitor`, and return its number."""
        with self._transaction(write=True) as connection:
            self._host.exclude_other_writers(connection)
            [last] = connection.scalars(
                select(func.max(readings.c.visit)).where(readings.c.job_id == job.id)
            ).all()
            visit: int = (last or 0) + 1
            rows = [
                {"job_id": job.id, "visit": visit, "place": place, **each} for place, each in enumerate(taken)
            ]
            connection.execute(readings.insert().values(rows))
        return visit

    def _change_running(self, connection: Connection, job: Job, number: int, values: Record) -> None:
        """A run that others have seen as failed stays so, even if its process turns out to be alive."""
        this = *_of(runs, job, number), _IS_RUNNING
        if not connection.execute(select(runs.c.run).where(*this)).all():  # older DuckDBs give no row count
            raise FoildError(f"run {number} lost the job's lock, and was marked as failed. Run it again")
        connection.execute(runs.update().where(*this).values(values))

    def _history(self, job: Job) -> list[Record]:
        columns = [column for column in runs.c if column.name not in _DETAILS]
        query = select(*columns, runs.c.stats).where(runs.c.job_id == job.id).order_by(runs.c.run)
        with self._transaction() as connection:
            found = records(connection, query)
            chosen = change_log.current_run(change_log.listed(connection, job.id))
        for run in found:  # a number's errors have no columns of their own
            stats = run.pop("stats") or {}
            run |= {name: stats[name] for name in ERRORS if name in stats}
            run["is_current"] = run["run"] == chosen
        return found

    @contextmanager
    def _transaction(self, *, write: bool = False, wait: bool = True) -> Iterator[Connection]:
        """The format is checked each time, since a newer foild may upgrade the store during a run."""
        with self._connected(write=write, wait=wait) as connection:
            if self._format(connection) != FORMAT:
                raise InputError(f"the store {self.name} is older than this foild. Run foild store upgrade")
            yield connection

    @contextmanager
    def _connected(self, *, write: bool, wait: bool = True) -> Iterator[Connection]:
        try:
            with self._host.transaction(write=write, wait=wait) as connection:
                yield connection
        except DBAPIError as error:
            found = self._host.explain(error.orig or error)
            raise type(found)(f"the store {self.name}: {found}") from None

    def _format(self, connection: Connection) -> int | None:
        # pg_tables, which DuckDB has too, also lists what the role may not read.
        listing = text("SELECT tablename FROM pg_catalog.pg_tables WHERE schemaname = :schema")
        if VERSION_TABLE not in connection.scalars(listing, {"schema": STORE_SCHEMA}).all():
            return None
        found = connection.scalars(text(f"SELECT version_num FROM {STORE_SCHEMA}.{VERSION_TABLE}")).all()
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


def _of(table: Table, job: Job, number: int) -> tuple[ColumnElement[bool], ...]:
    return table.c.job_id == job.id, table.c.run == number
