"""Find a delimited file's separator and header from its first lines."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from foild.sources.files.dialects import VALUE, split_rows
from foild.sources.files.headers import normalized
from foild.sources.files.quoting import shown

_SEPARATORS = "\t;,|"  # on a tie, the one that values hold least often wins
_LONGEST_PREAMBLE = 30
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*\s*', re.IGNORECASE)
_PUNCTUATION = re.compile(r"[\x01!*:;@^|~¦§]+")
_MOMENT = re.compile(r"(?:\S+[-/.]\S+ )?\d\d?:\d\d\S*(?: ?[AP]M)?", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class FileLayout:
    separator: str
    header: tuple[str, ...]
    skipped: int  # the lines above the header
    is_even: bool  # whether most of the first rows have the header's columns, and there are several

    @property
    def width(self) -> int:
        return len(self.header)


@dataclass(frozen=True)
class _HeadRow:
    skipped: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def looks_like_value(cell: str) -> bool:
    """Whether a cell is a number or a date, and so hardly a column's name. Years are both."""
    return bool(VALUE.fullmatch(cell)) and not _YEAR.fullmatch(cell)


def find_layout(
    lines: Sequence[str],
    known: str | None,
    usual: str,
    expected: Collection[str],
    label: str,
    notes: list[str],
) -> FileLayout | None:
    """Return None for a file of blank lines. `expected` holds the declared columns, if there are any."""
    if lines and (stated := _SEP_LINE.fullmatch(lines[0])):
        lines, known = ["\n", *lines[1:]], stated[1]
    names = set(map(normalized, expected))
    separator = known or _separator(lines, usual, names)
    rows = _rows(lines, separator)
    if not rows:
        return None
    if not known and separator not in set(_SEPARATORS):
        notes.append(f"{label}: its columns are read as separated by {shown(separator)}")
    position = _header_position(rows, names)
    header = rows[position]
    if position:
        notes.append(
            f"{label}: the header is on line {header.skipped + 1}. What stands above it "
            f"({shown(next(filter(None, rows[0].cells)))}) is left out"
        )
    elif count := sum(map(_is_comment, lines[: header.skipped])):
        notes.append(f"{label}: left out {count:,} comment line{'s' * (count > 1)} above the header")
    alike = sum(len(row.cells) == len(header.cells) for row in rows[position + 1 :])
    is_even = header.filled > 1 and 2 * alike >= len(rows) - position
    return FileLayout(separator, tuple(header.cells), header.skipped, is_even)


def _separator(lines: Sequence[str], usual: str, names: set[str]) -> str:
    scores = {separator: _score(_rows(lines, separator), names) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    found, _, width = scores[best]
    plain = [line for line in lines if line.strip() and not _is_comment(line)]
    if (
        plain
        and not (names and found == len(names))
        and not all(_MOMENT.fullmatch(line.strip()) for line in plain[1:])
    ):
        # Any other separator must split every line alike: where the usual ones split none, or are part of it.
        runs = [run for run, _ in Counter(_PUNCTUATION.findall(plain[0])).most_common(1)]
        for other in (*runs, " "):
            if (not width or (best in other and set(other) != {best})) and _splits_all(lines, other):
                return other
    return best if any(scores[best]) else usual


def _splits_all(lines: Sequence[str], separator: str) -> bool:
    header, *rows = [row.cells for row in _rows(lines, separator)] or [[]]
    if len(header) < 2 or not all(header) or {len(cells) for cells in rows} != {len(header)}:
        return False
    # Two words on every line may be one column of names.
    has_values = any(all(map(VALUE.fullmatch, column)) for column in zip(*rows, strict=True))
    return separator != " " or has_values or "_" in "".join(header) or len(rows) > len(header) > 2


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _rows(lines: Iterable[str], separator: str) -> list[_HeadRow]:
    """The rows with some value. One that starts with # is a comment, unless it has the usual width."""
    rows, skipped = [], 0
    for cells, taken in split_rows(lines, separator):
        rows.append(_HeadRow(skipped, [cell.strip() for cell in cells]))
        skipped += len(taken)
    rows = [row for row in rows if row.filled]
    widths = Counter(len(row.cells) for row in rows if not _is_comment(row.cells[0]))
    if not widths:
        return rows
    [(width, _)] = widths.most_common(1)
    rows = [row for row in rows if len(row.cells) == width or not _is_comment(row.cells[0])]
    # A comment may have that width by chance. The header then follows, with words above the values.
    start = next(position for position, row in enumerate(rows) if not _is_comment(row.cells[0]))
    first, *below = rows[start:]
    is_header = not any(map(VALUE.fullmatch, first.cells)) and any(
        any(map(VALUE.fullmatch, row.cells)) for row in below[:1]
    )
    return rows[start:] if is_header else rows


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
    values = {i for other in below for i, cell in enumerate(other.cells) if VALUE.fullmatch(cell)}
    names_values = any(i < len(row.cells) and re.search(r"[^\W\d]", row.cells[i]) for i in values)
    # Two words split at a comma may be one column of names. Three are hardly that.
    narrow_title = width > 2 and all(len(other.cells) == 1 for other in rows[:position])
    return position if set_apart or padded_title or narrow_title or names_values else 0
