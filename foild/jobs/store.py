"""Jobs, runs and rules in the store. Each change is one short transaction."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, TypeAlias

from sqlalchemy import ColumnElement, Connection, Executable, Table, func, select, text
from sqlalchemy.exc import DBAPIError

from foild.db.backend import STORE_SCHEMA
from foild.errors import FoildError, InputError, suggestion
from foild.jobs.definition import ERRORS, Definition, Job
from foild.jobs.hosts import host_of
from foild.jobs.hosts.host import Confirm, LockHeld
from foild.jobs.tables import FORMAT, VERSION_TABLE, jobs, rules, runs
from foild.jobs.waiting import retry_while_busy

Record: TypeAlias = dict[str, Any]

RUNNING, SUCCEEDED, REJECTED, FAILED = "running", "succeeded", "rejected", "failed"
_ABANDONED = {"status": FAILED, "error": "the run was killed, or lost its connection to the store"}
_LOCK_SECONDS = 1.0  # a reader holds the lock for a moment, and so may a process that was just killed
_IS_RUNNING = runs.c.status == RUNNING
_DETAILS = ("job_id", "settings", "model", "stats", "warnings")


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
            Job(row.id, row.name, Definition(**row.settings)) for row in sorted(rows, key=lambda r: r.name)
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
            insert = jobs.insert().values(id=uuid.uuid4().hex, name=name, created_utc=_now())
            connection.execute(insert.values(settings=asdict(definition)))

    def redefine(self, job: Job, definition: Definition) -> None:
        """A run in progress goes on with the settings that it began with."""
        with self._transaction(write=True) as connection:
            connection.execute(jobs.update().where(jobs.c.id == job.id).values(settings=asdict(definition)))

    def remove(self, job: Job) -> None:
        with self.locked(job), self._transaction(write=True) as connection:
            for table in (rules, runs):
                connection.execute(table.delete().where(table.c.job_id == job.id))
            connection.execute(jobs.delete().where(jobs.c.id == job.id))
        self._host.forget(job.id)

    @contextmanager
    def locked(self, job: Job) -> Iterator[Confirm]:
        with ExitStack() as stack:
            try:
                confirm = retry_while_busy(
                    lambda: stack.enter_context(self._host.lock(job.id)), _LOCK_SECONDS
                )
            except LockHeld:
                raise FoildError(f'the job "{job.name}" is already running. Wait for it to end') from None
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
            own = _records(connection, select(*runs.c[_DETAILS[1:]]).where(*_of(runs, job, run["run"])))
            columns = [column for column in rules.c if column.name not in ("job_id", "run")]
            query = select(*columns).where(*_of(rules, job, run["run"])).order_by(rules.c.rule)
            listed = _records(connection, query)
        if not own:
            raise _removed(job)
        return run | own[0] | {"rules": listed}

    def begin_run(self, job: Job, run_key: str | None, settings: Mapping[str, Any]) -> int:
        """Add a run and return its number. The caller holds the lock, so any other "running" run is dead."""
        with self._transaction(write=True) as connection:
            if not connection.execute(select(jobs.c.id).where(jobs.c.id == job.id)).all():
                raise _removed(job)
            connection.execute(runs.update().where(runs.c.job_id == job.id, _IS_RUNNING).values(_ABANDONED))
            [last] = connection.scalars(select(func.max(runs.c.run)).where(runs.c.job_id == job.id)).all()
            number: int = (last or 0) + 1
            insert = runs.insert().values(job_id=job.id, run=number, run_key=run_key, status=RUNNING)
            connection.execute(insert.values(started_utc=_now(), version=version("foild"), settings=settings))
        return number

    def record_model(self, job: Job, number: int, figures: Record, its_rules: Sequence[Record]) -> None:
        with self._transaction(write=True) as connection:
            self._change_running(connection, job, number, figures)
            if its_rules:
                rows = [{"job_id": job.id, "run": number, **rule} for rule in its_rules]
                connection.execute(rules.insert().values(rows))

    def end_run(self, job: Job, number: int, status: str, *, wait: bool = True, **outcome: object) -> None:
        with self._transaction(write=True, wait=wait) as connection:
            self._change_running(connection, job, number, dict(outcome, status=status, finished_utc=_now()))

    def _change_running(self, connection: Connection, job: Job, number: int, values: Record) -> None:
        """A run that others have seen as failed stays so, even if its process turns out to be alive."""
        change = runs.update().where(*_of(runs, job, number), _IS_RUNNING).values(values)
        if connection.execute(change).rowcount != 1:
            raise FoildError(f"run {number} lost the job's lock, and was marked as failed. Run it again")

    def _history(self, job: Job) -> list[Record]:
        columns = [column for column in runs.c if column.name not in _DETAILS]
        query = select(*columns, runs.c.stats).where(runs.c.job_id == job.id).order_by(runs.c.run)
        with self._transaction() as connection:
            found = _records(connection, query)
        for run in found:  # a number's errors have no columns of their own
            stats = run.pop("stats") or {}
            run |= {name: stats[name] for name in ERRORS if name in stats}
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
    """The latest run that succeeded."""
    return next((run for run in reversed(history) if run["status"] == SUCCEEDED), None)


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


def _records(connection: Connection, query: Executable) -> list[Record]:
    return list(map(dict, connection.execute(query).mappings().all()))


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
