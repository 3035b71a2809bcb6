"""Copy a delimited file's rows, as text, to the staging table.

DuckDB's strict reader takes clean UTF-8 as it is. Any other file goes through Python's reader, which either
writes a clean copy or names the line that is wrong.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import duckdb

from foild.db.duck_runner import Runner
from foild.errors import InputError
from foild.sources.files.decoding import UTF8, compression, open_text
from foild.sources.files.dialects import Quoting, are_whole_rows, lines_as_rows, split_rows
from foild.sources.files.forms import SIGNS
from foild.sources.files.layout import FileLayout
from foild.sources.files.quoting import SPACES, can_be_named, exact_path, literal, shown
from foild.sources.files.tables import STAGED

_LONGEST_ROW = 32 << 20
_SIGN = re.compile(f" ?[{SIGNS}] ?")


class _QuoteError(InputError):
    pass


@dataclass(frozen=True)
class TextFile:
    path: Path
    label: str
    encoding: str
    layout: FileLayout
    quoting: Quoting = Quoting.DOUBLED

    def rows(self, notes: list[str] | None = None) -> Iterator[tuple[int, list[str]]]:
        """Yield each row below the header, with the line on which it starts."""
        layout = self.layout
        first = line = layout.skipped + 1
        with open_text(self.path, self.encoding) as text:
            below = islice(text, layout.skipped, None)
            try:
                for cells, lines in split_rows(below, layout.separator, self.quoting, strict=True):
                    if line > first:
                        rows = self._unmerged(cells, lines, line, [] if notes is None else notes)
                        yield from enumerate(rows, line)
                    line += len(lines)
            except csv.Error:
                raise _QuoteError(
                    f"{self.label}, line {line}: a quoted value is not closed where its field ends. "
                    'Close it, and write a quote inside it twice ("")'
                ) from None

    def _unmerged(self, cells: list[str], lines: list[str], line: int, notes: list[str]) -> list[list[str]]:
        """The row; or its lines as rows, if two stray quotes have made one row of them."""
        if len(lines) == 1:
            return [cells]
        rows, width = lines_as_rows(lines, self.layout.separator), self.layout.width
        quotes = f"{self.label}: the quotes on line {line} and line {line + len(lines) - 1} enclose"
        if are_whole_rows(rows, width):
            notes.append(f"{quotes} whole rows, so they are read as plain characters")
            return rows
        if width > 1 and all(len(row) == width for row in rows):
            notes.append(f"{quotes} one value. If its lines are rows, remove those quotes")
        return [cells]

    def locate(self, position: int, value: str) -> int | None:
        """The first line on which a column holds a value, which may have lost its currency sign."""
        cells = ((line, row[position]) for line, row in self.rows() if position < len(row))
        return next((line for line, cell in cells if _bare(cell) == _bare(value)), None)


def _bare(cell: str) -> str:
    return _SIGN.sub("", cell).strip(SPACES)


def stage(runner: Runner, file: TextFile, copy: Path, notes: list[str]) -> TextFile:
    """Fill the staging table. Return the file as it had to be read."""
    layout = file.layout
    is_plain = file.encoding == UTF8 and not layout.skipped and re.fullmatch("[\t!-~]", layout.separator)
    if is_plain and can_be_named(file.path) and compression(file.path) in ("none", "gzip"):
        with suppress(duckdb.InvalidInputException, duckdb.IOException):
            _read(runner, file.path, layout.width, layout.separator, "header = true")
            if not _may_have_swallowed_rows(runner, layout):
                return file
            runner.rows(f"DROP TABLE {STAGED}")
    file = _copy_in_some_quoting(file, copy, notes)
    settings = rf"header = true, new_line = '\n', max_line_size = {_LONGEST_ROW}"
    try:
        _read(runner, copy, layout.width, ",", settings)
    except duckdb.InvalidInputException:  # the copy is sound in every other way
        raise _too_long(file.label) from None
    copy.unlink()
    return file


def _read(runner: Runner, path: Path, width: int, separator: str, more: str) -> None:
    columns = ", ".join(f"c{position}: 'VARCHAR'" for position in range(width))
    runner.rows(
        f"CREATE TEMP TABLE {STAGED} AS FROM read_csv({exact_path(path)}, columns = {{{columns}}}, "
        f"""delim = {literal(separator)}, quote = '"', escape = '"', auto_detect = false, """
        f"strict_mode = true, hive_partitioning = false, compression = '{compression(path)}', {more})"
    )


def _may_have_swallowed_rows(runner: Runner, layout: FileLayout) -> bool:
    """Whether some value has a line end, and the separators of a whole row."""
    cells = "concat(" + ", ".join(f"c{position}" for position in range(layout.width)) + ")"
    return bool(
        runner.rows(
            f"FROM (SELECT {cells} AS t FROM {STAGED}) WHERE (contains(t, chr(10)) OR contains(t, chr(13))) "
            f"AND len(string_split(t, {literal(layout.separator)})) >= {layout.width} LIMIT 1"
        )
    )


def _copy_in_some_quoting(file: TextFile, copy: Path, notes: list[str]) -> TextFile:
    """If no quoting fits the whole file, the error is that of the usual one."""
    try:
        notes += _write_clean_copy(file, copy)
    except InputError as error:
        # Many programs write TSV with no quoting at all.
        is_bare = file.layout.separator == "\t" and isinstance(error, _QuoteError)
        with suppress(InputError):
            escaped = replace(file, quoting=Quoting.BACKSLASH)
            notes += _write_clean_copy(escaped, copy)
            notes.append(f"{file.label}: a backslash is read as protecting the quote or separator after it")
            return escaped
        if not is_bare:
            raise
        file = replace(file, quoting=Quoting.NONE)
        notes += _write_clean_copy(file, copy)
    return file


def _write_clean_copy(file: TextFile, copy: Path) -> list[str]:
    """Return the notes on what was left out or repaired."""
    width, notes, comments = file.layout.width, list[str](), list[int]()
    named = max(position for position, title in enumerate(file.layout.header) if title) + 1
    with copy.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
        writer.writerow(range(width))
        for line, cells in file.rows(notes):
            if len(cells) != width:
                if not "".join(cells).strip(SPACES + "\x1a"):  # DOS ends a file with Ctrl-Z
                    continue
                if len(cells) < named or "".join(cells[width:]).strip(SPACES):
                    if not cells[0].startswith("#") or re.fullmatch(r"#\d+", cells[0]):  # "#12" is an id
                        raise _ragged(file, line, cells, named)
                    comments.append(line)
                    continue
                cells = (cells + [""] * width)[:width]
            writer.writerow(cells)
    if len(notes) > 1:
        notes = [f"{notes[0]}. Other such pairs of quotes: {len(notes) - 1:,}"]
    if comments:
        notes.append(
            f"{file.label}: left out {len(comments):,} comment line{'s' * (len(comments) > 1)} "
            f"among the rows, from line {comments[0]} on"
        )
    return notes


def _ragged(file: TextFile, line: int, cells: list[str], width: int) -> InputError:
    separator = file.layout.separator
    is_long = len(cells) > width
    fix = f"Quote values that hold {shown(separator)}" if is_long else "Complete or remove the line"
    return InputError(
        f"{file.label}, line {line}: {shown(separator.join(cells))} has {len(cells)} "
        f"field{'s' * (len(cells) > 1)} where the header has {width}. {fix}"
    )


def _too_long(label: str) -> InputError:
    return InputError(f"{label} has a row of over {_LONGEST_ROW >> 20} MB. Shorten it, or use Parquet")


@contextmanager
def long_fields(label: str) -> Iterator[None]:
    """The csv module has one limit for the whole process."""
    limit = csv.field_size_limit(_LONGEST_ROW)
    try:
        yield
    except csv.Error:
        raise _too_long(label) from None
    finally:
        csv.field_size_limit(limit)
