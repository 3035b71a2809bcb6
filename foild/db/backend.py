"""The one place where SQL is run, counted, logged and cancelled."""

import logging
import re
import secrets
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.db.catalog import Catalog
from foild.db.dialects.base import Dialect
from foild.db.sql_files import read_sql
from foild.errors import FoildError, InputError, Stopped
from foild.logic.names import Column, Ignored, TableName

Row: TypeAlias = tuple[Any, ...]
Fetched: TypeAlias = tuple[NDArray[Any], NDArray[np.bool_]]
"""One column of a result: its values, and which of them are NULL."""

STORE_SCHEMA = "foild_store"
PREDICTIONS_MARK = "Predictions of the foild "  # opens the comment on whatever foild writes
PUBLISHED_MARK = f"{PREDICTIONS_MARK}job "

sql_log = logging.getLogger("foild.sql")
_BLAME = ". The fault is the engine's, not your data's"
_SUSPECTS = ". The query uses "
_READS = "(?:FROM|JOIN) "
_UNSENDABLE = re.compile("[\0\ud800-\udfff]")  # a NUL, or what an argument that is not UTF-8 decodes to


@dataclass
class Work:
    """Counts of the work that a run has done so far."""

    queries: int = 0
    joins: int = 0
    full_joins: int = 0  # those over whole tables, not over a sample
    joins_skipped: int = 0
    candidates: int = 0
    summaries: int = 0  # grouped statements that summarised a path for a sample


class EngineFault(FoildError):
    """An internal error of the database engine."""


class OutOfMemory(FoildError):
    """A statement does not fit in the engine's memory. A transaction of foild's own goes on as it was."""


