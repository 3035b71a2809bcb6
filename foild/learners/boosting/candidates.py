"""The candidates of several blocks in one table, each distinct set of examples once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foild.candidates.matrix import Block, Shelf
from foild.columnar.bitsets import Words, pack
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.clause import Clause
from foild.logic.tree import measures_age


@dataclass(frozen=True)
class Bank:
    sets: Words  # candidate by word
    bits: Floats
    shelves: Sequence[Shelf]
    shelf: Indices  # of each candidate
    place: Indices  # on its shelf
    examples: int

    @classmethod
    def of(cls, blocks: Sequence[Block], examples: int) -> "Bank":
        """Of candidates that split the examples alike, either way round, the cheapest stays."""
        shelves = [shelf for block in blocks for shelf in block.shelves]
        sets = np.ascontiguousarray(np.concatenate([block.sets for block in blocks], axis=1).T)
        bits = np.concatenate([block.bits for block in blocks])
        sizes = np.array([len(shelf) for shelf in shelves], np.intp)
        shelf = np.repeat(np.arange(len(shelves)), sizes)
        place = np.arange(len(shelf)) - (np.cumsum(sizes) - sizes)[shelf]
        kept = _distinct(sets, bits, examples)
        return cls(sets[kept], bits[kept], shelves, shelf[kept], place[kept], examples)

    def __len__(self) -> int:
        return len(self.bits)

    def plus(self, conditions: Clause, holds: Mask, bits: float) -> "Bank":
        """With one more candidate, at the end."""
        return Bank(
            np.concatenate([self.sets, pack(holds)[None]]),
            np.append(self.bits, bits),
            [*self.shelves, _Single(conditions)],
            np.append(self.shelf, len(self.shelves)),
            np.append(self.place, 0),
            self.examples,
        )

    @cached_property
    def recent(self) -> Mask:
        """Which candidates speak of the time to the cut-off, as a window does."""
        flags = [bool(len(shelf)) and measures_age(shelf.conditions(0)) for shelf in self.shelves]
        return np.array(flags, bool)[self.shelf]

    def conditions(self, index: int) -> Clause:
        return self.shelves[int(self.shelf[index])].conditions(int(self.place[index]))

    def holds(self, indices: Indices) -> Mask:
        """Candidate by example."""
        unpacked = np.unpackbits(self.sets[indices].view(np.uint8), axis=1, bitorder="little")
        return unpacked[:, : self.examples].view(bool)


@dataclass(frozen=True)
class _Single:
    only: Clause

    def __len__(self) -> int:
        return 1

    def conditions(self, index: int) -> Clause:
        return self.only


def _distinct(sets: Words, bits: Floats, examples: int) -> Indices:
    everyone = np.full(sets.shape[1], ~np.uint64(0))
    everyone[-1] >>= np.uint64(-examples % 64)
    found: dict[bytes, int] = {bytes(8 * len(everyone)): -1}  # a candidate that splits nothing
    for index in np.argsort(bits.round(6), kind="stable").tolist():
        words = sets[index] & everyone
        found.setdefault((words ^ everyone if words[0] & np.uint64(1) else words).tobytes(), index)
    return np.sort(np.array(list(found.values())[1:], np.intp))
