"""Whether some columns order their values without a cycle, so that recursion along them ends."""

from collections.abc import Collection
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from foild.db.backend import Backend
from foild.logic.names import Column, TableName
from foild.syntax import expressions

MAX_PAIRS = 250_000


@dataclass(frozen=True, order=True)
class Descent:
    """Each row of a table leads from the value in one column to that in another."""

    table: TableName
    upper: Column
    lower: Column
    types: tuple[int, int]  # equal values of different types are different things


def is_ordering(backend: Backend, descents: Collection[Descent]) -> bool:
    """Whether no value can be reached from itself. False too if there are more than MAX_PAIRS pairs."""
    dialect = backend.dialect

    def node(column: Column, type_: int) -> str:
        return f"'{type_} ' || {dialect.as_text(expressions.label(dialect, '', column))}"

    pairs = " UNION ALL ".join(
        f"SELECT {node(each.upper, each.types[0])} AS above, {node(each.lower, each.types[1])} AS below"
        f" FROM {dialect.table(each.table)} AS t"
        for each in sorted(descents)
    )
    rows = backend.rows(
        f"SELECT DISTINCT above, below FROM ({pairs}) AS pairs"
        f" WHERE above IS NOT NULL AND below IS NOT NULL LIMIT {MAX_PAIRS + 1}"
    )
    order: TopologicalSorter[str] = TopologicalSorter()
    for above, below in rows:
        order.add(above, below)
    try:
        order.prepare()
    except CycleError:
        return False
    return len(rows) <= MAX_PAIRS