class Backend(ABC):
    """A connection inside one transaction, so that a run sees one snapshot and leaves nothing behind."""

    dialect: Dialect
    notes: tuple[str, ...] = ()  # what the user should know about how the source was read
    reads_files = False  # the source is files or data frames, not a database
    enforces_keys = True
    has_transactions = True
    survives_errors = True  # the connection goes on after a statement fails inside `guarded`
    has_grants = False  # a table loses these when it is dropped and created again
    stores_extremes = False  # min and max take no scan, unless something else in the statement does
    has_bit_operators = False  # <<, >>, & and bit_or
    views_prevent_drop = False  # a table or view cannot be dropped while a view reads it
    driver_errors: tuple[type[Exception], ...] = ()

    def __init__(self) -> None:
        self.work = Work()
        self._stop = threading.Event()
        self._running = False
        self._held: list[str] = []
        self.ignored: dict[tuple[TableName, str], Ignored] = {}  # by the source, in each column's texts
        self._fallible: dict[str, str] = {}  # what may fail when it is read, by its name in SQL

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for name in self._held:  # a caller's own transaction is not rolled back
            self.drop_scratch_table(name)
        self.close()

    @property
    def rows_keep_order(self) -> bool:
        return self.dialect.keeps_row_order

    def rows(self, sql: str, joins: int = 0, *, sampled: bool = False) -> list[Row]:
        """Run a statement that does `joins` joins, over whole tables unless `sampled`."""
        with self._statement(sql, joins, sampled):
            return self._rows(sql)

    def value(self, sql: str, joins: int = 0) -> Any:
        """Run a query that returns one row of one column."""
        [(value,)] = self.rows(sql, joins)
        return value

    def attempt(self, select: str) -> None:
        """Run a query that holds the user's own SQL, which may be invalid."""
        self.rows(select)

    def can_plan(self, select: str) -> bool:
        """False where a query is known to fail, without running it."""
        return True

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Run a block whose statements may fail, as those on a user's view may."""
        yield

    def note(self, text: str) -> None:
        self.notes = tuple(dict.fromkeys([*self.notes, text]))

    def leaves_out(self, table: TableName, select: str) -> str | None:
        """Try a query on a table that a run can do without. If it fails, say so, and return the error."""
        try:
            with self.guarded():
                self.rows(select)
        except FoildError as error:
            return self.note_failure(table, error)
        return None

    def note_failure(self, table: TableName, error: FoildError) -> str:
        """Say that a table is left out for an error inside `guarded`. Raise if the run cannot go on."""
        if isinstance(error, Stopped) or (isinstance(error, EngineFault) and not self.survives_errors):
            raise error
        if not self.survives_errors:
            raise type(error)(f'the view "{table}" fails. Mend it, or --exclude it. {error}') from None
        cause = str(error).partition(_BLAME)[0].partition(_SUSPECTS)[0]
        self.note(f"left out: {table} fails when it is read. {cause}")
        return cause

    def hiding_rows(self, tables: Sequence[TableName]) -> list[TableName]:
        """Those of these tables and views of which row-level security may hide rows."""
        return []

    def reflect_tables(self, names: Sequence[TableName]) -> Catalog:
        """A catalog with at least those of these tables that exist."""
        return self.reflect()

    def columns(self, sql: str, joins: int = 0, *, sampled: bool = False) -> list[Fetched]:
        """Run a query whose columns are all BIGINT, DOUBLE PRECISION or text."""
        with self._statement(sql, joins, sampled):
            return self._columns(sql)

    def batches(self, sql: str, joins: int = 0) -> Iterator[list[Row]]:
        """Run a query whose result may not fit in memory."""
        with self._statement(sql, joins, False):
            yield from self._batches(sql)

    def clean_up(self, sql: str) -> None:
        """Run a statement even after `stop`. Errors are ignored, as a rollback must follow them anyway."""
        sql_log.debug("%s;", sql)
        with suppress(*self.driver_errors):
            self._rows(sql)

    def create_table(self, name: TableName, select: str, joins: int) -> int:
        """Store predictions as a permanent table, commit, and return their number."""
        self.check_place(name)
        table = self.dialect.table(name)
        self.rows(f"CREATE TABLE {table} AS {select}", joins)
        count = self.value(f"SELECT count(*) FROM {table}")
        self._mark_and_commit(table)
        return int(count)

    def _mark_and_commit(self, table: str) -> None:
        if self.has_transactions:
            self.rows(f"COMMENT ON TABLE {table} IS '{PREDICTIONS_MARK}command predict'")
        self.commit()

    def hold(self, select: str, joins: int) -> str:
        """Run a query once, if the engine can keep its rows until the end. Returns what follows FROM."""
        if not self.can_make_scratch_tables():
            return self._hold_without_a_table(select, joins)
        name = f"foild_{secrets.token_hex(8)}"  # a temporary table would hide a user's of its name
        self.create_scratch_table(name, select, joins)
        self._held.append(name)
        return name

    def _hold_without_a_table(self, select: str, joins: int) -> str:
        return f"({select}\n)"

    def can_make_scratch_tables(self) -> bool:
        """Whether `create_scratch_table` works here. Its caller drops what it makes."""
        return self.has_transactions

    def create_scratch_table(self, name: str, select: str, joins: int) -> None:
        self.rows(f"CREATE TEMPORARY TABLE {name} AS {select}", joins)

    def drop_scratch_table(self, name: str) -> None:
        self.clean_up(f"DROP TABLE IF EXISTS {name}")

    def scratch_scope(self, name: str) -> AbstractContextManager[bool]:
        """Run a block that makes scratch tables. Gives True if the block's end removes them by itself."""
        return nullcontext(False)

    def may_create_in(self, schema: str) -> bool:
        return True

    def limit_lock_waits(self) -> None:  # noqa: B027  (only some engines wait)
        """Keep this transaction from waiting for a lock for ever."""

    def checkpoint(self) -> None:
        """Raise `Stopped` once `stop` has been called. Loops that run no SQL call this."""
        if self._stop.is_set():
            raise Stopped("stopped before the work was done")

    def stop(self) -> None:
        """From another thread: cancel the running statement and refuse further ones."""
        self._stop.set()
        while self._running:  # a cancel that arrives before the statement has begun is lost
            self._cancel()
            time.sleep(0.05)

    @contextmanager
    def resumable(self) -> Iterator[None]:
        """Run a block after which the connection can go on, even if `stop` cancelled a statement in it."""
        yield
        if self._stop.is_set():
            self._stop.clear()
            self._recover()

    def _recover(self) -> None:  # noqa: B027  (only transactions need it)
        """Make the transaction usable again after a cancelled statement."""

    @contextmanager
    def _statement(self, sql: str, joins: int, sampled: bool) -> Iterator[None]:
        started = time.perf_counter()
        if ("\0" in sql or not sql.isascii()) and (unsendable := _UNSENDABLE.search(sql)):
            raise InputError(f"a name, value or condition holds {unsendable[0]!r}, which is not text")
        self._running = True
        try:
            self.checkpoint()
            self.work.queries += 1
            self.work.joins += joins
            self.work.full_joins += 0 if sampled else joins
            if sql_log.isEnabledFor(logging.DEBUG):
                sql_log.debug("%s;", self.dialect.abridged(sql))
            yield
            sql_log.debug("-- %.3f s", time.perf_counter() - started)
        except self.driver_errors as error:
            self.checkpoint()
            raise self._with_suspects(self._explain(error), sql) from None
        finally:
            self._running = False

    def _remember(self, catalog: Catalog) -> Catalog:
        for table in catalog.tables:
            self.ignored |= {(table.name, column): ignored for column, ignored in table.ignores}
            if table.may_fail:
                what = "the view" if table.is_view else "the row-level security of"
                self._fallible[self.dialect.table(table.name)] = f'{what} "{table.name}"'
        return catalog

    def _with_suspects(self, error: FoildError, sql: str) -> FoildError:
        """An engine does not say which view or policy raised an error, so name those that may have."""
        read = (what for name, what in self._fallible.items() if re.search(_READS + re.escape(name), sql))
        if type(error) not in (InputError, FoildError) or not (suspects := " and ".join(read)):
            return error
        return type(error)(f"{str(error).rstrip('.')}{_SUSPECTS}{suspects}")

    def _user_columns(self, columns: Sequence[Row]) -> list[Row]:
        """Drop the columns of the job store and of published predictions, which no model may learn from."""
        comments = self.rows(read_sql(f"catalog/{self.dialect.name}_comments.sql"))
        published = {(schema, table) for schema, table, text in comments if text.startswith(PREDICTIONS_MARK)}
        return [row for row in columns if row[0] != STORE_SCHEMA and row[:2] not in published]

    @abstractmethod
    def reflect(self, schemas: Sequence[str] = ()) -> Catalog:
        """List the readable tables of these schemas, or of every schema that is not the system's."""

    @abstractmethod
    def describe(self, select: str) -> tuple[Column, ...]:
        """The columns of a user's query, which is not run."""

    @abstractmethod
    def check_place(self, name: TableName) -> None:
        """Raise unless a table of this name can be created here."""

    @abstractmethod
    def commit(self) -> None:
        """Commit and end the transaction. Inside the caller's transaction, the caller commits."""

    @abstractmethod
    def close(self) -> None:
        """Undo whatever was not committed. A borrowed connection stays open, as it was found."""

    @abstractmethod
    def _rows(self, sql: str) -> list[Row]: ...

    @abstractmethod
    def _columns(self, sql: str) -> list[Fetched]: ...

    @abstractmethod
    def _batches(self, sql: str) -> Iterator[list[Row]]: ...

    @abstractmethod
    def _cancel(self) -> None: ...

    @abstractmethod
    def _explain(self, error: Exception) -> FoildError:
        """Turn a driver's error into one line: an `InputError` where the user can correct it."""


def engine_fault(engine: str, cause: str, advice: str) -> EngineFault:
    """The message for an internal error. `engine` is its name and version."""
    return EngineFault(
        f"{engine} had an internal error ({cause}){_BLAME}. {advice}."
        " To report it to the engine's makers, find the failing statement with --show-sql"
    )


def first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].strip()
