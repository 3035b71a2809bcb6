"""Choosing between a range join and running totals, by a histogram of the examples' keys."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from foild.conditions import Clause
from foild.conditions.base import parts_of
from foild.db.backend import Backend
from foild.logic.parts import Branch, Part
from foild.logic.target import SharedKey, Target
from foild.logic.terms import Path
from foild.query.examples import Examples
from foild.query.running.plan import Asked
from foild.schema.space import Space
from foild.syntax import expressions
from foild.syntax.select import Select, Statement, subquery
from foild.tuning.costs import Windows


def joins_by(target: Target, keys: Collection[SharedKey], asked: Asked) -> bool:
    """Whether a condition or a measure reaches rows by one of the keys."""
    return bool(keys) and any(_key(target, route) in keys for route in _routes(asked.parts()))


def busy_keys_used(target: Target, clauses: Iterable[Clause]) -> list[SharedKey]:
    used = {_key(target, route) for clause in clauses for route in _routes(parts_of(clause))}
    return [key for key in target.busy if key in used]


def measured_for_clauses(backend: Backend, examples: Examples, clauses: Iterable[Clause]) -> Examples:
    """The examples, with those of the clauses' keys that are busy among them."""
    return _measured(backend, examples, (route for clause in clauses for route in _routes(parts_of(clause))))


def measured_for_space(backend: Backend, examples: Examples, space: Space) -> Examples:
    """The same for the keys that a search may use. Each parent is reached by its shortest path."""
    routes: list[Path] = []
    lookups: list[Path] = [()]
    reached = set()
    for path in lookups:
        for join in space.extensions(path):
            if not join.single:
                routes.append((*path, join))
            elif join.table not in reached:
                reached.add(join.table)
                lookups.append((*path, join))
    return _measured(backend, examples, routes)


def _routes(parts: Iterable[Part], lookups: Path = ()) -> Iterator[Path]:
    """The paths of single joins that end in a first join to many rows."""
    for part in parts:
        if isinstance(part, Branch):
            path = (*lookups, part.join)
            yield from _routes(part.inside, path) if part.join.single else [path]


def _key(target: Target, route: Path) -> SharedKey:
    """The columns by which a route's last join is entered, in the nearest row that it refers to."""
    refs = [ref for _, ref in route[-1].on]
    up = min(ref.up for ref in refs)
    tables = [target.table, *(join.table for join in route[:-1])]
    return SharedKey(tables[-1 - up], tuple(sorted({ref.column for ref in refs if ref.up == up})))


def _measured(backend: Backend, examples: Examples, routes: Iterable[Path]) -> Examples:
    target = examples.target
    if not target.cutoff:
        return examples
    distinct = {(route[:-1], tuple(ref for _, ref in route[-1].on)): route for route in routes}
    shared = [
        route
        for (lookups, refs), route in distinct.items()
        if lookups or not set(target.key) <= {ref.column for ref in refs}
    ]
    selects = [_histogram(backend, examples, route, number) for number, route in enumerate(shared)]
    totals = backend.rows("\nUNION ALL ".join(selects)) if selects else []
    cutoffs = [
        (_key(target, shared[number]), int(weighted) / int(count))
        for number, weighted, count in totals
        if count
    ]

    def above(least: float) -> tuple[SharedKey, ...]:
        return tuple(sorted({key for key, each in cutoffs if each > least}))

    target = replace(target, busy=above(Windows.cutoffs_to_sort))
    return replace(examples, target=target, repeated=above(Windows.cutoffs_to_merge))


def _histogram(backend: Backend, examples: Examples, route: Path, number: int) -> str:
    """A query for `number` and two totals, whose ratio is how often a range join would read each event.

    A key's events are not counted. They are taken to be in proportion to its examples.
    """
    dialect, cutoff = backend.dialect, examples.target.cutoff
    assert cutoff
    select, rows = Select(Statement(dialect)), ["e"]
    select.add(examples.source(dialect), "e")
    for join in route[:-1]:
        rows.append(select.join(replace(join, clocks=()), rows, None))
    key = [expressions.raw(dialect, rows[-1 - ref.up], ref.column) for _, ref in route[-1].on]
    select.filters += [f"{column} IS NOT NULL" for column in key]
    # Behind a lookup, examples with different parents do not share the work, even at one cut-off.
    probes = "count(*)" if route[:-1] else f"count(DISTINCT {expressions.raw(dialect, 'e', cutoff)})"
    sizes = f"{select.sql(f'count(*) AS size, {probes} AS probes')}\nGROUP BY {', '.join(key)}"
    return f"SELECT {number}, sum(size * probes), sum(size) FROM {subquery(sizes)} AS t"
