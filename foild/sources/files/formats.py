"""The formats of files, by their names, and the files that make up one table."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from foild.errors import InputError


class Format(Enum):
    CSV = auto()
    TEXT = auto()  # delimited, or else prose
    PARQUET = auto()
    JSON = auto()
    WORKBOOK = auto()
    ZIP = auto()
    UNREAD = auto()  # data of some other kind


_SUFFIXES = {
    Format.CSV: "csv tsv",
    Format.TEXT: "txt tab psv dat",
    Format.PARQUET: "parquet pq",
    Format.JSON: "json jsonl ndjson",
    Format.WORKBOOK: "xlsx xlsm xlsb xls ods",
    Format.ZIP: "zip",
    Format.UNREAD: "7z accdb arff arrow avro data db dbf ddb deflate dta duckdb feather h5 hdf5 lz4 mdb"
    " numbers orc pickle pkl rar rda rdata rds sas7bdat sav snappy sqlite sqlite3 tar tgz xml xpt zst",
}
_FORMATS = {suffix: form for form, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_NAME = re.compile(r"(.+?)\.(\w+)(?:\.(?:gz|bz2|xz))?", re.IGNORECASE | re.DOTALL)
READABLE = "CSV, TSV, Parquet, JSON, Excel or zip"


class NotATable(InputError):
    """A file holds something else than rows. The message says how that shows."""


@dataclass(frozen=True)
class Part:
    path: Path
    label: str
    partition: tuple[tuple[str, str | None], ...] = ()  # from the folders above it, such as year=2024


@dataclass(frozen=True)
class TableFiles:
    name: str
    label: str
    format: Format
    parts: tuple[Part, ...]
    is_certain: bool = False  # whether it is meant as a table, so that a fault in it must stop the run
    separator: str | None = None  # where it is known

    @property
    def may_be_prose(self) -> bool:
        return self.format == Format.TEXT and not self.is_certain


def stem_and_format(path: Path) -> tuple[str, Format | None]:
    """The stem has each accent joined with its letter, as a keyboard does. macOS stores them apart."""
    name = unicodedata.normalize("NFC", path.name)
    if (match := _NAME.fullmatch(name)) and (form := _FORMATS.get(match[2].lower())):
        return match[1], form
    return name, None


def is_hidden(name: str) -> bool:
    """Office marks an open file with a twin that starts with ~$."""
    return name.startswith(("_", ".", "~$"))
