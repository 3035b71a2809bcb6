"""Opening what DuckDB reads: its own files, other files, and data frames."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import duckdb

from foild.db.backend import first_line
from foild.db.dialects.duck import DUCKDB
from foild.db.duck import DuckDBBackend
from foild.db.duck_runner import Runner, explained, internal_error, new_instance
from foild.errors import InputError
from foild.sources.files.formats import Format, stem_and_format
from foild.sources.files.options import FileOptions

_DUCKDB_SUFFIXES = (".duckdb", ".ddb")
_READS_FILE = r"\bread_\w+\(|_scan\(|\.(csv|tsv|parquet|json|jsonl|ndjson|gz)\b"
_RESERVED = ("", "foild_source", "main", "memory", "system", "temp", "information_schema", "pg_catalog")


def open_path(path: Path, memory_limit: int | None, options: FileOptions, write: bool) -> DuckDBBackend:
    """Open a database file, another file or a folder. DuckDB decides which files are its own.

    Reading the file's header here would release any lock that this process holds on it.
    """
    if str(path).encode(errors="replace").decode() != str(path):
        raise InputError(f"DuckDB cannot open {str(path)!r}, whose name is not UTF-8. Rename it")
    is_duckdb = path.suffix.lower() in _DUCKDB_SUFFIXES
    if is_duckdb and not write and _is_open(path) and (shared := _share(path, memory_limit, read_only=True)):
        return shared
    if path.is_file() and stem_and_format(path)[1] in (None, Format.UNREAD):
        try:
            return _open_database(path, memory_limit, write)
        except duckdb.Error as error:
            if fault := internal_error(error):
                raise fault from None
            reason = first_line(error)
        if "already attached" in reason:
            if shared := _share(path, memory_limit, read_only=False):
                return shared
            raise InputError(f'"{path}" is already open in this program. Pass that connection, or close it')
        if "lock" in reason.lower().replace(str(path.absolute()).lower(), ""):
            raise InputError(
                f'"{path}" is locked: another program has it open. Close that program, or use a copy'
            )
        if "not a valid DuckDB" not in reason or is_duckdb:
            raise InputError(f'cannot open "{path}" as a DuckDB database: {reason}')
    return open_files(path, memory_limit, options)


def open_files(
    source: Path | Mapping[str, object], memory_limit: int | None, options: FileOptions
) -> DuckDBBackend:
    from foild.sources.files.load import load_frames, load_path

    with ExitStack() as owned:
        connection, scratch = _private_instance(owned, memory_limit)
        try:
            with closing(Runner(connection, private=True)) as runner:
                if isinstance(source, Path):
                    loaded = load_path(runner, source, options, scratch)
                else:
                    loaded = load_frames(runner, source, options)
        except duckdb.Error as error:
            raise explained(error) from None
        backend = DuckDBBackend(connection, owned.pop_all(), loaded.keys)
    backend.notes = loaded.notes
    return backend


def _open_database(path: Path, memory_limit: int | None, write: bool) -> DuckDBBackend:
    with ExitStack() as owned:
        connection, _ = _private_instance(owned, memory_limit)
        file, mode = DUCKDB.string(str(path.absolute())), "READ_WRITE" if write else "READ_ONLY"
        # Views may name their database, which a direct connection calls after the file.
        stem = path.name.partition(".")[0]
        with closing(Runner(connection)) as runner:
            for name in ("foild_source",) if stem.lower() in _RESERVED else (stem, "foild_source"):
                runner.rows(f"ATTACH {file} AS {DUCKDB.quote(name)} (TYPE duckdb, {mode})")
                schemas = runner.rows("SELECT lower(schema_name) FROM duckdb_schemas()")
                if name != stem or (name.lower(),) not in schemas:
                    break
                runner.rows(f"DETACH {DUCKDB.quote(name)}")  # sales.orders is ambiguous in sales.duckdb
            runner.rows(f"USE {DUCKDB.quote(name)}")
            # A view's relative path is looked up in the current folder, and then beside the database.
            runner.rows(f"SET file_search_path = {DUCKDB.string(str(path.absolute().parent))}")
            notes = tuple(_views_without_files(runner))
        backend = DuckDBBackend(connection, owned.pop_all())
    backend.notes += notes
    return backend


def _views_without_files(runner: Runner) -> Iterator[str]:
    for schema, name in runner.rows(
        "SELECT schema_name, view_name FROM duckdb_views() WHERE database_name = current_database() "
        f"AND NOT internal AND regexp_matches(sql, {DUCKDB.string(_READS_FILE)}, 'i') ORDER BY ALL"
    ):
        try:
            runner.rows(f"DESCRIBE FROM {DUCKDB.quote(schema)}.{DUCKDB.quote(name)}")
        except duckdb.Error as error:
            yield f'the view "{name}" cannot be read: {first_line(error)}'


def _is_open(path: Path) -> bool:
    """Whether this process has the file open, where the system tells."""
    wanted = path.stat()
    for number in os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ():
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(number)), wanted):
                return True
    return False


def _share(path: Path, memory_limit: int | None, read_only: bool) -> DuckDBBackend | None:
    """Join the instance in which this process has the file open. That takes the same mode and settings.

    The instance is the user's, so only settings of this one connection may be changed.
    """
    with ExitStack() as owned, suppress(duckdb.Error):
        connection = owned.enter_context(duckdb.connect(str(path.absolute()), read_only=read_only))
        connection.execute("SET enable_progress_bar = false")
        return DuckDBBackend.borrowing(connection, owned.pop_all(), memory_limit)
    return None


def _private_instance(owned: ExitStack, memory_limit: int | None) -> tuple[duckdb.DuckDBPyConnection, Path]:
    """An in-memory instance whose settings reach no other connection, and a folder for scratch files."""
    scratch = Path(owned.enter_context(tempfile.TemporaryDirectory(prefix="foild-")))
    connection = new_instance(
        temp_directory=str(scratch / "spill"),  # by default DuckDB spills beside the user's file
        autoinstall_known_extensions=False,
        python_enable_replacements=False,
        memory_limit=memory_limit,
    )
    return owned.enter_context(connection), scratch
