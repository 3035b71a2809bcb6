"""The statements behind the audit: a few rows of a table, and counts about one of its times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.columnar.rows import Rows, Wanted, as_floats
from foild.db.backend import Backend, Fetched
from foild.db.catalog import Table
from foild.logic.arrays import Floats
from foild.logic.names import ORDERED, YEARS_1_TO_9999, Column, TableName
from foild.logic.terms import SECONDS_PER_DAY, Clock, Path
from foild.query.batching import in_batches
from foild.query.coverage import EXAMPLE
from foild.query.examples import Examples
from foild.query.problem import Problem
from foild.query.sampling import clock_date, identity_of, named, select_list, short_label
from foild.schema.probe import HEAD_ROWS
from foild.syntax import expressions
from foild.syntax.expressions import HASH_RANGE
from foild.syntax.select import Select, Statement

_COLUMNS_AT_ONCE = 1_000


@dataclass(frozen=True)
class Drawn:
    """Rows in the order of their hash. They are those of a table, or one for each of some examples."""

    rows: Rows
    dates: list[Floats]  # by each of the clocks that were asked for
    cutoffs: Floats | None  # of the examples


def first_values(
    backend: Backend, table: TableName, columns: Sequence[Column], skip_nulls: bool = False
) -> dict[Column, list[float | str]]:
    """The known values in any few hundred rows: texts, or numbers with times in seconds."""
    dialect, found = backend.dialect, dict[Column, list[float | str]]()
    for batch in in_batches(columns, 1 if skip_nulls else _COLUMNS_AT_ONCE):
        items = [
            (expressions.number if each.kind in ORDERED else short_label)(dialect, "t", each)
            for each in batch
        ]
        known = f" WHERE {expressions.nullable(dialect, 't', batch[0])} IS NOT NULL" * skip_nulls
        fetched = backend.columns(
            f"SELECT {named(items)} FROM {dialect.table(table)} AS t{known} LIMIT {HEAD_ROWS}"
        )
        found |= {each: values[~null].tolist() for each, (values, null) in zip(batch, fetched, strict=True)}
    return found


def distinct_times(backend: Backend, table: TableName, column: Column, most: int) -> Floats:
    seconds = expressions.number(backend.dialect, "t", column)
    [fetched] = backend.columns(
        f"SELECT DISTINCT {seconds} AS v0 FROM {backend.dialect.table(table)} AS t LIMIT {most}"
    )
    return as_floats(*fetched)


def share_at_midnight(backend: Backend, table: TableName, column: Column) -> float:
    seconds = expressions.number(backend.dialect, "t", column)
    is_midnight = f"s = floor(s / {SECONDS_PER_DAY}) * {SECONDS_PER_DAY}"
    [(known, midnights)] = backend.rows(
        f"SELECT count(s), count(CASE WHEN {is_midnight} THEN 1 END)"
        f" FROM (SELECT {seconds} AS s FROM {backend.dialect.table(table)} AS t) AS times"
    )
    return int(midnights) / max(int(known), 1)


def count_unreadable(backend: Backend, table: TableName, column: Column) -> int:
    """The rows that have a value, but none that is a time in the column's form."""
    stored, read = (expressions.nullable(backend.dialect, "t", each) for each in (column.stored, column))
    return int(
        backend.value(f"SELECT count({stored}) - count({read}) FROM {backend.dialect.table(table)} AS t")
    )


def labels_by_period(problem: Problem, parts: int) -> Floats:
    """For equal spans of the cut-offs that have examples: their number, mean label and its variance."""
    dialect, examples, cutoff = problem.backend.dialect, problem.examples, problem.space.target.cutoff
    assert cutoff
    label = f"CAST({examples.class_index(dialect, 'e', problem.classes)} AS {dialect.double})"
    label = expressions.number(dialect, "e", examples.label) if problem.classes.numeric else label
    seconds = expressions.number(dialect, "e", cutoff)
    rows = f"SELECT {seconds} AS t, {label} AS y FROM {examples.source(dialect)} AS e"
    dated = f"SELECT t, y FROM ({rows}) AS r WHERE abs(t) < 1e12 AND abs(y) < 1e100"
    found = problem.backend.rows(
        f"SELECT count(*), avg(y), var_pop(y) FROM ({dated}) AS d"
        f" CROSS JOIN (SELECT min(t) AS low, max(t) - min(t) + 1 AS span FROM ({dated}) AS d) AS s"
        f" GROUP BY floor((t - low) / span * {parts}) ORDER BY min(t)"
    )
    return np.array(found, np.float64).reshape(-1, 3).T


def draw_from_table(
    backend: Backend, table: Table, wanted: Wanted, clocks: Sequence[Clock], rate: float
) -> Drawn:
    select = Select(Statement(backend.dialect))
    alias = select.statement.alias()
    select.add(backend.dialect.table(table.name), alias)
    hashed = expressions.row_hash(backend.dialect, alias, identity_of(table))
    rows, dates = _drawn(
        backend, select, alias, wanted, [clock_date(select, each, alias) for each in clocks], hashed, rate
    )
    return Drawn(rows, dates, None)


def draw_by_example(
    backend: Backend, examples: Examples, path: Path, wanted: Wanted, clocks: Sequence[Clock], rate: float
) -> Drawn:
    """The row that single joins reach from each drawn example, whatever its date."""
    dialect, target = backend.dialect, examples.target
    assert target.cutoff
    select, aliases = Select(Statement(dialect)), [EXAMPLE]
    select.add(examples.source(dialect), EXAMPLE)
    for join in path:
        aliases.append(select.join(replace(join, clocks=()), aliases, None))
    times = [
        *(clock_date(select, each, aliases[-1]) for each in clocks),
        expressions.number(dialect, EXAMPLE, target.cutoff),
    ]
    hashed = expressions.key_hash(dialect, EXAMPLE, target.key, salt=1)
    rows, dates = _drawn(backend, select, aliases[-1], wanted, times, hashed, rate)
    return Drawn(rows, dates[:-1], dates[-1])


def _drawn(
    backend: Backend,
    select: Select,
    alias: str,
    wanted: Wanted,
    times: Sequence[str],
    hashed: str,
    rate: float,
) -> tuple[Rows, list[Floats]]:
    if rate < 1:
        select.filters.append(f"{hashed} < {int(rate * HASH_RANGE)}")
    items = [*select_list(backend.dialect, alias, wanted), *times, f"CAST({hashed} AS BIGINT)"]
    *fetched, (hashes, _) = backend.columns(select.sql(named(items)), select.statement.joins, sampled=True)
    order = np.argsort(hashes, kind="stable")
    columns: list[Fetched] = [(values[order], null[order]) for values, null in fetched]
    rows = Rows(wanted, columns[: len(wanted)], len(order))
    return rows, [as_floats(*each) for each in columns[len(wanted) :]]


def times_by_day(backend: Backend, table: TableName, column: Column) -> Floats:
    """For each day that has rows, in order: its first time, its last, and its rows."""
    seconds = expressions.number(backend.dialect, "t", column)
    found = backend.rows(
        f"SELECT min(s), max(s), count(*)"
        f" FROM (SELECT {seconds} AS s FROM {backend.dialect.table(table)} AS t)"
        f" AS times WHERE s BETWEEN {YEARS_1_TO_9999[0]} AND {YEARS_1_TO_9999[1]}"
        f" GROUP BY floor(s / {SECONDS_PER_DAY}) ORDER BY 1"
    )
    return np.array(found, np.float64).reshape(-1, 3).T
