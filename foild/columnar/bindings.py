"""The bindings of one join path: which rows each example reaches, and through which."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from foild.columnar.rows import Rows
from foild.logic.arrays import Floats, Indices
from foild.logic.names import Column
from foild.logic.terms import SECONDS_PER_DAY, Join, Path

_AGES_KEPT = 4

_Shared = TypeVar("_Shared")
Sources: TypeAlias = Sequence[tuple[Rows, Indices]]
"""For each column of a join: the rows that hold the column it equals, and which of them each binding has."""
Reader: TypeAlias = Callable[[Path, Sources], tuple[Rows, int]]
"""Gives the rows that a path's last join reaches, and the most bindings that they may form."""


class TooLarge(Exception):
    """A join reaches more rows than the driver may hold."""


class Bindings:
    """The rows at the end of one join path: a binding for each way to walk it from a unit.

    Bindings are ordered by those of the path before. They form a tree, so two children of a row are never
    multiplied.
    """

    def __init__(
        self, path: Path, rows: Rows, row: Indices, above: "Bindings | None", parent: Indices, units: "Units"
    ) -> None:
        self.path = path
        self.rows = rows
        self.row = row  # of each binding, in `rows`
        self.above = above
        self.parent = parent  # of each binding, in `above`
        self.units = units
        self._children: dict[Join, Bindings | None] = {}

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def unit(self) -> Indices:
        return self.above.unit[self.parent] if self.above is not None else self.parent

    @property
    def cutoffs(self) -> Floats:
        assert self.units.cutoffs is not None
        return self.units.cutoffs[self.unit]

    def ages(self, column: Column) -> Floats:
        """Days from a date to the cut-off; NaN for a date that is not before it."""
        return self.units.ages(self, column)

    def ancestor(self, up: int) -> tuple["Bindings", Indices]:
        """The bindings `up` joins earlier, and which of them each of these extends."""
        if up == 0:
            return self, np.arange(len(self))
        assert self.above is not None
        if up == 1:
            return self.above, self.parent
        bindings, index = self.above.ancestor(up - 1)
        return bindings, index[self.parent]

    def rows_at(self, up: int) -> tuple[Rows, Indices]:
        if up == 0:
            return self.rows, self.row
        bindings, index = self.ancestor(up)
        return bindings.rows, bindings.row[index]

    def each_row(self) -> "Bindings":
        """One binding for each row, for values that depend on nothing else."""
        rows = np.arange(self.rows.count)
        return Bindings(self.path, self.rows, rows, None, rows, self.units)

    def child(self, join: Join) -> "Bindings":
        if join not in self._children:
            self._children[join] = None
            self._children[join] = self.joined(join, *self.units.read((*self.path, join), self.sources(join)))
        if (bindings := self._children[join]) is None:
            raise TooLarge
        return bindings

    def follow(self, path: Path) -> "Bindings":
        return self.child(path[0]).follow(path[1:]) if path else self

    def sources(self, join: Join) -> Sources:
        return [self.rows_at(ref.up) for _, ref in join.on]

    def joined(self, join: Join, rows: Rows, most: int) -> "Bindings":
        """These bindings, each extended by those of `rows` that it reaches. They may form `most` bindings."""
        theirs, ours = key_codes(join, rows, self.sources(join))
        if rows.known_since is None:
            order = np.argsort(theirs)
            ends = np.cumsum(np.bincount(theirs + 1, minlength=ours.max(initial=0) + 2))
            start, stop = ends[ours], ends[ours + 1]
        else:  # within a key, rows stand in order of date, so those before a cut-off are a prefix
            dates, rank = np.unique(rows.known_since, return_inverse=True)
            stamps = theirs * (len(dates) + 1) + rank
            order = np.argsort(stamps)
            first = ours * (len(dates) + 1)
            start = np.searchsorted(stamps[order], first)
            stop = np.searchsorted(stamps[order], first + np.searchsorted(dates, self.cutoffs))
        sizes = np.where(ours >= 0, stop - start, 0)
        if sizes.sum() > most:
            raise TooLarge
        parent = np.repeat(np.arange(len(self)), sizes)
        place = np.arange(len(parent)) + (start - np.cumsum(sizes) + sizes)[parent]
        return Bindings((*self.path, join), rows, order[place], self, parent, self.units)


class Units:
    """The roots of the bindings: examples, or one stand-in for all that share a join key and a cut-off."""

    def __init__(
        self, rows: Rows, row: Indices, of_example: Indices, cutoffs: Floats | None, read: Reader
    ) -> None:
        self.of_example = of_example
        self.cutoffs = None if cutoffs is None else cutoffs[row]
        self.read = read
        self.ages = lru_cache(_AGES_KEPT)(_ages)
        self.bindings = Bindings((), rows, row, None, np.arange(len(row)), self)
        self._by_key = cache(self._merged)
        self._shared: dict[object, Any] = {}

    def merged_for(self, join: Join) -> "Units":
        """The units for paths that start with `join` and use nothing else of these examples."""
        return self._by_key(tuple(ref.column for _, ref in join.on))

    def along(self, path: Path) -> Bindings:
        return (self.merged_for(path[0]) if path else self).bindings.follow(path)

    def shared(self, make: Callable[["Units"], _Shared]) -> _Shared:
        """What `make` builds from these units, built once. A kind of condition keeps its caches there."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(_Shared, self._shared[make])

    def _merged(self, key: tuple[Column, ...]) -> "Units":
        rows = self.bindings.rows
        codes = [rows.categorical(column).codes for column in key]
        if self.cutoffs is not None:
            codes.append(np.unique(self.cutoffs, return_inverse=True)[1].astype(np.int32))
        unit = np.zeros(rows.count, np.intp)
        for code in codes:
            combined = unit * (rows.count + 1) + code + 1
            _, first, unit = np.unique(combined, return_index=True, return_inverse=True)
        return Units(rows, first, unit, self.cutoffs, self.read) if len(first) < 0.75 * rows.count else self


def _ages(bindings: Bindings, column: Column) -> Floats:
    days = bindings.cutoffs
    days -= bindings.rows.numbers(column)[bindings.row]
    days /= SECONDS_PER_DAY
    days[days <= 0] = np.nan
    return days


def runs(groups: Indices) -> Indices:
    """Where each run of equal numbers starts."""
    starts = np.ones(len(groups), bool)
    np.not_equal(groups[1:], groups[:-1], out=starts[1:])
    return np.flatnonzero(starts)


def key_codes(join: Join, rows: Rows, sources: Sources) -> tuple[Indices, Indices]:
    """One code for each of the joined rows and for each binding, equal where they join; -1 joins nothing."""
    theirs, ours = np.zeros(rows.count, np.intp), np.zeros(len(sources[0][1]), np.intp)
    for index, ((column, ref), (source, used)) in enumerate(zip(join.on, sources, strict=True)):
        own, known = rows.categorical(column), source.categorical(ref.column)
        matching = known.codes_in(own)[known.codes[used]]
        theirs = np.where((theirs >= 0) & (own.codes >= 0), theirs * len(own.levels) + own.codes, -1)
        ours = np.where((ours >= 0) & (matching >= 0), ours * len(own.levels) + matching, -1)
        if index:  # renumber, so that a long key cannot overflow
            _, codes = np.unique(np.concatenate([[-1], theirs, ours]), return_inverse=True)
            theirs, ours = codes[1 : 1 + len(theirs)] - 1, codes[1 + len(theirs) :] - 1
    return theirs, ours
