"""What a condition reads, in terms that fit every kind: columns, and joins with more parts inside.

Code that needs no more than that, such as column checks, leak warnings and diagrams, knows no kind.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from foild.logic.names import Column, TableName
from foild.logic.terms import Function, Join, Op, Ref


class Read(NamedTuple):
    """A column of the current row. It is tested by `op`; with none, it is aggregated."""

    column: Column
    op: Op | None = None
    other: Ref | None = None  # the column that it is compared with, in place of constants
    uses_cutoff: bool = False
    is_age: bool = False  # what counts is how long before the cut-off it is


class Branch(NamedTuple):
    """A join, and what is read of its rows."""

    join: Join
    inside: tuple["Part", ...]
    negated: bool = False
    function: Function | None = None  # if its rows are aggregated


Part: TypeAlias = Read | Branch


def walk_parts(
    parts: Iterable[Part], tables: tuple[TableName, ...] = ()
) -> Iterator[tuple[Part, tuple[TableName, ...]]]:
    """Yield each part before those inside it, with the tables of the rows that enclose it."""
    for part in parts:
        yield part, tables
        if isinstance(part, Branch):
            yield from walk_parts(part.inside, (*tables, part.join.table))


def refs_beyond(parts: Iterable[Part]) -> frozenset[Ref]:
    """The columns of enclosing rows that the parts match or compare with, as seen from one row further up."""
    refs: set[Ref] = set()
    for part in parts:
        if isinstance(part, Branch):
            refs |= {ref for _, ref in part.join.on} | refs_beyond(part.inside)
        elif part.other:
            refs.add(part.other)
    return frozenset(Ref(ref.column, ref.up - 1) for ref in refs if ref.up)
