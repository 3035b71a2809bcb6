"""Boosting's candidates: those of several coverage matrices, with each distinct set of examples once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import blake2b

import numpy as np

from foild.candidates.matrix import CandidateGroup, CoverageMatrix, Place, TestGroup
from foild.columnar.bitsets import Words, pack
from foild.conditions.base import Clause, parts_of
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.parts import Read, walk_parts
from foild.logic.terms import Function


@dataclass(frozen=True)
class DistinctCandidates:
    first: Words  # the sets of the matrices' candidates, as candidate by word
    added: Words  # those of later ones, apart so that adding one does not copy the others
    bits: Floats
    groups: Sequence[CandidateGroup]
    group: Indices  # of each candidate
    place: Indices  # in its group
    examples: int
    _is_recent: dict[int, bool] = field(default_factory=dict)  # by group, as far as it has been asked

    @classmethod
    def of(cls, matrices: Sequence[CoverageMatrix], examples: int) -> "DistinctCandidates":
        """Merge matrices. Of candidates that split the examples alike, the cheapest stays."""
        groups = [group for matrix in matrices for group in matrix.groups]
        bits = np.concatenate([matrix.bits for matrix in matrices])
        sizes = np.array([len(group) for group in groups], np.intp)
        group = np.repeat(np.arange(len(groups)), sizes)
        place = np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]
        columns = [column for matrix in matrices for column in matrix.sets.T]  # views, as the sets are large
        kept = _distinct(columns, bits, examples)
        sets = np.array([columns[index] for index in kept], np.uint64).reshape(len(kept), -(-examples // 64))
        return cls(sets, sets[:0], bits[kept], groups, group[kept], place[kept], examples)

    def __len__(self) -> int:
        return len(self.bits)

    def plus(self, conditions: Clause, holds: Mask, bits: float) -> "DistinctCandidates":
        """With one more candidate, at the end."""
        return DistinctCandidates(
            self.first,
            np.concatenate([self.added, pack(holds)[None]]),
            np.append(self.bits, bits),
            [*self.groups, TestGroup(Place(None, (), ()), [conditions], 0, False, False)],
            np.append(self.group, len(self.groups)),
            np.append(self.place, 0),
            self.examples,
            dict(self._is_recent),
        )

    def are_recent(self, indices: Indices) -> Mask:
        """Which of some candidates test the time to the cut-off, as a window does."""
        groups = self.group[indices].tolist()
        for group in set(groups) - self._is_recent.keys():
            self._is_recent[group] = _measures_age(self.groups[group].conditions(0))
        return np.array([self._is_recent[group] for group in groups], bool)

    def conditions(self, index: int) -> Clause:
        return self.groups[int(self.group[index])].conditions(int(self.place[index]))

    def sets(self, indices: Indices) -> Words:
        """The sets of some candidates, as candidate by word."""
        found, is_added = self.first.take(indices, axis=0, mode="clip"), indices >= len(self.first)
        found[is_added] = self.added[indices[is_added] - len(self.first)]
        return found

    def holds(self, indices: Indices) -> Mask:
        """The coverage of some candidates, as candidate by example."""
        unpacked = np.unpackbits(self.sets(indices).view(np.uint8), axis=1, bitorder="little")
        return unpacked[:, : self.examples].view(bool)


def _distinct(sets: Sequence[Words], bits: Floats, examples: int) -> Indices:
    everyone = pack(np.ones(examples, bool))

    def fingerprint(words: Words) -> bytes:
        return blake2b((words ^ everyone if words[0] & np.uint64(1) else words).tobytes()).digest()

    found = {fingerprint(everyone): -1}  # a candidate that splits nothing
    for index in np.argsort(bits.round(6), kind="stable").tolist():
        found.setdefault(fingerprint(sets[index] & everyone), index)
    return np.sort(np.array(list(found.values())[1:], np.intp))


def _measures_age(clause: Clause) -> bool:
    """Whether a clause asks how long before the cut-off something was, and not only that it was before."""
    parts = (part for part, _ in walk_parts(parts_of(clause)))
    return any(part.is_age if isinstance(part, Read) else part.function == Function.SINCE for part in parts)
