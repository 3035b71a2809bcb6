"""Load a folder, a file or data frames into an empty DuckDB database."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from foild.db.catalog import Keys
from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.ddl import Declared, read_schema
from foild.sources.files.decoding import find_encoding, first_bytes, open_text
from foild.sources.files.delimited import load_delimited
from foild.sources.files.folder import is_parquet, list_folder, name_of_single_file
from foild.sources.files.keys import resolve_keys
from foild.sources.files.options import FileOptions
from foild.sources.files.parquet import load_parquet
from foild.sources.files.tables import Loader

_SQLITE = b"SQLite format 3\0"


@dataclass(frozen=True)
class Loaded:
    """Every table's declared keys, by its name, and warnings of one line each."""

    keys: dict[str, Keys]
    notes: tuple[str, ...]


def load_path(runner: Runner, path: Path, options: FileOptions, scratch: Path) -> Loaded:
    """Load a folder, one file or a SQLite database. `scratch` must last as long as the connection."""
    loader = Loader(runner, options)
    if path.is_dir():
        files, schema = list_folder(path, loader.notes)
    elif first_bytes(path, len(_SQLITE)) == _SQLITE:
        from foild.sources.files.sqlite import load_sqlite

        return _finish(loader, load_sqlite(loader, path, scratch), path.name)
    else:
        files, schema = {name_of_single_file(path): path}, None
    if not files:
        hint = f". {loader.notes[0]}" if loader.notes else ""
        raise InputError(f'"{path}" holds no CSV, TSV or Parquet file{hint}')
    declared = _declared_tables(loader, schema) if schema else {}
    loaded = set()
    for name, file in files.items():
        table = declared.get(name.lower())
        if table is None and declared:
            loader.notes.append(f"{file.name} has no CREATE TABLE in schema.sql, so its types are inferred")
        if is_parquet(file):
            load_parquet(loader, file, table.name if table else name, table, scratch)
        elif not load_delimited(loader, file, table.name if table else name, table, scratch):
            loader.notes.append(f"{file.name} is empty")
            continue
        loaded.add(name.lower())
    if not loaded:
        raise InputError(f'"{path}" is empty: a table needs at least a header line')
    for name, table in declared.items():
        if name not in loaded and table.types:
            loader.create_empty(table)
            loader.notes.append(
                f'schema.sql declares "{table.name}", but no file holds its rows, so it is empty'
            )
    loader.align_codes()
    return _finish(loader, declared.values(), "schema.sql")


def load_frames(runner: Runner, frames: Mapping[str, object], options: FileOptions | None = None) -> Loaded:
    """Load pandas, Polars or Arrow tables. A named pandas index becomes a column."""
    from foild.sources.files.frames import load_frame

    if not frames:
        raise InputError('there are no data frames. Pass them by table name: {"customer": frame}')
    loader = Loader(runner, options or FileOptions())
    taken: dict[str, str] = {}
    for name, frame in frames.items():
        if not isinstance(name, str) or not name:
            raise InputError(f'{name!r} is no name for a table. Pass data frames as {{"customer": frame}}')
        if (other := taken.setdefault(name.lower(), name)) != name:
            raise InputError(f'data frames "{other}" and "{name}" differ only in letter case. Rename one')
        load_frame(loader, name, frame)
    return _finish(loader, (), "")


def _declared_tables(loader: Loader, schema: Path) -> dict[str, Declared]:
    with open_text(schema, find_encoding(schema, loader.options.encoding, loader.notes)) as text:
        script = "".join(line.rstrip("\r\n") + "\n" for line in text)
    return read_schema(script, schema.name, loader.notes)


def _finish(loader: Loader, declared: Iterable[Declared], label: str) -> Loaded:
    keys = resolve_keys(loader.runner, declared, label, loader.notes)
    return Loaded(keys, tuple(" ".join(note.splitlines()) for note in loader.notes))
