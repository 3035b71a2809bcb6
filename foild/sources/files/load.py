"""Load a folder, a file or data frames into an empty DuckDB database."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from foild.db.catalog import Keys
from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable, read_schema
from foild.sources.files.decoding import find_encoding, first_bytes, open_text
from foild.sources.files.delimited import load_delimited
from foild.sources.files.keys import resolve_keys
from foild.sources.files.options import FileOptions
from foild.sources.files.parquet import load_parquet
from foild.sources.files.tables import Loader

_SQLITE = b"SQLite format 3\0"
_TABLE = re.compile(r"(.+?)\.(?:csv|tsv|parquet)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_TEXT = re.compile(r"(.+?)\.(?:txt|tab)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_ARCHIVE = re.compile(r".+\.(?:csv|tsv|parquet)\.(?:zip|bz2|xz|zst)", re.IGNORECASE)


@dataclass(frozen=True)
class Loaded:
    """Every table's declared keys, by its name, and warnings of one line each."""

    keys: dict[str, Keys]
    notes: tuple[str, ...]


def load_path(runner: Runner, path: Path, options: FileOptions, scratch: Path) -> Loaded:
    """Load a folder, one file or a SQLite database. `scratch` must last as long as the connection."""
    notes: list[str] = []
    loader = Loader(runner, options, notes)
    if path.is_dir():
        files, schema = _list_folder(path, notes)
    elif first_bytes(path, len(_SQLITE)) == _SQLITE:
        from foild.sources.files.sqlite import load_sqlite

        return _finish(loader, load_sqlite(loader, path, scratch), path.name)
    else:
        files, schema = {_table_name(path): path}, None
    if not files:
        hint = f". {notes[0]}" if notes else ""
        raise InputError(f'"{path}" holds no CSV, TSV or Parquet file{hint}')
    declared = _declared_tables(loader, schema) if schema else {}
    loaded = set()
    for name, file in files.items():
        table = declared.get(name.lower())
        if table is None and declared:
            notes.append(f"{file.name} has no CREATE TABLE in schema.sql, so its types are inferred")
        if file.name.lower().removesuffix(".gz").endswith(".parquet"):
            load_parquet(loader, file, table.name if table else name, table, scratch)
        elif not load_delimited(loader, file, table.name if table else name, table, scratch):
            notes.append(f"{file.name} is empty")
            continue
        loaded.add(name.lower())
    if not loaded:
        raise InputError(f'"{path}" is empty: a table needs at least a header line')
    for name, table in declared.items():
        if name not in loaded and table.types:
            loader.create_empty(table)
            notes.append(f'schema.sql declares "{table.name}", but no file holds its rows, so it is empty')
    loader.align_codes()
    return _finish(loader, declared.values(), "schema.sql")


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


def _table_name(path: Path) -> str:
    """The table name for a file that the user names. It may end in .txt, as a spreadsheet's export does."""
    if match := _TABLE.fullmatch(path.name) or _TEXT.fullmatch(path.name):
        return _composed(match[1])
    if path.suffix.lower() in _SPREADSHEETS:
        raise InputError(f'"{path}" is a spreadsheet. Save each sheet as CSV, and name their folder')
    raise InputError(
        f'"{path}" is not a DuckDB or SQLite database, and its name does not end in .csv, .tsv or .parquet. '
        "Rename or convert it"
    )


def _list_folder(folder: Path, notes: list[str]) -> tuple[dict[str, Path], Path | None]:
    """Return the files by table name, and schema.sql if there is one."""
    try:
        # Office marks an open file with a twin that starts with ~$.
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith(("_", ".", "~$")))
    except OSError as error:
        raise InputError(f'cannot read "{folder}": {error.strerror}') from None
    files: dict[str, Path] = {}
    taken: dict[str, Path] = {}
    schema = None
    for path in paths:
        match = _TABLE.fullmatch(path.name)
        if match and path.is_dir():
            notes.append(f"{path.name} is a folder, and is not read. Join its parts into one file")
        elif match:
            name = _composed(match[1])
            if (other := taken.setdefault(name.lower(), path)) != path:
                raise InputError(
                    f'{other.name} and {path.name} would both be table "{name}". '
                    "Remove one, or start its name with _"
                )
            files[name] = path
        elif path.name.lower() == "schema.sql":
            schema = path
        elif path.suffix.lower() in _SPREADSHEETS:
            notes.append(f"{path.name} is a spreadsheet, and is not read. Save each sheet as CSV to use it")
        elif _ARCHIVE.fullmatch(path.name):
            notes.append(f"{path.name} is not read. Unpack it, or compress it with gzip")
    return files, schema


def _composed(name: str) -> str:
    """Join each accent with its letter, as a keyboard does. macOS stores them apart."""
    return unicodedata.normalize("NFC", name)
