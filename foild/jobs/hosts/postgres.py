"""A store in PostgreSQL.

A job's lock is an advisory lock that a transaction holds for the whole run. A session's lock would outlive
its owner behind a pooler. That transaction has no snapshot and reads no table, so it holds nothing else up.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import psycopg

from foild.db.backend import first_line
from foild.db.postgres import Server, connect_url, read_url
from foild.db.sql_files import read_sql
from foild.errors import FoildError, InputError
from foild.jobs.hosts.connection import StoreConnection
from foild.jobs.hosts.host import Confirm, Host, LockHeld
from foild.jobs.waiting import Busy, retry_while_busy

if TYPE_CHECKING:
    from sqlalchemy import Engine

PATIENCE_SECONDS = 30.0
_DENIED = ("42501", "25006")  # SQLSTATEs: no privilege, and a read-only transaction
_WRITERS_KEY = int.from_bytes(b"foild")


class PostgresHost(Host):
    begin, driver_error = "BEGIN ISOLATION LEVEL READ COMMITTED", psycopg.Error

    def __init__(self, url: str) -> None:
        database = read_url(url).get("dbname")
        self._url = url
        self._server: Server | None = None  # set once it has answered
        self.name = f'in the PostgreSQL database "{database}"' if database else "in PostgreSQL"

    def exists(self) -> bool:
        return True

    def create(self) -> None:
        """The database is the user's to make."""

    @contextmanager
    def connected(self, *, write: bool, wait: bool = True) -> Iterator[StoreConnection]:
        with closing(retry_while_busy(self._connect, PATIENCE_SECONDS * wait)) as opened:
            yield StoreConnection(opened, "%s")

    def engine_on(self, connection: StoreConnection) -> "Engine":
        from sqlalchemy import NullPool, create_engine

        connection.driver.autocommit = False
        return create_engine(
            "postgresql+psycopg://",
            creator=lambda: connection.driver,
            poolclass=NullPool,
            isolation_level="READ COMMITTED",
            use_native_hstore=False,
        )

    def _connect(self) -> psycopg.Connection[Any]:
        """A server that has answered before is waited for, as it may be restarting."""
        try:
            connection = connect_url(self._url)
        except InputError as error:
            raise (Busy if self._server else InputError)(f"the store: {error}") from None
        self._server = Server(connection)
        return connection

    def explain(self, error: BaseException) -> FoildError:
        sort = InputError if getattr(error, "sqlstate", None) in _DENIED else FoildError
        return (self._server and self._server.internal_error(error)) or sort(first_line(error))

    def exclude_other_writers(self, connection: StoreConnection) -> None:
        connection.rows(f"SELECT pg_advisory_xact_lock({_WRITERS_KEY})")

    @contextmanager
    def lock(self, job_id: str, *, shared: bool = False) -> Iterator[Confirm]:
        with self.connected(write=False) as connection:

            def ask(sql: str) -> list[tuple[Any, ...]]:
                try:
                    return connection.rows(sql)
                except psycopg.Error as error:
                    raise FoildError(
                        f"lost the connection that holds the job's lock ({first_line(error)}). Run it again"
                    ) from None

            def confirm() -> None:
                ask("SELECT 1")

            ask(self.begin)
            try:
                ask(read_sql("store/lock_settings.sql"))
                key = int(job_id[:15], 16)
                [(taken,)] = ask(f"SELECT pg_try_advisory_xact_lock{'_shared' * shared}({key})")
                if not taken:
                    raise LockHeld
                yield confirm
            finally:
                with suppress(FoildError):
                    ask("ROLLBACK")

    def forget(self, job_id: str) -> None:
        """An advisory lock leaves nothing."""
