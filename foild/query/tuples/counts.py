"""Counting what candidate literals would do to the tuple sets, without making the new sets."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from foild.clauses.literals import Joined, Literal
from foild.logic.foil_measures import Effect
from foild.logic.names import Column, TableName
from foild.logic.terms import Join, Ref
from foild.query.batching import in_batches
from foild.query.tuples.sets import HASH, TUPLE, Tuples, TupleSet, TupleStore
from foild.syntax import expressions
from foild.syntax.select import Select

_JOINS_PER_STATEMENT = 32
_FILTERS_PER_STATEMENT = 200
_NEGATIVE, _POSITIVE = 0, 1


@dataclass(frozen=True)
class PartCounts:
    """Counts for some literals, kept apart for each of several random parts of the examples."""

    before: NDArray[np.float64]  # part by (p, n)
    effects: NDArray[np.float64]  # literal by part by (p', n', p++)


def joined_size(store: TupleStore, tuples: Tuples, side: TupleSet, literal: Joined) -> int:
    """The join's size: p' or n' in lines 26 and 27 of the FOIL-D paper. Equal tuples are joined once."""
    statement = store.statement()
    join = tuples.join(literal)
    keys = _with_cutoff(store, join, [ref.column.name for _, ref in join.on])
    select = Select(statement)
    select.add(f"(SELECT {keys}, count(*) AS weight FROM {side.source} AS s GROUP BY {keys})", TUPLE)
    select.join(join, [TUPLE], store.cutoff)
    return int(store.backend.value(select.sql(f"coalesce(sum({TUPLE}.weight), 0)"), statement.joins))


def matched(store: TupleStore, tuples: Tuples, side: TupleSet, literal: Joined) -> int:
    """The tuples that have at least one match: line 28 of the FOIL-D paper."""
    statement = store.statement()
    holds = tuples.condition(replace(literal, negated=False)).to_sql(statement, [TUPLE], store.cutoff)
    sql = f"SELECT count(*) FROM {side.source} AS {TUPLE} WHERE {holds}"
    return int(store.backend.value(sql, statement.joins))


def largest_fan_out(store: TupleStore, table: TableName, columns: Sequence[Column]) -> int:
    """The most rows that share a value of the columns."""
    names = [expressions.value(store.dialect, "", column) for column in columns]
    known = " AND ".join(f"{name} IS NOT NULL" for name in names)
    sizes = f"SELECT count(*) AS n FROM {store.statement().table(table)} AS s WHERE {known}"
    return int(
        store.backend.value(f"SELECT coalesce(max(n), 0) FROM ({sizes} GROUP BY {', '.join(names)}) AS g")
    )


def count_together(store: TupleStore, tuples: Tuples, literals: Sequence[Literal]) -> list[Effect]:
    """Exact counts in a few statements."""
    if not literals:
        return []
    return [Effect(*counts) for counts in count_by_part(store, tuples, literals).effects[:, 0].tolist()]


def count_by_part(
    store: TupleStore, tuples: Tuples, literals: Sequence[Literal], parts: int = 1, *, sampled: bool = False
) -> PartCounts:
    """Count in few statements: one scan for all literals with no join, and one join for each join shape."""
    part = f"{HASH} % {parts}"
    filters = [literal for literal in literals if not isinstance(literal, Joined)]
    joins = dict.fromkeys(replace(each, negated=False) for each in literals if isinstance(each, Joined))
    everything, *passing = _count_filters(store, tuples, filters, part, parts)
    passed = dict(zip(filters, passing, strict=True))
    sizes, matches = _count_joins(store, tuples, list(joins), part, parts, sampled)
    effects = np.zeros((len(literals), parts, 3))
    for index, literal in enumerate(literals):
        if not isinstance(literal, Joined):
            after = kept = passed[literal]
        elif literal.negated:
            after = kept = everything - matches[replace(literal, negated=False)]
        else:
            after, kept = sizes[literal], matches[literal]
        effects[index] = np.column_stack([after[_POSITIVE], after[_NEGATIVE], kept[_POSITIVE]])
    return PartCounts(everything[[_POSITIVE, _NEGATIVE]].T, effects)


