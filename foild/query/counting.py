"""Exact counts, from the whole tables."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foild.conditions import Clause, Exists, Measured
from foild.db.backend import Backend, OutOfMemory
from foild.logic.arrays import Floats
from foild.logic.target import Classes
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.recursion import fixpoint
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions
from foild.syntax.select import subquery

_FEW_JOINS = 40  # conditions behind joins; more share their paths
_FEW_RANGE_JOINS = 8  # the same for those that pair rows with examples, and cost more


@dataclass(frozen=True)
class Overlap:
    """How some clauses cover the examples together: the class counts of each pattern of truth values."""

    holds: NDArray[np.bool_]  # pattern by clause
    counts: NDArray[np.int64]  # pattern by class
    sums: Floats | None = None  # of a numeric label, by pattern

    def covered(self, clause: int) -> NDArray[np.int64]:
        total: NDArray[np.int64] = self.counts[self.holds[:, clause]].sum(axis=0)
        return total

    def in_order(self, order: Sequence[int]) -> NDArray[np.int64]:
        """Class counts of the examples that each clause is the first to cover, then of the rest."""
        first = np.zeros((len(order) + 1, self.counts.shape[1]), np.int64)
        np.add.at(first, self.first(order), self.counts)
        return first

    def first(self, order: Sequence[int]) -> NDArray[np.intp]:
        """For each pattern, the place in `order` of the first clause that holds; past its end for none."""
        holds = np.column_stack([self.holds[:, list(order)], np.ones(len(self.holds), bool)])
        first: NDArray[np.intp] = holds.argmax(axis=1)
        return first


def count_overlap(
    backend: Backend, examples: Examples, classes: Classes, bodies: Sequence[Clause]
) -> Overlap:
    """Count any number of clauses in one statement."""
    joined = {part for body in bodies for part in body if isinstance(part, Exists | Measured)}
    dated = [part for part in joined if isinstance(part, Exists) and not part.stands_alone]
    if len(joined) <= _FEW_JOINS and len(dated) <= _FEW_RANGE_JOINS:
        with suppress(OutOfMemory):  # each join holds memory that cannot spill, and shared paths need fewer
            return _count(backend, examples, classes, bodies, shares_paths=False)
    return _count(backend, examples, classes, bodies, shares_paths=True)


def _count(
    backend: Backend, examples: Examples, classes: Classes, bodies: Sequence[Clause], shares_paths: bool
) -> Overlap:
    dialect = backend.dialect
    prefix, substitutes = fixpoint(dialect, examples.target, bodies)
    coverage = (
        SharedCoverage(dialect, examples, bodies, substitutes)
        if shares_paths
        else Coverage(dialect, examples, substitutes, keep=True)
    )
    columns = [examples.class_index(dialect, EXAMPLE, classes)]
    columns += [f"CASE WHEN {coverage.holds(body)} THEN 1 ELSE 0 END" for body in bodies]
    names = ", ".join(f"f{i}" for i in range(len(columns)))
    listed = [f"{sql} AS f{i}" for i, sql in enumerate(columns)]
    totals = "count(*)"
    if classes.numeric:
        listed.append(f"{expressions.number(dialect, EXAMPLE, examples.label)} AS amount")
        totals += ", sum(amount)"
    flags = coverage.query(",\n  ".join(listed))
    sql = f"{prefix.sql}SELECT {names}, {totals}\nFROM {subquery(flags.sql)} AS flags\nGROUP BY {names}"
    found = sorted(backend.rows(sql, prefix.joins + flags.joins))
    width = len(columns) + 1
    rows = np.array([row[:width] for row in found], np.int64).reshape(-1, width)
    counts = np.zeros((len(rows), len(classes)), np.int64)
    counts[np.arange(len(rows)), rows[:, 0]] = rows[:, -1]
    sums = np.array([row[-1] for row in found], np.float64) if classes.numeric else None
    return Overlap(rows[:, 1:-1].astype(bool), counts, sums)
