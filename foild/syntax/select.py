"""One SELECT under construction, and the rows that a clause's joins bring into it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from foild.db.dialects.base import Dialect
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Clock, Join, Ref
from foild.syntax import expressions

# A user's filter may hold comments and any form of string, and a quote in those opens nothing.
_BREAK_OR_QUOTED = re.compile(
    r"""\n|"[^"]*"|`[^`]*`|'[^']*'|\b[Ee]'(?:[^'\\]|\\.|'')*'|--[^\n]*|/\*.*?\*/|(\$\w*\$).*?\1""", re.DOTALL
)


@dataclass(frozen=True)
class Query:
    sql: str
    joins: int = 0


def subquery(sql: str) -> str:
    return f"(\n  {_indented(sql)}\n)"


def _indented(sql: str) -> str:
    """Only line breaks outside quotes are layout."""
    if "\n" not in sql:
        return sql
    return _BREAK_OR_QUOTED.sub(lambda found: "\n  " if found[0] == "\n" else found[0], sql)


@dataclass
class Statement:
    """What the parts of one statement share: its aliases and its count of joins."""

    dialect: Dialect
    substitutes: Mapping[TableName, str] = field(default_factory=dict)  # SQL to read in a table's place
    joins: int = 0
    # By alias, the columns that joins hold to be before the cut-off.
    dated: set[tuple[str, Column]] = field(default_factory=set)
    # The column that holds a measure for each example. Only a query over the examples has any.
    amount: Callable[[Any], str] | None = None
    _numbers: Iterator[int] = field(default_factory=lambda: count(1))

    def alias(self, prefix: str = "t") -> str:
        # In a subquery, DuckDB takes an outer t1 for a column if the tables there have one of that name.
        return f"{prefix}{next(self._numbers)}_"

    def table(self, name: TableName) -> str:
        return self.substitutes.get(name) or self.dialect.table(name)


@dataclass
class Select:
    statement: Statement
    sources: list[str] = field(default_factory=list)
    filters: list[str] = field(default_factory=list)
    aliases: set[str] = field(default_factory=set)
    _equals: dict[str, str] = field(default_factory=dict)  # for an outer column, an equal one of this query

    def add(self, source: str, alias: str, on: Sequence[str] = (), how: str = "JOIN") -> None:
        item = f"{source} AS {alias}"
        if self.sources:
            item = f"{how} {item} ON {' AND '.join(on)}" if on else f"CROSS JOIN {item}"
        self.sources.append(item)
        self.aliases.add(alias)

    def join(self, join: Join, rows: Sequence[str], cutoff: str | None, *, linked: bool = True) -> str:
        """Bring in a join's rows, and return their alias. `rows` are the enclosing ones, outermost first.

        Unless `linked`, the caller matches the join's columns itself.
        """
        alias = self.statement.alias()
        on, outward = [], []
        for column, ref in join.on if linked else ():
            own, known = self.sides(alias, column, ref, rows)
            if rows[-1 - ref.up] in self.aliases or known in self._equals:
                on.append(f"{own} = {self._equals.get(known, known)}")
            else:  # PostgreSQL turns EXISTS into a semi-join only if outer rows are named in WHERE alone.
                self.filters.append(f"{own} = {known}")
                outward.append((column, ref))
        for column, ref in outward:
            self.note_equal(alias, column, ref, rows)
        self.add(self.statement.table(join.table), alias, on)
        self.statement.joins += 1
        for clock in join.clocks:
            dated, unlinked = self.clock(clock, alias)
            before = f"{expressions.value(self.statement.dialect, dated, clock.column)} < {cutoff}"
            self.filters.append(f"({before} OR {unlinked})" if unlinked else before)
            if not clock.via:
                self.statement.dated.add((alias, clock.column))
        return alias

    def note_equal(self, alias: str, column: Column, ref: Ref, rows: Sequence[str]) -> None:
        """A filter equates a column with an outer one. Later joins use it, or they would be cross joins."""
        kinds = {column.kind, ref.column.kind}
        rounds = len(kinds) > 1 and kinds & {DataType.REAL, DataType.DOUBLE}  # equality is not transitive
        if rows[-1 - ref.up] not in self.aliases and not rounds:
            own, known = self.sides(alias, column, ref, rows)
            self._equals.setdefault(known, own)

    def clock(self, clock: Clock, alias: str) -> tuple[str, str]:
        """Reach the row that dates another. Returns its alias, and the SQL for "it refers to no such row"."""
        dialect = self.statement.dialect
        unlinked, reached = [], ""
        for hop in clock.via:
            null = " OR ".join(f"{expressions.raw(dialect, alias, ref.column)} IS NULL" for _, ref in hop.on)
            unlinked.append(f"{reached} AND ({null})" if reached else null)
            parent = self.statement.alias()
            on = [" = ".join(self.sides(parent, column, ref, [alias])) for column, ref in hop.on]
            self.add(self.statement.table(hop.table), parent, on, "LEFT JOIN")
            self.statement.joins += 1
            alias, reached = parent, f"{expressions.raw(dialect, parent, hop.on[0][0])} IS NOT NULL"
        return alias, " OR ".join(unlinked)

    def sql(self, columns: str) -> str:
        lines = [f"SELECT {columns}", f"FROM {self.sources[0]}", *self.sources[1:]]
        if self.filters:
            first, *others = self.filters
            lines.append(f"WHERE {first}")
            lines += [f"  AND {_indented(each)}" for each in others]
        return "\n".join(lines)

    def sides(self, alias: str, column: Column, ref: Ref, rows: Sequence[str]) -> tuple[str, str]:
        dialect = self.statement.dialect
        return (
            expressions.facing(dialect, alias, column, ref.column),
            expressions.facing(dialect, rows[-1 - ref.up], ref.column, column),
        )
