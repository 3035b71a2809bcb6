"""Load a CSV or TSV file.

DuckDB's strict reader takes clean UTF-8 as it is. Any other file goes through Python's reader, which either
writes a clean copy or names the line that is wrong.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import duckdb

from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.conversions import plain_number
from foild.sources.files.ddl import DeclaredTable
from foild.sources.files.decoding import UTF8, find_encoding, is_compressed, open_text
from foild.sources.files.forms import SIGNS
from foild.sources.files.headers import match_columns, name_columns
from foild.sources.files.layout import FileLayout, find_layout, looks_like_value
from foild.sources.files.origin import SourceColumn, TableOrigin
from foild.sources.files.quoting import SPACES, can_be_named, exact_path, literal, shown, trimmed
from foild.sources.files.tables import STAGED, Loader

_HEAD_LINES = 200
_LONGEST_ROW = 32 << 20
_SIGN = re.compile(f" ?[{SIGNS}] ?")
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)


class _QuoteError(InputError):
    pass


@dataclass(frozen=True)
class _File:
    path: Path
    encoding: str
    layout: FileLayout
    quoted: bool = True

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row below the header, with the line on which it starts."""
        layout = self.layout
        with open_text(self.path, self.encoding) as text:
            lines = islice(text, layout.skipped, None)
            reader = csv.reader(
                _without_spaces_after_quotes(lines, layout.separator) if self.quoted else lines,
                delimiter=layout.separator,
                quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
                skipinitialspace=True,
                strict=True,
            )
            first = line = layout.skipped + 1
            try:
                for cells in reader:
                    if line > first:
                        yield line, cells
                    line = first + reader.line_num
            except csv.Error:
                raise _QuoteError(
                    f"{self.path.name}, line {line}: a quoted value is not closed where its field ends. "
                    'Close it, and write a quote inside it twice ("")'
                ) from None

    def locate(self, position: int, value: str) -> int | None:
        """The first line on which a column holds a value, which may have lost its currency sign."""
        cells = ((line, row[position]) for line, row in self.rows() if position < len(row))
        return next((line for line, cell in cells if _bare(cell) == _bare(value)), None)


def _bare(cell: str) -> str:
    return _SIGN.sub("", cell).strip(SPACES)


def load_delimited(
    loader: Loader, path: Path, name: str, declared: DeclaredTable | None, scratch: Path
) -> bool:
    """Create the file's table. Return False where the file is blank."""
    notes = loader.notes
    encoding = find_encoding(path, loader.options.encoding, notes)
    with _long_fields(path):
        with open_text(path, encoding) as text:
            head = list(islice(text, _HEAD_LINES))
        usual = "\t" if ".tsv" in map(str.lower, path.suffixes[-2:]) else ","
        layout = find_layout(head, usual, declared.types if declared else (), path.name, notes)
        if layout is None:
            return False
        file = _stage(loader.runner, _File(path, encoding, layout), scratch / "clean.csv")
        _drop_empty_rows(loader, file)
        _drop_totals_row(loader, file)
        header = {
            position: " ".join(title.splitlines())
            for position, title in enumerate(layout.header)
            if title or loader.rows(f"SELECT 1 FROM {STAGED} WHERE {trimmed(f'c{position}')} <> '' LIMIT 1")
        }
        columns = match_columns(name_columns(header, path.name, notes), declared, path.name, notes)
        if declared is None and (value := next(filter(looks_like_value, layout.header), None)):
            notes.append(
                f"{path.name}: line {layout.skipped + 1} is read as the header, though it holds "
                f"{shown(value)}. If it is a row of data, add a header above it"
            )
        fields = [SourceColumn(f"c{i}", title, sql_type, position=i) for i, title, sql_type in columns]
        loader.create(name, STAGED, fields, TableOrigin(path.name, layout.separator, file.locate))
    loader.rows(f"DROP TABLE {STAGED}")
    return True


def _stage(runner: Runner, file: _File, copy: Path) -> _File:
    """Copy the rows, as text, to the staging table. Return the file as it had to be read."""
    layout = file.layout
    is_plain = file.encoding == UTF8 and not layout.skipped and layout.separator.isascii()
    if is_plain and can_be_named(file.path):
        with suppress(duckdb.InvalidInputException, duckdb.IOException):
            _read(runner, file.path, len(layout.header), layout.separator, "header = true")
            return file
    try:
        _write_clean_copy(file, copy)
    except _QuoteError:
        if layout.separator != "\t":
            raise
        file = replace(file, quoted=False)  # many programs write TSV with no quoting at all
        _write_clean_copy(file, copy)
    settings = rf"header = true, new_line = '\n', max_line_size = {_LONGEST_ROW}"
    try:
        _read(runner, copy, len(layout.header), ",", settings)
    except duckdb.InvalidInputException:  # the copy is sound in every other way
        raise _too_long(file.path) from None
    copy.unlink()
    return file


