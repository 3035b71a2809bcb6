"""Walking, editing and ordering the tree of a clause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

from foild.logic.clause import (
    ABOVE,
    Aggregate,
    Clause,
    Compare,
    Condition,
    Exists,
    Function,
    Join,
    Path,
    Ref,
    Test,
)

Address: TypeAlias = tuple[int, ...]
"""Where a condition stands: its index in the clause, then in each enclosing body."""


def walk(clause: Clause, prefix: Address = ()) -> Iterator[tuple[Address, Condition]]:
    """Yield every condition, each before those in its body."""
    for index, condition in enumerate(clause):
        yield (*prefix, index), condition
        if isinstance(condition, Exists):
            yield from walk(condition.body, (*prefix, index))


def enclosing(clause: Clause, address: Address) -> tuple[Exists, ...]:
    """The conditions in whose bodies the one at `address` stands, outermost first."""
    found = []
    for index in address[:-1]:
        outer = clause[index]
        assert isinstance(outer, Exists)
        found.append(outer)
        clause = outer.body
    return tuple(found)


def splice(clause: Clause, address: Address, *conditions: Condition) -> Clause:
    """Put `conditions` in place of the one at `address`; with none, remove it."""
    index = address[0]
    if len(address) > 1:
        outer = clause[index]
        assert isinstance(outer, Exists)
        conditions = (replace(outer, body=splice(outer.body, address[1:], *conditions)),)
    return (*clause[:index], *conditions, *clause[index + 1 :])


def chain(path: Path, body: Clause = (), negated: bool = False) -> Clause:
    """Say that `body` holds at the end of `path` for some rows along it; or, if negated, for none."""
    for position in reversed(range(len(path))):
        body = (Exists(path[position], body, negated and position == 0),)
    return body


def joins(clause: Clause) -> Iterator[Join]:
    for _, condition in walk(clause):
        if isinstance(condition, Exists):
            yield condition.join
        elif isinstance(condition, Aggregate):
            yield from condition.measure.path


def size(clause: Clause) -> int:
    """The number of literals: each test, comparison, join and aggregate counts as one."""
    return sum(1 for _ in walk(clause))


def outer_refs(condition: Exists) -> frozenset[Ref]:
    """The columns outside `condition` that it uses, as seen from where it stands."""
    return frozenset(ref for _, ref in condition.join.on) | body_refs(condition)


def body_refs(condition: Exists) -> frozenset[Ref]:
    """The same, leaving out those that only its own join uses."""
    inner: set[Ref] = set()
    for part in condition.body:
        if isinstance(part, Compare):
            inner.add(part.other)
        elif isinstance(part, Exists):
            inner |= outer_refs(part)
    return frozenset(Ref(ref.column, ref.up - 1) for ref in inner if ref.up > 0)


def uses_cutoff(clause: Clause) -> bool:
    ages = any(isinstance(condition, Test) and condition.age for _, condition in walk(clause))
    return ages or any(join.clocks for join in joins(clause))


def measures_age(clause: Clause) -> bool:
    """Whether a clause asks how long before the cut-off something was, and not only that it was before."""
    for _, condition in walk(clause):
        parts: Iterable[Condition] = (condition,)
        if isinstance(condition, Aggregate):
            if condition.measure.function == Function.SINCE:
                return True
            parts = (test for step in condition.measure.steps for test in step.tests)
        if any(isinstance(part, Test) and part.age for part in parts):
            return True
    return False


def canonical(conditions: Iterable[Condition]) -> Clause:
    """Order a conjunction and drop its repeats, so that equal clauses compare equal and read alike."""
    ordered = (
        replace(condition, body=canonical(condition.body)) if isinstance(condition, Exists) else condition
        for condition in conditions
    )
    return tuple(sorted(dict.fromkeys(ordered), key=_reading_order))


def _reading_order(condition: Condition) -> tuple[int, str, bool, str]:
    match condition:
        case Test():
            return 0, condition.column.name, condition.op not in ABOVE, repr(condition)
        case Compare():
            return 1, condition.column.name, False, repr(condition)
        case Exists():
            return 2 + condition.negated, condition.join.table.name, False, repr(condition)
        case Aggregate():
            return 4, repr(condition.measure), condition.op not in ABOVE, repr(condition)
