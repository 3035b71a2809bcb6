"""Which of a folder's files are tables, and what the tables are called."""

import re
import unicodedata
from pathlib import Path

from foild.errors import InputError

_TABLE = re.compile(r"(.+?)\.(?:csv|tsv|parquet)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_TEXT = re.compile(r"(.+?)\.(?:txt|tab)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_ARCHIVE = re.compile(r".+\.(?:csv|tsv|parquet)\.(?:zip|bz2|xz|zst)", re.IGNORECASE)


def is_parquet(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".parquet")


def name_of_single_file(path: Path) -> str:
    """A file that the user names may also end in .txt, as a spreadsheet's "Unicode text" does."""
    if match := _TABLE.fullmatch(path.name) or _TEXT.fullmatch(path.name):
        return _composed(match[1])
    if path.suffix.lower() in _SPREADSHEETS:
        raise InputError(f'"{path}" is a spreadsheet. Save each sheet as CSV, and name their folder')
    raise InputError(
        f'"{path}" is not a DuckDB or SQLite database, and its name does not end in .csv, .tsv or .parquet. '
        "Rename or convert it"
    )


def list_folder(folder: Path, notes: list[str]) -> tuple[dict[str, Path], Path | None]:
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
    """macOS stores an accent apart from its letter, unlike a keyboard."""
    return unicodedata.normalize("NFC", name)
