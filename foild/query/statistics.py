"""Summaries of one table at a time. None joins, and none returns more than a fixed number of rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from foild.db.backend import Backend, Fetched
from foild.db.dialects.base import Dialect
from foild.logic.names import NUMBERS, WORDS, Column, DataType
from foild.syntax import expressions

VALUE_HASHES = 2**32


@dataclass(frozen=True)
class ValueCounts:
    """The counts of some values of one or more columns. Rows with a NULL never join, so are left out."""

    rows: int
    distinct: int
    entropy: float  # of the values, in nats
    frequent: list[tuple[tuple[str, ...], int, int]]  # value, hash and count; the most frequent first
    lowest: list[tuple[tuple[str, ...], int, int]]  # the same, for the lowest hashes in order


def value_counts(
    backend: Backend, source: str, columns: Sequence[Column], frequent: int, lowest: int
) -> ValueCounts:
    """A value has the same text and hash in every table and engine, whatever the order of its columns."""
    dialect = backend.dialect
    names = [f"k{i}" for i in range(len(columns))]
    keys = ", ".join(names)
    texts = ", ".join(f"{_text(dialect, each)} AS {name}" for each, name in zip(columns, names, strict=True))
    known = " AND ".join(f"{expressions.raw(dialect, '', column)} IS NOT NULL" for column in columns)
    hashed = f"({' + '.join(map(dialect.text_hash, names))}) % {VALUE_HASHES}"
    nothing = ", ".join("NULL" for _ in names)
    rows = backend.rows(
        f"WITH foild_counts AS {dialect.materialized}(SELECT {keys}, {hashed} AS hashed, count(*) AS n"
        f" FROM (SELECT {texts} FROM {source} AS s WHERE {known}) AS s GROUP BY {keys})\n"
        f"(SELECT 0, hashed, n, CAST(0 AS {dialect.double}), {keys} FROM foild_counts"
        f" ORDER BY n DESC, hashed LIMIT {frequent})\n"
        f"UNION ALL (SELECT 1, hashed, n, 0, {keys} FROM foild_counts ORDER BY hashed LIMIT {lowest})\n"
        "UNION ALL SELECT 2, count(*), CAST(coalesce(sum(n), 0) AS BIGINT),"
        f" coalesce(sum(n * ln(CAST(n AS {dialect.double}))) / sum(n)"
        f" - ln(CAST(sum(n) AS {dialect.double})), 0), {nothing} FROM foild_counts"
    )
    [(_, distinct, total, negentropy, *_)] = (row for row in rows if row[0] == 2)
    most, least = ([(row[4:], row[1], row[2]) for row in rows if row[0] == part] for part in (0, 1))
    most.sort(key=lambda entry: (-entry[2], entry[1], entry[0]))
    least.sort(key=lambda entry: (entry[1], entry[0]))
    return ValueCounts(total, distinct, -negentropy, most, least)


def mean_fan_out(backend: Backend, source: str, columns: Sequence[Column]) -> float:
    """The rows for each value of the columns."""
    names = [expressions.value(backend.dialect, "", column) for column in columns]
    [(rows, values)] = backend.rows(
        f"SELECT sum(n), count(*) FROM (SELECT count(*) AS n FROM {source} AS s"
        f" WHERE {' AND '.join(f'{name} IS NOT NULL' for name in names)} GROUP BY {', '.join(names)}) AS g"
    )
    return int(rows) / int(values) if values else 0.0


def key_code(dialect: Dialect, pairs: Sequence[tuple[Column, Column]], salt: int) -> str:
    """A hash of some columns that equals the hash of those they are paired with, wherever they join."""
    as_text = [
        Column(own.name, DataType.SYMBOL) if {own.kind, other.kind} & WORDS else own for own, other in pairs
    ]
    return expressions.key_hash(dialect, "s", as_text, salt)


def feature_code(dialect: Dialect, column: Column, ordered: bool) -> str:
    """A column as a number: its amount if `ordered`, or else a hash."""
    if ordered:
        return expressions.number(dialect, "s", column)
    return dialect.text_hash(dialect.as_text(expressions.label(dialect, "s", column)))


def lowest_keys(backend: Backend, source: str, key: str, others: Sequence[str], limit: int) -> list[Fetched]:
    """The rows whose `key` code is lowest, in that order. Tables cut this way keep the same keys."""
    double = backend.dialect.double
    columns = ", ".join(f"CAST({sql} AS {double}) AS c{i}" for i, sql in enumerate([key, *others]))
    return backend.columns(
        f"SELECT {columns} FROM {source} AS s WHERE {key} IS NOT NULL ORDER BY 1 LIMIT {limit}"
    )


def class_counts(
    backend: Backend, source: str, key: str, index: str, describes: int, limit: int
) -> list[Fetched]:
    """The lowest `key` codes in order, NULL as -1, each with its rows in and outside class `describes`."""
    return backend.columns(
        f"SELECT CAST(coalesce({key}, -1) AS BIGINT), count(CASE WHEN {index} = {describes} THEN 1 END),"
        f" count(CASE WHEN {index} <> {describes} THEN 1 END)"
        f" FROM {source} AS s GROUP BY 1 ORDER BY 1 LIMIT {limit}"
    )


def _text(dialect: Dialect, column: Column) -> str:
    text = dialect.as_text(expressions.label(dialect, "", column))
    if column.kind not in NUMBERS - {DataType.INTEGER}:
        return text
    name = expressions.raw(dialect, "", column)  # 1.0 joins 1
    whole = dialect.as_text(f"CAST({name} AS DECIMAL(38, 0))")
    return f"CASE WHEN {name} = floor({name}) AND abs({name}) < 1e37 THEN {whole} ELSE {text} END"
