"""Walking, editing and ordering the tree of a clause."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias

from foild.conditions import Exists
from foild.conditions.base import Clause, Condition, RowCondition, Thresholded, ordered
from foild.logic.terms import Op, Path
from foild.logic.thresholds import Threshold
from foild.schema.space import Space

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


def spine_to(clause: Clause, address: Address) -> tuple[Exists, ...]:
    """The same, each without the condition in its body that leads on to `address`."""
    pairs = zip(enclosing(clause, address), address[1:], strict=True)
    return tuple(replace(outer, body=splice(outer.body, (index,))) for outer, index in pairs)


def splice(clause: Clause, address: Address, *conditions: Condition) -> Clause:
    """Put `conditions` in place of the one at `address`; with none, remove it."""
    index = address[0]
    if len(address) > 1:
        outer = clause[index]
        assert isinstance(outer, Exists)
        conditions = (replace(outer, body=splice(outer.body, address[1:], *conditions)),)
    return (*clause[:index], *conditions, *clause[index + 1 :])


def size(clause: Clause) -> int:
    """The number of literals: each test, comparison, join and aggregate counts as one."""
    return sum(1 for _ in walk(clause))


def canonical(conditions: Iterable[Condition]) -> Clause:
    """Order a clause at every depth, without simplifying it."""
    inner = (
        replace(condition, body=canonical(condition.body)) if isinstance(condition, Exists) else condition
        for condition in conditions
    )
    return ordered(inner)


def path_to(clause: Clause, address: Address) -> Path:
    return tuple(outer.join for outer in enclosing(clause, address))


def condition_at(clause: Clause, address: Address) -> Condition:
    outer = enclosing(clause, address)
    return (outer[-1].body if outer else clause)[address[-1]]


def threshold_addresses(clause: Clause, start: int = 0) -> list[Address]:
    """Where the conditions from `start` on have thresholds."""
    found = (address for address, each in walk(clause) if isinstance(each, Thresholded) and each.threshold)
    return [address for address in found if address[0] >= start]


def threshold_at(clause: Clause, address: Address) -> Thresholded:
    condition = condition_at(clause, address)
    assert isinstance(condition, Thresholded)
    return condition


def with_threshold(clause: Clause, address: Address, to: Threshold) -> Clause:
    return splice(clause, address, threshold_at(clause, address).with_threshold(to.op, to.value))


def quantity_of(clause: Clause) -> Clause:
    """The clause without its thresholds. Those that are equal so are bands of one quantity."""
    for address in threshold_addresses(clause):
        clause = with_threshold(clause, address, Threshold(Op.GT, 0.0))
    return clause


def may_tune(space: Space, clause: Clause, address: Address) -> bool:
    """Whether a threshold may move to wherever it splits best, or must be one of the bias's constants."""
    condition, path = condition_at(clause, address), path_to(clause, address)
    table = path[-1].table if path else space.target.table
    return not isinstance(condition, RowCondition) or space.constants(table, condition.column) is None
