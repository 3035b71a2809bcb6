"""Queries for CLP(BN), whose variables are cells (one column of one row): counts, and links between cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from foild.conditions import Clause
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.aggregate.sql import join_steps
from foild.db.backend import Backend, Row
from foild.db.dialects.base import Dialect
from foild.logic.names import NUMBERS
from foild.logic.target import ROW_NUMBER, Target
from foild.logic.terms import Function, Value
from foild.query.coverage import EXAMPLE
from foild.query.examples import Examples
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import Query, Select, Statement, subquery

Key: TypeAlias = tuple[Value, ...]
"""A row's key, each part as `expressions.label` gives it."""

Axis: TypeAlias = Sequence[Clause]
"""The bins of one variable. A row's slot is the index of the first that holds, else their number."""


def count_slots(backend: Backend, examples: Examples, axes: Sequence[Axis]) -> list[Row]:
    """Each combination of slots that occurs, and how often."""
    slots = _slots(backend.dialect, examples, axes, [])
    names = _names("s", len(axes))
    return backend.rows(
        f"SELECT {names}, count(*)\nFROM {subquery(slots.sql)} AS slots\nGROUP BY {names}", slots.joins
    )


def read_slots(
    backend: Backend, rows: Examples, keys: Sequence[Key], axes: Sequence[Axis]
) -> dict[Key, tuple[int, ...]]:
    dialect, target = backend.dialect, rows.target
    examples = rows.where(_among(dialect, "", target, keys))
    query = _slots(dialect, examples, axes, _key(dialect, EXAMPLE, target))
    width = len(target.key)
    return {row[:width]: row[width:] for row in backend.rows(query.sql, query.joins)}


def read_keys(backend: Backend, examples: Examples) -> list[tuple[Key, Row]]:
    """In order, each key together with its values in their own types."""
    dialect, target = backend.dialect, examples.target
    typed = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in target.key)
    rows = backend.rows(
        f"SELECT {examples.key_labels(dialect, EXAMPLE)}, {typed}"
        f" FROM {examples.source(dialect)} AS {EXAMPLE} ORDER BY {typed}"
    )
    return [(row[: len(target.key)], row[len(target.key) :]) for row in rows]


def unlabelled(dialect: Dialect, rows: Examples) -> Examples:
    return rows.where(f"{expressions.raw(dialect, '', rows.label)} IS NULL")


@dataclass(frozen=True)
class Members:
    """The join paths from one row to a parent column: to the cell `key`, or else to all known cells."""

    owner: Key
    key: Key | None
    count: int
    total: float