def _read(runner: Runner, path: Path, width: int, separator: str, more: str) -> None:
    columns = ", ".join(f"c{position}: 'VARCHAR'" for position in range(width))
    runner.rows(
        f"CREATE TEMP TABLE {STAGED} AS FROM read_csv({exact_path(path)}, columns = {{{columns}}}, "
        f"""delim = {literal(separator)}, quote = '"', escape = '"', auto_detect = false, """
        f"strict_mode = true, hive_partitioning = false, "
        f"compression = '{'gzip' if is_compressed(path) else 'none'}', {more})"
    )


def _write_clean_copy(file: _File, copy: Path) -> None:
    header = file.layout.header
    width = len(header)
    named = max(position for position, title in enumerate(header) if title) + 1
    with copy.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        writer.writerow(range(width))
        for line, cells in file.rows():
            if len(cells) != width:
                if not "".join(cells).strip(SPACES + "\x1a"):  # DOS ends a file with Ctrl-Z
                    continue
                if len(cells) < named or "".join(cells[width:]).strip(SPACES):
                    raise _ragged(file, line, cells, named)
                cells = (cells + [""] * width)[:width]
            writer.writerow(cells)


def _ragged(file: _File, line: int, cells: list[str], width: int) -> InputError:
    separator = file.layout.separator
    is_long = len(cells) > width
    fix = f"Quote values that hold {shown(separator)}" if is_long else "Complete or remove the line"
    return InputError(
        f"{file.path.name}, line {line}: {shown(separator.join(cells))} has {len(cells)} "
        f"field{'s' * (len(cells) > 1)} where the header has {width}. {fix}"
    )


def _without_spaces_after_quotes(lines: Iterable[str], separator: str) -> Iterator[str]:
    end = re.escape(separator)
    closing_quote = re.compile(rf'((?:[^"{end}]|(?:^|(?<={end})) *")(?:"")*") +(?={end}|\r|$)')
    for line in lines:
        yield closing_quote.sub(r"\1", line) if '" ' in line else line


def _drop_empty_rows(loader: Loader, file: _File) -> None:
    cells = ", ".join(f"c{position}" for position in range(len(file.layout.header)))
    [(count,)] = loader.rows(
        f"DELETE FROM {STAGED} WHERE CASE WHEN ascii(c0) BETWEEN 33 AND 126 THEN false "
        f"ELSE {trimmed(f'concat({cells})')} = '' END"
    )
    if count:
        loader.notes.append(f"{file.path.name}: left out {count:,} row{'s' * (count > 1)} with no values")


def _drop_totals_row(loader: Loader, file: _File) -> None:
    """Leave out a last row that is labelled as a total and does add up."""
    last = f"(SELECT max(rowid) FROM {STAGED})"
    for row in loader.rows(f"FROM {STAGED} WHERE rowid = {last}"):
        filled = {position: cell.strip() for position, cell in enumerate(row) if cell and cell.strip()}
        title = next(iter(filled.values()), "")
        if len(filled) < 2 or not _TOTAL.fullmatch(title):
            return
        numbers = [
            f"TRY_CAST({plain_number(trimmed(f'c{position}'), mark)} AS DOUBLE)"
            for position in filled
            for mark in ("point", "comma")
        ]
        adds_up = ", ".join(
            f"abs(sum({n}) - 2 * arg_max_null({n}, rowid)) < 1e-6 * abs(sum({n})) AND count({n}) > 2"
            for n in numbers
        )
        if any(loader.rows(f"SELECT {adds_up} FROM {STAGED}")[0]):
            loader.rows(f"DELETE FROM {STAGED} WHERE rowid = {last}")
            loader.notes.append(
                f"{file.path.name}: left out the last row, {shown(title)}: it sums the others"
            )


def _too_long(path: Path) -> InputError:
    return InputError(f"{path.name} has a row of over {_LONGEST_ROW >> 20} MB. Shorten it, or use Parquet")


@contextmanager
def _long_fields(path: Path) -> Iterator[None]:
    """The csv module has one limit for the whole process."""
    limit = csv.field_size_limit(_LONGEST_ROW)
    try:
        yield
    except csv.Error:
        raise _too_long(path) from None
    finally:
        csv.field_size_limit(limit)
