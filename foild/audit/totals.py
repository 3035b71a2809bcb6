"""Finding the columns of a parent that summarise all its children, also those after the cut-off."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from foild.audit.samples import Sampler, Seen
from foild.columnar.rows import Categorical, Rows, Wanted
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.names import MOMENTS, NUMBERS, Column, DataType
from foild.logic.terms import SECONDS_PER_DAY, Clock, Join, Ref
from foild.query.sampling import read_rows
from foild.schema.links import Link
from foild.syntax.english import constant
from foild.tuning.audit import Leaks

_ROUNDING = 0.0051  # of a total that is stored in cents
_SKEW = 5  # times the expected rows are read before giving up


class _Total(NamedTuple):
    words: str  # with {} for the child table
    values: Floats  # for each parent
    of: Column | None = None  # the child's column whose values it takes; with none, it is a number


def running_totals(
    sampler: Sampler,
    seen: Seen,
    columns: Sequence[Column],
    link: Link,
    clocks: Sequence[Clock],
    wanted: Wanted,
) -> Iterator[tuple[Column, str]]:
    """Yield each of a parent's `columns` that equals a total over all time, not up to the cut-off."""
    [key], [own] = link.parent.columns, link.child.columns
    keys, count = seen.rows.categorical(key), sampler.profiler.row_count
    most = min(Leaks.parents, Leaks.child_rows * count(link.parent.table) // max(count(link.child.table), 1))
    parents = _earliest_of_each(seen, keys)[:most]
    if len(parents) < Leaks.least_rows:
        return
    join, limit = Join(link.child.table, ((own, Ref(key)),), clocks=tuple(clocks)), _SKEW * Leaks.child_rows
    rows = Rows(
        wanted, read_rows(sampler.backend, join, wanted, [keys.levels[keys.codes[parents]].tolist()], limit)
    )
    if not 0 < rows.count < limit or rows.known_since is None:
        return
    place = np.full(len(keys.levels) + 1, -1)
    place[keys.codes[parents]] = np.arange(len(parents))
    parent = place[rows.categorical(own).codes_in(keys)[rows.categorical(own).codes]]
    order = np.argsort(rows.known_since, kind="stable")
    order = order[(parent[order] >= 0) & ~np.isnan(rows.known_since[order])]
    known = order[rows.known_since[order] < seen.seen_from[parents][parent[order]]]
    now, then = (_totals(rows, wanted, own, each, parent[each], len(parents)) for each in (order, known))
    pairs = [(total, earlier.values) for total, earlier in zip(now, then, strict=True)]
    for column in columns:
        for total, earlier in pairs:
            values = _comparable(seen.rows, column, rows, total)
            if values is not None and (share := _agreement(values[parents], total, earlier)):
                what = total.words.replace("{}", str(link.child.table), 1)
                yield column, f"equals {what}, later ones included, in {share:.0%} of the rows checked"
                break


def _earliest_of_each(seen: Seen, keys: Categorical) -> Indices:
    """One drawn row for each parent: that of its first cut-off."""
    rows = np.flatnonzero(seen.visible & (keys.codes >= 0))
    rows = rows[np.argsort(seen.seen_from[rows], kind="stable")]
    return np.sort(rows[np.unique(keys.codes[rows], return_index=True)[1]])


def _totals(
    rows: Rows, wanted: Wanted, own: Column, taken: Indices, parent: Indices, size: int
) -> Iterator[_Total]:
    """`taken` are rows in order of date, and `parent` is that of each."""
    assert rows.known_since is not None
    dates, moment = rows.known_since[taken], Column("", DataType.TIMESTAMP)

    def latest(values: Floats, among: Mask | slice = slice(None)) -> Floats:
        found = np.full(size, np.nan)
        found[parent[among]] = values[among]
        return found

    def of_rows(among: Mask, which: str) -> Iterator[_Total]:
        counts = np.bincount(parent[among], minlength=size).astype(np.float64)
        yield _Total(f"the count of all its {{}} rows{which}", counts)
        yield _Total(f"whether it has any {{}} rows{which}", np.minimum(counts, 1))
        yield _Total(f"the latest date of all its {{}} rows{which}", latest(dates, among), moment)

    yield from of_rows(np.ones(len(taken), bool), "")
    for column in (each for each in wanted.numbers if each.kind in NUMBERS):
        values = rows.numbers(column)[taken]
        known, greatest = ~np.isnan(values), np.full(size, np.nan)
        sums, counts = (
            np.bincount(parent[known], values[known], size).astype(np.float64),
            np.bincount(parent[known], minlength=size),
        )
        np.fmax.at(greatest, parent, values)
        means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
        for name, total in (
            ("sum", sums),
            ("mean", means),
            ("greatest", greatest),
            ("latest", latest(values)),
        ):
            yield _Total(
                f"the {name} {'of ' * (name in ('sum', 'mean'))}{column.name} over all its {{}} rows", total
            )
    for column in (each for each in (*wanted.keys, *wanted.codes) if each != own):
        category = rows.categorical(column)
        codes, levels = category.codes[taken].astype(np.intp), max(len(category.levels), 1)
        distinct = np.bincount(np.unique((parent * levels + codes)[codes >= 0]) // levels, minlength=size)
        yield _Total(
            f"the number of different {column.name} in all its {{}} rows", distinct.astype(np.float64)
        )
        yield _Total(
            f"the latest {column.name} of all its {{}} rows",
            latest(np.where(codes < 0, np.nan, codes)),
            column,
        )
        for code in range(len(category.levels)) if len(category.levels) <= Leaks.few_values else ():
            yield from of_rows(
                codes == code, f" with {column.name} = {constant(category.value(code), column.kind)}"
            )


def _comparable(parents: Rows, column: Column, children: Rows, total: _Total) -> Floats | None:
    """A parent's column in the terms of a total, if the two are of one sort."""
    if column.kind in MOMENTS or (total.of and total.of.kind in MOMENTS):
        return (
            parents.numbers(column)
            if column.kind in MOMENTS and total.of and total.of.kind in MOMENTS
            else None
        )
    if parents.has_numbers(column):
        return None if total.of else parents.numbers(column)
    own = parents.categorical(column)
    if total.of:
        if total.of.kind != column.kind:
            return None
        return np.where(own.codes < 0, np.nan, own.codes_in(children.categorical(total.of))[own.codes])
    is_number = column.kind in (DataType.BOOLEAN, DataType.INTEGER)
    return np.append(own.levels.astype(np.float64), np.nan)[own.codes] if is_number else None


def _agreement(values: Floats, total: _Total, earlier: Floats) -> float:
    """The share of parents that agree, if that shows a column to follow the later children; otherwise 0."""
    tolerance = SECONDS_PER_DAY - 1 if total.of and total.of.kind in MOMENTS else _ROUNDING
    known = ~np.isnan(values) & ~np.isnan(total.values)
    values, now, then = values[known], total.values[known], earlier[known]
    telling = np.abs(now - then) > 2 * tolerance  # the parents whose later children make a difference
    if telling.sum() < Leaks.least_rows:
        return 0.0
    agree = np.abs(values - now) <= tolerance
    by_chance = np.mean(np.abs(np.roll(values, len(values) // 2) - now) <= tolerance)
    beyond_chance = agree.mean() - by_chance > Leaks.agreement * (1 - by_chance)
    return float(agree.mean()) if beyond_chance and agree[telling].mean() >= Leaks.agreement else 0.0
