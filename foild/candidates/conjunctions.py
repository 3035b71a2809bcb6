"""Lists of conjunctions about one row, each with the bindings that it holds for, and ways to combine them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import overload

import numpy as np

from foild.candidates.grouping import any_by
from foild.columnar.bindings import Bindings
from foild.columnar.bitsets import Words, pack, transpose
from foild.conditions import Exists
from foild.conditions.base import BinnedTests, Clause
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import THRESHOLDS, Join
from foild.tuning.costs import Bits

_TIE_BITS = 1e-6
_HALVINGS = 28  # enough to tell ranks apart by that much
_GROUP_SIZE = 1024


@dataclass(frozen=True)
class Conjunctions:
    sets: Words  # word by conjunction
    bits: Floats
    ranks: Floats  # where there is no room for all, the lowest stay
    clause_at: Callable[[int], Clause]
    is_whole: bool = True  # none was left out for lack of room

    def __len__(self) -> int:
        return len(self.bits)

    def take(self, chosen: Indices) -> "Conjunctions":
        clause_at = self.clause_at  # and not `self`, whose sets can then be freed
        kept = self.sets[:, chosen], self.bits[chosen], self.ranks[chosen]
        return Conjunctions(*kept, lambda index: clause_at(int(chosen[index])), self.is_whole)

    def offered(self, size: int, paid: float) -> Iterator[BinnedTests]:
        """The conjunctions as candidates on `size` bindings, each with `paid` bits taken off its cost."""
        words, everyone = transpose(self.sets)[:, :size], np.arange(size)
        for start in range(0, len(self), _GROUP_SIZE):
            stop = min(start + _GROUP_SIZE, len(self))
            verdicts = words[start // 64 : -(-stop // 64)]
            tests = _LazyClauses(self.clause_at, range(start, stop))
            yield BinnedTests(tests, self.bits[start:stop] - paid, verdicts, everyone, by_binding=True)


def single_tests(
    bindings: Bindings, offered: Sequence[BinnedTests], choice: float, room: int
) -> Conjunctions:
    """Up to `room` tests as conjunctions of one literal. `choice` is the cost of picking a column."""
    listed = [
        (round(float(binned.bits[index]) + fineness, 6), number, index)
        for number, binned in enumerate(offered)
        for index, fineness in _fineness(binned)
    ]
    chosen = sorted(listed)[:room]
    sets = np.zeros((len(chosen), -(-len(bindings) // 64)), np.uint64)
    levels = [binned.bin if binned.by_binding else binned.bin[bindings.row] for binned in offered]
    for position, (_, number, index) in enumerate(chosen):
        passes = offered[number].verdicts[index // 64] >> np.uint64(index % 64) & np.uint64(1)
        sets[position] = pack(passes.astype(bool)[levels[number]])
    tests = [offered[number].tests[index] for _, number, index in chosen]
    bits = np.array([offered[number].bits[index] for _, number, index in chosen]) + choice
    ranks = np.array([rank for rank, _, _ in chosen]) + choice
    return Conjunctions(sets.T, bits, ranks, tests.__getitem__, len(listed) <= room)


def always(bindings: Bindings) -> Conjunctions:
    """The empty conjunction."""
    return Conjunctions(pack(np.ones((1, len(bindings)), bool)).T, np.zeros(1), np.zeros(1), lambda _: ())


def behind(join: Join, child: Bindings, bodies: Conjunctions, bits: float, owner: Indices) -> Conjunctions:
    """Put each body behind a join to `child`. `owner` gives each result's binding above `child`."""
    assert child.above is not None
    words = any_by(transpose(bodies.sets)[:, : len(child)], child.parent, len(child.above))
    body_at = bodies.clause_at
    return Conjunctions(
        transpose(words[:, owner])[:, : len(bodies)],
        bodies.bits + bits,
        bodies.ranks + bits,
        lambda index: (Exists(join, body_at(index)),),
        bodies.is_whole,
    )


def negations(joined: Conjunctions, bindings: Bindings) -> Conjunctions:
    """Negate what `behind` returned."""
    plain = joined.clause_at

    def clause_at(index: int) -> Clause:
        [condition] = plain(index)
        assert isinstance(condition, Exists)
        return (replace(condition, negated=True),)

    sets = ~joined.sets & always(bindings).sets
    bits, ranks = joined.bits + Bits.negation, joined.ranks + Bits.negation
    return Conjunctions(sets, bits, ranks, clause_at, joined.is_whole)


