"""The way that a rule takes through the schema."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from foild.conditions.base import Clause, parts_of
from foild.logic.names import Column, TableName
from foild.logic.parts import Branch, walk_parts
from foild.logic.terms import Join, Op, Ref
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
        for part, rows in walk_parts(parts_of(body), (home,)):
            if isinstance(part, Branch):
                self._join(part.join, rows, part.negated)
            elif part.op and part.other:
                self._compare(part.column, part.op, part.other, rows)
            else:
                self._test(rows[-1], part.column)

    def _test(self, table: TableName, column: Column) -> None:
        if column.name not in self.tested[table]:
            self.tested[table].append(column.name)

    def _compare(self, column: Column, op: Op, other: Ref, rows: Sequence[TableName]) -> None:
        here, there = rows[-1], rows[-1 - other.up]
        self._test(here, column)
        self._test(there, other.column)
        if other.up:
            tables = self._way(here, [column], there, [other.column]) if op == Op.EQ else (here, there)
            self._add(Leg(tables, f"{here}.{column.name} {op} {there}.{other.column.name}"))

    def _join(self, join: Join, rows: Sequence[TableName], negated: bool) -> None:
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
