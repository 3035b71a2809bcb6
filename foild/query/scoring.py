"""Class-wise counts of many candidates at once, on the whole tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foild.conditions import Clause, Exists
from foild.conditions.exists import require
from foild.logic.arrays import Floats
from foild.query.batching import in_batches
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.problem import Problem
from foild.query.sampling import Focus
from foild.syntax import expressions
from foild.syntax.select import subquery

_TESTS_AT_ONCE = 600  # within PostgreSQL's 1,664 select items
_WORD_BITS = 60


@dataclass(frozen=True)
class ClassCounter:
    """Counts the examples in `focus`. Results have a column for each candidate."""

    problem: Problem
    focus: Focus
    rows: Sequence[int]  # for each class, the row of the results that it is counted in

    def clauses(self, clauses: Sequence[Clause]) -> Floats:
        coverage = self._coverage()
        return self._totals(coverage, list(map(coverage.holds, clauses)), by_example=False)

    def behind(self, context: Clause, spine: Sequence[Exists], tests: Sequence[Clause]) -> Floats:
        """One grouped query for all the tests at the end of a path.

        `spine` is the path's joins, outermost first, each with what its own row must meet.
        """
        counts = []
        for batch in in_batches(tests, _TESTS_AT_ONCE):
            coverage = self._coverage()
            select, rows = coverage.select, [EXAMPLE]
            select.filters.append(coverage.holds(context))
            for outer in spine:
                rows.append(select.join(outer.join, rows, coverage.cutoff))
                require(select, outer.body, rows, coverage.cutoff)
            verdicts = (
                " AND ".join(part.to_sql(select.statement, rows, coverage.cutoff) for part in test) or "TRUE"
                for test in batch
            )
            counts.append(self._totals(coverage, list(verdicts), by_example=bool(spine)))
        return np.concatenate(counts, axis=1)

    def _coverage(self) -> Coverage:
        coverage = Coverage(self.problem.backend.dialect, self.problem.examples, keep=True)
        self.focus.apply(coverage)
        return coverage

    def _totals(self, coverage: Coverage, verdicts: Sequence[str], by_example: bool) -> Floats:
        """`by_example` is for a query that has a row for each binding.

        Verdicts travel as the bits of a few words, so that an example's group holds those and no more.
        """
        problem, dialect = self.problem, self.problem.backend.dialect
        index = problem.examples.class_index(dialect, EXAMPLE, problem.classes)
        columns = [index]
        for word in in_batches(verdicts, _WORD_BITS):
            bits = enumerate(word)
            columns.append(
                " | ".join(f"CASE WHEN {sql} THEN CAST({1 << bit} AS BIGINT) ELSE 0 END" for bit, sql in bits)
            )
        query = coverage.query(
            ",\n  ".join(
                f"{f'bit_or({sql})' if by_example else sql} AS f{i}" for i, sql in enumerate(columns)
            )
        )
        key = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in problem.space.target.key)
        inner = subquery(f"{query.sql}\nGROUP BY {key}" if by_example else query.sql)
        sums = ", ".join(
            f"sum((f{1 + i // _WORD_BITS} >> {i % _WORD_BITS}) & 1)" for i in range(len(verdicts))
        )
        counts = np.zeros((max(self.rows) + 1, len(verdicts)))
        sql = f"SELECT f0, {sums}\nFROM {inner} AS flags\nGROUP BY f0"
        for label, *totals in problem.backend.rows(sql, query.joins):
            counts[self.rows[label]] += np.array(totals, np.float64)
        return counts
