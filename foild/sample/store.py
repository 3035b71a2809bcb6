"""Reading the rows behind a join, within a fixed amount of memory."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.columnar.rows import Rows, Wanted, as_constant
from foild.logic.arrays import Indices
from foild.logic.names import Column, DataType, TableName, can_join
from foild.logic.terms import Clock, Join, Path, Value
from foild.query.problem import Problem
from foild.query.sampling import KeyValues, read_rows, rows_per_key
from foild.schema.roles import Role
from foild.tuning.budget import Budget


class RowStore:
    """What the samples of one run share: each table's statistics, and whole copies of the small ones."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.wanted = cache(self._wanted)
        self.truncated: set[TableName] = set()  # of which some keys kept only a part of their rows
        self._whole: dict[tuple[TableName, tuple[Clock, ...]], Rows] = {}

    def row_count(self, table: TableName) -> int:
        return self.problem.profiler.row_count(table)

    def holds(self, rows: Rows) -> bool:
        return any(rows is whole for whole in self._whole.values())

    def fan_out(self, join: Join) -> float:
        """The rows that one key is expected to reach, from table sizes alone."""
        owner = self.problem.space.owner(join)
        if join.single or owner is None:
            return 1.0
        return self.row_count(join.table) / max(self.row_count(owner), 1)

    def read(self, path: Path, sources: Sequence[tuple[Rows, Indices]], allowance: int) -> tuple[Rows, bool]:
        """The rows that the last join reaches from given rows, and whether they are all of them.

        `sources` has, for each of its columns, the rows that hold the matching column and the ones in play.
        """
        join = path[-1]
        backend, wanted = self.problem.backend, self.wanted(join.table)
        if (join.table, join.clocks) in self._whole:
            return self._whole[join.table, join.clocks], True
        width = len(wanted) + len(join.clocks)
        limit, size = min(allowance, Budget.cells_per_join) // width, self.row_count(join.table)
        keys = None if size * width <= Budget.small_table_cells else _distinct_keys(join, sources)
        expected = size if keys is None else len(keys[0]) * self.fan_out(join)
        held = sum(rows.cells for rows in self._whole.values())
        if expected > size / 2 and size <= limit and held + size * width <= Budget.cells_per_sample // 2:
            rows = Rows(wanted, read_rows(backend, join, wanted, None, size))
            self._whole[join.table, join.clocks] = rows
            return rows, True
        keys = keys or _distinct_keys(join, sources)
        if min(expected, size) <= limit:
            fetched = read_rows(backend, join, wanted, keys, limit + 1)
            if len(fetched[0][0]) <= limit:
                return Rows(wanted, fetched), True
        if self.problem.space.turns_sideways(path, after=1) or len(keys[0]) > limit:
            raise TooLarge
        self.truncated.add(join.table)
        per_key = _fair_share(rows_per_key(backend, join, keys), limit), self._identity(join.table)
        return Rows(wanted, read_rows(backend, join, wanted, keys, limit, per_key)), False

    def _wanted(self, table: TableName) -> Wanted:
        space = self.problem.space
        relation = space.relations[table]
        keys = {*relation.domains} | {ref.column for join in relation.joins for _, ref in join.on}
        entering = space.entering[table]
        keys |= {column for join in entering for column, _ in join.on}
        numbers = {column for column, role in relation.features.items() if role == Role.QUANTITY}
        codes = relation.features.keys() - numbers
        numbers |= {join.event_time for join in entering if join.event_time}
        if table == space.target.table:
            numbers |= {space.target.cutoff} if space.target.cutoff else set()
            codes |= {each for each in relation.roles if each.kind == DataType.TEXT}  # for the leak check
        return Wanted(tuple(sorted(keys)), tuple(sorted(codes)), tuple(sorted(numbers)))

    def _identity(self, name: TableName) -> list[Column]:
        """Columns that tell a table's rows apart as far as the sample can see."""
        table = self.problem.space.relations[name].table
        hashable = [column for column in table.columns if can_join(column.kind, column.kind)]
        exact = [column for column in hashable if column.kind not in (DataType.REAL, DataType.DOUBLE)]
        return list(map(table.column, table.keys.primary)) or exact[:12] or hashable[:1]


def _distinct_keys(join: Join, sources: Sequence[tuple[Rows, Indices]]) -> KeyValues:
    categorical = [rows.categorical(ref.column) for (rows, _), (_, ref) in zip(sources, join.on, strict=True)]
    codes = np.stack([each.codes[used] for each, (_, used) in zip(categorical, sources, strict=True)])
    codes = codes[:, (codes >= 0).all(axis=0)]
    distinct = np.flatnonzero(np.bincount(codes[0]))[None] if len(codes) == 1 else np.unique(codes, axis=1)
    columns: list[list[Value]] = [
        each.levels[row].tolist() for each, row in zip(categorical, distinct, strict=True)
    ]
    if all(column.kind == ref.column.kind for column, ref in join.on):
        return columns
    typed = [
        [as_constant(level, column.kind) for level in levels]
        for levels, (column, _) in zip(columns, join.on, strict=True)
    ]
    possible = [None not in key for key in zip(*typed, strict=True)]
    return [
        [value for value, keep in zip(each, possible, strict=True) if keep and value is not None]
        for each in typed
    ]


def _fair_share(sizes: Sequence[tuple[int, int]], limit: int) -> int:
    """The most rows that each key may keep, so that only the largest keys lose any."""
    keys_left = sum(count for _, count in sizes)
    for size, count in sorted(sizes):
        if size * keys_left > limit:
            return max(limit // keys_left, 1)
        limit, keys_left = limit - size * count, keys_left - count
    return max((size for size, _ in sizes), default=1)
