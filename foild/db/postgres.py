"""The PostgreSQL back end. It works through a driver's connection, whoever opened it."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any
from urllib.parse import quote

import numpy as np
import psycopg
from psycopg.rows import tuple_row

from foild.db.backend import Backend, EngineFault, Fetched, Row, engine_fault, first_line
from foild.db.catalog import Catalog
from foild.db.dialects.postgres import POSTGRES
from foild.db.postgres_catalog import described, kind_of, typed_column
from foild.db.postgres_values import read_any_value
from foild.db.reflection import assemble
from foild.db.secrets import without_password
from foild.db.sql_files import read_sql
from foild.errors import FoildError, InputError, Stopped
from foild.logic.names import Column, TableName

_BATCH_ROWS = 20_000
_CONNECT_SECONDS = 10
_MOST_IN_SETTINGS = 1_000_000  # rows; they are parsed again at each use
_WORK_MEM_BYTES = 64 << 20
_SETTINGS = {
    "application_name": "foild",
    "jit": "off",  # compiling a query costs more than ours take to run
    "extra_float_digits": "3",
    "cursor_tuple_fraction": "1",
    "DateStyle": "ISO",  # which keeps the order in which day and month are read
    "IntervalStyle": "postgres",
}
_DTYPES = {psycopg.postgres.types["int8"].oid: np.int64, psycopg.postgres.types["float8"].oid: np.float64}
# SQLSTATEs: a stray $1, a subquery's rows, bad data, read-only, a missing schema, bad names or privileges,
# and a materialised view that was never filled.
_USER_STATES = ("08P01", "21", "22", "25006", "3F", "42", "55000")


class PostgresBackend(Backend):
    dialect = POSTGRES
    driver_errors: tuple[type[Exception], ...] = (psycopg.Error,)
    has_grants = True
    has_bit_operators = True
    views_prevent_drop = True
    _own_settings: tuple[tuple[str, str], ...] = ()

    def __init__(
        self,
        connection: Any,
        owned: ExitStack | None = None,
        *,
        memory_limit: int | None = None,
        write: bool = False,
    ) -> None:
        """Use a connection that `owned` releases. Unless `write`, the server itself forbids changes."""
        super().__init__()
        self._connection = connection
        self._owned = owned or ExitStack()
        self._has_policies = False
        self._last_state = ""  # the SQLSTATE of the last error
        status = None if connection.closed else connection.info.transaction_status
        self._nested = status == psycopg.pq.TransactionStatus.INTRANS
        if not self._nested and status != psycopg.pq.TransactionStatus.IDLE:
            raise InputError("this PostgreSQL connection is closed, busy or in a failed transaction")
        self._open = True
        self._server = Server(connection)
        try:
            self._begin(write, min(_WORK_MEM_BYTES, (memory_limit or 8 * _WORK_MEM_BYTES) // 8))
        except BaseException:
            self.close()
            raise

    def _begin(self, write: bool, work_mem: int) -> None:
        if self._nested:
            self.rows("SAVEPOINT foild")
        else:
            if not self._connection.autocommit:
                self._connection.autocommit = True  # so that the driver sends no BEGIN of its own
                self._owned.callback(self._end_autocommit)
            self.rows("BEGIN ISOLATION LEVEL REPEATABLE READ")
        if not write or self._is_read_only:
            self.rows("SET TRANSACTION READ ONLY")
        settings = _SETTINGS | dict(self._own_settings) | {"work_mem": f"{max(work_mem >> 10, 64)}kB"}
        [found] = self.rows("SELECT " + ", ".join(f"current_setting('{name}')" for name in settings))
        self._original_settings = dict(zip(settings, found, strict=True))
        self._set_locally(settings)

    @property
    def _is_read_only(self) -> bool:
        return bool(self._connection.read_only)

    @property
    def _encoding(self) -> str:
        return str(self._connection.info.encoding)

    def _set_locally(self, settings: dict[str, str]) -> None:
        calls = (f"set_config('{name}', {POSTGRES.string(value)}, true)" for name, value in settings.items())
        self.rows(f"SELECT {', '.join(calls)}")

    def reflect(self, schemas: Sequence[str] = ()) -> Catalog:
        default_schema = self.value("SELECT CAST(current_schema() AS text)")
        columns = self._user_columns(self.rows(read_sql("catalog/postgres_columns.sql")))
        keys = self.rows(read_sql("catalog/postgres_keys.sql"))
        tables = self.rows(read_sql("catalog/postgres_tables.sql"))
        self._has_policies = bool(tables)
        self.enforces_keys = not any(parent for *_, parent in tables)  # a key does not cover child tables
        catalog = assemble(columns, keys, kind_of, default_schema or "", schemas)
        return self._remember(described(catalog, columns, tables))

    def hiding_rows(self, tables: Sequence[TableName]) -> list[TableName]:
        """With row_security off, the server refuses any query that a policy would limit, also in a view."""
        if not self._has_policies:
            return []
        limited = []
        self.rows("SAVEPOINT foild_policies")
        for table in tables:
            self.rows("SET LOCAL row_security = off")
            try:
                self.rows(f"SELECT 1 FROM {self.dialect.table(table)} AS t LIMIT 1")
            except Stopped:
                raise
            except FoildError:
                limited += [table] * (self._last_state == "42501")
            self.rows("ROLLBACK TO foild_policies")
        self.rows("RELEASE foild_policies")
        return limited

    def describe(self, select: str) -> tuple[Column, ...]:
        sql = f"SELECT * FROM ({select}) AS described LIMIT 0"
        with self._statement(sql, 0, False), closing(self._execute(sql)) as cursor:
            columns = [(column.name, column.type_code) for column in cursor.description or ()]
        if not columns:
            raise InputError("It has no column")
        numbers = ", ".join(str(number) for _, number in columns)
        types = self.rows(read_sql("catalog/postgres_types.sql").format(numbers=numbers))
        type_names: dict[int, str] = dict(types)
        return tuple(typed_column(name, type_names[number]) for name, number in columns)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        self.rows("SAVEPOINT foild_guard")
        try:
            yield
        except FoildError:
            self.rows("ROLLBACK TO foild_guard")
            raise
        self.rows("RELEASE foild_guard")

    @contextmanager
    def resumable(self) -> Iterator[None]:
        self.rows("SAVEPOINT foild_resume")
        with super().resumable():
            yield

    def can_make_scratch_tables(self) -> bool:
        writable = "current_setting('transaction_read_only') = 'off'"
        return bool(self.value(f"SELECT {writable} AND has_database_privilege(current_database(), 'TEMP')"))

    def create_scratch_table(self, name: str, select: str, joins: int) -> None:
        super().create_scratch_table(name, select, joins)
        self.rows(f"ANALYZE {name}")  # nothing else analyses a temporary table

    def _hold_without_a_table(self, select: str, joins: int) -> str:
        """Keep each column as an array in a setting of the transaction, which even a standby allows."""
        names = [self.dialect.quote(column.name) for column in self.describe(select)]
        settings = [f"foild.held_{self.work.queries}_{place}" for place in range(len(names))]
        arrays = ", ".join(f"array_agg({name}) AS a{place}" for place, name in enumerate(names))
        kept = (
            f"CAST(pg_typeof(a{place}) AS text),"
            f" length(set_config('{setting}', CAST(a{place} AS text), true))"
            for place, setting in enumerate(settings)
        )
        first = f"SELECT * FROM ({select}\n) AS s LIMIT {_MOST_IN_SETTINGS + 1}"
        found = self.rows(
            f"SELECT {', '.join(kept)} FROM (SELECT {arrays} FROM ({first}) AS s) AS arrays"
            f" WHERE cardinality(a0) <= {_MOST_IN_SETTINGS}",
            joins,
        )
        if not found:
            return super()._hold_without_a_table(select, joins)
        pairs = zip(settings, found[0][::2], strict=True)
        read = ", ".join(f"CAST(current_setting('{setting}') AS {type_})" for setting, type_ in pairs)
        return f"(SELECT * FROM unnest({read}) AS held({', '.join(names)}))"

    def drop_scratch_table(self, name: str) -> None:
        self.clean_up(f"TRUNCATE {name}")  # DROP frees the disk only when the transaction ends
        super().drop_scratch_table(name)

    @contextmanager
    def scratch_scope(self, name: str) -> Iterator[bool]:
        """Only a rollback releases a dropped table's locks, of which a server has few."""
        self.rows(f"SAVEPOINT {name}")
        # At the usual target, analysing a wide tuple set takes longer than querying it.
        self.rows("SET LOCAL default_statistics_target = 10")
        try:
            yield True
        finally:
            self.clean_up(f"ROLLBACK TO {name}")
            self.clean_up(f"RELEASE {name}")

    def may_create_in(self, schema: str) -> bool:
        return bool(self.value(f"SELECT has_schema_privilege({POSTGRES.string(schema)}, 'CREATE')"))

    def limit_lock_waits(self) -> None:
        """A statement that waits for a lock makes every later reader wait behind it."""
        self.rows(
            "SELECT set_config('lock_timeout', '60s', true) WHERE current_setting('lock_timeout') = '0'"
        )

    def check_place(self, name: TableName) -> None:
        if len(name.name.encode()) > 63:
            raise InputError(f'PostgreSQL would cut the name "{name.name}" at 63 bytes. Choose a shorter one')

    def commit(self) -> None:
        if self._nested:  # releasing a savepoint would keep the settings made under it
            self._set_locally(self._original_settings)
        self.rows("RELEASE SAVEPOINT foild" if self._nested else "COMMIT")
        self._open = False

    def close(self) -> None:
        with self._owned, suppress(*self.driver_errors):
            if self._open:
                self._open = False
                for undo in ["ROLLBACK TO foild", "RELEASE foild"] if self._nested else ["ROLLBACK"]:
                    self._rows(undo)

    def _end_autocommit(self) -> None:
        with suppress(*self.driver_errors):
            self._connection.autocommit = False

    def _execute(self, sql: str) -> psycopg.Cursor[Row]:
        try:
            text = sql.encode(self._encoding)
        except UnicodeEncodeError as error:
            missing = sql[error.start]
            raise InputError(f"this connection's encoding, {error.encoding}, has no {missing!r}") from None
        return self._send(text)

    def _send(self, statement: bytes) -> psycopg.Cursor[Row]:
        # Never prepared: a pooler may hand the next transaction to another server connection.
        # Binary results take the extended protocol, which refuses a second statement in the text.
        cursor = psycopg.Cursor(self._connection, row_factory=tuple_row)
        read_any_value(cursor)
        return cursor.execute(statement, prepare=False, binary=True)

    def _rows(self, sql: str) -> list[Row]:
        with closing(self._execute(sql)) as cursor:
            return cursor.fetchall() if cursor.description else []

    def _columns(self, sql: str) -> list[Fetched]:
        with closing(self._execute(sql)) as cursor:
            dtypes = [_DTYPES.get(column.type_code, object) for column in cursor.description or ()]
            fetched = [(np.empty(cursor.rowcount, each), np.empty(cursor.rowcount, bool)) for each in dtypes]
            start = 0
            while batch := cursor.fetchmany(max(200_000 // len(dtypes), 100)):
                cells = np.array(batch, dtype=object)
                nulls = cells == None  # noqa: E711  (element by element)
                cells[nulls] = 0
                for index, (values, null) in enumerate(fetched):
                    values[start : start + len(batch)] = cells[:, index]
                    null[start : start + len(batch)] = nulls[:, index]
                start += len(batch)
        return fetched

    def _batches(self, sql: str) -> Iterator[list[Row]]:
        self._rows(f"DECLARE foild_rows NO SCROLL CURSOR FOR {sql}")
        while batch := self._rows(f"FETCH {_BATCH_ROWS} FROM foild_rows"):
            yield batch
        self._rows("CLOSE foild_rows")

    def _recover(self) -> None:
        self.rows("ROLLBACK TO foild_resume")

    def _cancel(self) -> None:
        with suppress(psycopg.Error):
            self._connection.cancel_safe(timeout=1)

    def _explain(self, error: Exception) -> FoildError:
        self._last_state = state = _state(error)
        if state == "57014":
            return FoildError(f"PostgreSQL: {first_line(error)}. Raise statement_timeout, or narrow the task")
        if state == "40001":  # on a standby
            return FoildError(f"PostgreSQL: {first_line(error)}. Raise max_standby_streaming_delay, or retry")
        sort = InputError if state.startswith(_USER_STATES) else FoildError
        return self._server.internal_error(error) or sort(f"PostgreSQL: {first_line(error)}")


class Server:
    """What an internal error's message needs. It is read early, as the error may close the connection."""

    def __init__(self, connection: psycopg.Connection[Any]) -> None:
        self._version = (connection.info.parameter_status("server_version") or "").partition(" ")[0]
        self._secret = f"password={quote(connection.info.password or '')}"

    def internal_error(self, error: BaseException) -> EngineFault | None:
        """The message for an error of SQLSTATE class XX. None for any other."""
        if not _state(error).startswith("XX"):
            return None
        cause = without_password(first_line(error), self._secret)
        return engine_fault(
            f"PostgreSQL {self._version}", cause, "See the server's log, or try a later version"
        )


def open_url(url: str, memory_limit: int | None, write: bool) -> PostgresBackend:
    owned = ExitStack()
    connection = owned.enter_context(closing(connect_url(url)))
    return PostgresBackend(connection, owned, memory_limit=memory_limit, write=write)


def connect_url(url: str) -> psycopg.Connection[Any]:
    """Connect as libpq does, so that its variables, password file and URL forms all work."""
    settings: dict[str, Any] = {"application_name": "foild", "client_encoding": "UTF8"}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        settings["connect_timeout"] = _CONNECT_SECONDS
    settings |= read_url(url)
    try:
        return psycopg.connect(**settings, autocommit=True, prepare_threshold=None)
    except (psycopg.Error, UnicodeError) as error:
        raise cannot_connect(error, url) from None


def read_url(url: str) -> dict[str, Any]:
    """A URL's settings. A mistyped one is neither quoted nor tried, as its host may be part of a password."""
    rest = url.partition("://")[2]
    mistyped = InputError(
        "the URL must look like postgresql://USER:PASSWORD@HOST:PORT/DATABASE."
        " In a password, write @ as %40, / as %2F and % as %25"
    )
    try:
        settings = psycopg.conninfo.conninfo_to_dict(f"postgresql://{rest}")
    except (psycopg.Error, UnicodeError) as error:
        if unknown := re.match(r'invalid URI query parameter: "\w+"', first_line(error)):
            raise InputError(without_password(f"the URL has an {unknown[0]}", url)) from None
        raise mistyped from None
    path = rest.partition("/")[2].partition("?")[0]
    host, port = (str(settings.get(name, "")) for name in ("host", "port"))
    if "@" in path or "@" in host.lstrip("@") or not re.fullmatch(r"\d{0,5}(,\d{0,5})*", port):
        raise mistyped
    return settings


def cannot_connect(error: Exception, url: str) -> InputError:
    reason = without_password(first_line(error), url).removeprefix("connection failed: ")
    return InputError(f"cannot connect to PostgreSQL: {' '.join(reason.split())}")


def _state(error: BaseException) -> str:
    """An error's SQLSTATE, by either driver's name for it."""
    return getattr(error, "sqlstate", None) or getattr(error, "pgcode", None) or ""
