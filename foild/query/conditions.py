"""Conditions as SQL about rows that are already in a query."""

from collections.abc import Sequence

from foild.logic.clause import Clause, Compare, Condition, Exists, Op, Test
from foild.logic.tree import body_refs, outer_refs, uses_cutoff
from foild.syntax import expressions
from foild.syntax.select import Select, Statement, subquery


def predicate(statement: Statement, condition: Condition, rows: Sequence[str], cutoff: str | None) -> str:
    """`rows` are the aliases of the enclosing rows, outermost first; the condition speaks of the last."""
    dialect = statement.dialect
    match condition:
        case Test():
            return statement.test(rows[-1], condition, cutoff)
        case Compare(column, op, other):
            left = expressions.facing(dialect, rows[-1], column, other.column)
            return f"{left} {op} {expressions.facing(dialect, rows[-1 - other.up], other.column, column)}"
        case Exists():
            return _exists(statement, condition, rows, cutoff)
    raise AssertionError("an aggregate stands only at the top of a clause")


def stands_alone(condition: Exists) -> bool:
    """Whether its rows can be found without looking at those around it, and be matched afterwards."""
    return not body_refs(condition) and not uses_cutoff((condition,))


def require(select: Select, body: Clause, rows: Sequence[str], cutoff: str | None) -> None:
    """Add a body's conditions to the query that holds its row.

    Each join in the body is a semi-join of its own, so two large children are never multiplied. The exception
    is one that names a row outside this query: an engine would run it once for each row, so it is joined in.
    """
    dialect = select.statement.dialect
    for condition in body:
        if isinstance(condition, Exists) and _reaches_out(select, condition, rows):
            if not condition.negated:
                require(select, condition.body, [*rows, select.join(condition.join, rows, cutoff)], cutoff)
                continue
            if not dialect.correlates_far:
                raise dialect.cannot("a nested negation that refers to a row two subqueries out")
        select.filters.append(predicate(select.statement, condition, rows, cutoff))
        if isinstance(condition, Compare) and condition.op == Op.EQ:
            select.note_equal(rows[-1], condition.column, condition.other, rows)


def _reaches_out(select: Select, condition: Exists, rows: Sequence[str]) -> bool:
    named = {rows[-1 - ref.up] for ref in outer_refs(condition)}
    if uses_cutoff((condition,)):
        named.add(rows[0])
    return not named <= select.aliases


def _exists(statement: Statement, condition: Exists, rows: Sequence[str], cutoff: str | None) -> str:
    select = Select(statement)
    # Both engines plan IN best. NOT IN would fail on a NULL.
    as_list = not condition.negated and len(condition.join.on) == 1 and stands_alone(condition)
    alias = select.join(condition.join, rows, cutoff, linked=not as_list)
    require(select, condition.body, [*rows, alias], cutoff)
    if as_list:
        [(column, ref)] = condition.join.on
        known = expressions.facing(statement.dialect, rows[-1 - ref.up], ref.column, column)
        own = expressions.facing(statement.dialect, alias, column, ref.column)
        return f"{known} IN {subquery(select.sql(own))}"
    return f"{'NOT ' * condition.negated}EXISTS {subquery(select.sql('1'))}"
