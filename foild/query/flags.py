"""Each example with its label and whether some clauses hold: computed once, then summed in several ways."""

from collections.abc import Sequence

import numpy as np

from foild.conditions import Clause
from foild.db.backend import Row
from foild.logic.arrays import Floats
from foild.query.coverage import EXAMPLE
from foild.query.problem import Problem
from foild.query.recursion import fixpoint
from foild.query.running.busy import measured_for_clauses
from foild.query.shared_paths import SharedCoverage
from foild.schema.sharing import Key
from foild.syntax import expressions


class Flags:
    """Its SQL may name f0, f1, ... for the clauses, as 1 or 0; `y`, the class or the number; and `t`."""

    def __init__(self, problem: Problem, bodies: Sequence[Clause], entity: Key | None) -> None:
        backend, target = problem.backend, problem.space.target
        dialect, examples = backend.dialect, measured_for_clauses(backend, problem.examples, bodies)
        prefix, substitutes = fixpoint(dialect, target, bodies)
        coverage = SharedCoverage(dialect, examples, bodies, substitutes)
        self._problem = problem
        self._key = {f"k{i}": expressions.raw(dialect, EXAMPLE, each) for i, each in enumerate(target.key)}
        self._entity = {
            f"g{i}": expressions.raw(dialect, EXAMPLE, each) for i, each in enumerate(entity or ())
        }
        columns = self._key | self._entity
        columns |= {
            f"f{i}": f"CASE WHEN {coverage.holds(body)} THEN 1 ELSE 0 END" for i, body in enumerate(bodies)
        }
        if problem.classes.numeric:
            columns["y"] = expressions.number(dialect, EXAMPLE, examples.label)
        else:
            columns["y"] = examples.class_index(dialect, EXAMPLE, problem.classes)
        if target.cutoff:
            columns["t"] = expressions.number(dialect, EXAMPLE, target.cutoff)
        query = coverage.query(",\n  ".join(f"{sql} AS {name}" for name, sql in columns.items()))
        self._rows = backend.hold(prefix.sql + query.sql, prefix.joins + query.joins)

    def outcome(self, described: int) -> str:
        """1 or 0 for being of a class; or the number."""
        value = "y" if self._problem.classes.numeric else f"CASE WHEN y = {described} THEN 1 ELSE 0 END"
        return f"CAST({value} AS {self._problem.backend.dialect.double})"

    def grouped(self, groups: Sequence[str], totals: Sequence[str]) -> Floats:
        """A row for each group, in order: its values, then its totals."""
        places = ", ".join(str(place) for place in range(1, len(groups) + 1))
        grouping = f" GROUP BY {places} ORDER BY {places}" * bool(groups)
        rows = self._problem.backend.rows(
            f"SELECT {', '.join([*groups, *totals])} FROM {self._rows} AS e{grouping}"
        )
        return np.array(rows, np.float64).reshape(-1, len(groups) + len(totals))

    def variances(self, terms: Sequence[str]) -> Floats:
        """Of each term's sum, if its mean is 0. An entity's examples may be alike, so they count as one."""
        alone = self.grouped([], [f"sum(({term}) * ({term}))" for term in terms])[0]
        if not self._entity:
            return np.asarray(alone)
        sums = ", ".join(f"sum({term}) AS s{i}" for i, term in enumerate(terms))
        squares = ", ".join(f"sum(s{i} * s{i})" for i in range(len(terms)))
        [together] = self._problem.backend.rows(
            f"SELECT {squares} FROM (SELECT {sums} FROM {self._rows} AS e"
            f" GROUP BY {', '.join(self._entity)}) AS g"
        )
        return np.asarray(np.maximum(alone, np.array(together, np.float64)))

    def witnesses(self, index: int, described: int) -> float:
        """The independent examples that those which a clause covers are worth, for their mean outcome."""
        flag, outcome, literal = f"f{index}", self.outcome(described), self._problem.backend.dialect.literal
        [[covered, total]] = self.grouped([], [f"sum({flag})", f"sum({flag} * {outcome})"])
        if not covered or not self._entity:
            return float(covered)
        # With no exception the outcomes tell nothing of how alike they are, so each entity counts once.
        term = flag if total in (0, covered) else f"{flag} * ({outcome} - {literal(float(total / covered))})"
        [[alone]] = self.grouped([], [f"sum(({term}) * ({term}))"])
        return float(covered * alone / self.variances([term])[0]) if alone else float(covered)

    def keys(self, condition: str, most: int) -> list[Row]:
        """Of a few examples: the latest if they have cut-offs, else the lowest keys."""
        key = ", ".join(self._key)
        order = "t DESC, " * bool(self._problem.space.target.cutoff)
        return self._problem.backend.rows(
            f"SELECT {key} FROM {self._rows} AS e WHERE {condition} ORDER BY {order}{key} LIMIT {most}"
        )
