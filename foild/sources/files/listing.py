"""Find the tables in a folder, an archive, a workbook or a file, and name the data that is not read."""

import os
import re
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from foild.errors import InputError
from foild.sources.files.archives import unpacked
from foild.sources.files.decoding import first_bytes
from foild.sources.files.formats import READABLE, Format, Part, TableFiles, is_hidden, stem_and_format
from foild.sources.files.parts import as_one_table, entries, is_written_table
from foild.sources.files.purpose import Purpose

_DOCUMENT = re.compile(r"(read.?me|licen[cs]e|copying|changelog|requirements|citation)\b.*", re.IGNORECASE)
_MODEL_FILE = re.compile(rb'\{\s*"format":\s*"foild')
_FOLDERS_SEARCHED = 100


@dataclass
class Listing:
    purpose: Purpose
    scratch: Path
    notes: list[str]
    tables: list[TableFiles] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)  # workbooks, archives and folders that were not opened
    schema: Path | None = None
    _faults: dict[str, InputError] = field(default_factory=dict)

    def add_source(self, path: Path) -> None:
        stem, form = stem_and_format(path)
        if path.is_dir():
            self._add_folder(path.resolve() if path.name in ("", "..") else path, is_source=True)
        elif form in (None, Format.UNREAD):
            raise InputError(
                f'"{path}" is not a DuckDB or SQLite database, and is not named as a {READABLE} file. '
                "Rename or convert it"
            )
        else:
            self._add_file(path, stem, form, is_source=True)
        self._settle_names()
        for name, error in self._faults.items():
            if self.purpose.names(name) and all(table.name.lower() != name for table in self.tables):
                raise error

    def _add_folder(self, folder: Path, is_source: bool, in_archive: bool = False) -> None:
        # At the top, files called data_1 and data_2 are tables of their own.
        is_one = is_written_table(folder) and not any(folder.glob("data_*.*"))
        if is_one and (table := as_one_table(folder)):
            self.tables.append(replace(table, is_certain=is_source))
            return
        for path in entries(folder):
            stem, form = stem_and_format(path)
            if path.name.lower() == "schema.sql" and is_source:
                self.schema = path
            elif form in (Format.CSV, Format.PARQUET) and not path.is_dir():
                self._add_file(path, stem, form, is_source)
            elif (path.is_dir() or form) and not _is_no_data(path, stem, form):
                try:
                    self._add_other(path, stem, form, in_archive)
                except InputError as error:
                    self._faults[stem.lower()] = error
                    self.notes.append(f"{path.name} is not read: {error}")

    def _add_other(self, path: Path, stem: str, form: Format | None, in_archive: bool) -> None:
        """Add what may lie in a folder for another reason than to be a table."""
        is_container = path.is_dir() or form in (Format.WORKBOOK, Format.ZIP, Format.UNREAD)
        if is_container and self.purpose.excludes(stem) and not self.purpose.may_need_excluded:
            self.excluded.append(stem)
        elif path.is_dir():
            if table := as_one_table(path):
                self.tables.append(table)
            elif example := _some_data_in(path):
                self.notes.append(
                    f"the folder {path.name} is not read, as its files, such as {example}, are not the parts "
                    "of one table. Move them up to use them"
                )
        elif form == Format.UNREAD or (form == Format.ZIP and in_archive):
            self.notes.append(f"{path.name} is not read. To use it here, unpack it or convert it to CSV")
        elif form:
            self._add_file(path, stem, form, is_source=False)

    def _add_file(self, path: Path, stem: str, form: Format, is_source: bool) -> None:
        if form == Format.WORKBOOK:
            from foild.sources.files.workbooks import sheets_of

            self.tables += sheets_of(path, is_source, self.scratch, self.notes)
        elif form == Format.ZIP:
            folder = unpacked(path, self.scratch)
            while len(inside := entries(folder)) == 1 and inside[0].is_dir() and not is_written_table(folder):
                folder = inside[0]
            known = len(self.tables)
            self._add_folder(folder, is_source, in_archive=True)
            if not is_source:
                self.tables[known:] = [
                    replace(table, label=f"{table.label} in {path.name}") for table in self.tables[known:]
                ]
        else:
            self.tables.append(TableFiles(stem, path.name, form, (Part(path, path.name),), is_source))

    def _settle_names(self) -> None:
        """A CSV or Parquet file wins over a workbook, an archive or another copy of its table."""
        taken: dict[str, TableFiles] = {}
        for table in sorted(self.tables, key=lambda table: (not table.is_certain, table.may_be_prose)):
            if (other := taken.setdefault(table.name.lower(), table)) is table:
                continue
            if table.is_certain and not self.purpose.excludes(table.name):
                raise InputError(
                    f'{other.label} and {table.label} would both be table "{table.name}". '
                    "Remove one, or start its name with _"
                )
            self.notes.append(f'{table.label} is not read, as {other.label} is the table "{other.name}"')
        self.tables = list(taken.values())
        self.excluded = [name for name in dict.fromkeys(self.excluded) if name.lower() not in taken]


def _is_no_data(path: Path, stem: str, form: Format | None) -> bool:
    if form == Format.JSON and path.is_file() and os.access(path, os.R_OK):
        return bool(_MODEL_FILE.match(first_bytes(path, 100)))
    return form == Format.TEXT and bool(_DOCUMENT.fullmatch(stem))


def _some_data_in(folder: Path) -> str | None:
    for parent, folders, names in islice(os.walk(folder), _FOLDERS_SEARCHED):
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        for path in (Path(parent, name) for name in sorted(names) if not is_hidden(name)):
            stem, form = stem_and_format(path)
            if form and not _is_no_data(path, stem, form):
                return path.name
    return None
