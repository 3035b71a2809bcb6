"""Recursive rules as WITH RECURSIVE.

The relation is derived from the background alone. UNION drops what is already known, so the derivation ends
on cyclic data too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from foild.clauses.tree import enclosing, walk
from foild.conditions import Compare, Exists
from foild.conditions.base import Clause, RowCondition, joins
from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import Column, TableName
from foild.logic.target import Domain, Target
from foild.logic.terms import Ref
from foild.query.relations import domain_values
from foild.syntax.select import Query, Select, Statement, subquery

_DERIVED = "foild_derived"
_NEWEST = "foild_newest"


def fixpoint(
    dialect: Dialect, target: Target, bodies: Sequence[Clause]
) -> tuple[Query, dict[TableName, str]]:
    """The WITH clause that derives a recursive target, and the name to read in its table's place.

    Both are empty where no rule is recursive.
    """
    recursive = [body for body in bodies if not target.label and _calls_itself(target, body)]
    if not recursive:
        return Query(""), {}
    if not dialect.recursion_drops_repeats:
        raise dialect.cannot("recursive rules, as its recursion would not end on a cycle")
    parts = [
        f"foild_argument{i} AS (SELECT k0 AS {dialect.quote(column.name)}"
        f" FROM ({domain_values(dialect, domain, column)}) AS d)"
        for i, (column, domain) in enumerate(zip(target.key, argument_ranges(target, recursive), strict=True))
    ]
    statement = Statement(dialect, {target.table: _DERIVED if dialect.export_only else _NEWEST})
    base = [_derive(statement, target, body) for body in bodies if body not in recursive]
    start = "\nUNION\n".join(base) or _derive(statement, target, ()) + "\nWHERE FALSE"
    steps = "\nUNION\n".join(_derive(statement, target, body) for body in recursive)
    if not dialect.export_only:
        # PostgreSQL lets the recursive term name itself once only, but an inner WITH may be read many times.
        start, steps = subquery(start), subquery(f"WITH {_NEWEST} AS (SELECT * FROM {_DERIVED})\n{steps}")
    parts.append(f"{_DERIVED} AS " + subquery(f"{start}\nUNION\n{steps}"))
    return Query("WITH RECURSIVE " + ",\n".join(parts) + "\n", statement.joins), {target.table: _DERIVED}


def _calls_itself(target: Target, body: Clause) -> bool:
    count = sum(join.table == target.table for join in joins(body))
    plain = [part for path in _calls(target, body) for part in path]
    if count > 1 or (count and (not plain or any(part.negated for part in plain))):
        raise InputError(f'a rule may name "{target.table}" once at most, and never under a negation')
    return bool(count)


def _calls(target: Target, body: Clause) -> Iterator[tuple[Exists, ...]]:
    """Each literal of the target, after those that enclose it."""
    for address, condition in walk(body):
        if isinstance(condition, Exists) and condition.join.table == target.table:
            yield (*enclosing(body, address), condition)


def argument_ranges(target: Target, recursive: Sequence[Clause]) -> list[Domain]:
    """What each argument may be: whatever an example holds there, or a rule passes there."""
    sources = {column: {(target.table, column)} for column in target.key}
    for column, domain in zip(target.key, target.domains, strict=False):
        sources[column] |= set(domain.sources)
    if target.negatives:
        for column, listed in zip(target.key, target.negative_key, strict=True):
            sources[column].add((target.negatives, listed))
    handed_on = []
    for *outer, call in (path for body in recursive for path in _calls(target, body)):
        for column, ref in call.join.on:
            if ref.up == len(outer):
                handed_on.append((column, ref.column))
            else:
                sources[column].add((outer[-1 - ref.up].join.table, ref.column))
    for column, origin in handed_on * len(target.key):
        sources[column] |= sources[origin]
    return [Domain(tuple(sorted(sources[column]))) for column in target.key]


def _derive(statement: Statement, target: Target, body: Clause) -> str:
    """One rule as a flat join. Each argument is a row of its own, so their product is never formed."""
    select = Select(statement)
    arguments = {column: statement.alias("a") for column in target.key}
    for i, alias in enumerate(arguments.values()):
        select.add(f"foild_argument{i}", alias)
    order = list(reversed(arguments))
    rows = list(arguments.values())
    for condition in body:
        # A test or comparison speaks of the last row, so that row is repeated at the end.
        last = arguments[condition.column] if isinstance(condition, RowCondition) else rows[-1]
        _flatten(select, _spread((condition,), 0, order), [*rows, last])
    quote = statement.dialect.quote
    return select.sql(", ".join(f"{alias}.{quote(column.name)}" for column, alias in arguments.items()))


def _spread(body: Clause, level: int, order: Sequence[Column]) -> Clause:
    """Point each use of the example's columns at that argument's own row, further out."""

    def moved(ref: Ref) -> Ref:
        return Ref(ref.column, level + 1 + order.index(ref.column)) if ref.up == level else ref

    spread = []
    for condition in body:
        if isinstance(condition, Compare):
            condition = replace(condition, other=moved(condition.other))
        elif isinstance(condition, Exists):
            join = replace(condition.join, on=tuple((own, moved(ref)) for own, ref in condition.join.on))
            condition = Exists(join, _spread(condition.body, level + 1, order), condition.negated)
        spread.append(condition)
    return tuple(spread)


def _flatten(select: Select, body: Clause, rows: Sequence[str]) -> None:
    for condition in body:
        if isinstance(condition, Exists) and not condition.negated:
            _flatten(select, condition.body, [*rows, select.join(condition.join, rows, None)])
        else:
            select.filters.append(condition.to_sql(select.statement, rows, None))
