"""The DuckDB back end."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, Self, TypeVar

import duckdb

from foild.db.backend import Backend, Fetched, OutOfMemory, Row, first_line
from foild.db.catalog import Catalog, Keys, Table
from foild.db.dialects.duck import DUCKDB
from foild.db.duck_runner import Runner, explained, internal_error
from foild.db.reflection import array_kind, assemble
from foild.db.sql_files import read_sql
from foild.errors import FoildError, InputError
from foild.logic.names import Column, DataType, Ignored, TableName

T = TypeVar("T")
_BATCH_ROWS = 50_000
_CHANGE = re.compile(r"\s*(CREATE|DROP|ALTER|INSERT|UPDATE|DELETE|COMMENT)\b", re.IGNORECASE)
IGNORES_MARK = "foild: ignores "  # opens the comment on a copied column that its source compares loosely
_COLLATED = re.compile(r'[(,] ?("(?:[^"]|"")+"|\w+) VARCHAR COLLATE "?([\w.]+)')
_COLLATIONS = {
    "nocase": Ignored.CASE,
    "noaccent": Ignored.ACCENTS,
    **dict.fromkeys(("nocase.noaccent", "noaccent.nocase"), Ignored.CASE_AND_ACCENTS),
}
_KINDS = {
    "BOOLEAN": DataType.BOOLEAN,
    "DECIMAL": DataType.DECIMAL,
    "FLOAT": DataType.REAL,
    "DOUBLE": DataType.DOUBLE,
    "VARCHAR": DataType.TEXT,
    "ENUM": DataType.SYMBOL,
    **dict.fromkeys(("HUGEINT", "UHUGEINT", "UBIGINT"), DataType.DECIMAL),  # may not fit in 64 signed bits
    "UUID": DataType.UUID,
    "DATE": DataType.DATE,
    **dict.fromkeys(("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ_NS"), DataType.INSTANT),
    "TIME": DataType.TIME,
    "INTERVAL": DataType.INTERVAL,
    **dict.fromkeys(("TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"), DataType.TIMESTAMP),
    **dict.fromkeys(("TINYINT", "SMALLINT", "INTEGER", "BIGINT"), DataType.INTEGER),
    **dict.fromkeys(("UTINYINT", "USMALLINT", "UINTEGER"), DataType.INTEGER),
}


class DuckDBBackend(Backend):
    dialect = DUCKDB
    survives_errors = False
    stores_extremes = True
    has_bit_operators = True
    driver_errors = (duckdb.Error,)

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        owned: ExitStack | None = None,
        file_keys: Mapping[str, Keys] | None = None,
        *,
        borrowed: bool = False,
    ) -> None:
        """Use a connection. `owned` releases it; `file_keys` is given where it holds copies of files.

        `borrowed` says that the database instance is the user's.
        """
        super().__init__()
        self._connection = connection
        self._owned = owned or ExitStack()
        self._file_keys = file_keys
        self.reads_files, self.enforces_keys = file_keys is not None, file_keys is None
        self._borrowed = borrowed
        self._runner = Runner(connection, private=not borrowed)
        self._changes: list[str] = []  # the statements that a rollback would undo
        self._owned.callback(self._runner.close)
        self._began = False  # whether the transaction is foild's own
        try:
            # Outside a transaction each statement gets a new id. Trying BEGIN would abort the caller's.
            first, second = (self._rows("SELECT txid_current()") for _ in range(2))
            self._began = first != second
            if self._began:
                self._rows("BEGIN")
        except BaseException as error:
            self.close()
            if isinstance(error, duckdb.Error):
                unusable = InputError(f"cannot use this DuckDB connection: {first_line(error)}")
                raise internal_error(error, borrowed=True) or unusable from None
            raise

    @classmethod
    def borrowing(
        cls, connection: duckdb.DuckDBPyConnection, owned: ExitStack, memory_limit: int | None
    ) -> Self:
        """Use a connection to an instance that is the user's."""
        backend = cls(connection, owned, borrowed=True)
        if memory_limit:  # the setting would reach every connection to that database
            backend.notes = ("memory_limit is not applied to a database that this program has opened",)
        return backend

    def attempt(self, select: str) -> None:
        self._check_plan(select)
        self.rows(select)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """An error ends the transaction. Only one of foild's own can be replaced."""
        self.survives_errors = False
        try:
            yield
        except InputError:
            if self._began:
                self._restart()
                self.survives_errors = True
            raise

    def describe(self, select: str) -> tuple[Column, ...]:
        self._check_plan(select)
        return tuple(Column(name, _kind(type_)) for name, type_, *_ in self.rows(f"DESCRIBE {select}"))

    def can_plan(self, select: str) -> bool:
        return self._plan(select).get("error_type") not in ("catalog", "binder", "io")

    def _check_plan(self, select: str) -> None:
        """Inside the caller's transaction, refuse invalid SQL before it can abort that."""
        plan = {} if self._began else self._plan(select)
        if plan.get("error_type") in ("parser", "catalog", "binder"):
            raise InputError(f"DuckDB: {plan['error_message'].splitlines()[0]}")

    def _plan(self, select: str) -> Any:
        """A query's plan or error, as JSON. Unlike a failed statement, this does not end the transaction."""
        return json.loads(self.value(f"SELECT json_serialize_plan({self.dialect.string(select)})"))

    def reflect(self, schemas: Sequence[str] = ()) -> Catalog:
        default_schema = self.value("SELECT current_schema()")
        columns = self._user_columns(self.rows(read_sql("catalog/duckdb_columns.sql")))
        keys = _with_true_case(self.rows(read_sql("catalog/duckdb_keys.sql")), columns)
        catalog = assemble(columns, keys, _kind, default_schema, schemas)
        catalog = replace(catalog, tables=self._with_collations(catalog, columns))
        if self._file_keys is None:
            return self._remember(catalog)
        tables = (
            replace(table, keys=self._file_keys.get(table.name.name, Keys()), is_view=False)
            for table in catalog.tables
        )
        return self._remember(replace(catalog, tables=tuple(tables)))

    def _with_collations(self, catalog: Catalog, columns: Sequence[Row]) -> tuple[Table, ...]:
        ignores = defaultdict(list)
        if self.reads_files:
            for schema, table, _, column, _, _, comment in columns:
                if (comment or "").startswith(IGNORES_MARK):
                    ignores[schema, table].append((column, Ignored(comment.removeprefix(IGNORES_MARK))))
        else:
            for schema, table, created in self.rows(read_sql("catalog/duckdb_collations.sql")):
                for name, collation in _COLLATED.findall(created):
                    column = name[1:-1].replace('""', '"') if name.startswith('"') else name
                    ignores[schema, table].append(
                        (column, _COLLATIONS.get(collation.lower(), Ignored.NOTHING))
                    )
        return tuple(
            replace(each, ignores=tuple(ignores[each.name.schema or catalog.default_schema, each.name.name]))
            for each in catalog.tables
        )

    def check_place(self, name: TableName) -> None:
        if self.reads_files:
            raise InputError("files and data frames have no database to hold a table. Write a file with -o")
        schemas = self.rows(
            "SELECT lower(schema_name) FROM duckdb_schemas() WHERE database_name = current_database()"
        )
        if name.schema and (name.schema.lower(),) not in schemas:
            raise InputError(f'there is no schema "{name.schema}". Create it, or name another')

    def commit(self) -> None:
        if self._began:
            self.rows("COMMIT")
            self._began = False

    def create_scratch_table(self, name: str, select: str, joins: int) -> None:
        super().create_scratch_table(name, select, joins)
        self._keep_scratch_change()

    def drop_scratch_table(self, name: str) -> None:
        super().drop_scratch_table(name)
        with suppress(duckdb.Error):
            self._keep_scratch_change()

    def _keep_scratch_change(self) -> None:
        """Commit it, so that a restart need not repeat it. Nothing else writes to an instance of foild's."""
        if self._began and not self._borrowed and len(self._changes) == 1:
            self._within_memory(lambda: self._runner.fetch("COMMIT; BEGIN"))
            self._changes.clear()

    def create_table(self, name: TableName, select: str, joins: int) -> int:
        self.check_place(name)
        if self.value("SELECT readonly FROM duckdb_databases() WHERE database_name = current_database()"):
            raise InputError("this DuckDB database is open read-only, so it cannot hold a new table")
        count = self.value(f"CREATE TABLE {self.dialect.table(name)} AS {select}", joins)
        self._mark_and_commit(self.dialect.table(name))
        return int(count)

    def close(self) -> None:
        with self._owned, suppress(duckdb.Error):
            if self._began:
                self._began = False
                self._rows("ROLLBACK")

    def _rows(self, sql: str) -> list[Row]:
        rows = self._within_memory(lambda: self._runner.fetch(sql))
        if _CHANGE.match(sql):
            self._changes.append(sql)
        return rows

    def _columns(self, sql: str) -> list[Fetched]:
        return self._within_memory(lambda: self._runner.fetch_columns(sql))

    def _batches(self, sql: str) -> Iterator[list[Row]]:
        def first() -> list[Row]:  # joins and sorts are done by then
            return self._runner.run(lambda: self._connection.execute(sql).fetchmany(_BATCH_ROWS))

        batch = self._within_memory(first)
        while batch:
            yield batch
            try:
                batch = self._runner.run(lambda: self._connection.fetchmany(_BATCH_ROWS))
            except duckdb.OutOfMemoryException:
                if self._began:
                    self._restart()
                raise

    def _within_memory(self, statement: Callable[[], T]) -> T:
        return self._runner.within_memory(statement, self._restart) if self._began else statement()

    def _restart(self) -> None:
        """Put a new transaction, with the same changes, in place of one that a failure has ended."""
        with suppress(duckdb.TransactionException):  # a commit that fails leaves none
            self._runner.fetch("ROLLBACK")
        for sql in ("BEGIN", *self._changes):
            self._runner.fetch(sql)

    def _recover(self) -> None:
        if self._began:
            self._changes.clear()
            self._restart()

    def _cancel(self) -> None:
        if self._began:  # else the caller would lose their transaction, so the statement runs to its end
            self._connection.interrupt()

    def _explain(self, error: Exception) -> FoildError:
        found = explained(error, self._borrowed)
        if self._began:
            return found
        sort = FoildError if isinstance(found, OutOfMemory) else type(found)  # no leaner statement can follow
        return sort(f"{found}. Roll back the connection's transaction")


def _kind(type_name: str) -> DataType:
    if type_name.endswith("]"):
        return array_kind(_kind(type_name[: type_name.rindex("[")]))
    return _KINDS.get(type_name.partition("(")[0].partition(" COLLATE")[0], DataType.OPAQUE)


def _with_true_case(keys: Sequence[Row], columns: Sequence[Row]) -> list[Row]:
    """DuckDB reports a key's names as they were typed, which may differ in case from the table's."""
    tables = {(row[0], row[1].lower()): row[1] for row in columns}
    names = {(row[0], row[1].lower(), row[3].lower()): row[3] for row in columns}

    def spell(schema: str, table: str | None, typed: Sequence[str]) -> tuple[str | None, list[str]]:
        if table is None:
            return None, []
        found = [names.get((schema, table.lower(), name.lower()), name) for name in typed]
        return tables.get((schema, table.lower()), table), found

    return [
        (schema, table, sort, spell(schema, table, own)[1], schema, *spell(schema, parent, theirs))
        for schema, table, sort, own, _, parent, theirs in keys
    ]
