"""Estimates of a path that is too large to read: its size, its promise, and the constants to try on it.

They come from digests of single tables, so no join is run for them.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from foild.columnar.bindings import Bindings, key_codes
from foild.columnar.rows import Rows
from foild.logic.arrays import Floats, Indices
from foild.logic.names import Column
from foild.logic.terms import Join, Path
from foild.sample.draw import Sample
from foild.sample.store import Digest
from foild.schema.roles import Role

_QUARTILES = 0.25, 0.5, 0.75
_MOST_BINS = 30  # of a code; a digest has too few rows of rarer values


@dataclass(frozen=True)
class Sketch:
    """Some of a path's bindings. A digest's row that joins no example is kept too, for its constants."""

    bindings: Bindings
    weights: Floats  # the real bindings that each stands for; 0 for such a row

    @property
    def size(self) -> float:
        return float(self.weights.sum())


class Sketches:
    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.of = cache(self._sketch)

    def promise(self, path: Path) -> float:
        """How far the mix of some column's values at the end of a path goes with the label, as a chi-square.

        The rows under one key are one witness, or a few busy keys would make any column look promising.
        """
        sketch, sample = self.of(path), self._sample
        joined = np.flatnonzero(sketch.weights)
        units = sketch.bindings.units.bindings
        example, row = units.row[sketch.bindings.unit[joined]], sketch.bindings.row[joined]
        keys = units.rows.categorical(path[0].on[0][1].column).codes[example]
        witness = np.unique(keys, return_inverse=True)[1]
        labels = sample.coarse_labels[example]
        features = sample.space.at(path).features if len(joined) else {}
        bins = (_bins(sketch.bindings.rows, column, role)[row] for column, role in features.items())
        return round(max((_association(each, labels, witness) for each in bins), default=0), 6)

    def leads_back(self, path: Path) -> bool:
        """Whether, as far as its sketch shows, one join from the example reaches all of a path's last rows.

        The parent of one of many rows is still worth joining, unless it is the example's own.
        """
        sketch = self.of(path)
        bindings, joined = sketch.bindings, np.flatnonzero(sketch.weights)
        for join in self._sample.space.extensions(()) if len(path) > 1 and len(joined) else ():
            if join.table == path[-1].table and join != path[0] and join.single == path[-1].single:
                theirs, ours = key_codes(join, bindings.rows, [bindings.rows_at(len(path))] * len(join.on))
                if ((theirs[bindings.row] == ours) & (ours >= 0))[joined].all():
                    return True
        return False

    def _sketch(self, path: Path) -> Sketch:
        sample, join = self._sample, path[-1]
        if sample.fits(path):
            return Sketch(bindings := sample.bindings(path), np.ones(len(bindings)))
        units = sample.examples.units.merged_for(path[0]).bindings
        above = self.of(path[:-1]) if path[:-1] else Sketch(units, np.ones(len(units)))
        if not join.single:
            return _with_children(above, join, sample.store.digest(join))
        parents = sample.store.parents(join, above.bindings.sources(join))
        bindings = above.bindings.joined(join, parents, len(above.bindings) * max(parents.count, 1))
        return Sketch(bindings, above.weights[bindings.parent])


def _with_children(above: Sketch, join: Join, digest: Digest) -> Sketch:
    """Put each row of a digest under one of the bindings that it joins, where it stands for them all."""
    parents, rows = above.bindings, digest.rows
    theirs, ours = key_codes(join, rows, parents.sources(join))
    order = np.argsort(ours, kind="stable")
    first, end = (np.searchsorted(ours[order], theirs, side) for side in ("left", "right"))
    matches = np.where(theirs >= 0, end - first, 0)
    row = np.arange(rows.count if len(parents) else 0)
    turn = np.random.default_rng(0).random(len(row))
    parent = order[
        np.where(matches[row], first[row] + turn * matches[row], turn * len(parents)).astype(np.intp)
    ]
    if rows.known_since is not None:
        row = row[rows.known_since[row] < parents.cutoffs[parent]]
    row = row[np.argsort(parent[row], kind="stable")]
    bindings = Bindings((*parents.path, join), rows, row, parents, parent[row], parents.units)
    return Sketch(bindings, matches[row] * above.weights[parent[row]] / digest.rate)


def _bins(rows: Rows, column: Column, role: Role) -> Indices:
    if role != Role.QUANTITY:
        return rows.categorical(column).codes.astype(np.intp)
    numbers = rows.numbers(column)
    known = numbers[~np.isnan(numbers)]
    cuts = np.quantile(known, _QUARTILES, method="lower") if len(known) else known
    return np.where(np.isnan(numbers), -1, np.searchsorted(cuts, numbers))


def _association(bins: Indices, labels: Indices, witness: Indices) -> float:
    """The greatest squared score of one bin against one class, with its variance taken over the witnesses."""
    values, counts = np.unique(bins, return_counts=True)
    common = values[counts > np.sort(counts)[-_MOST_BINS - 1 :][0] * (len(counts) > _MOST_BINS)]
    best = 0.0
    for label in np.unique(labels)[1:]:
        residual = (labels == label) - np.mean(labels == label)
        for value in common:
            terms = np.bincount(witness, residual * ((bins == value) - np.mean(bins == value)))
            best = max(best, terms.sum() ** 2 / (np.square(terms).sum() + 1))
    return float(best)
