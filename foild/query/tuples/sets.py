"""FOIL's tuple sets as tables: a column for each variable, a row for each way to satisfy the rule so far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from foild.clauses.literals import EXAMPLE_ROW, Compared, Joined, Literal, Tested, Variable
from foild.conditions import Clause, Compare, Condition, Exists, Test
from foild.db.dialects.base import Dialect
from foild.logic.evidence import ClassCounts
from foild.logic.names import Column, TableName
from foild.logic.terms import Join, Ref
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.problem import Problem
from foild.query.tuples.tables import ScratchTables
from foild.syntax import expressions
from foild.syntax.select import Query, Select, Statement

TUPLE = "foild_tuple"  # in a subquery, DuckDB would take a short alias for a column of that name
HASH = "example_hash"  # a column of every tuple set, by which whole examples are sampled

_LEAST_LIMIT = 100_000
_TUPLES_PER_EXAMPLE = 20


@dataclass(frozen=True)
class TupleSet:
    source: str  # what follows FROM
    size: int
    examples: int  # those with at least one tuple


@dataclass(frozen=True)
class Tuples:
    """The paper's POS_CURR and NEG_CURR."""

    positive: TupleSet
    negative: TupleSet
    variables: tuple[Variable, ...]

    @property
    def sizes(self) -> ClassCounts:
        return ClassCounts(self.positive.size, self.negative.size)

    @property
    def examples(self) -> ClassCounts:
        return ClassCounts(self.positive.examples, self.negative.examples)

    @property
    def both(self) -> str:
        """Both sets as one source, with a column `positive` of 1 or 0."""
        return (
            f"(SELECT 1 AS positive, p.* FROM {self.positive.source} AS p"
            f" UNION ALL SELECT 0, n.* FROM {self.negative.source} AS n)"
        )

    def column(self, variable: Variable) -> Column:
        return replace(variable.column, name=f"v{self.variables.index(variable)}")

    def join(self, literal: Joined) -> Join:
        """The literal's join, from a row of a tuple set."""
        known = (Ref(self.column(variable)) for variable in literal.inputs)
        return replace(literal.join, on=tuple(zip(literal.columns, known, strict=True)))

    def test(self, literal: Tested) -> Test:
        """The literal's test, on a row of a tuple set."""
        return replace(literal.test, column=self.column(*literal.inputs))

    def condition(self, literal: Literal) -> Condition:
        """The literal as a condition on a row of a tuple set."""
        match literal:
            case Tested():
                return self.test(literal)
            case Compared(left, op, right):
                return Compare(self.column(left), op, Ref(self.column(right)))
            case Joined():
                return Exists(self.join(literal), negated=literal.negated)


@dataclass(frozen=True)
class _StoredExamples(Examples):
    rows: str = ""

    def source(self, dialect: Dialect) -> str:
        return self.rows


