"""Reading the rows behind a join, within a fixed amount of memory."""

from functools import cache
from typing import NamedTuple

import numpy as np

from foild.columnar.bindings import Sources, TooLarge, key_codes
from foild.columnar.rows import Rows, Wanted, as_constant
from foild.conditions import Clause
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Clock, Join, Path, Value
from foild.query.problem import Problem
from foild.query.sampling import KeyValues, draw_rows, identity_of, read_rows
from foild.schema.roles import Role
from foild.tuning.budget import Budget, Estimation


class Digest(NamedTuple):
    """A table's rows drawn at random, with no join. It serves as a joint histogram of all their columns."""

    rows: Rows
    rate: float


class RowStore:
    """What the samples of one run share: whole copies of the small tables, and digests of the large."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.wanted = cache(self._wanted)
        self._whole: dict[tuple[TableName, tuple[Clock, ...]], Rows] = {}
        self._digests: dict[tuple[TableName, tuple[Clock, ...]], Digest] = {}
        self.screened: dict[Path, list[list[Clause]]] = {}  # the tests to try on each summarised path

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

    def read(self, join: Join, sources: Sources, allowance: int, most_bindings: int) -> Rows:
        """All the rows that a join reaches from given rows. It raises `TooLarge`, and never cuts any."""
        backend, wanted = self.problem.backend, self.wanted(join.table)
        if (join.table, join.clocks) in self._whole:
            return self._whole[join.table, join.clocks]
        width = len(wanted) + len(join.clocks)
        limit, size = min(allowance, Budget.cells_per_join) // width, self.row_count(join.table)
        is_small = size * width <= Budget.small_table_cells
        if not is_small and self._expected_bindings(join, sources, most_bindings) > most_bindings:
            raise TooLarge
        keys = None if is_small else _distinct_keys(join, sources)
        expected = size if keys is None else len(keys[0]) * self.fan_out(join)
        held = sum(rows.cells for rows in self._whole.values())
        if expected > size / 2 and size <= limit and held + size * width <= Budget.cells_per_sample // 2:
            rows = Rows(wanted, read_rows(backend, join, wanted, None, size))
            self._whole[join.table, join.clocks] = rows
            return rows
        if min(expected, size) <= limit:
            fetched = read_rows(backend, join, wanted, keys or _distinct_keys(join, sources), limit + 1)
            if len(fetched[0][0]) <= limit:
                return Rows(wanted, fetched)
        raise TooLarge

    def parents(self, join: Join, sources: Sources) -> Rows:
        """The rows that a single join reaches from a digest, which are too few to need a budget."""
        wanted, key = self.wanted(join.table), (join.table, join.clocks)
        if key in self._whole or self.row_count(join.table) <= Estimation.digest_rows:
            return self._whole.get(key) or self.digest(join).rows
        keys = _distinct_keys(join, sources)
        return Rows(wanted, read_rows(self.problem.backend, join, wanted, keys, len(keys[0])))

    def digest(self, join: Join) -> Digest:
        if (key := (join.table, join.clocks)) not in self._digests:
            wanted, rate = (
                self.wanted(join.table),
                Estimation.digest_rows / max(self.row_count(join.table), 1),
            )
            *fetched, (hashes, _) = draw_rows(
                self.problem.backend,
                join,
                wanted,
                identity_of(self.problem.space.relations[join.table].table),
                min(rate, 1),
            )
            order = np.argsort(hashes, kind="stable")  # so that the engine's order cannot matter
            rows = Rows(wanted, [(values[order], null[order]) for values, null in fetched])
            self._digests[key] = Digest(rows, min(rate, 1))
        return self._digests[key]

    def rows_per_moment(self, join: Join, date: Column) -> float:
        """How many rows have the key and date of a typical row, as the pairs that met in the digest tell."""
        rows, rate = self.digest(join)
        columns = [*(rows.categorical(column).codes for column, _ in join.on), rows.numbers(date)]
        sizes = np.unique(np.array(columns, np.float64), axis=1, return_counts=True)[1]
        return 1 + float((sizes * (sizes - 1)).sum()) / rate / max(rows.count, 1)

    def _expected_bindings(self, join: Join, sources: Sources, most: int) -> float:
        """Table sizes tell, if keys are alike. Where they say "too many", a digest shows the keys' skew."""
        visible = 0.5 if join.clocks else 1  # a row is before about half of the cut-offs
        if_alike = len(sources[0][1]) * self.fan_out(join) * visible
        if join.single or (if_alike <= most and (join.table, join.clocks) not in self._digests):
            return if_alike
        rows, rate = self.digest(join)
        theirs, ours = key_codes(join, rows, sources)
        sharing = np.bincount(ours[ours >= 0], minlength=theirs.max(initial=0) + 1)
        return float(sharing[theirs[theirs >= 0]].sum() / rate * visible)

    def _wanted(self, table: TableName) -> Wanted:
        space = self.problem.space
        relation = space.relations[table]
        keys = {*relation.domains} | {ref.column for join in space.joins_from(relation) for _, ref in join.on}
        entering = space.entering[table]
        keys |= {column for join in entering for column, _ in join.on}
        roles = relation.features | {column: role for column, (role, _) in relation.filled_with.items()}
        if space.labelled and table == space.target.table:
            roles |= space.labelled.features
        keys.update(space.countable_ids(table))
        numbers = {column for column, role in roles.items() if role == Role.QUANTITY}
        codes = {*roles, *(relation.names if any(join.single for join in entering) else ())} - numbers
        numbers |= {join.event_time for join in entering if join.event_time}
        if table == space.target.table:
            numbers |= {space.target.cutoff} if space.target.cutoff else set()
            codes |= {each for each in relation.roles if each.kind == DataType.TEXT}  # for the leak check
        return Wanted(tuple(sorted(keys)), tuple(sorted(codes)), tuple(sorted(numbers)))


def _distinct_keys(join: Join, sources: Sources) -> KeyValues:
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
