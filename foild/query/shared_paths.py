"""Coverage for many conditions at once: one grouped subquery for each join path, whatever is asked of it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from foild.conditions import Aggregate, Exists, Measured
from foild.conditions.aggregate import sql as measures
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, uses_cutoff
from foild.conditions.exists import chain
from foild.db.dialects.base import Dialect
from foild.logic.names import TableName
from foild.logic.terms import Function, Op, Path
from foild.query.batching import in_batches
from foild.query.coverage import Coverage
from foild.query.examples import Examples
from foild.query.running.busy import joins_by
from foild.query.running.parents import with_parents_apart
from foild.query.running.plan import Asked, Reading, Stream, paired, plan
from foild.syntax.select import Select, subquery
from foild.tuning.costs import Windows

_MOST_COLUMNS = 1_500  # PostgreSQL allows 1,664 in a select list
_MOST_READINGS = _MOST_COLUMNS // 3  # each takes up to three running totals


class SharedCoverage(Coverage):
    """A semi-join for each condition is quicker while they are few, as it filters before it joins."""

    def __init__(
        self,
        dialect: Dialect,
        examples: Examples,
        clauses: Iterable[Clause],
        substitutes: Mapping[TableName, str] | None = None,
    ) -> None:
        """`clauses` are those that will be asked about."""
        super().__init__(dialect, examples, substitutes)
        streams: dict[tuple[Stream, bool], list[Reading]] = defaultdict(list)
        by_path: dict[Path, list[Asked]] = defaultdict(list)
        branching: list[Asked] = []
        everything = dict.fromkeys(each for clause in clauses for each in self._sets(clause))
        merges = len(everything) >= Windows.conditions_to_merge
        for asked in everything:
            if reading := self._reading(asked) or (merges and _paired(examples, asked)):
                reading = with_parents_apart(reading)
                # Windows go apart, as without them all the older events are merged.
                streams[reading.stream, bool(reading.ages)].append(reading)
            elif isinstance(asked, Measure):
                (branching if asked.last else by_path[asked.path]).append(asked)
            elif links := _links(asked):
                by_path[tuple(link.join for link in links)].append(asked)
            else:
                branching.append(asked)
        sets = [*by_path.values(), *([each] for each in branching)]
        sets += ([reading.asked for reading in readings] for readings in streams.values())
        if dialect.most_joined and len(sets) >= dialect.most_joined:
            for group in in_batches(sets, dialect.most_joined // 2):
                for part in in_batches([each for together in group for each in together], _MOST_COLUMNS):
                    self._attach_part(examples, part)
            return
        for path, together in by_path.items():
            for part in in_batches(together, _MOST_COLUMNS) if len(together) > 1 else ():
                self._attach_path(path, part)
        for readings in streams.values():
            for batch in in_batches(readings, _MOST_READINGS):
                self._attach_stream(batch)

    def _sets(self, clause: Clause) -> Iterator[Asked]:
        """The joins and measures that a clause will ask for."""
        for condition in clause:
            if isinstance(condition, Measured):
                yield from condition.measures
            elif isinstance(condition, Exists):
                positive = replace(condition, negated=False)
                pieces = self._apart(positive)
                yield from [positive] if pieces == (positive,) else self._sets(pieces)

    def _attach_part(self, examples: Examples, asked: Sequence[Asked]) -> None:
        """Some of the sets in a query of their own, for an engine that limits the joins of one SELECT."""
        clauses = [(Aggregate(each, Op.GT, 0) if isinstance(each, Measure) else each,) for each in asked]
        part = SharedCoverage(self._dialect, examples, clauses, self._statement.substitutes)
        key = list(map(self._stored, self._target.key))
        values = list(map(part._column, asked))
        listed = [f"{sql} AS k{i}" for i, sql in enumerate(key)]
        listed += [f"{sql} AS a{i}" for i, sql in enumerate(values)]
        query = part.query("DISTINCT " + ",\n  ".join(listed))  # which also keeps it from being merged back
        self._statement.joins += query.joins
        alias = self._attach(query.sql, [(sql, sql) for sql in key])
        self._columns |= {each: f"{alias}.a{number}" for number, each in enumerate(asked)}

    def _attach_path(self, path: Path, asked: Sequence[Asked]) -> None:
        select = Select(self._statement)
        bodies = [_links(each) if isinstance(each, Exists) else _filters(each) for each in asked]
        everything = _merged(path, bodies)
        if everything.stands_alone:
            rows, cutoff = [""], None
            rows.append(select.join(path[0], [], None, linked=False))
            pairs = self._join_columns(everything, rows[1])
        else:
            # A column that only some of the conditions compare with may be NULL where the others hold.
            context, pairs = self._context(
                select, everything, uses_cutoff((everything,)), by_key=bool(everything.body_refs)
            )
            rows, cutoff = [context], self._cutoff(context)
        for join in path[len(rows) - 1 :]:
            rows.append(select.join(join, rows, cutoff))
        by = [inner for inner, _ in pairs]
        values = [f"{sql} AS k{i}" for i, sql in enumerate(by)]
        keys = ", ".join(f"k{i}" for i in range(len(by)))
        totals = [keys]
        for number, (each, links) in enumerate(zip(asked, bodies, strict=True)):
            if isinstance(each, Measure):
                links = tuple(Exists(step.join, step.tests) for step in each.steps)
            passes = " AND ".join(
                part.to_sql(self._statement, rows[: depth + 1], cutoff)
                for depth, link in enumerate(links, 1)
                for part in link.body
            )
            values.append(f"{_value(select, each, rows[1:], passes, by, cutoff)} AS v{number}")
            function = each.function if isinstance(each, Measure) else Function.MAX
            total = measures.total(self._dialect, function, f"v{number}")
            totals.append(f"{total} AS a{number}")
        bindings = subquery(select.sql(",\n  ".join(values)))
        listed = ",\n  ".join(totals)
        alias = self._attach(f"SELECT {listed}\nFROM {bindings} AS bindings\nGROUP BY {keys}", pairs)
        self._columns |= {each: f"{alias}.a{number}" for number, each in enumerate(asked)}


def _paired(examples: Examples, asked: Asked) -> Reading | None:
    reading = plan(asked, among_many=True) if joins_by(examples.target, examples.repeated, asked) else None
    return reading and paired(reading)


def _value(
    select: Select, asked: Asked, rows: list[str], passes: str, by: list[str], cutoff: str | None
) -> str:
    """What one binding adds to a column: NULL unless it passes the filters."""
    value = (measures.operand(select, asked, rows, cutoff) if isinstance(asked, Measure) else "") or "1"
    if isinstance(asked, Measure) and asked.function == Function.LATEST:
        date = _only(measures.date(select, asked, rows), passes)
        passes = f"{date} = max({date}) OVER (PARTITION BY {', '.join(by)})"
    return _only(value, passes)


def _only(value: str, passes: str) -> str:
    return f"CASE WHEN {passes} THEN {value} END" if passes else value


def _links(condition: Exists) -> tuple[Exists, ...]:
    """The joins of a condition that follows one path, each with its own row's tests; else nothing."""
    nested = [part for part in condition.body if isinstance(part, Exists)]
    own = Exists(condition.join, tuple(part for part in condition.body if not isinstance(part, Exists)))
    if not nested:
        return (own,)
    below = _links(nested[0]) if len(nested) == 1 and not nested[0].negated else ()
    return (own, *below) if below else ()


def _filters(measure: Measure) -> tuple[Exists, ...]:
    """A measure's joins, with every test that it makes."""
    *before, last = measure.steps
    matching = (measure.matching,) if measure.matching else ()
    return (*(Exists(step.join, step.tests) for step in before), Exists(last.join, last.tests + matching))


def _merged(path: Path, bodies: Sequence[tuple[Exists, ...]]) -> Exists:
    """One condition with all the tests, which tells what the subquery needs of the examples."""
    merged: Clause = ()
    for depth in reversed(range(len(path))):
        merged = chain(
            path[depth : depth + 1], (*(p for links in bodies for p in links[depth].body), *merged)
        )
    assert isinstance(merged[0], Exists)
    return merged[0]