def gathered(bindings: Bindings, parts: Sequence[Conjunctions], room: int) -> Conjunctions:
    """Merge lists in order of rank, dropping what holds for all bindings, for none, or as another does."""
    everyone = always(bindings).sets
    starts, builders = np.cumsum([0, *map(len, parts)]), [part.clause_at for part in parts]

    def clause_at(index: int) -> Clause:
        part = int(np.searchsorted(starts, index, side="right")) - 1
        return builders[part](index - int(starts[part]))

    sets = np.concatenate([everyone[:, :0], *(part.sets for part in parts)], axis=1)
    bits = np.concatenate([np.zeros(0), *(part.bits for part in parts)])
    ranks = np.concatenate([np.zeros(0), *(part.ranks for part in parts)]).round(6)
    first = {everyone.tobytes(): -1, np.zeros_like(everyone).tobytes(): -1}
    for index in np.argsort(ranks, kind="stable").tolist():
        first.setdefault(sets[:, index].tobytes(), index)
    kept = np.array([index for index in first.values() if index >= 0], np.intp)
    is_whole = len(kept) <= room and all(part.is_whole for part in parts)
    return Conjunctions(sets, bits, ranks, clause_at, is_whole).take(kept[:room])


def product(operands: Sequence[Conjunctions], room: int) -> Conjunctions:
    """Conjoin one member of each list, in every way that fits. Repeats of one list must stand together."""
    if len(operands) == 1 and len(operands[0]) > room:
        return replace(operands[0].take(np.arange(room)), is_whole=False)
    result, last = operands[0], np.arange(len(operands[0]))
    for previous, operand in pairwise(operands):
        # Members of one list are taken in falling order, so that no conjunction comes up twice.
        below = last if operand is previous else np.full(len(last), len(operand))
        result, last = _paired(result, operand, below, room)
    return result


def _paired(
    left: Conjunctions, right: Conjunctions, below: Indices, room: int
) -> tuple[Conjunctions, Indices]:
    """Pair each of `left` with those of `right` that stand `below` an index, and say which those are."""
    fits = int(below.sum()) <= room
    counts = below if fits else _lowest_pairs(left.ranks, right.ranks, below, room)
    one = np.repeat(np.arange(len(left)), counts)
    other = np.arange(len(one)) - (np.cumsum(counts) - counts)[one]
    ones, others = left.sets.take(one, axis=1), right.sets.take(other, axis=1)
    sets = ones & others
    new = sets.any(axis=0) & (sets != ones).any(axis=0) & (sets != others).any(axis=0)
    one, other, left_at, right_at = one[new], other[new], left.clause_at, right.clause_at
    pairs = Conjunctions(
        sets.compress(new, axis=1),
        left.bits[one] + right.bits[other],
        left.ranks[one] + right.ranks[other],
        lambda index: left_at(int(one[index])) + right_at(int(other[index])),
        fits and left.is_whole and right.is_whole,
    )
    return pairs, other


def _lowest_pairs(left: Floats, right: Floats, below: Indices, room: int) -> Indices:
    """How many of `right` each of `left` pairs with, under the highest sum of ranks that leaves room."""
    left, right = (ranks + _TIE_BITS * np.arange(len(ranks)) for ranks in (left, right))
    low, high, best = 0.0, float(left.max() + right.max()), np.zeros_like(below)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        counts = np.minimum(np.searchsorted(right, middle - left), below)
        if counts.sum() <= room:
            low, best = middle, counts
        else:
            high = middle
    return best


def _fineness(binned: BinnedTests) -> Iterator[tuple[int, float]]:
    """Each single test, and how late it comes: the median before quartiles, common values before rare."""
    singles = [(index, each[0]) for index, each in enumerate(binned.tests) if len(each) == 1]
    for op, group in groupby(singles, lambda single: getattr(single[1], "op", None)):
        indices = [index for index, _ in group]
        for position, index in enumerate(indices):
            yield index, _halvings(position, len(indices)) if op in THRESHOLDS else math.log2(1 + position)


def _halvings(position: int, count: int) -> int:
    """The steps that a binary search takes to reach a position."""
    middle = count // 2
    if position == middle:
        return 0
    if position < middle:
        return 1 + _halvings(position, middle)
    return 1 + _halvings(position - middle - 1, count - middle - 1)


class _LazyClauses(Sequence[Clause]):
    """Builds a clause only when it is asked for, as few conjunctions ever lead."""

    def __init__(self, clause_at: Callable[[int], Clause], indices: range) -> None:
        self._clause_at, self._indices = clause_at, indices

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Clause: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Clause]: ...

    def __getitem__(self, index: int | slice) -> Clause | Sequence[Clause]:
        if isinstance(index, slice):
            return _LazyClauses(self._clause_at, self._indices[index])
        return self._clause_at(self._indices[index])
