"""Leave out the staged rows that are no data: empty ones, units, repeats of the header and a total."""

import re
from collections.abc import Sequence

from foild.sources.files.conversions import plain_number
from foild.sources.files.dialects import VALUE
from foild.sources.files.forms import MARKERS
from foild.sources.files.layout import looks_like_value
from foild.sources.files.quoting import literal, shown, trimmed
from foild.sources.files.tables import STAGED, Loader

_TOTAL = re.compile(r"(?:grand )?totals?:?|sum|summe|gesamt", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[)\]]|[^\d<>~=+-].*|1/\D.*")
_HEAD_ROWS = 200
_LEAST_VALUES = 3


def drop_empty_rows(loader: Loader, label: str, width: int) -> None:
    cells = ", ".join(f"c{position}" for position in range(width))
    [(count,)] = loader.rows(
        f"DELETE FROM {STAGED} WHERE CASE WHEN ascii(c0) BETWEEN 33 AND 126 THEN false "
        f"ELSE {trimmed(f'concat({cells})')} = '' END"
    )
    if count:
        loader.notes.append(f"{label}: left out {count:,} row{'s' * (count > 1)} with no values")


def drop_repeated_headers(loader: Loader, label: str, header: Sequence[str]) -> None:
    """Joined files repeat their header. A line whose cells also stand in other rows is data instead."""
    named = {position: title for position, title in enumerate(header) if title}
    if len(named) < 2 or any(map(looks_like_value, header)):
        return
    # Each of the joined files may start with a byte-order mark.
    same = [
        f"(ltrim(c{position}, {literal(' ' + chr(0xFEFF))}) IS NOT DISTINCT FROM {literal(title)})"
        for position, title in named.items()
    ]
    whole = " AND ".join(same)
    [(count,)] = loader.rows(f"SELECT count(*) FROM {STAGED} WHERE {whole}")
    if count and not loader.rows(f"FROM {STAGED} WHERE ({' OR '.join(same)}) AND NOT ({whole}) LIMIT 1"):
        loader.rows(f"DELETE FROM {STAGED} WHERE {whole}")
        loader.notes.append(f"{label}: left out {count:,} repeat{'s' * (count > 1)} of the header")


def drop_units_row(loader: Loader) -> str | None:
    """Leave out a first row that has words, and no value, above the numbers and dates. Return one word."""
    head = loader.rows(f"FROM {STAGED} ORDER BY rowid LIMIT {_HEAD_ROWS}")
    units, texts = [], []
    for column in zip(*head, strict=True):
        first, *below = (
            "" if (cell or "").strip().lower() in MARKERS else (cell or "").strip() for cell in column
        )
        if not first:
            continue
        if not _UNIT.fullmatch(first) or VALUE.fullmatch(first) or first in below:
            return None
        below = list(filter(None, below))
        if len(below) >= _LEAST_VALUES and all(map(VALUE.fullmatch, below)):
            units.append(first)
        elif first[0] not in "([":
            texts.append(first)
    # One word among the numbers, beside a name, is more likely a row with an odd value.
    if not units or len(head[0]) < 2 or (texts and len(set(units)) < 2):
        return None
    loader.rows(f"DELETE FROM {STAGED} WHERE rowid = (SELECT min(rowid) FROM {STAGED})")
    return units[0]


def drop_totals_row(loader: Loader, label: str) -> None:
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
            loader.notes.append(f"{label}: left out the last row, {shown(title)}: it sums the others")
