"""Split lines into rows of cells, in each way that programs separate and quote them."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto

VALUE = re.compile(r"[-+(]?\d[-\d.,:/ TZ+)]*")
_STAND_IN = "\x1f"  # for a separator of several characters, which the csv module does not take
_FEW_LINES = 3


class Quoting(Enum):
    DOUBLED = auto()
    BACKSLASH = auto()
    NONE = auto()


def split_rows(
    lines: Iterable[str], separator: str, quoting: Quoting = Quoting.DOUBLED, strict: bool = False
) -> Iterator[tuple[list[str], list[str]]]:
    """Yield each row's cells, and the lines that it took. Raises csv.Error."""
    mark = separator if len(separator) == 1 else _STAND_IN
    end = re.escape(mark)
    closing_quote = re.compile(rf'((?:[^"{end}]|(?:^|(?<={end})) *")(?:"")*") +(?={end}|\r|$)')
    # Any other backslash stands for itself, as in \N and C:\temp.
    backslash = re.compile(rf'(\\[\\"{end}\r\n])|\\')
    taken: list[str] = []

    def prepared() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            if separator == " ":
                line = line.strip() + "\n"
            elif quoting != Quoting.NONE:
                line = line.replace(separator, mark) if mark != separator else line
                line = closing_quote.sub(r"\1", line) if '" ' in line else line
            yield (
                backslash.sub(lambda found: found[1] or r"\\", line) if quoting == Quoting.BACKSLASH else line
            )

    for cells in csv.reader(
        prepared(),
        delimiter=mark,
        quoting=csv.QUOTE_NONE if quoting == Quoting.NONE else csv.QUOTE_MINIMAL,
        escapechar="\\" if quoting == Quoting.BACKSLASH else None,
        skipinitialspace=True,
        strict=strict,
    ):
        yield cells if mark == separator else [cell.replace(mark, separator) for cell in cells], taken[:]
        taken.clear()


def lines_as_rows(lines: Sequence[str], separator: str) -> list[list[str]]:
    """Each line's cells, where a quote that is not closed on its line is a plain character."""
    end = re.escape(separator)
    field = re.compile(rf'(?:^|{end})(?: *"((?:[^"]|"")*)" *(?={end}|$)|(.*?)(?={end}|$))')
    # The separator in front keeps a first empty field from matching twice.
    found = (field.findall("x" + separator + line.rstrip("\r\n"))[1:] for line in lines)
    return [[quoted.replace('""', '"') or bare for quoted, bare in cells] for cells in found]


def are_whole_rows(rows: Sequence[Sequence[str]], width: int) -> bool:
    """Whether the lines of one quoted value are clearly rows, so that its quotes are strays."""
    if width < 2 or len(rows[0]) != width:
        return False
    values = [position for position, cell in enumerate(rows[0]) if VALUE.fullmatch(cell)]
    filled = [row for row in rows[1:] if any(row)]
    whole = [row for row in filled if len(row) == width]
    if not values:  # a few lines of prose may have as many commas
        return len(whole) == len(filled) >= _FEW_LINES
    return 2 * sum(any(VALUE.fullmatch(row[position]) for position in values) for row in whole) > len(filled)
