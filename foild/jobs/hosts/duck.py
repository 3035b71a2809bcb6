"""A store in a DuckDB file.

One process at a time can write to it, so each transaction attaches and detaches it. A job's lock is the
system's lock on an empty file beside it.
"""

import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from foild.db.backend import first_line
from foild.db.dialects.duck import DUCKDB
from foild.db.duck_runner import internal_error, new_instance
from foild.errors import FoildError, InputError
from foild.jobs.hosts.connection import StoreConnection
from foild.jobs.hosts.host import Confirm, Host, LockHeld
from foild.jobs.waiting import Busy, retry_while_busy
from foild.model.atomic import quoted, reason

if TYPE_CHECKING:
    from sqlalchemy import Engine

PATIENCE_SECONDS = 60.0
_ALIAS = "foild_host"  # the file's own name could be taken for the store's schema
_SHARE, _EXCLUDE = "BEGIN; SELECT count(*) FROM sqlite_master", "PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE"


class DuckDBHost(Host):
    begin, driver_error = "BEGIN", duckdb.Error

    def __init__(self, path: Path, make_folder: bool = False) -> None:
        self._path = Path(os.path.realpath(path))  # every name for the file leads to the same locks
        self._locks = Path(f"{self._path}.locks")
        self._make_folder = make_folder
        self.name, self.file = quoted(self._path), self._path

    def exists(self) -> bool:
        return os.path.exists(self._path)

    def create(self) -> None:
        """DuckDB cannot open a file whose creation was cut short, so the file gets its name once whole."""
        if self.exists():
            return
        try:
            if self._make_folder:
                self._path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".foild-", dir=self._path.parent) as folder:
                new_instance(draft := os.path.join(folder, "new.duckdb")).close()
                try:
                    os.link(draft, self._path)  # unlike a rename, this fails if another was first
                except OSError:  # or where the file system has no links
                    if not self.exists():
                        os.rename(draft, self._path)
        except OSError as error:
            raise InputError(
                f"cannot create the store {self.name}: {reason(error)}. Name another with --store"
            ) from None

    @contextmanager
    def connected(self, *, write: bool, wait: bool = True) -> Iterator[StoreConnection]:
        try:
            retry_while_busy(lambda: self._attach(write), PATIENCE_SECONDS * wait)
            with self._instance.cursor() as opened:
                yield StoreConnection(opened.execute(f"USE {_ALIAS}"), "?")
        finally:
            with suppress(duckdb.Error):  # what was committed is in the log, even if a checkpoint fails
                self._instance.execute(f"DETACH DATABASE IF EXISTS {_ALIAS}")

    def engine_on(self, connection: StoreConnection) -> "Engine":
        from duckdb_engine import ConnectionWrapper
        from sqlalchemy import NullPool, create_engine

        wrapped = ConnectionWrapper(connection.driver)
        return create_engine("duckdb://", creator=lambda: wrapped, poolclass=NullPool)

    @cached_property
    def _instance(self) -> duckdb.DuckDBPyConnection:
        """One instance for all transactions: starting DuckDB takes ten times as long as attaching a file."""
        return new_instance(autoinstall_known_extensions=False, threads=1)

    def _attach(self, write: bool) -> None:
        file, mode = DUCKDB.string(str(self._path)), "READ_WRITE" if write else "READ_ONLY"
        try:
            self._instance.execute(f"ATTACH {file} AS {_ALIAS} (TYPE duckdb, {mode})")
        except duckdb.Error as error:
            if "Conflicting lock" in str(error) or "already attached" in str(error):
                raise Busy(f"the store {self.name} is open in another program. Close that program") from None
            unopened = InputError(f"cannot open the store {self.name}: {first_line(error)}")
            raise internal_error(error) or unopened from None

    def explain(self, error: BaseException) -> FoildError:
        return internal_error(error) or FoildError(first_line(error))

    def exclude_other_writers(self, connection: StoreConnection) -> None:
        """Having the file open for writing does that already."""

    @contextmanager
    def lock(self, job_id: str, *, shared: bool = False) -> Iterator[Confirm]:
        """SQLite takes the system's lock in the way that each system has."""
        path = self._locks / job_id
        with ExitStack() as held:
            try:
                if not shared:
                    self._locks.mkdir(exist_ok=True)
                if not shared or path.exists():
                    address = f"{path.as_uri()}?mode={'ro' if shared else 'rwc'}"
                    holder = held.enter_context(closing(sqlite3.connect(address, timeout=0, uri=True)))
                    holder.executescript(_SHARE if shared else _EXCLUDE)
            except sqlite3.Error as error:
                is_held = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
                raise LockHeld if is_held else InputError(f"cannot lock {quoted(path)}: {error}") from None
            except OSError as error:
                raise InputError(f"cannot lock {quoted(path)}: {reason(error)}") from None
            yield lambda: None

    def forget(self, job_id: str) -> None:
        with suppress(OSError):
            (self._locks / job_id).unlink()
