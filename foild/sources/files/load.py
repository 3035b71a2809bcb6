"""Load a folder, a file or data frames into an empty DuckDB database."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from foild.db.catalog import Keys
from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable, read_schema
from foild.sources.files.decoding import find_encoding, first_bytes, open_text
from foild.sources.files.delimited import load_delimited
from foild.sources.files.formats import READABLE, Format, NotATable, TableFiles
from foild.sources.files.json_rows import load_json
from foild.sources.files.keys import resolve_keys
from foild.sources.files.labels import tidy_label
from foild.sources.files.listing import Listing
from foild.sources.files.options import FileOptions
from foild.sources.files.parquet import load_parquet
from foild.sources.files.quoting import identifier
from foild.sources.files.tables import PARTS, STAGED, Loader

_SQLITE = b"SQLite format 3\0"
_READERS = {Format.PARQUET: load_parquet, Format.JSON: load_json}


@dataclass(frozen=True)
class Loaded:
    """Every table's declared keys, by its name, and warnings of one line each."""

    keys: dict[str, Keys]
    notes: tuple[str, ...]


def load_path(runner: Runner, path: Path, options: FileOptions, scratch: Path) -> Loaded:
    """Load a folder, one file or a SQLite database. `scratch` must last as long as the connection."""
    notes: list[str] = []
    loader = Loader(runner, options, notes)
    if not path.is_dir() and first_bytes(path, len(_SQLITE)) == _SQLITE:
        from foild.sources.files.sqlite import load_sqlite

        return _finish(loader, load_sqlite(loader, path, scratch), path.name)
    listing = Listing(options.purpose, scratch, notes)
    listing.add_source(path)
    declared = _declared_tables(loader, listing.schema) if listing.schema else {}
    loaded, unread = set(), listing.excluded
    for files in listing.tables:
        table = declared.get(files.name.lower())
        is_excluded = options.purpose.excludes(files.name)
        # Declared links may pass through an excluded table.
        is_needed = not is_excluded or options.purpose.may_need_excluded or table
        if is_needed and _load_table(
            loader, replace(files, name=table.name) if table else files, table, scratch
        ):
            loaded.add(files.name.lower())
            if declared and table is None and not is_excluded:
                notes.append(f"{files.label} has no CREATE TABLE in schema.sql, so its types are inferred")
        elif is_excluded:
            unread.append(files.name)
    if not loaded:
        if listing.tables and all(note.endswith(" is empty") for note in notes):
            raise InputError(f'"{path}" is empty: a table needs at least a header line')
        raise InputError(f'"{path}" holds no {READABLE} file with a table{f". {notes[0]}" if notes else ""}')
    for name in unread:
        declared.pop(name.lower(), None)
        loader.rows(f'CREATE TABLE {identifier(name)} ("not read" BOOLEAN)')  # for --exclude to find
    for name, table in declared.items():
        if name not in loaded and table.types:
            loader.create_empty(table)
            notes.append(f'schema.sql declares "{table.name}", but no file holds its rows, so it is empty')
    loader.align_codes()
    tidy_label(loader)
    return _finish(loader, declared.values(), "schema.sql")


def _load_table(loader: Loader, files: TableFiles, declared: DeclaredTable | None, scratch: Path) -> bool:
    """Return whether there is a table now. A fault is only a warning in a file that may not be needed."""
    purpose, notes, known = loader.options.purpose, loader.notes, len(loader.notes)
    is_excluded = purpose.excludes(files.name)
    try:
        if _READERS.get(files.format, load_delimited)(loader, files, declared, scratch):
            if is_excluded:
                del notes[known:]
            return True
        notes.append(f"{files.label} is empty")
    except InputError as error:
        is_needed = (files.is_certain and not purpose.is_selective) or declared or purpose.names(files.name)
        if is_needed and not is_excluded:
            if isinstance(error, NotATable):
                raise InputError(f"{files.label} is no table: {error}") from None
            raise
        notes[known:] = [f"{files.label} is not read: {error}"]
        for table in (STAGED, PARTS, identifier(files.name)):
            loader.rows(f"DROP TABLE IF EXISTS {table}")
    return False


def load_frames(runner: Runner, frames: Mapping[str, object], options: FileOptions) -> Loaded:
    """Load pandas, Polars or Arrow tables. A named pandas index becomes a column."""
    from foild.sources.files.frames import load_frame

    if not frames:
        raise InputError('there are no data frames. Pass them by table name: {"customer": frame}')
    loader = Loader(runner, options)
    taken: dict[str, str] = {}
    for name, frame in frames.items():
        if not isinstance(name, str) or not name:
            raise InputError(f'{name!r} is no name for a table. Pass data frames as {{"customer": frame}}')
        if (other := taken.setdefault(name.lower(), name)) != name:
            raise InputError(f'data frames "{other}" and "{name}" differ only in letter case. Rename one')
        load_frame(loader, name, frame)
    return _finish(loader, (), "")


def _declared_tables(loader: Loader, schema: Path) -> dict[str, DeclaredTable]:
    with open_text(schema, find_encoding(schema, loader.options.encoding, loader.notes)) as text:
        script = "".join(line.rstrip("\r\n") + "\n" for line in text)
    return read_schema(script, schema.name, loader.notes)


def _finish(loader: Loader, declared: Iterable[DeclaredTable], label: str) -> Loaded:
    keys = resolve_keys(loader.runner, declared, label, loader.notes)
    return Loaded(keys, tuple(" ".join(note.splitlines()) for note in loader.notes))
