"""The rows that make a clause true for one example."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from foild.clauses.tree import enclosing, walk
from foild.conditions import Exists, Measured
from foild.conditions.aggregate import sql as measures
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, parts_of
from foild.conditions.exists import require
from foild.db.backend import Backend
from foild.db.catalog import Table
from foild.logic.names import Column, DataType, TableName
from foild.logic.parts import Read
from foild.logic.terms import Function
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.recursion import fixpoint
from foild.syntax import expressions
from foild.syntax.select import subquery

ROWS_SHOWN = 5
_COLUMNS_SHOWN = 8


@dataclass(frozen=True)
class Witness:
    table: TableName
    rows: tuple[dict[str, str | None], ...]  # the first few, each value as the database writes it
    count: int
    amount: float | None = None  # for an aggregate, what the rows come to


class Witnesses:
    def __init__(
        self, backend: Backend, example: Examples, tables: Mapping[TableName, Table], bodies: Sequence[Clause]
    ) -> None:
        """`example` is filtered to one; `bodies` are all the model's rules, which recursion needs."""
        self._backend = backend
        self._example = example
        self._tables = tables
        self._prefix, self._substitutes = fixpoint(backend.dialect, example.target, bodies)

    def of(self, clause: Clause) -> list[Witness]:
        """The example's own row, then the rows behind each join and aggregate that is under no negation."""
        target = self._example.target
        own = [each.stored for each in (*target.key, *filter(None, [target.cutoff]), *_tested(clause))]
        found = [self._rows(self._coverage(), EXAMPLE, target.table, list(dict.fromkeys(own)))]
        for address, condition in walk(clause):
            if isinstance(condition, Measured):
                found += map(self._measured, condition.shown)
            elif isinstance(condition, Exists):
                spine = (*enclosing(clause, address), condition)
                if not any(outer.negated for outer in spine):
                    found.append(self._joined(spine))
        return found

    def _joined(self, spine: Sequence[Exists]) -> Witness:
        coverage, rows = self._coverage(), [EXAMPLE]
        for outer, inner in zip(spine, (*spine[1:], None), strict=True):
            rows.append(coverage.select.join(outer.join, rows, coverage.cutoff))
            others = tuple(part for part in outer.body if part is not inner)
            require(coverage.select, others, rows, coverage.cutoff)
        join = spine[-1].join
        entry = [column for column, _ in join.on]
        named = [*filter(None, [join.event_time]), *_tested(spine[-1].body), *entry]
        return self._rows(coverage, rows[-1], join.table, self._shown(join.table, named))

    def _measured(self, measure: Measure) -> Witness:
        coverage, last = self._coverage(), measure.steps[-1 - measure.up]
        query = coverage.query(coverage.amount(measure))
        [(amount,)] = self._backend.rows(self._prefix.sql + query.sql, query.joins)
        coverage = self._coverage()
        alias = measures.join_steps(coverage.select, measure, EXAMPLE, coverage.cutoff)[-1 - measure.up]
        tested = _tested((*last.tests, *filter(None, [measure.matching])))
        named = [*filter(None, [last.join.event_time, measure.column]), *tested]
        witness = self._rows(coverage, alias, last.join.table, self._shown(last.join.table, named))
        is_date = measure.column == measure.own_date and measure.function in (Function.MIN, Function.MAX)
        is_amount = amount is not None and not is_date
        return replace(witness, amount=float(amount) if is_amount and math.isfinite(amount) else None)

    def _shown(self, name: TableName, named: Sequence[Column]) -> list[Column]:
        if name in self._substitutes:
            return list(self._example.target.key)
        table = self._tables[name]
        first = list(
            dict.fromkeys([*map(table.column, table.keys.primary), *(each.stored for each in named)])
        )
        others = [each for each in table.columns if each not in first and each.kind != DataType.OPAQUE]
        return first + others[: max(_COLUMNS_SHOWN - len(first), 0)]

    def _coverage(self) -> Coverage:
        return Coverage(self._backend.dialect, self._example, self._substitutes)

    def _rows(self, coverage: Coverage, alias: str, table: TableName, columns: Sequence[Column]) -> Witness:
        values = [expressions.value(self._backend.dialect, alias, column) for column in columns]
        query = coverage.query("DISTINCT " + ", ".join(f"{sql} AS v{i}" for i, sql in enumerate(values)))
        texts = ", ".join(f"{self._backend.dialect.as_text(f'v{i}')} AS text{i}" for i in range(len(values)))
        order = ", ".join(f"v{i} NULLS LAST" for i in range(len(values)))
        sql = (
            f"{self._prefix.sql}SELECT count(*) OVER (), {texts}\nFROM {subquery(query.sql)} AS found\n"
            f"ORDER BY {order} LIMIT {ROWS_SHOWN}"
        )
        rows = self._backend.rows(sql, query.joins)
        names = [column.name for column in columns]
        return Witness(
            table, tuple(dict(zip(names, row[1:], strict=True)) for row in rows), rows[0][0] if rows else 0
        )


def _tested(body: Clause) -> list[Column]:
    reads = [part for part in parts_of(body) if isinstance(part, Read)]
    others = [each.other.column for each in reads if each.other and not each.other.up]
    return [each.column for each in reads] + others
