"""Copy a SQLite file's tables and views. Its columns may hold any type, whatever they declare."""

import re
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from foild.db.catalog import ForeignKey
from foild.db.duck import IGNORES_MARK
from foild.errors import InputError
from foild.logic.names import Ignored, TableName
from foild.sources.files.conversions import MOMENTS
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.declared_types import ANY_NUMBER, INTEGERS, duckdb_type
from foild.sources.files.decoding import first_bytes
from foild.sources.files.origin import TEXT_OR_DATES, SourceColumn, TableOrigin
from foild.sources.files.quoting import identifier, literal
from foild.sources.files.tables import STAGED, Loader

_BATCH_ROWS = 100_000
_STORAGE = {
    "BIGINT": pa.int64(),
    "DOUBLE": pa.float64(),
    "VARCHAR": pa.large_string(),
    "BLOB": pa.large_binary(),
}
_JULIAN_DAY_OF_1970 = 2_440_587.5


def load_sqlite(loader: Loader, path: Path, scratch: Path) -> list[DeclaredTable]:
    """Create a table for each table and view, and return their declared keys."""
    try:
        with closing(sqlite3.connect(_read_only_uri(path, scratch), uri=True)) as source:
            source.text_factory = lambda raw: _decode(raw, loader, path)
            source.execute("BEGIN")  # one snapshot for all tables
            tables = []
            for name, may_fail in _relations(source):
                try:
                    _copy(source, loader, name, f'{path.name}, table "{name}"')
                except sqlite3.OperationalError as error:
                    if not may_fail:
                        raise
                    loader.notes.append(f'{path.name}: "{name}" cannot be read, and is left out: {error}')
                else:
                    tables.append(_keys(source, name))
                loader.rows(f"DROP TABLE IF EXISTS {STAGED}")
    except sqlite3.Error as error:
        fix = "Close the program that writes to it" if "locked" in str(error) else "Use an intact copy"
        raise InputError(f'cannot read the SQLite file "{path}": {error}. {fix}') from None
    if not tables:
        raise InputError(f'the SQLite file "{path}" has no tables')
    return tables


def _read_only_uri(path: Path, scratch: Path) -> str:
    """Even a reader creates -wal and -shm files beside a database in WAL mode, where they are missing."""
    path = path.resolve()
    log, index = (path.with_name(path.name + suffix) for suffix in ("-wal", "-shm"))
    if first_bytes(path, 19)[18:] != b"\2" or (log.exists() and index.exists()):
        return f"{path.as_uri()}?mode=ro"
    if not log.exists():
        return f"{path.as_uri()}?immutable=1"
    shutil.copyfile(log, scratch / "copy.sqlite-wal")
    return f"{shutil.copyfile(path, scratch.resolve() / 'copy.sqlite').as_uri()}?mode=ro"


def _decode(raw: bytes, loader: Loader, path: Path) -> str:
    for encoding in filter(None, ("utf-8", loader.options.encoding)):
        with suppress(UnicodeError):
            return raw.decode(encoding)
    raise InputError(
        f"{path.name} holds text that is not UTF-8, {raw[:40]!r}. Name its code page with --encoding"
    )


def _relations(source: sqlite3.Connection) -> Iterator[tuple[str, bool]]:
    """Each name, and whether it may depend on functions or modules that only its own program has."""
    rows = source.execute(
        "SELECT name, type = 'view', sql LIKE 'CREATE VIRTUAL%' FROM sqlite_master "
        r"WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name"
    ).fetchall()
    # Older versions of SQLite answer an unknown pragma with no rows.
    internal = {row[1] for row in source.execute("PRAGMA table_list") if row[2] == "shadow"}
    return ((name, bool(view or virtual)) for name, view, virtual in rows if name not in internal)


def _copy(source: sqlite3.Connection, loader: Loader, name: str, label: str) -> None:
    columns = list(source.execute("SELECT name, type FROM pragma_table_xinfo(?) WHERE hidden <> 1", (name,)))
    quoted = [identifier(column) for column, _ in columns]
    table = identifier(name)
    classes = source.execute(f"SELECT {', '.join(map(_classes_held, quoted))} FROM {table}").fetchone()
    types = [_declared_type(written) for _, written in columns]
    stored = list(map(_storage, classes))
    staged = ", ".join(f"c{position} {storage}" for position, storage in enumerate(stored))
    loader.rows(f"CREATE TEMP TABLE {STAGED} ({staged})")
    cursor = source.execute(f"SELECT {', '.join(quoted)} FROM {table}")
    while batch := cursor.fetchmany(_BATCH_ROWS):
        arrays = map(_array, zip(*batch, strict=True), stored)
        loader.runner.connection.register(
            "rows/batch", pa.table({f"c{i}": array for i, array in enumerate(arrays)})
        )
        loader.rows(f'INSERT INTO {STAGED} FROM "rows/batch"')
        loader.runner.connection.unregister("rows/batch")
    fields = [
        _field(loader, f"c{position}", column, types[position], stored[position], classes[position], label)
        for position, (column, _) in enumerate(columns)
    ]
    loader.create(name, STAGED, fields, TableOrigin(label, strict=False))
    for column, storage in zip(quoted, stored, strict=True):
        if storage == "VARCHAR" and (ignored := _ignored(source, table, column)):
            loader.rows(f"COMMENT ON COLUMN {table}.{column} IS {literal(IGNORES_MARK + ignored)}")