def sample_of(tuples: Tuples, examples: int) -> Tuples:
    """All the tuples of about this many examples of each class. The sizes are expected values."""

    def drawn(side: TupleSet) -> TupleSet:
        if side.examples <= examples:
            return side
        bound = expressions.HASH_RANGE * examples // side.examples
        source = f"(SELECT * FROM {side.source} AS s WHERE {HASH} < {bound})"
        return TupleSet(source, side.size * examples // side.examples, examples)

    return Tuples(drawn(tuples.positive), drawn(tuples.negative), tuples.variables)


def _count_filters(
    store: TupleStore, tuples: Tuples, literals: Sequence[Literal], part: str, parts: int
) -> list[NDArray[np.float64]]:
    """For all tuples, then for each literal: the counts by class and part."""
    statement = store.statement()
    tests = [tuples.condition(each).to_sql(statement, [TUPLE], store.cutoff) for each in literals]
    counted: list[NDArray[np.float64]] = []
    for batch in in_batches(["TRUE", *tests], _FILTERS_PER_STATEMENT):
        sums = ", ".join(f"count(CASE WHEN {test} THEN 1 END)" for test in batch)
        counts = np.zeros((len(batch), 2, parts))
        for positive, number, *passing in store.backend.rows(
            f"SELECT positive, {part}, {sums} FROM {tuples.both} AS {TUPLE} GROUP BY 1, 2"
        ):
            counts[:, positive, number] = passing
        counted += list(counts)
    return counted


def _count_joins(
    store: TupleStore, tuples: Tuples, literals: Sequence[Joined], part: str, parts: int, sampled: bool
) -> tuple[dict[Joined, NDArray[np.float64]], dict[Joined, NDArray[np.float64]]]:
    """For each literal, by class and part: the size of its join, and the tuples that have a match."""
    shapes: dict[Join, list[int]] = defaultdict(list)
    for index, literal in enumerate(literals):
        keys = (Ref(replace(variable.column, name=f"k{i}")) for i, variable in enumerate(literal.inputs))
        on = tuple(zip(literal.columns, keys, strict=True))
        shapes[Join(literal.join.table, on, clocks=literal.join.clocks)].append(index)
    counts = np.zeros((2, len(literals), 2, parts))
    for batch in in_batches(list(shapes.items()), _JOINS_PER_STATEMENT):
        statement = store.statement()
        sql = "\nUNION ALL\n".join(
            _shape_counts(store, Select(statement), tuples, join, {i: literals[i] for i in members}, part)
            for join, members in batch
        )
        for index, positive, number, size, kept in store.backend.rows(sql, statement.joins, sampled=sampled):
            counts[:, index, positive, number] = size, kept
    return dict(zip(literals, counts[0], strict=True)), dict(zip(literals, counts[1], strict=True))


def _shape_counts(
    store: TupleStore, select: Select, tuples: Tuples, join: Join, literals: dict[int, Joined], part: str
) -> str:
    """Repeat the tuples once for each literal, with its variables as the keys, and join them all at once."""
    keys = [ref.column.name for _, ref in join.on]
    chosen = ", ".join(
        "CASE literal "
        + " ".join(f"WHEN {index} THEN {_key(store, tuples, each, i)}" for index, each in literals.items())
        + f" END AS {key}"
        for i, key in enumerate(keys)
    )
    numbers = ", ".join(f"({index})" for index in literals)
    repeated = (
        f"SELECT {_with_cutoff(store, join, ['literal', 'positive'])}, {part} AS part, {chosen}"
        f" FROM {tuples.both} AS s CROSS JOIN (VALUES {numbers}) AS literals(literal)"
    )
    by = _with_cutoff(store, join, ["literal", "positive", "part", *keys])
    select.add(f"(SELECT {by}, count(*) AS weight FROM ({repeated}) AS r GROUP BY {by})", TUPLE)
    select.join(join, [TUPLE], store.cutoff)
    own = ", ".join(f"{TUPLE}.{name}" for name in (*by.split(", "), "weight"))
    return (
        "SELECT literal, positive, part, sum(weight * matches), sum(weight)"
        f" FROM ({select.sql(f'{own}, count(*) AS matches')}\nGROUP BY {own}) AS m"
        " GROUP BY literal, positive, part"
    )


def _key(store: TupleStore, tuples: Tuples, literal: Joined, position: int) -> str:
    column = tuples.column(literal.inputs[position])
    # Two enums have one kind, yet no common type.
    return expressions.facing(store.dialect, "", column, column)


def _with_cutoff(store: TupleStore, join: Join, names: Sequence[str]) -> str:
    cutoff = [store.cutoff_column.name] if join.clocks and store.cutoff_column else []
    return ", ".join(dict.fromkeys([*names, *cutoff]))
