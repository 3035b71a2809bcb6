"""Summaries: one grouped statement gives the sampled examples' aggregates over the rows of one join path.

The engine cuts time at the edges of the examples' windows, and aggregates each slice once. A window is then a
run of slices, so the result grows with the examples and windows, never with the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from foild.conditions import Exists, Test
from foild.conditions.base import Condition
from foild.conditions.derived import DerivedTest
from foild.conditions.exists import require
from foild.db.backend import Fetched
from foild.logic.names import Column
from foild.logic.terms import SECONDS_PER_DAY, Clock, Function, Op, Path
from foild.query.coverage import EXAMPLE
from foild.query.problem import Problem
from foild.query.sampling import KeyValues, clock_date, short_label
from foild.syntax import expressions
from foild.syntax.select import Select, Statement, subquery

_GIVEN = "g_"
_NEVER = float("-inf")


@dataclass(frozen=True)
class Aggregation:
    """A number for each example: COUNT, DISTINCT, SUM, MIN or MAX of the bindings that pass some filters."""

    function: Function
    steps: tuple[Exists, ...]  # the path's joins, each with the filters on its own row
    subject: Test | None = None  # what is aggregated
    up: int = 0  # how many joins before the last row the subject's is

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, as thousands of them key several caches."""
        return hash((self.function, self.steps, self.subject, self.up))

    @cached_property
    def path(self) -> Path:
        return tuple(step.join for step in self.steps)


class Form(Enum):
    """How rows meet the examples. All forms give the same numbers."""

    PAIRS = auto()  # a range join: each row with each cut-off of its key
    GRID = auto()  # the cut-offs are few, so a CASE finds a row's slice
    STREAM = auto()  # the edges are sorted in among the rows of their key


def timeline(path: Path) -> list[tuple[int, Clock]]:
    """The clocks that decide when a path's binding becomes known, each with its step."""
    return [(depth, clock) for depth, join in enumerate(_each_clock_once(path)) for clock in join.clocks]


def _each_clock_once(path: Path) -> Path:
    """A row that is dated by its parent needs no clock if the path goes on to that parent."""

    def is_repeated(clock: Clock, onward: Path) -> bool:
        hop = clock.via[0] if clock.via and onward else None
        same = hop and (hop.table, hop.on) == (onward[0].table, onward[0].on)
        return bool(same) and Clock(clock.column, clock.via[1:]) in onward[0].clocks

    return tuple(
        replace(join, clocks=tuple(each for each in join.clocks if not is_repeated(each, path[depth + 1 :])))
        for depth, join in enumerate(path)
    )


