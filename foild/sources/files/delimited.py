"""Load a table from one or more files of delimited text."""

import re
from collections.abc import Collection, Mapping
from itertools import islice
from pathlib import Path

from foild.errors import InputError
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.decoding import find_encoding, open_text
from foild.sources.files.extra_rows import (
    drop_empty_rows,
    drop_repeated_headers,
    drop_totals_row,
    drop_units_row,
)
from foild.sources.files.formats import NotATable, Part, TableFiles
from foild.sources.files.headers import match_columns, name_columns
from foild.sources.files.layout import find_layout, looks_like_value
from foild.sources.files.origin import SourceColumn, TableOrigin
from foild.sources.files.quoting import identifier, literal, shown, trimmed
from foild.sources.files.staging import TextFile, long_fields, stage
from foild.sources.files.tables import PARTS, STAGED, Loader

_HEAD_LINES = 200
_MOST_COMMENTS = 10_000
_ROWS_COMPARED = 10_000


def load_delimited(loader: Loader, files: TableFiles, declared: DeclaredTable | None, scratch: Path) -> bool:
    """Create the table. Return False where its files are blank."""
    with long_fields(files.label):
        staged = _stage_parts(loader, files, declared.types if declared else (), scratch)
        if staged is None:
            return False
        file, titles = staged
        header = {
            position: " ".join(title.splitlines())
            for position, title in enumerate(titles)
            if title or loader.rows(f"SELECT 1 FROM {STAGED} WHERE {trimmed(f'c{position}')} <> '' LIMIT 1")
        }
        names = name_columns(header, files.label, loader.notes)
        columns = match_columns(names, declared, files.label, loader.notes)
        fields = [SourceColumn(f"c{i}", title, sql_type, position=i) for i, title, sql_type in columns]
        locate = file.locate if len(files.parts) == 1 else None
        loader.create(files.name, STAGED, fields, TableOrigin(files.label, file.layout.separator, locate))
    if declared is None and (value := _value_in_header(loader, files.name, header)):
        loader.notes.append(
            f"{file.label}: line {file.layout.skipped + 1} is read as the header, though it holds "
            f"{shown(value)}, like the rows below. If it is a row of data, add a header above it"
        )
    loader.rows(f"DROP TABLE {STAGED}")
    return True


def _stage_parts(
    loader: Loader, files: TableFiles, expected: Collection[str], scratch: Path
) -> tuple[TextFile, list[str]] | None:
    """Stage the rows of all parts, with their folders' values. Return the first part, and the titles."""
    first, titles = None, list[str]()
    for part in files.parts:
        if not (file := _stage_part(loader, files, part, expected, scratch)):
            continue
        header = file.layout.header
        added = {title: value for title, value in part.partition if title not in header}
        if len(files.parts) == 1 and not added:
            return file, list(header)
        own = [*header, *added]
        cells = [f"c{position}" for position in range(len(header))]
        cells += ["NULL::VARCHAR" if value is None else literal(value) for value in added.values()]
        if first is None:
            first, titles = file, own
            columns = ", ".join(f"c{position} VARCHAR" for position in range(len(own)))
            loader.rows(f"CREATE TEMP TABLE {PARTS} ({columns})")
        if own != titles:
            if sorted(own) != sorted(titles) or len(set(own)) < len(own):
                raise InputError(
                    f"{first.label} and {file.label} start with different lines, so they are not one table. "
                    "Write every part with the same header"
                )
            cells = [cells[own.index(title)] for title in titles]
        loader.rows(f"INSERT INTO {PARTS} SELECT {', '.join(cells)} FROM {STAGED}")
        loader.rows(f"DROP TABLE {STAGED}")
    if first is None:
        return None
    loader.rows(f"ALTER TABLE {PARTS} RENAME TO {STAGED}")
    return first, titles


def _stage_part(
    loader: Loader, files: TableFiles, part: Part, expected: Collection[str], scratch: Path
) -> TextFile | None:
    notes, label = loader.notes, part.label
    encoding = find_encoding(part.path, loader.options.encoding, notes)
    usual = "\t" if ".tsv" in map(str.lower, part.path.suffixes[-2:]) else ","
    layout = find_layout(_head(part.path, encoding), files.separator, usual, expected, label, notes)
    if layout is None:
        return None
    if files.may_be_prose and not expected and not layout.is_even:
        raise NotATable("its lines do not split into the same columns")
    file = stage(loader.runner, TextFile(part.path, label, encoding, layout), scratch / "clean.csv", notes)
    drop_empty_rows(loader, label, layout.width)
    drop_repeated_headers(loader, label, layout.header)
    if unit := drop_units_row(loader):
        line = next(line for line, cells in file.rows() if unit in map(str.strip, cells))
        notes.append(f"{label}: left out line {line}, which holds units such as {shown(unit)} and no value")
    drop_totals_row(loader, label)
    return file


def _head(path: Path, encoding: str) -> list[str]:
    """The first lines, and as many more as there are comments among them."""
    with open_text(path, encoding) as text:
        lines, others = [], 0
        for line in islice(text, _MOST_COMMENTS):
            lines.append(line)
            if (others := others + (not line.startswith("#"))) == _HEAD_LINES:
                break
        return lines


def _value_in_header(loader: Loader, table: str, header: Mapping[int, str]) -> str | None:
    """A title that is a number or a date; or, where no type sets the header apart, one like the values."""
    if value := next(filter(looks_like_value, header.values()), None):
        return value
    types = [row[1] for row in loader.rows(f"DESCRIBE {identifier(table)}")]
    titles = zip(header.values(), types, strict=True)
    if any(
        kind != "VARCHAR" and re.search(r"[^\W\d]", title) and title.lower() not in ("true", "false")
        for title, kind in titles
    ):
        return None
    for position, title in header.items():
        # C001 is like C002, but a year above four digits may well be a title.
        cell, own = trimmed(f"c{position}"), literal(title)
        if not title.isdecimal():
            cell, own = (rf"regexp_replace({each}, '\d', '0', 'g')" for each in (cell, own))
        if title and loader.rows(f"FROM (FROM {STAGED} LIMIT {_ROWS_COMPARED}) WHERE {cell} = {own} LIMIT 1"):
            return title
    return None
