"""Choosing, among a table's times, the one that says when each row came to be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foild.audit.samples import Sampler
from foild.columnar.rows import Wanted
from foild.logic.arrays import Floats
from foild.logic.names import Column, TableName
from foild.logic.time_forms import SECONDS_PER_DAY, Encoding, Period
from foild.query.audit import Drawn
from foild.schema.dating import Dating, among, possible_dates
from foild.schema.time_names import names_a_creation, names_a_cutoff, names_an_update, names_only_a_time
from foild.tuning.audit import Times

_YEAR = 366 * SECONDS_PER_DAY
_LENGTHS = {
    Period.MOMENT: 0,
    Period.DAY: SECONDS_PER_DAY,
    Period.MONTH: 31 * SECONDS_PER_DAY,
    Period.YEAR: _YEAR,
}


def choose_dating(sampler: Sampler, table: TableName, times: Sequence[Column]) -> Dating:
    layout = sampler.layout
    given = layout.datings[table]
    if table in layout.undated:
        return Dating()
    if given.column and not given.guessed:
        return Dating(next(each for each in times if each.stored == given.column))
    excluded = {column for name, column in layout.excluded_columns if name == table}
    events = [each for each in times if each.form.encoding != Encoding.YEARS or names_only_a_time(each)]
    dates = possible_dates(events, excluded)
    if table != layout.home or not layout.cutoff:
        return _chosen(sampler, table, dates, times)
    # Dating other examples by their cut-offs is always safe. But one that is only an as-of date may be
    # the same for all, and would then hide them all.
    own = next(each for each in times if each.stored == layout.cutoff.stored)
    others = [each for each in dates if each != own and not names_an_update(each)]
    if names_a_cutoff(own) and len(others) == 1 and not _is_repeated(sampler, table, others[0], own):
        rows = _drawn(sampler, table, others)
        assert rows.cutoffs is not None
        if np.mean(rows.rows.numbers(others[0]) <= rows.cutoffs) >= Times.nearly_all:
            return Dating(others[0], guessed=True)
    return Dating(own)


def truer_date(sampler: Sampler, table: TableName, date: Column, times: Sequence[Column]) -> Column | None:
    """A later time that tells a parent's rows apart, where `date` repeats on them as in snapshots."""
    others = [each for each in times if each != date and not names_an_update(each)]
    others = [each for each in others if _is_repeated(sampler, table, date, each)]
    if not others:
        return None
    rows = _drawn(sampler, table, [date, *others]).rows
    later = (each for each in others if np.mean(rows.numbers(each) >= rows.numbers(date)) >= Times.nearly_all)
    return next(later, None)


def _chosen(sampler: Sampler, table: TableName, dates: Sequence[Column], times: Sequence[Column]) -> Dating:
    is_ancestor = table in sampler.ancestors
    # Dated by its last change, a row would go missing where it changes later, and so give that away.
    dates = [each for each in dates if not names_an_update(each)] or ([] if is_ancestor else dates)
    if not dates or (len(times) == 1 and not is_ancestor):
        return among(dates)
    drawn = _drawn(sampler, table, times)
    if not drawn.rows.count:
        return among(dates)
    values = {each: drawn.rows.numbers(each) for each in times}
    missing = {each: float(np.isnan(values[each]).mean()) for each in dates}
    most = min(missing.values()) + Times.missing
    dates = [
        each
        for each in dates
        if missing[each] <= (min(most, Times.missing_of_a_parent) if is_ancestor else most)
    ]
    dates = list(dict.fromkeys(truer_date(sampler, table, each, times) or each for each in dates))
    if drawn.cutoffs is not None:  # a row exists by the time that an example refers to it
        before = {each: np.mean(values[each] < drawn.cutoffs) for each in dates}
        dates = [each for each in dates if before[each] >= max(before.values()) - Times.missing]
    dates = [each for each in dates if not any(_is_finer(other, each, values) for other in dates)]
    named = [each for each in dates if names_a_cutoff(each)] or [
        each for each in dates if names_a_creation(each, table)
    ]
    if len(named) == 1 or len(dates) < 2:
        return among(named or dates)
    known = np.all([~np.isnan(values[each]) for each in dates], axis=0)
    latest = np.max([values[each][known] for each in dates], axis=0)
    safest = next(
        (
            each
            for each in dates
            if known.any() and np.mean(values[each][known] == latest) >= Times.nearly_all
        ),
        None,
    )
    if safest and drawn.cutoffs is not None:  # all of them are past at the cut-offs, so it hardly matters
        return among([safest])
    return replace(among(dates), safest=safest)


def _drawn(sampler: Sampler, table: TableName, times: Sequence[Column]) -> Drawn:
    return sampler.draw(table, Wanted((), (), tuple(times)))


def _is_repeated(sampler: Sampler, table: TableName, date: Column, other: Column) -> bool:
    """Whether all the rows of some parent have one `date`, and each has its own `other`."""
    share = sampler.profiler.distinct_share
    for key in (link.child.columns for link in sampler.layout.links_to_keys(table)):
        parents = share(table, key)
        repeats = parents < Times.fitting and share(table, (*key, date)) * Times.nearly_all <= parents
        if repeats and share(table, (*key, other)) >= Times.nearly_all:
            return True
    return False


def _is_finer(one: Column, other: Column, values: dict[Column, Floats]) -> bool:
    """Whether two columns give the same time, and the first gives it more exactly."""

    def roughness(column: Column) -> tuple[int, int, Column]:
        return _LENGTHS[column.form.ends], -len(np.unique(values[column])), column

    length = _LENGTHS[other.form.ends]
    if length:  # it is the last moment of its period
        is_same = (values[one] <= values[other]) & (values[other] - values[one] < length)
    else:
        is_same = (values[one] == values[other]) | (
            values[one] // SECONDS_PER_DAY * SECONDS_PER_DAY == values[other]
        )
    return roughness(one) < roughness(other) and bool(is_same.mean() >= Times.nearly_all)
