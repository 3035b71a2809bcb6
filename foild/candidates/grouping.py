"""Grouping joined rows by example, 64 tests to a word. An example passes a test if any of its rows does."""

from collections.abc import Iterable, Sequence

import numpy as np

from foild.candidates.matrix import CandidateGroup, CoverageMatrix
from foild.columnar.bindings import Bindings, runs
from foild.columnar.bitsets import Words, pack, transpose
from foild.conditions.base import BinnedTests
from foild.logic.arrays import Floats, Indices, Mask
from foild.sample.draw import Sample

_WORDS_AT_ONCE = 1 << 17


class MatrixBuilder:
    """Collects each example's verdicts, and transposes them in batches into each test's set of examples."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._groups: list[CandidateGroup] = []
        self._bits: list[Floats] = []
        self._sets: list[Words] = []
        self._words: list[Words] = []
        self._columns: list[Indices] = []
        self._width = 0

    def add(
        self,
        groups: Iterable[CandidateGroup],
        costs: list[Floats],
        words: Words,
        columns: Indices,
        bindings: Bindings,
    ) -> None:
        self._groups += groups
        self._bits += costs
        units = bindings.units
        self._words.append(words if units is self._sample.examples.units else words[:, units.of_example])
        self._columns.append(columns + 64 * self._width)
        self._width += len(words)
        if self._width * len(self._sample) >= _WORDS_AT_ONCE:
            self._flush()

    def add_verdicts(self, group: CandidateGroup, costs: Floats, verdicts: Mask) -> None:
        """For a group whose verdicts are known already, as candidate by example."""
        self._flush()
        self._groups.append(group)
        self._bits.append(costs)
        self._sets.append(pack(verdicts).T)

    def matrix(self) -> CoverageMatrix:
        self._flush()
        return CoverageMatrix.of(self._groups, self._sets, self._bits, len(self._sample))

    def _flush(self) -> None:
        if self._words:
            by_test = transpose(np.concatenate(self._words))
            self._sets.append(by_test.take(np.concatenate(self._columns), axis=1))
        self._words, self._columns, self._width = [], [], 0


def merged_words(
    bindings: Bindings, tests: Sequence[BinnedTests], subset: Indices | slice
) -> tuple[Words, Indices]:
    """The tests' verdicts for a subset of the bindings, word by binding, and each test's bit position."""
    rows: list[Words] = []
    columns: list[int] = []
    used = 64
    row = bindings.row[subset]
    for binned in tests:
        size = len(binned.tests)
        level = binned.bin[subset] if binned.by_binding else binned.bin.take(row)
        if used + size <= 64:
            rows[-1] |= (binned.verdicts[0] << np.uint64(used)).take(level)
            first, used = 64 * (len(rows) - 1) + used, used + size
        else:
            first, used = 64 * len(rows), (size - 1) % 64 + 1
            rows += list(binned.verdicts.take(level, axis=1))
        columns += range(first, first + size)
    return np.stack(rows), np.array(columns)


def any_by(words: Words, owners: Indices, count: int) -> Words:
    """OR together the words of each owner. `owners` is in rising order."""
    result = np.zeros((len(words), count), np.uint64)
    starts = runs(owners)
    if len(starts):
        merged = words if len(starts) == len(owners) else np.bitwise_or.reduceat(words, starts, axis=1)
        result[:, owners[starts]] = merged
    return result