@dataclass(frozen=True)
class Arc:
    """A dependency of `rows` on the label column of `parent`, which they reach by `steps`."""

    rows: Examples
    steps: tuple[Step, ...]
    parent: Target

    @property
    def child(self) -> Target:
        return self.rows.target

    def children(self, backend: Backend, keys: Sequence[Key], most: int) -> list[tuple[Key, Key]]:
        """Pairs of a parent cell and a row that depends on it: at most `most` each, known rows first."""
        dialect = backend.dialect
        select, last = self._walk(dialect, self.rows)
        select.filters.append(_among(dialect, last, self.parent, keys))
        above, below = _names("p", len(self.parent.key)), _names("c", len(self.child.key))
        label = expressions.raw(dialect, EXAMPLE, self.rows.label)
        pairs = select.sql(
            f"DISTINCT {_listed('p', _key(dialect, last, self.parent))},"
            f" {_listed('c', _key(dialect, EXAMPLE, self.child))},"
            f" CASE WHEN {label} IS NULL THEN 1 ELSE 0 END AS missing,"
            f" {expressions.key_hash(dialect, EXAMPLE, self.child.key, 0)} AS hashed"
        )
        sql = _first(pairs, f"{above}, {below}", above, f"missing, hashed, {below}", most)
        width = len(self.parent.key)
        return [(row[:width], row[width:]) for row in backend.rows(sql, select.statement.joins)]

    def members(
        self, backend: Backend, keys: Sequence[Key], passing: Clause, apart: Sequence[Key], most: int
    ) -> list[Members]:
        """The parent cells of these rows: one by one where NULL or in `apart`, and the others summed.

        A known cell adds its number; or, given `passing`, 1 if it passes that test.
        """
        dialect, column = backend.dialect, Examples(self.parent).label
        select, last = self._walk(dialect, self.rows.where(_among(dialect, "", self.child, keys)))
        amount = expressions.number(dialect, last, column) if column.kind in NUMBERS else "0"
        for test in passing:
            amount = f"CASE WHEN {test.to_sql(select.statement, [last], None)} THEN 1 ELSE 0 END"
        named = f"WHEN {_among(dialect, last, self.parent, apart)} THEN 1 " if apart else ""
        kind = f"CASE {named}WHEN {expressions.raw(dialect, last, column)} IS NULL THEN 2 ELSE 0 END"
        ways = select.sql(
            f"{_listed('c', _key(dialect, EXAMPLE, self.child))},"
            f" {_listed('k', _key(dialect, last, self.parent))}, {kind} AS kind, {amount} AS amount,"
            f" {expressions.key_hash(dialect, last, self.parent.key, 0)} AS shuffled"
        )
        owner, cell = _names("c", len(self.child.key)), _names("p", len(self.parent.key))
        parts = [f"k{place}" for place in range(len(self.parent.key))]
        *singled, hashed = (f"CASE WHEN kind > 0 THEN {part} END" for part in (*parts, "shuffled"))
        grouped = (
            f"SELECT {owner}, {_listed('p', singled)}, kind, {hashed} AS hashed, count(*) AS ways,"
            f" sum(amount) AS total\nFROM {subquery(ways)} AS walked\n"
            f"GROUP BY {owner}, {', '.join(singled)}, kind, {hashed}"
        )
        sql = _first(grouped, f"{owner}, {cell}, kind, ways, total", owner, f"kind, hashed, {cell}", most)
        width = len(self.child.key)
        return [
            Members(row[:width], row[width:-3] if row[-3] else None, int(row[-2]), float(row[-1] or 0))
            for row in backend.rows(sql, select.statement.joins)
        ]

    def _walk(self, dialect: Dialect, examples: Examples) -> tuple[Select, str]:
        """A query that joins the examples to the parent's rows, and the alias of those."""
        numbered = self.parent.key == (ROW_NUMBER,)
        substitutes = {self.parent.table: Examples(self.parent).source(dialect)} if numbered else {}
        select = Select(Statement(dialect, substitutes))
        select.add(examples.source(dialect), EXAMPLE)
        cutoff = expressions.value(dialect, EXAMPLE, self.child.cutoff) if self.child.cutoff else None
        aliases = join_steps(select, Measure(Function.COUNT, self.steps), EXAMPLE, cutoff)
        return select, aliases[-1] if aliases else EXAMPLE


def _slots(dialect: Dialect, examples: Examples, axes: Sequence[Axis], carried: Sequence[str]) -> Query:
    coverage = SharedCoverage(dialect, examples, [clause for axis in axes for clause in axis])

    def slot(axis: Axis) -> str:
        whens = " ".join(f"WHEN {coverage.holds(clause)} THEN {place}" for place, clause in enumerate(axis))
        return f"CASE {whens} ELSE {len(axis)} END"

    return coverage.query(", ".join([*carried, _listed("s", list(map(slot, axes)))]))


def _first(sql: str, columns: str, group: str, order: str, most: int) -> str:
    """The first `most` rows of each group."""
    ranked = f"SELECT *, row_number() OVER (PARTITION BY {group} ORDER BY {order}) AS place"
    return (
        f"SELECT {columns}\nFROM ({ranked}\nFROM {subquery(sql)} AS found) AS ranked\n"
        f"WHERE place <= {most}\nORDER BY place"
    )


def _among(dialect: Dialect, alias: str, target: Target, keys: Sequence[Key]) -> str:
    return expressions.one_of(dialect, alias, target.key, list(zip(*keys, strict=True)))


def _key(dialect: Dialect, alias: str, target: Target) -> list[str]:
    return [expressions.label(dialect, alias, column) for column in target.key]


def _listed(prefix: str, columns: Sequence[str]) -> str:
    return ", ".join(f"{sql} AS {prefix}{place}" for place, sql in enumerate(columns))


def _names(prefix: str, count: int) -> str:
    return ", ".join(f"{prefix}{place}" for place in range(count))
