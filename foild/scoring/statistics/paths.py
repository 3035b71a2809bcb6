"""Ranking join paths with no join run, so that only the leading ones need be counted.

Each table is summarised once for each way into it, by its rows of lowest key hash. A class-wise histogram
of the examples' join column, cut the same way, then shows what those rows say about the class.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from foild.logic.arrays import Floats, Indices
from foild.logic.evidence import bits_by_class, entropy
from foild.logic.names import ORDERED, Column, TableName
from foild.logic.terms import Join, Path
from foild.query import statistics
from foild.query.problem import Problem
from foild.schema.roles import Role
from foild.syntax import expressions
from foild.tuning.variants import Statistics

_Columns: TypeAlias = tuple[tuple[Column, Column], ...]  # each with the column that it is joined to


@dataclass(frozen=True)
class _Digest:
    """The rows of one table whose entry key hashes below `bound`, in that order."""

    keys: Floats
    bound: float
    exits: dict[_Columns, Floats]  # the key hashes of each join that leaves the table
    features: list[tuple[Floats, bool]]  # NaN for NULL, and whether the values are ordered


@dataclass(frozen=True)
class _Reach:
    """Groups of examples that share a join value, and the digest rows that each group is known to reach."""

    classes: Floats  # group by (positives, negatives)
    groups: Indices
    rows: Indices
    digest: _Digest


class PathRanker:
    """With `network`, the dependence between a table's link columns carries the classes along a path.

    Without, they are taken as independent, so a path past its first join is known only by its start.
    """

    def __init__(self, problem: Problem, network: bool, split_at: float | None = None) -> None:
        """A numeric label is ranked as two classes: class 1 is above `split_at`."""
        self._problem, self._network, self._split_at = problem, network, split_at
        self._backend, self._salt = problem.backend, problem.task.seed
        self._digest, self._histogram = cache(self._read_digest), cache(self._read_histogram)
        self._score = cache(self._compute_score)

    def rank(self, paths: Sequence[Path], positive_class: int) -> list[float]:
        """For each path, the estimated bits per example that its join, or the best test behind it, gains."""
        return [self._score(path, positive_class) for path in paths]

    def _compute_score(self, path: Path, positive_class: int) -> float:
        if not path:
            return 0.0
        self._backend.checkpoint()
        score = Statistics.inherited * self._score(path[:-1], positive_class)
        if self._network or len(path) == 1:
            score = max(score, _best_split(self._reach(path, positive_class)))
        return score

    def _reach(self, path: Path, positive_class: int) -> _Reach:
        digest = self._digest(path[-1].table, tuple((own, ref.column) for own, ref in path[-1].on))
        if len(path) == 1:
            keys, classes = self._histogram(_leaving(path[0]), positive_class)
            known = keys < digest.bound
            keys, classes, groups = keys[known], classes[known], np.arange(int(known.sum()))
        else:
            before = self._reach(path[:-1], positive_class)
            keys, classes = before.digest.exits[_leaving(path[-1])][before.rows], before.classes
            groups = before.groups
            # Where the digest knows none of a group's keys, having no row there says nothing.
            unknown = np.setdiff1d(groups[keys >= digest.bound], groups[keys < digest.bound])
            classes = classes.copy()
            classes[unknown] = 0
        first = np.searchsorted(digest.keys, keys, "left")
        counts = np.searchsorted(digest.keys, keys, "right") - first
        if (beyond := np.cumsum(counts) > Statistics.most_pairs).any():
            classes = classes.copy()
            classes[groups[beyond][0] :] = 0
            counts[beyond] = 0
        rows = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return _Reach(classes, np.repeat(groups, counts), rows, digest)

    def _read_histogram(self, columns: _Columns, positive_class: int) -> tuple[Floats, Floats]:
        dialect, examples = self._backend.dialect, self._problem.examples
        key = statistics.key_code(dialect, columns, self._salt)
        index = examples.class_index(dialect, "s", self._problem.classes)
        if self._split_at is not None and (label := examples.target.label):
            above = f"{expressions.number(dialect, 's', label)} > {dialect.literal(self._split_at)}"
            index = f"CASE WHEN {above} THEN 1 ELSE 0 END"
        (keys, _), (own, _), (others, _) = statistics.class_counts(
            self._backend, examples.source(dialect), key, index, positive_class, Statistics.most_rows
        )
        return keys * 1.0, np.column_stack([own, others]) * 1.0

    def _read_digest(self, table: TableName, entry: _Columns) -> _Digest:
        dialect, relation = self._backend.dialect, self._problem.space.relations[table]
        exits = list(dict.fromkeys(map(_leaving, relation.joins))) if self._network else []
        features = [
            (column, role == Role.QUANTITY and column.kind in ORDERED)
            for column, role in relation.features.items()
        ]
        others = [statistics.key_code(dialect, columns, self._salt) for columns in exits]
        others += [statistics.feature_code(dialect, *feature) for feature in features]
        key, most = statistics.key_code(dialect, entry, self._salt), Statistics.most_rows
        fetched = statistics.lowest_keys(self._backend, dialect.table(table), key, others, most)
        keys, *columns = (np.where(null, np.nan, values) for values, null in fetched)
        bound = keys[-1] if len(keys) == most else math.inf  # the last key may have lost rows
        whole = keys < bound
        read = (each[whole] for each in columns)
        exit_keys = {name: np.nan_to_num(next(read), nan=-1) for name in exits}
        return _Digest(keys[whole], bound, exit_keys, [(next(read), ordered) for _, ordered in features])


def _leaving(join: Join) -> _Columns:
    return tuple((ref.column, column) for column, ref in join.on)


def _best_split(reach: _Reach) -> float:
    """The information in the best split, less what the best of so many would show by chance."""
    whole = reach.classes.sum(axis=0)
    if not whole.all():
        return 0.0
    parts = np.concatenate(list(_splits(reach)))
    bits = entropy(whole) - (bits_by_class(parts) + bits_by_class(whole - parts)).sum(axis=1)
    return round(max(float(bits.max()) - math.log2(len(parts) + 1), 0.0) / float(whole.sum()), 12)


def _splits(reach: _Reach) -> Iterator[Floats]:
    """Class counts of the examples that pass each test: on the number of rows, then on each column."""
    size = len(reach.classes)
    yield _above(np.bincount(reach.groups, minlength=size).astype(np.float64), reach.classes)
    for column, ordered in reach.digest.features:
        values = column[reach.rows]
        groups, values = reach.groups[~np.isnan(values)], values[~np.isnan(values)]
        if ordered:
            for signed in (values, -values):
                greatest = np.full(size, -np.inf)
                np.maximum.at(greatest, groups, signed)
                yield _above(greatest, reach.classes)
        else:
            codes, counts = np.unique(values, return_counts=True)
            for code in codes[np.argsort(-counts, kind="stable")[: Statistics.most_codes]]:
                yield reach.classes[np.unique(groups[values == code])].sum(axis=0, keepdims=True)


def _above(values: Floats, classes: Floats) -> Floats:
    order = np.argsort(-values, kind="stable")
    last_of_equals = np.append(values[order][1:] != values[order][:-1], True)
    return np.asarray(np.cumsum(classes[order], axis=0)[last_of_equals])
