"""Clauses as SQL about the examples. Learning, prediction and export all go through here."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

from foild.conditions import Exists
from foild.conditions.aggregate import sql as measures
from foild.conditions.aggregate.measure import ZERO_WHEN_EMPTY, Measure
from foild.conditions.base import Clause, Condition, parts_of, uses_cutoff
from foild.conditions.exists import chain, require
from foild.db.dialects.base import Dialect
from foild.logic.names import Column, TableName
from foild.logic.parts import Branch, refs_beyond
from foild.logic.terms import Ref
from foild.query.examples import Examples
from foild.query.running.busy import joins_by
from foild.query.running.plan import Asked, Reading, apart, plan
from foild.query.running.sql import stream_sql
from foild.syntax import expressions
from foild.syntax.select import Query, Select, Statement, subquery

EXAMPLE = "e"


class Coverage:
    """A query over the examples, in which any clause can be asked about.

    Each distinct top-level join or measure is computed once, as a set, and left-joined. A subquery in the
    select list would read better, but PostgreSQL may run that once for each example.
    """

    def __init__(
        self,
        dialect: Dialect,
        examples: Examples,
        substitutes: Mapping[TableName, str] | None = None,
        *,
        keep: bool = False,
    ) -> None:
        """`keep` says that later statements are likely to ask for the same sets."""
        self._keep = keep
        self._dialect = dialect
        self._target = examples.target
        self._source = examples.source(dialect)
        self._has_cutoffs = set(examples.labelled(dialect).filters) == set(examples.filters)
        self._statement = Statement(dialect, substitutes or {}, amount=self.amount)
        self._columns: dict[Asked, str] = {}
        self.select = Select(self._statement)
        self.select.add(self._source, EXAMPLE)

    @property
    def cutoff(self) -> str | None:
        return self._cutoff(EXAMPLE)

    def holds(self, clause: Clause) -> str:
        """A predicate that is true where the clause holds, and false or NULL elsewhere."""
        return " AND ".join(map(self._condition, clause)) or "TRUE"

    def amount(self, measure: Measure) -> str:
        amount = self._column(measure)
        return f"coalesce({amount}, 0)" if measure.function in ZERO_WHEN_EMPTY else amount

    def query(self, columns: str) -> Query:
        return Query(self.select.sql(columns), self._statement.joins)

    def _condition(self, condition: Condition) -> str:
        if isinstance(condition, Exists):
            matched = self._column(replace(condition, negated=False))
            return f"{matched} IS {'NULL' if condition.negated else 'NOT NULL'}"
        return condition.to_sql(self._statement, [EXAMPLE], self.cutoff)

    def _column(self, asked: Asked) -> str:
        """What holds a measure, or marks a condition's matches. It is NULL where there are no rows."""
        if asked in self._columns:
            return self._columns[asked]
        if reading := self._reading(asked):
            self._attach_stream([reading])
        elif isinstance(asked, Measure):
            self._columns[asked] = f"{self._attach_measure(asked)}.amount"
        elif (pieces := self._apart(asked)) != (asked,):
            self._columns[asked] = f"CASE WHEN {self.holds(pieces)} THEN 1 END"
        else:
            self._columns[asked] = f"{self._attach_matches(asked)}.k0"
        return self._columns[asked]

    def _reading(self, asked: Asked) -> Reading | None:
        """How to compute it by running totals, where those are possible and quicker than a range join."""
        return plan(asked) if self._is_busy(asked) else None

    def _apart(self, condition: Exists) -> Clause:
        """The condition, split at its parents if that lets running totals compute the pieces."""
        return apart(condition) if self._is_busy(condition) and not plan(condition) else (condition,)

    def _is_busy(self, asked: Asked) -> bool:
        return joins_by(self._target, self._target.busy, asked)

    def _attach_stream(self, readings: Sequence[Reading]) -> None:
        select, asked = Select(self._statement), tuple(reading.asked for reading in readings)
        branches = [part for each in asked for part in each.parts() if isinstance(part, Branch)]
        compared = {ref for branch in branches for ref in refs_beyond(branch.inside)}
        needed = compared.union(ref for _, ref in branches[0].join.on)
        context, pairs = self._distinct(select, needed, with_cutoff=True, by_key=bool(compared))
        sql = stream_sql(readings, select, context, str(self._cutoff(context)), [inner for inner, _ in pairs])
        alias = self._attach(sql, pairs, self._meaning(asked, False))
        self._columns |= {each: f"{alias}.a{number}" for number, each in enumerate(asked)}

    def _attach_matches(self, condition: Exists) -> str:
        select = Select(self._statement)
        if alone := condition.stands_alone:
            alias = select.join(condition.join, [], None, linked=False)
            require(select, condition.body, [alias], None)
            pairs = self._join_columns(condition, alias)
        else:
            context, pairs = self._context(select, condition)
            cutoff = self._cutoff(context)
            require(select, condition.body, [context, select.join(condition.join, [context], cutoff)], cutoff)
        keys = ", ".join(f"{inner} AS k{i}" for i, (inner, _) in enumerate(pairs))
        return self._attach(select.sql(f"DISTINCT {keys}"), pairs, self._meaning(condition, alone))

    def _attach_measure(self, measure: Measure) -> str:
        select = Select(self._statement)
        [path] = chain(measure.path, measure.steps[-1].tests)
        assert isinstance(path, Exists)
        tests = [*(test for step in measure.steps for test in step.tests), *filter(None, [measure.matching])]
        if alone := path.stands_alone and not uses_cutoff(tuple(tests)):
            aliases = measures.join_steps(select, measure, "", None, linked=False)
            pairs, cutoff = self._join_columns(path, aliases[0]), None
        else:
            context, pairs = self._context(select, path, with_cutoff=True)
            cutoff = self._cutoff(context)
            aliases = measures.join_steps(select, measure, context, cutoff)
        sql = measures.grouped(select, measure, aliases, [inner for inner, _ in pairs], cutoff)
        return self._attach(sql, pairs, self._meaning(measure, alone))

    def _meaning(self, asked: Hashable, alone: bool) -> Hashable:
        """All that a set's rows depend on. Its SQL would not do, as aliases differ between statements."""
        examples = None if alone else (self._target, self._source)
        return asked, examples, tuple(self._statement.substitutes.items())

    def _join_columns(self, condition: Exists, alias: str) -> list[tuple[str, str]]:
        return [
            (
                expressions.facing(self._dialect, alias, column, ref.column),
                expressions.facing(self._dialect, EXAMPLE, ref.column, column),
            )
            for column, ref in condition.join.on
        ]

    def _context(
        self, select: Select, condition: Exists, with_cutoff: bool = False, by_key: bool = False
    ) -> tuple[str, list[tuple[str, str]]]:
        """Start a query from what a condition needs of the examples."""
        # A value that is used only under a negation may be NULL in a match, and NULL would not join back.
        by_key |= not condition.outer_refs <= _never_null(Branch(condition.join, parts_of(condition.body)))
        return self._distinct(select, condition.outer_refs, with_cutoff or uses_cutoff((condition,)), by_key)

    def _distinct(
        self, select: Select, refs: Iterable[Ref], with_cutoff: bool, by_key: bool
    ) -> tuple[str, list[tuple[str, str]]]:
        """Start a query from the distinct values of some of the examples' columns.

        Examples that share a parent and a cut-off then share the work. Returns the alias, and the column
        pairs that lead back to the examples.
        """
        needed = sorted(ref.column for ref in refs)
        back = list(self._target.key) if by_key else needed
        cutoff = self._target.cutoff if with_cutoff else None
        columns = (each.stored for each in (*back, *filter(None, [cutoff]), *needed))
        names = ", ".join(dict.fromkeys(map(self._kept, columns)))
        alias = self._statement.alias("c")
        select.add(f"(SELECT DISTINCT {names} FROM {self._source} AS {EXAMPLE})", alias)
        pairs = [(self._raw(alias, column), self._stored(column)) for column in back]
        if cutoff and cutoff.stored not in back:
            pairs += zip(self._cutoff_keys(alias, cutoff), self._cutoff_keys(EXAMPLE, cutoff), strict=True)
        return alias, pairs

    def _cutoff_keys(self, alias: str, cutoff: Column) -> list[str]:
        """What to match a cut-off by. A NULL one must match too: its example still sees undated rows."""
        if self._has_cutoffs:
            return [self._raw(alias, cutoff)]
        name = expressions.nullable(self._dialect, alias, cutoff)
        # PostgreSQL cannot hash IS NOT DISTINCT FROM.
        return [self._dialect.or_epoch(name), f"({name} IS NULL)"]

    def _attach(self, sql: str, pairs: list[tuple[str, str]], meaning: Hashable = None) -> str:
        alias = self._statement.alias("m")
        on = [f"{alias}.k{i} = {outer}" for i, (_, outer) in enumerate(pairs)]
        kept = self._dialect.kept(meaning, sql) if self._keep and meaning else None
        self.select.add(kept or subquery(sql), alias, on, "LEFT JOIN")
        if (most := self._dialect.most_joined) and len(self.select.sources) > most:
            raise self._dialect.cannot(f"rules that join more than {most} tables and subqueries")
        return alias

    def _stored(self, column: Column) -> str:
        return self._dialect.distinguishable(self._raw(EXAMPLE, column), column.kind)

    def _kept(self, column: Column) -> str:
        stored = self._stored(column)
        return stored if stored == self._raw(EXAMPLE, column) else f"{stored} AS {self._raw('', column)}"

    def _raw(self, alias: str, column: Column) -> str:
        return expressions.raw(self._dialect, alias, column)

    def _cutoff(self, alias: str) -> str | None:
        cutoff = self._target.cutoff
        return expressions.value(self._dialect, alias, cutoff) if cutoff else None


def _never_null(branch: Branch) -> set[Ref]:
    """The outer columns that cannot be NULL where a join has rows that pass."""
    inner: set[Ref] = set()
    for part in branch.inside:
        if isinstance(part, Branch):
            inner |= set() if part.negated else _never_null(part)
        elif part.other:
            inner.add(part.other)
    return {ref for _, ref in branch.join.on} | {Ref(ref.column, ref.up - 1) for ref in inner if ref.up}
