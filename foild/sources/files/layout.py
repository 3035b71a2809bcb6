"""Find a delimited file's separator and header from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from foild.sources.files.headers import normalized
from foild.sources.files.quoting import shown

_SEPARATORS = "\t;,|"  # on a tie, the one that values hold least often wins
_LONGEST_PREAMBLE = 30
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*\s*', re.IGNORECASE)
_VALUE = re.compile(r"[-+(]?\d[-\d.,:/ TZ+)]*")
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class FileLayout:
    separator: str
    header: tuple[str, ...]
    skipped: int  # the lines above the header


@dataclass(frozen=True)
class _HeadRow:
    skipped: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def looks_like_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so hardly a column's name. Years are both."""
    return bool(_VALUE.fullmatch(cell)) and not _YEAR.fullmatch(cell)


def find_layout(
    lines: Sequence[str], usual: str, expected: Collection[str], label: str, notes: list[str]
) -> FileLayout | None:
    """Return None for a file of blank lines. `expected` holds the declared columns, if there are any."""
    if lines and (stated := _SEP_LINE.fullmatch(lines[0])):
        lines, separators = ["\n", *lines[1:]], stated[1]
    else:
        separators = _SEPARATORS
    names = set(map(normalized, expected))
    parsed = {separator: _rows(lines, separator) for separator in separators}
    scores = {separator: _score(rows, names) for separator, rows in parsed.items()}
    separator = max(separators, key=scores.__getitem__)
    if not any(scores[separator]) and usual in separators:
        separator = usual
    rows = parsed[separator]
    if not rows:
        return None
    position = _header_position(rows, names)
    if position:
        notes.append(
            f"{label}: the header is on line {rows[position].skipped + 1}. What stands above it "
            f"({shown(next(filter(None, rows[0].cells)))}) is left out"
        )
    return FileLayout(separator, tuple(rows[position].cells), rows[position].skipped)


def _rows(lines: Iterable[str], separator: str) -> list[_HeadRow]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, skipped = [], 0
    for cells in reader:
        rows.append(_HeadRow(skipped, [cell.strip() for cell in cells]))
        skipped = reader.line_num
    return [row for row in rows if row.filled]


def _score(rows: Sequence[_HeadRow], names: set[str]) -> tuple[int, int, int]:
    """Rank a separator by the declared names it finds, then by how evenly it splits the lines."""
    if not rows:
        return 0, 0, 0
    header = rows[_header_position(rows, names)]
    found = len(names.intersection(map(normalized, header.cells)))
    if len(header.cells) == 1:
        return found, 0, 0
    widths = [len(row.cells) for row in rows if row.skipped >= header.skipped]
    return found, widths.count(widths[0]), widths[0]


def _header_position(rows: Sequence[_HeadRow], names: set[str]) -> int:
    """The first row is the header, unless a later one clearly is."""
    top = rows[:_LONGEST_PREAMBLE]
    matches = [len(names.intersection(map(normalized, row.cells))) for row in top]
    if max(matches) * 2 > len(names) > 0:
        return matches.index(max(matches))
    lengths = Counter(len(row.cells) for row in reversed(rows))
    width = max(lengths, key=lambda length: lengths[length] * length)
    fullest = max(row.filled for row in rows if len(row.cells) == width)
    # A frame's index has no name.
    full = (i for i, row in enumerate(top) if row.filled + (not row.cells[0]) >= fullest)
    position = next(full, 0)
    if position == 0 or position == len(rows) - 1 or any(map(looks_like_value, rows[position].cells)):
        return 0
    row, before, below = rows[position], rows[position - 1], rows[position + 1 :]
    set_apart = row.skipped > before.skipped + 1 or before.cells[0].startswith("#")
    padded_title = all(other.filled == 1 and len(other.cells) == width for other in rows[:position])
    values = {i for other in below for i, cell in enumerate(other.cells) if _VALUE.fullmatch(cell)}
    names_values = any(i < len(row.cells) and re.search(r"[^\W\d]", row.cells[i]) for i in values)
    # Two words split at a comma may be one column of names. Three are hardly that.
    narrow_title = width > 2 and all(len(other.cells) == 1 for other in rows[:position])
    return position if set_apart or padded_title or narrow_title or names_values else 0