class SummaryQuery:
    """The bindings of one path from some examples. Each example stands for a partition, numbered from 0."""

    def __init__(
        self, problem: Problem, path: Path, keys: KeyValues, form: Form, extra: Sequence[float] = ()
    ) -> None:
        """`keys` are the examples'. `extra` is one more number for each, which some statements need."""
        self._backend, self._form, self._path = problem.backend, form, _each_clock_once(path)
        self._dialect = dialect = problem.backend.dialect
        self._select = select = Select(Statement(dialect))
        target = problem.space.target
        names, typed = expressions.matched_with(dialect, EXAMPLE, target.key, keys, as_keys=True)
        given = [(range(len(keys[0])), "BIGINT"), *typed, *([(extra, dialect.double)] if extra else [])]
        self._extra = f"{_GIVEN}.c{len(given) - 1}"
        select.add(problem.examples.source(dialect), EXAMPLE)
        on = [f"{name} = {_GIVEN}.c{place}" for place, name in enumerate(names, 1)]
        select.add(f"({dialect.constant_rows(given)})", _GIVEN, on)
        paired = form is Form.PAIRS
        self._cutoff = (
            expressions.value(dialect, EXAMPLE, target.cutoff) if paired and target.cutoff else None
        )
        self._now = expressions.number(dialect, EXAMPLE, target.cutoff) if paired and target.cutoff else None
        self._rows, self._fence = [EXAMPLE], ""
        for join in self._path:
            self._rows.append(
                select.join(join if paired else replace(join, clocks=()), self._rows, self._cutoff)
            )

    def whole(
        self, aggregations: Sequence[Aggregation], at: tuple[int, Clock] | None = None
    ) -> list[Fetched]:
        """A row for each partition: its number, then the aggregations.

        With `at`, only of the bindings which that clock dates at the partition's `extra`, in seconds.
        """
        if at:
            self._select.filters.append(f"{self._date(*at)} = {self._extra}")
        values, totals = self._columns(aggregations)
        bindings = self._bindings(values)
        return self._run(f"SELECT p, {totals}\nFROM {bindings} AS bindings\nGROUP BY p")

    def sliced(
        self, aggregations: Sequence[Aggregation], clock: tuple[int, Clock], edges: Sequence[float]
    ) -> list[Fetched]:
        """A row for each slice between two rising `edges`: its partition, earliest date, and aggregations.

        Dates and edges are seconds. In the PAIRS form they count from the example's cut-off.
        """
        date = self._date(*clock) + (f" - {self._now}" if self._form is Form.PAIRS else "")
        self._keep_between(date, edges[0], edges[-1])
        values, totals = self._columns(aggregations)
        bindings = self._bindings({"x": date, **values})
        slice_ = _bisection("x", edges[1:-1])
        grouping = f"p, {slice_}" if edges[1:-1] else "p"
        return self._run(f"SELECT p, min(x) AS x, {totals}\nFROM {bindings} AS bindings\nGROUP BY {grouping}")

    def streamed(
        self,
        aggregations: Sequence[Aggregation],
        clock: tuple[int, Clock],
        cutoffs: tuple[Sequence[int], Sequence[float]],
        offsets: Sequence[float],
    ) -> list[Fetched]:
        """The same, where each partition has its own edges: its `cutoffs`, each plus the rising `offsets`."""
        dialect, date = self._dialect, self._date(*clock)
        self._keep_between(date, min(cutoffs[1]) + offsets[0], max(cutoffs[1]) + offsets[-1])
        values, totals = self._columns(aggregations)
        events = self._select.sql(_listed({"edge": "0", "x": date, **values}))
        moments = dialect.constant_rows([(cutoffs[0], "BIGINT"), (cutoffs[1], dialect.double)])
        shifts = dialect.constant_rows([([each for each in offsets if each > _NEVER], dialect.double)])
        padding = ", NULL" * (len(values) - 1)
        edges = f"SELECT 1, c.c1 + s.c0, c.c0{padding} FROM ({moments}) AS c CROSS JOIN ({shifts}) AS s"
        passed = "sum(edge) OVER (PARTITION BY p ORDER BY x, edge DESC ROWS UNBOUNDED PRECEDING)"
        stream = subquery(f"{events}\nUNION ALL\n{edges}")
        numbered = subquery(f"SELECT *, {passed} AS slice\nFROM {stream} AS stream")
        return self._run(
            f"SELECT p, min(x) AS x, {totals}\nFROM {numbered} AS numbered\nWHERE edge = 0\nGROUP BY p, slice"
        )

    def value_counts(self, columns: Sequence[Column], days: float, most: int) -> list[Fetched]:
        """A histogram of each of the last row's columns, by the examples' `extra`, which is their class.

        A row has the column's place, a value as text, a class, its bindings, and those of the last `days`.
        """
        dialect, alias = self._dialect, self._rows[-1]
        codes = {f"k{place}": short_label(dialect, alias, column) for place, column in enumerate(columns)}
        clocks = [each for each in timeline(self._path) if not self._path[each[0]].single]
        recent = f"{self._now} - {self._date(*clocks[0])} <= {days * SECONDS_PER_DAY}" if clocks else "TRUE"
        bindings = self._bindings({"y": self._extra, "recent": recent, **codes})
        place = " ".join(f"WHEN {name} IS NOT NULL THEN {number}" for number, name in enumerate(codes))
        value = f"coalesce({', '.join(map(dialect.as_text, codes))}, '')"
        counts = "count(*) AS n, count(CASE WHEN recent THEN 1 END) AS n_recent"
        return self._run(
            f"SELECT CAST(CASE {place} END AS BIGINT) AS place, {value} AS code, y, {counts}\n"
            f"FROM {bindings} AS bindings\n"
            f"GROUP BY GROUPING SETS ({', '.join(f'({name}, y)' for name in codes)})\n"
            f"ORDER BY 4 DESC\nLIMIT {most}"
        )

    def _date(self, depth: int, clock: Clock) -> str:
        return clock_date(self._select, clock, self._rows[depth + 1])

    def _keep_between(self, date: str, low: float, high: float) -> None:
        self._select.filters += [f"{date} >= {_double(low)}"] if low > _NEVER else []
        self._select.filters.append(f"{date} < {_double(high)}")

    def _columns(self, aggregations: Sequence[Aggregation]) -> tuple[dict[str, str], str]:
        """What to select of each binding, by name, and the aggregates. Shared filters go in WHERE."""
        shared = []
        for depth, steps in enumerate(zip(*(each.steps for each in aggregations), strict=True), 1):
            shared.append(tuple(part for part in steps[0].body if all(part in step.body for step in steps)))
            require(self._select, shared[-1], self._rows[: depth + 1], self._cutoff)
        names: dict[str, str] = {}

        def named(sql: str) -> str:
            return names.setdefault(sql, f"v{len(names)}")

        def flag(part: Condition, depth: int) -> str:
            if not (isinstance(part, DerivedTest) and part.op == Op.EQ):
                return named(self._holds(part, depth))
            self._fence = self._dialect.fence  # a derived value is computed once, for all its equalities
            value = named(part.number_sql(self._dialect, self._rows[depth], self._cutoff))
            return f"{value} IN ({', '.join(map(self._dialect.literal, part.values))})"

        totals = []
        for number, each in enumerate(aggregations):
            flags = [
                flag(part, depth)
                for depth, (step, passed) in enumerate(zip(each.steps, shared, strict=True), 1)
                for part in step.body
                if part not in passed
            ]
            value = named(self._operand(each.subject, each)) if each.subject else "1"
            value = f"CASE WHEN {' AND '.join(flags)} THEN {value} END" if flags else value
            is_distinct = each.function == Function.DISTINCT
            total = f"count(DISTINCT {value})" if is_distinct else f"{each.function}({value})"
            totals.append(f"{total} AS a{number}")
        return {"p": f"{_GIVEN}.c0", **{name: sql for sql, name in names.items()}}, ",\n  ".join(totals)

    def _holds(self, condition: Condition, depth: int) -> str:
        return f"({condition.to_sql(self._select.statement, self._rows[: depth + 1], self._cutoff)})"

    def _bindings(self, columns: dict[str, str]) -> str:
        return subquery(self._select.sql(_listed(columns)) + self._fence)

    def _operand(self, subject: Test, aggregation: Aggregation) -> str:
        dialect, alias = self._dialect, self._rows[-1 - aggregation.up]
        if aggregation.function == Function.DISTINCT:
            return expressions.value(dialect, alias, subject.column)
        return f"CAST({subject.number_sql(dialect, alias, self._cutoff)} AS {dialect.double})"

    def _run(self, sql: str) -> list[Fetched]:
        self._backend.work.summaries += 1
        return self._backend.columns(sql, self._select.statement.joins, sampled=True)


def _listed(columns: dict[str, str]) -> str:
    return ",\n  ".join(f"{sql} AS {name}" for name, sql in columns.items())


def _double(number: float) -> str:
    """With an exponent, no engine reads it as a rounded decimal."""
    return f"{number:.16e}"


def _bisection(value: str, edges: Sequence[float], first: int = 0) -> str:
    """How many of the rising `edges` are at most `value`, by a binary search."""
    if not edges:
        return str(first)
    middle = len(edges) // 2
    below, above = (
        _bisection(value, edges[:middle], first),
        _bisection(value, edges[middle + 1 :], first + middle + 1),
    )
    return f"CASE WHEN {value} < {_double(edges[middle])} THEN {below} ELSE {above} END"
