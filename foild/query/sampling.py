"""Drawing a sample of examples, and the rows that they reach."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from foild.columnar.rows import LONGEST_CONSTANT, Wanted
from foild.conditions import Clause
from foild.db.backend import Backend, Fetched
from foild.db.catalog import Table
from foild.db.dialects.base import Dialect
from foild.logic.arrays import Mask
from foild.logic.names import MOMENTS, Column, DataType, can_join
from foild.logic.terms import Clock, Join, Value
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.problem import Problem
from foild.syntax import expressions
from foild.syntax.expressions import HASH_RANGE
from foild.syntax.select import Select, Statement

_SHUFFLING_SALTS = 104_729, 130_363  # two hashes, so that no two keys tie
_MOST_HASHED = 12  # columns; a few nearly always tell rows apart
ALWAYS_KNOWN = -1e18  # the date of a row that refers to no dated parent

KeyValues: TypeAlias = Sequence[Sequence[Value]]
"""Values for a join's columns, column by column."""


@dataclass(frozen=True)
class Focus:
    """The examples for which `within` holds and none of `without` does."""

    within: Clause = ()
    without: tuple[Clause, ...] = ()

    def apply(self, coverage: Coverage) -> None:
        filters = [coverage.holds(self.within)] if self.within else []
        filters += (f"({coverage.holds(body)}) IS NOT TRUE" for body in self.without)
        coverage.select.filters += filters


def draw_examples(problem: Problem, focus: Focus, rates: Sequence[float], wanted: Wanted) -> list[Fetched]:
    """Read each class at its rate: the wanted columns, a numeric label, a hash of the key, and the class."""
    dialect = problem.backend.dialect
    coverage = Coverage(dialect, problem.examples, keep=True)
    class_index = problem.examples.class_index(dialect, EXAMPLE, problem.classes)
    if min(rates) < 1:
        drawn = problem.examples.drawn(dialect, EXAMPLE, problem.classes, rates, problem.task.seed)
        coverage.select.filters.append(drawn)
    focus.apply(coverage)
    label = [expressions.number(dialect, EXAMPLE, problem.examples.label)] if problem.classes.numeric else []
    high, low = (
        expressions.key_hash(dialect, EXAMPLE, problem.space.target.key, problem.task.seed + salt)
        for salt in _SHUFFLING_SALTS
    )
    last = [f"CAST({high} * {HASH_RANGE} + {low} AS BIGINT)", f"CAST({class_index} AS BIGINT)"]
    query = coverage.query(named([*select_list(dialect, EXAMPLE, wanted), *label, *last]))
    return problem.backend.columns(query.sql, query.joins)


def holds_in_sample(problem: Problem, rates: Sequence[float], clauses: Sequence[Clause]) -> list[Mask]:
    """For any clause, even one that the search could not form. The order is a `Sample`'s."""

    def drawn(clause: Clause) -> list[Fetched]:
        return draw_examples(problem, Focus(clause), rates, Wanted((), (), ()))[-2:]

    (hashes, _), (classes, _) = drawn(())
    in_order = hashes[np.lexsort((hashes, classes))]
    return [np.isin(in_order, drawn(clause)[0][0]) for clause in clauses]


def read_rows(
    backend: Backend, join: Join, wanted: Wanted, keys: KeyValues | None, limit: int
) -> list[Fetched]:
    """Read the wanted columns, then a date for each clock, of the rows with these keys (or of all rows)."""
    select, alias = _rows_with(backend.dialect, join, keys)
    sql = select.sql(named(_with_dates(select, alias, join, wanted)))
    return backend.columns(f"{sql}\nLIMIT {limit}", select.statement.joins, sampled=True)


def draw_rows(
    backend: Backend, join: Join, wanted: Wanted, identity: Sequence[Column], rate: float
) -> list[Fetched]:
    """The same for a share of the table's rows, picked by a hash of `identity`. That hash comes last."""
    select, alias = _rows_with(backend.dialect, join, None)
    hashed = expressions.row_hash(backend.dialect, alias, identity)
    select.filters.append(f"{hashed} < {int(rate * HASH_RANGE)}")
    sql = select.sql(named([*_with_dates(select, alias, join, wanted), hashed]))
    return backend.columns(sql, select.statement.joins, sampled=True)


def identity_of(table: Table) -> list[Column]:
    """Columns that tell a table's rows apart. Text is slow to hash, so it comes last."""
    key = list(map(table.column, table.keys.primary))
    hashable = [column for column in table.columns if can_join(column.kind, column.kind)]
    exact = [column for column in hashable if column.kind not in (DataType.REAL, DataType.DOUBLE)]
    quick = [column for column in exact if column.kind in MOMENTS or column.kind == DataType.INTEGER]
    if not set(key) <= set(quick) or not key:
        is_stamped = any(column.kind in MOMENTS - {DataType.DATE} for column in quick)
        key = quick if is_stamped else key or exact or hashable
    return key[:_MOST_HASHED]


def clock_date(select: Select, clock: Clock, alias: str) -> str:
    """The date that a clock gives a row, in seconds."""
    dialect = select.statement.dialect
    dated, unlinked = select.clock(clock, alias)
    date = expressions.number(dialect, dated, clock.column)
    always = f"CAST({ALWAYS_KNOWN} AS {dialect.double})"
    return f"CASE WHEN {unlinked} THEN {always} ELSE {date} END" if unlinked else date


def short_label(dialect: Dialect, alias: str, column: Column) -> str:
    """A column as BIGINT or text. A text is cut just past the longest that a rule may hold."""
    label = expressions.label(dialect, alias, column)
    return f"substr({label}, 1, {LONGEST_CONSTANT + 1})" if column.kind == DataType.TEXT else label


def _with_dates(select: Select, alias: str, join: Join, wanted: Wanted) -> list[str]:
    columns = select_list(select.statement.dialect, alias, wanted)
    return [*columns, *(clock_date(select, clock, alias) for clock in join.clocks)]


def _rows_with(dialect: Dialect, join: Join, keys: KeyValues | None) -> tuple[Select, str]:
    select = Select(Statement(dialect))
    alias = select.statement.alias()
    select.add(dialect.table(join.table), alias)
    if keys is not None:
        columns = [column for column, _ in join.on]
        select.filters.append(expressions.one_of(dialect, alias, columns, keys, as_keys=True))
        select.statement.joins += 1
    return select, alias


def named(columns: Sequence[str]) -> str:
    return ", ".join(f"{sql} AS v{i}" for i, sql in enumerate(columns))


def select_list(dialect: Dialect, alias: str, wanted: Wanted) -> list[str]:
    return [
        *(expressions.key_label(dialect, alias, column) for column in wanted.keys),
        *(short_label(dialect, alias, column) for column in wanted.codes),
        *(expressions.number(dialect, alias, column) for column in wanted.numbers),
    ]
