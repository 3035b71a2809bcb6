"""Several aggregate queries as one statement, whose parts a cluster runs side by side."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from foild.db.backend import Backend, Row

_PARTS_AT_ONCE = 24  # each is as wide as all together


def one_row_each(backend: Backend, parts: Sequence[tuple[Sequence[str], str]]) -> Iterator[Row]:
    """The row of each part, in order. A part is some aggregates, and what follows their FROM."""
    for first in range(0, len(parts), _PARTS_AT_ONCE):
        batch = parts[first : first + _PARTS_AT_ONCE]
        # Each part has columns of its own, since a union would widen their types.
        edges = [0, *accumulate(len(items) for items, _ in batch)]
        selects = []
        for number, (items, source) in enumerate(batch):
            padded = [*["NULL"] * edges[number], *items, *["NULL"] * (edges[-1] - edges[number + 1])]
            selects.append(f"SELECT {number}, {', '.join(padded)} FROM {source} AS t")
        rows = {row[0]: row[1:] for row in backend.rows("\nUNION ALL ".join(selects))}
        yield from (rows[number][edges[number] : edges[number + 1]] for number in range(len(batch)))
