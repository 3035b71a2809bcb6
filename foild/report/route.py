"""The way that a rule takes through the schema."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from foild.logic.clause import Aggregate, Clause, Compare, Exists, Join, Op, Ref, Test
from foild.logic.names import Column, TableName
from foild.model.rules import SchemaLink


@dataclass(frozen=True)
class Leg:
    """One join, or one comparison between two rows."""

    tables: tuple[TableName, ...]  # where it starts, any parent whose key it goes by, and where it ends
    text: str
    negated: bool = False


class Route:
    def __init__(self, body: Clause, home: TableName, links: Sequence[SchemaLink]) -> None:
        self.home = home
        self.legs: list[Leg] = []
        self.tested: dict[TableName, list[str]] = {home: []}  # each table read, with its tested columns
        self._parents: dict[tuple[TableName, frozenset[str]], set[TableName]] = defaultdict(set)
        for link in links:
            self._parents[link.child, frozenset(link.child_columns)].add(link.parent)
        self._follow(body, [home])

    def _follow(self, body: Clause, rows: list[TableName]) -> None:
        for condition in body:
            match condition:
                case Test(column):
                    self._test(rows[-1], column)
                case Compare(column, op, other):
                    self._compare(column, op, other, rows)
                case Exists(join, inner, negated):
                    self._join(join, rows, negated)
                    self._follow(inner, [*rows, join.table])
                case Aggregate(measure):
                    path = list(rows)
                    for step in measure.steps:
                        self._join(step.join, path, False)
                        path.append(step.join.table)
                        self._follow(step.tests, path)
                    if operand := measure.operand:
                        self._test(path[-1], operand)

    def _test(self, table: TableName, column: Column) -> None:
        if column.name not in self.tested[table]:
            self.tested[table].append(column.name)

    def _compare(self, column: Column, op: Op, other: Ref, rows: list[TableName]) -> None:
        here, there = rows[-1], rows[-1 - other.up]
        self._test(here, column)
        self._test(there, other.column)
        if other.up:
            tables = self._way(here, [column], there, [other.column]) if op == Op.EQ else (here, there)
            self._add(Leg(tables, f"{here}.{column.name} {op} {there}.{other.column.name}"))

    def _join(self, join: Join, rows: list[TableName], negated: bool) -> None:
        """A join that refers to two rows closes a cycle, and makes a leg from each."""
        self.tested.setdefault(join.table, [])
        for up in sorted({ref.up for _, ref in join.on}):
            source = rows[-1 - up]
            pairs = [(ref.column, column) for column, ref in join.on if ref.up == up]
            text = " and ".join(
                f"{source}.{ours.name} = {join.table}.{theirs.name}" for ours, theirs in pairs
            )
            way = self._way(source, [ours for ours, _ in pairs], join.table, [theirs for _, theirs in pairs])
            self._add(Leg(way, text, negated))

    def _way(
        self, source: TableName, ours: Sequence[Column], end: TableName, theirs: Sequence[Column]
    ) -> tuple[TableName, ...]:
        def parents(table: TableName, columns: Sequence[Column]) -> set[TableName]:
            return self._parents[table, frozenset(column.name for column in columns)]

        shared = parents(source, ours) & parents(end, theirs) - {source, end}
        return (source, min(shared), end) if shared and source != end else (source, end)

    def _add(self, leg: Leg) -> None:
        if leg not in self.legs:
            self.legs.append(leg)