def _ignored(source: sqlite3.Connection, table: str, column: str) -> Ignored | None:
    """No pragma gives a column's collation. But a UNION takes it over, and merges equal texts."""
    for twin, ignored in (("A", Ignored.ASCII_CASE), ("a ", Ignored.TRAILING_SPACES)):
        merged = f"SELECT {column} FROM {table} WHERE 0 UNION SELECT 'a' UNION SELECT '{twin}'"
        with suppress(sqlite3.OperationalError):  # a collation that only its own program has
            if len(source.execute(merged).fetchall()) == 1:
                return ignored
    return None


def _classes_held(column: str) -> str:
    """SQL for the storage classes in a column. A "wide" integer is one that a double would round."""
    wide = f"typeof({column}) = 'integer' AND {column} NOT BETWEEN {-(2**53)} AND {2**53}"
    return f"coalesce(group_concat(DISTINCT CASE WHEN {wide} THEN 'wide' ELSE typeof({column}) END), '')"


def _declared_type(written: str) -> str | None:
    """SQLite enforces no width, so only the type's family counts."""
    name = duckdb_type(re.findall(r"[A-Za-z]\w*", written), ())
    if name in INTEGERS or (name is None and "int" in written.lower()):
        return ANY_NUMBER
    return "DOUBLE" if name == "FLOAT" else name


def _storage(classes: str) -> str:
    held = set(classes.split(",")) - {"", "null"}
    if "blob" in held:
        return "BLOB"
    if held and held <= {"integer", "wide"}:
        return "BIGINT"
    return "DOUBLE" if held and held <= {"integer", "real"} else "VARCHAR"


def _array(values: Sequence[Any], storage: str) -> Any:
    if storage == "VARCHAR":
        values = [value if value is None else str(value) for value in values]
    elif storage == "BLOB":
        values = [value if isinstance(value, bytes | None) else str(value).encode() for value in values]
    return pa.array(values, _STORAGE[storage])


def _field(
    loader: Loader, source: str, name: str, sql_type: str | None, storage: str, classes: str, label: str
) -> SourceColumn:
    if storage == "VARCHAR":
        only_text = not set(classes.split(",")) & {"integer", "wide", "real"}
        if sql_type in MOMENTS:  # DATE columns often hold times, and DATETIME columns offsets
            return SourceColumn(source, name, None if "text" in classes else sql_type)
        if sql_type in ("VARCHAR", "UUID", "INTERVAL") or (sql_type in (None, "BLOB") and only_text):
            return SourceColumn(source, name, TEXT_OR_DATES)
        return SourceColumn(source, name, None if sql_type == "BLOB" else sql_type)
    if storage != "BLOB" and sql_type in ("BOOLEAN", *MOMENTS):
        [(least, greatest)] = loader.rows(f"SELECT min({source}), max({source}) FROM {STAGED}")
        if sql_type == "BOOLEAN" and storage == "BIGINT" and least >= 0 and greatest <= 1:
            return SourceColumn(f"{source}::BOOLEAN", name, typed=True)
        if sql_type != "BOOLEAN" and (moment := _counted_moment(source, least, greatest)):
            loader.notes.append(f'{label}: column "{name}" holds numbers, read as {moment[0]}')
            return SourceColumn(moment[1], name, typed=True)
        loader.notes.append(
            f'{label}: column "{name}" is declared {sql_type}, but holds numbers, kept as such'
        )
    return SourceColumn(source, name, typed=True)


def _counted_moment(source: str, least: float, greatest: float) -> tuple[str, str] | None:
    """For numbers that count time: the unit that puts them in recent centuries, and SQL to convert them."""
    if least > 2.3e6 and greatest < 2.6e6:
        return "Julian days", f"epoch_ms((({source} - {_JULIAN_DAY_OF_1970}::DOUBLE) * 86400000)::BIGINT)"
    if least > -1e10 and 1e8 < greatest < 1e10:
        return "seconds since 1970", f"make_timestamp(({source} * 1000000)::BIGINT)"
    if least > -1e13 and 1e11 < greatest < 1e13:
        return "milliseconds since 1970", f"epoch_ms({source}::BIGINT)"
    return None


def _keys(source: sqlite3.Connection, name: str) -> DeclaredTable:
    def names(listing: str, argument: str = name) -> tuple[str, ...]:
        return tuple(found for (found,) in source.execute(f"SELECT name FROM {listing}", (argument,)))

    table = DeclaredTable(name, primary=names("pragma_table_info(?) WHERE pk ORDER BY pk"))
    for index in names('pragma_index_list(?) WHERE "unique" AND NOT partial ORDER BY name'):
        columns = names("pragma_index_info(?) ORDER BY seqno", index)
        if all(columns):  # an expression has no name
            table.unique.append(columns)
    links: dict[tuple[int, str], list[tuple[str, str]]] = {}
    for number, parent, own, theirs in source.execute(
        'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id, seq', (name,)
    ):
        links.setdefault((number, parent), []).append((own, theirs))
    for (_, parent), pairs in links.items():
        own, theirs = zip(*pairs, strict=True)
        table.foreign.append(ForeignKey(own, TableName(parent), theirs if all(theirs) else ()))
    return table
