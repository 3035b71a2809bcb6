"""Packing many small queries into few statements, within the engines' limits."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TypeAlias, TypeVar

from foild.db.backend import Backend, Row

Part: TypeAlias = tuple[Sequence[str], str]
"""Some aggregates, and what follows their FROM."""

_MOST_ITEMS = 5_000  # in all select lists together, as planning takes time in proportion

T = TypeVar("T")


def in_batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def one_row_each(backend: Backend, parts: Sequence[Part]) -> Iterator[Row]:
    """The row of each part, in order. They share a statement, whose parts a cluster runs side by side."""
    for batch in _batches(parts):
        # Each part has columns of its own, since a union would widen their types.
        edges = [0, *accumulate(len(items) for items, _ in batch)]
        selects = []
        for number, (items, source) in enumerate(batch):
            padded = [*["NULL"] * edges[number], *items, *["NULL"] * (edges[-1] - edges[number + 1])]
            selects.append(f"SELECT {number}, {', '.join(padded)} FROM {source} AS t")
        rows = {row[0]: row[1:] for row in backend.rows("\nUNION ALL ".join(selects))}
        yield from (rows[number][edges[number] : edges[number + 1]] for number in range(len(batch)))


def _batches(parts: Sequence[Part]) -> Iterator[list[Part]]:
    batch: list[Part] = []
    for part in parts:
        if batch and (len(batch) + 1) * sum(len(items) for items, _ in (*batch, part)) > _MOST_ITEMS:
            yield batch
            batch = []
        batch.append(part)
    if batch:
        yield batch