class TupleStore:
    """The statements of the paper's Table 2 that make and update tuple sets."""

    def __init__(self, problem: Problem, head: Sequence[Column]) -> None:
        """`head` are the example's columns that rules may use, its key and cut-off among them."""
        self.backend, self.dialect = problem.backend, problem.backend.dialect
        if problem.task.recursive and not self.dialect.recursion_drops_repeats:
            raise self.dialect.cannot("recursive rules")  # now, and not when the search is over
        self.tables = ScratchTables(problem.backend)
        self._problem, self.target = problem, problem.space.target
        self._head = tuple(Variable(EXAMPLE_ROW, column) for column in head)
        self._key = [f"v{head.index(column)}" for column in self.target.key]
        cutoff = self.target.cutoff
        self.cutoff_column = replace(cutoff, name=f"v{head.index(cutoff)}") if cutoff else None
        self._substitutes: dict[TableName, str] = {}
        largest = max(map(problem.profiler.row_count, problem.space.relations))
        # No literal may leave more tuples. Following one path of links down the schema never does.
        self.limit = max(_LEAST_LIMIT, _TUPLES_PER_EXAMPLE * sum(problem.totals), 2 * largest)
        self.too_large: set[str] = set()  # the joins that the limit has kept out of some step

    @property
    def cutoff(self) -> str | None:
        """The SQL of a tuple's cut-off."""
        return expressions.value(self.dialect, TUPLE, self.cutoff_column) if self.cutoff_column else None

    def statement(self) -> Statement:
        return Statement(self.dialect, self._substitutes)

    def start(self, describes: int) -> Tuples:
        """POS and NEG: the examples of one class, and all the others."""
        examples, dialect = self._problem.examples, self.dialect
        columns = [
            f"{expressions.raw(dialect, 'e', variable.column)} AS v{i}"
            for i, variable in enumerate(self._head)
        ]
        columns.append(
            f"{expressions.key_hash(dialect, 'e', self.target.key, self._problem.task.seed)} AS {HASH}"
        )
        select = f"SELECT {', '.join(columns)} FROM {examples.source(dialect)} AS e"
        index = examples.class_index(dialect, "e", self._problem.classes)
        size = self._problem.totals[describes]
        positive, negative = (
            TupleSet(self.tables.store(Query(f"{select} WHERE {index} {op} {describes}")), count, count)
            for op, count in (("=", size), ("<>", sum(self._problem.totals) - size))
        )
        if self._problem.task.recursive:  # while learning, a recursive literal reads the known positives
            self._substitutes = {self.target.table: self._as_examples(positive)}
        return Tuples(positive, negative, self._head)

    def extend(self, tuples: Tuples, literal: Literal, new: Sequence[Variable]) -> Tuples | None:
        """Lines 18 and 19: the sets once a literal with `new` variables is added, unless too large."""
        positive = self._extended(tuples, tuples.positive, literal, new)
        if not self.admits(literal, positive.size):
            self.tables.drop(positive.source)
            return None
        negative = self._extended(tuples, tuples.negative, literal, new)
        extended = Tuples(positive, negative, (*tuples.variables, *new))
        if self.admits(literal, extended.sizes.total):
            return extended
        self.drop(extended)
        return None

    def admits(self, literal: Literal, size: float) -> bool:
        """Whether a literal may leave this many tuples. A join that may not is noted, for a warning."""
        if size > self.limit and isinstance(literal, Joined):
            self.too_large.add(literal.name)
        return size <= self.limit

    def drop(self, tuples: Tuples) -> None:
        self.tables.drop(tuples.positive.source)
        self.tables.drop(tuples.negative.source)

    def covered(self, examples: TupleSet, clause: Clause) -> int:
        """How many examples of a starting set a clause covers."""
        query = self._covered(examples, clause, "count(*)")
        return int(self.backend.rows(query.sql, query.joins)[0][0])

    def without(self, start: TupleSet, uncovered: TupleSet, clause: Clause) -> TupleSet:
        """Line 6: set aside the examples that a clause covers. `uncovered` is part of the starting set."""
        names = [self.dialect.quote(column.name) for column in self.target.key]
        covered = self._covered(start, clause, ", ".join(f"{EXAMPLE}.{name}" for name in names))
        same = " AND ".join(f"c.{name} = {TUPLE}.{own}" for name, own in zip(names, self._key, strict=True))
        sql = (
            f"SELECT {TUPLE}.* FROM {uncovered.source} AS {TUPLE}"
            f" WHERE NOT EXISTS (SELECT 1 FROM ({covered.sql}) AS c WHERE {same})"
        )
        remaining = self._measured(self.tables.store(Query(sql, covered.joins + 1)))
        if uncovered != start:
            self.tables.drop(uncovered.source)
        return remaining

    def _extended(
        self, tuples: Tuples, side: TupleSet, literal: Literal, new: Sequence[Variable]
    ) -> TupleSet:
        select = Select(self.statement())
        select.add(side.source, TUPLE)
        columns = [f"{TUPLE}.*"]
        if isinstance(literal, Joined) and not literal.negated:
            alias = select.join(tuples.join(literal), [TUPLE], self.cutoff)
            columns += [
                f"{expressions.raw(self.dialect, alias, variable.column)} AS v{i}"
                for i, variable in enumerate(new, len(tuples.variables))
            ]
        else:
            select.filters.append(tuples.condition(literal).to_sql(select.statement, [TUPLE], self.cutoff))
        sql = select.sql(", ".join(columns))
        capped = f"{sql}\nLIMIT {self.limit + 1}"  # an estimate may have been far too low
        if self.tables.stores:
            return self._measured(self.tables.store(Query(capped, select.statement.joins)))
        return replace(self._measured(f"({capped})", select.statement.joins), source=f"({sql})")

    def _measured(self, source: str, joins: int = 0) -> TupleSet:
        [(size, examples)] = self.backend.rows(
            f"SELECT coalesce(sum(n), 0), count(*) FROM (SELECT count(*) AS n FROM {source} AS s"
            f" GROUP BY {', '.join(self._key)}) AS each_example",
            joins,
        )
        return TupleSet(source, int(size), examples)

    def _covered(self, examples: TupleSet, clause: Clause, columns: str) -> Query:
        stored = _StoredExamples(self.target, rows=self._as_examples(examples))
        coverage = Coverage(self.dialect, stored, self._substitutes)
        coverage.select.filters.append(coverage.holds(clause))
        return coverage.query(columns)

    def _as_examples(self, examples: TupleSet) -> str:
        """A starting set under the names that its columns have in the target."""
        named = (
            f"v{i} AS {self.dialect.quote(variable.column.name)}" for i, variable in enumerate(self._head)
        )
        return f"(SELECT {', '.join(named)} FROM {examples.source} AS s)"
