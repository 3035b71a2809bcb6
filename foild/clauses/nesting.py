"""From flat literals to the tree of a clause."""

from collections.abc import Sequence
from dataclasses import replace

from foild.clauses.literals import EXAMPLE_ROW, Compared, Joined, Literal, Tested, Variable, rows_used
from foild.clauses.tree import canonical, walk
from foild.conditions import Clause, Compare, Condition, Exists
from foild.logic.terms import MIRRORED, Ref, Wording


def nest(body: Sequence[Literal]) -> Clause:
    """The clause that means the same, with each literal as near the top as its variables allow."""
    return canonical(_conditions(body, (EXAMPLE_ROW,)))


def depth(body: Sequence[Literal]) -> int:
    """The longest run of joins from the example, once nested."""
    nested = _conditions(body, (EXAMPLE_ROW,))
    return max((len(address) for address, part in walk(nested) if isinstance(part, Exists)), default=0)


def _conditions(body: Sequence[Literal], scope: tuple[int, ...]) -> Clause:
    # A group's first literal uses only rows in scope, since any other row would have come before it.
    return tuple(_condition(first, rest, scope) for first, *rest in _groups(body, scope))


def _groups(body: Sequence[Literal], scope: tuple[int, ...]) -> list[list[Literal]]:
    """Split literals into those that hang together by rows not yet in scope, keeping their order."""
    groups: list[tuple[set[int], list[int]]] = []
    for index, literal in enumerate(body):
        rows, members = set(rows_used(literal)) - set(scope), [index]
        if isinstance(literal, Joined):
            rows.add(literal.row)
        for group in [group for group in groups if group[0] & rows]:
            groups.remove(group)
            rows |= group[0]
            members += group[1]
        groups.append((rows, members))
    return [[body[index] for index in sorted(members)] for _, members in groups]


def _condition(literal: Literal, inner: Sequence[Literal], scope: tuple[int, ...]) -> Condition:
    def ref(variable: Variable) -> Ref:
        return Ref(variable.column, len(scope) - 1 - scope.index(variable.row))

    match literal:
        case Tested():
            return literal.test
        case Compared(left, op, right):
            if left.row == scope[-1]:
                return Compare(left.column, op, ref(right))
            return Compare(right.column, MIRRORED.get(op, op), ref(left))
        case Joined(row, join, inputs, negated):
            join = replace(join, on=tuple(zip(literal.columns, map(ref, inputs), strict=True)))
            if any(known.up for _, known in join.on):  # "it has a ..." would speak of the wrong row
                join = replace(join, wording=Wording.COLUMNS, noun="")
            return Exists(join, _conditions(inner, (*scope, row)), negated)
