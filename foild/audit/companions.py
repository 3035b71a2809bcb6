"""Finding what is filled in together with a date or a link, as a reason is beside an end date."""

from collections.abc import Iterable, Iterator

import numpy as np

from foild.audit.samples import Seen
from foild.logic.arrays import Indices, Mask
from foild.logic.names import Column, TableName
from foild.schema.naming import name_words, shared_start
from foild.schema.time_names import names_a_plan, subject_words
from foild.tuning.audit import Leaks, Times

_LETTERS_OF_A_STEM = 5  # "cancel" in cancelled_at and cancellation_fee


def by_values(seen: Seen, is_set: Mask, columns: Iterable[Column]) -> Iterator[Column]:
    """The columns that take other values where `is_set` than they ever do elsewhere."""
    unset = ~is_set
    if seen.dated is not None and (known := seen.dated[unset & ~np.isnan(seen.dated)]).size:
        # Rows that are still open are the recent ones, and would differ from the old in other ways too.
        is_set = is_set & (seen.dated >= np.quantile(known, 1 - Times.fitting))
    if min(is_set.sum(), unset.sum()) >= Leaks.least_rows:
        codes = ((each, seen.rows.categorical(each).codes.astype(np.intp) + 1) for each in columns)
        yield from (each for each, values in codes if _differ(values[is_set], values[unset]))


def by_name(table: TableName, date: Column, columns: Iterable[Column]) -> Iterator[Column]:
    """The columns that are named after a date's event, as `discharge_status` is after `discharge_date`."""
    stems = set() if names_a_plan(date) else subject_words(date, table)
    for column in columns if stems else ():
        words = name_words(column.name)
        if all(
            any(word == stem or shared_start(word, stem) >= _LETTERS_OF_A_STEM for word in words)
            for stem in stems
        ):
            yield column


def _differ(where_set: Indices, elsewhere: Indices) -> bool:
    size = max(where_set.max(), elsewhere.max()) + 1
    inside, outside = np.bincount(where_set, minlength=size), np.bincount(elsewhere, minlength=size)
    telling = inside[outside <= (1 - Times.nearly_all) * inside].sum()
    by_chance = ((outside == 1).sum() + 1) / len(elsewhere)  # Good and Turing's share of unseen values
    has_default = outside.max() >= Times.nearly_all * len(elsewhere)
    least = max(Leaks.beside_a_default if has_default else Leaks.telling_share, Leaks.least_rows * by_chance)
    return bool(telling >= Leaks.least_rows and telling / len(where_set) >= min(least, 1) and by_chance < 0.1)
