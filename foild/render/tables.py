"""Rows of cells, as the terminal and the pages both show them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from foild.render.claims import percent
from foild.syntax.english import visible

Table: TypeAlias = list[list[str]]
"""Its first row is the heading."""


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(visible, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def times(lift: float | None) -> str:
    return "-" if lift is None else f"{lift:,.{2 if lift < 10 else 1}f}"


def threshold_table(cuts: Iterable[Mapping[str, float]]) -> Table:
    rows = (
        [
            f"{cut['threshold']:.9f}".rstrip("0").ljust(4, "0"),
            f"{cut['flagged']:,}",
            *map(percent, (cut["precision"], cut["recall"])),
            times(cut["lift"]),
        ]
        for cut in cuts
    )
    return [["threshold", "flagged", "precision", "recall", "lift"], *rows]
