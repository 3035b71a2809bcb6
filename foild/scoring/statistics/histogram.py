"""Histograms of bounded size, and the join sizes that follow from them (Bockhorst and Ong 2004, section 4).

A small domain is held whole. Of a large one, the frequent values are held, and every value in the lowest
bucket of hashes. All tables hash alike, so that bucket shows which values two of them really share; a mere
count for each bucket would not, and every literal would seem to gain nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from foild.db.backend import Backend
from foild.logic.arrays import Floats
from foild.logic.names import Column
from foild.query.statistics import VALUE_HASHES, value_counts
from foild.tuning.variants import Statistics

Key: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class Histogram:
    """The counts of the values of one column, or of several together."""

    rows: int  # those without a NULL
    distinct: int
    entropy: float
    counts: dict[Key, int]
    hashes: dict[Key, int]
    frequent: frozenset[Key]  # held for their counts, whatever their hash; none where all are held
    bound: int  # every value with a lower hash is held

    @property
    def complete(self) -> bool:
        return self.bound == VALUE_HASHES

    def knows(self, value: Key, hashed: int) -> bool:
        return hashed < self.bound or value in self.counts

    def mirrored(self) -> "Histogram":
        """The histogram of the same columns in the opposite order."""
        return replace(
            self,
            counts={value[::-1]: count for value, count in self.counts.items()},
            hashes={value[::-1]: hashed for value, hashed in self.hashes.items()},
            frequent=frozenset(value[::-1] for value in self.frequent),
        )

    def ordinary(self) -> tuple[int, int]:
        """The rows and the distinct values that are not frequent."""
        frequent_rows = sum(self.counts[each] for each in self.frequent)
        return self.rows - frequent_rows, self.distinct - len(self.frequent)


class TableHistograms:
    """One table's histograms, each read when first needed."""

    def __init__(self, backend: Backend, source: str, rows: int) -> None:
        self.rows = rows
        self._backend, self._source = backend, source
        self._histograms: dict[tuple[Column, ...], Histogram] = {}

    def histogram(self, *columns: Column) -> Histogram:
        if columns not in self._histograms:
            mirror = self._histograms.get(columns[::-1])
            self._histograms[columns] = mirror.mirrored() if mirror else self._read(columns)
        return self._histograms[columns]

    def _read(self, columns: Sequence[Column]) -> Histogram:
        limits = Statistics.most_frequent + 1, Statistics.most_values + 1
        read = value_counts(self._backend, self._source, columns, *limits)
        held, frequent, bound = read.lowest, [], VALUE_HASHES
        if read.distinct > Statistics.most_values:
            bound = read.lowest[-1][1]
            frequent = [entry for entry in read.frequent if entry[2] > read.frequent[-1][2]]
            held = [entry for entry in read.lowest if entry[1] < bound] + frequent
        return Histogram(
            read.rows,
            read.distinct,
            read.entropy,
            {value: count for value, _, count in held},
            {value: hashed for value, hashed, _ in held},
            frozenset(value for value, _, _ in frequent),
            bound,
        )


@dataclass(frozen=True)
class Matches:
    """How the rows of one table meet another's: `rows[i]` of them meet `partners[i]` rows each."""

    rows: Floats
    partners: Floats

    @property
    def size(self) -> float:
        return float(self.rows @ self.partners)

    def kept(self, chance: float = 1.0) -> float:
        """The rows with at least one partner, if each partner passes further conditions by this chance."""
        return float(self.rows @ (1 - (1 - min(chance, 1.0)) ** self.partners))


def matches(left: Histogram, right: Histogram) -> Matches:
    """Estimate a join: exactly if both are complete, else by scaling up the values that both know."""
    known = [value for value, hashed in left.hashes.items() if right.knows(value, hashed)]
    pairs: list[tuple[float, float]] = [(left.counts[each], right.counts.get(each, 0)) for each in known]
    if not (left.complete and right.complete):
        left_rows, left_values = left.ordinary()
        right_rows, right_values = right.ordinary()
        domain = max(left_values, right_values, 1)  # as if the smaller domain lay within the larger
        unseen = sorted(each for each in right.frequent if not left.knows(each, right.hashes[each]))
        pairs += [(left_rows / domain, right.counts[each]) for each in unseen]
        drawn = [
            (left.counts[each], right.counts.get(each, 0))
            for each in known
            if each not in left.frequent and each not in right.frequent
        ]
        # One imagined value of the usual kind, which decides where the two share next to nothing.
        usual, share = left_rows / max(left_values, 1), min(1.0, right_values / max(left_values, 1))
        guide = [*drawn, (usual * share, right_rows / max(right_values, 1)), (usual * (1 - share), 0)]
        weight = sum(rows for rows, _ in guide)
        scale = max(left.rows - sum(rows for rows, _ in pairs), 0) / weight if weight else 0
        pairs += [(rows * scale, partners) for rows, partners in guide]
    return Matches(*np.array(pairs, np.float64).reshape(-1, 2).T)
