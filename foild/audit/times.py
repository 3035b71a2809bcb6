"""Each table's times, in the form in which they are compared with the cut-offs."""

from collections.abc import Collection, Iterator
from functools import cache

import numpy as np

from foild.audit.encodings import Cutoffs, encoding_of, looks_like_dates
from foild.db.backend import Backend
from foild.db.catalog import Table
from foild.errors import InputError
from foild.logic.arrays import Floats
from foild.logic.names import MOMENTS, NUMBERS, Column, DataType, can_hold
from foild.logic.time_forms import COUNTS, SECONDS_PER_DAY, Encoding, Period
from foild.query.audit import distinct_times, first_values, share_at_midnight
from foild.schema.bias.declarations import Slot
from foild.schema.layout import Layout
from foild.schema.time_names import names_a_date, names_a_time, names_only_a_time
from foild.tuning.audit import Times

_PERIODS = {Encoding.YEARS: Period.YEAR, Encoding.YYYYMM: Period.MONTH}
_FORMS = "a date, a timestamp, ISO 8601 text, yyyymmdd, a year, or a count since 1970"


def read_cutoff(backend: Backend, table: Table, column: Column, has_event_time: bool = False) -> Column:
    """A cut-off is the first moment of its day, month or year. With --event-time, any number will do."""
    if column.kind in MOMENTS:
        return column
    values = first_values(backend, table.name, [column], skip_nulls=True)[column] if _may_hold(column) else []
    counted = Encoding.DAY_NUMBERS if has_event_time and column.kind in NUMBERS else None
    if not (encoding := encoding_of(column, values, None, is_named=True) or counted):
        raise InputError(
            f'--time needs {_FORMS}; or numbers with a name such as "day", or with --event-time.'
            f' "{table.name}.{column.name}" is {column.kind}, and holds none of these'
        )
    return column.as_time(encoding)


def stored_times(backend: Backend, table: Table) -> list[Column]:
    """The numbers and texts that are times by their names and values, where there is no cut-off."""
    named = [each for each in table.columns if _may_hold(each) and names_a_date(each)]
    values = first_values(backend, table.name, named)
    return [each.as_time(form) for each in named if (form := encoding_of(each, values[each], None))]


class TimeReader:
    def __init__(
        self, backend: Backend, layout: Layout, cutoffs: Cutoffs, as_stored: Collection[Slot]
    ) -> None:
        """The times in `as_stored` are known from the start of their period, on the user's word."""
        self._backend, self._layout, self._cutoffs, self._as_stored = backend, layout, cutoffs, as_stored
        self._period = _period_of(cutoffs.seconds)
        self._values = cache(self._first_values)
        self.times = cache(self._times)

    def _times(self, table: Table) -> list[Column]:
        starts = list(self._starts(table))
        heads = first_values(self._backend, table.name, starts)
        return [
            each.as_time(each.form.encoding, self._ends(table, each, np.array(heads[each])))
            for each in starts
        ]

    def unused(self, table: Table, is_dated: bool) -> Iterator[Column]:
        """The columns that look like times and are not read as such. A dated table needs a plain name."""
        read, values = {each.stored for each in self.times(table)}, self._values(table)
        for column in (
            each for each in table.columns if each not in read and not self._is_aside(table, each)
        ):
            is_named = names_a_date(column) or (not is_dated and names_only_a_time(column))
            can_be = column.kind not in (DataType.BOOLEAN, DataType.INTERVAL) and values.get(column) != []
            if column.kind in MOMENTS or (is_named and can_be) or looks_like_dates(values.get(column, ())):
                yield column

    def _starts(self, table: Table) -> Iterator[Column]:
        layout, values = self._layout, self._values(table)
        dating = layout.datings[table.name]
        for column in table.columns:
            is_named = column == dating.column and not dating.guessed
            if table.name == layout.home and layout.cutoff and column == layout.cutoff.stored:
                yield layout.cutoff
            elif column.kind in MOMENTS and self._cutoffs.encoding not in COUNTS:
                yield column
            elif (is_named or not self._is_aside(table, column)) and (
                encoding := encoding_of(column, values.get(column, ()), self._cutoffs, is_named)
            ):
                if is_named or encoding != Encoding.YEARS or self._reaches_cutoffs(table, column):
                    yield column.as_time(encoding)
            elif is_named:
                forms = self._cutoffs.encoding if self._cutoffs.encoding in COUNTS else _FORMS
                raise InputError(
                    f"--event-time needs a time that compares with the cut-off: {forms}."
                    f' "{table.name}.{column.name}" is {column.kind}, and holds none. Convert it in a view'
                )

    def _is_aside(self, table: Table, column: Column) -> bool:
        """The label is no date of its row. A table whose key is a time is a calendar, known in advance."""
        is_label = (table.name, column) == (self._layout.home, self._layout.label)
        return is_label or table.keys.primary == (column.name,)

    def _reaches_cutoffs(self, table: Table, column: Column) -> bool:
        """Years that are all over by the first cut-off hide nothing, and read better as numbers."""
        years = distinct_times(
            self._backend, table.name, column.as_time(Encoding.YEARS, Period.YEAR), Times.most_months
        )
        return names_only_a_time(column) or bool((years >= self._cutoffs.seconds[0]).any())

    def _first_values(self, table: Table) -> dict[Column, list[float | str]]:
        values = first_values(self._backend, table.name, list(filter(_may_hold, table.columns)))
        given = self._layout.datings[table.name].column
        rare = [
            column
            for column, known in values.items()
            if len(known) < Times.least_values and (column == given or names_a_time(column))
        ]
        return values | first_values(self._backend, table.name, rare, skip_nulls=True)

    def _ends(self, table: Table, column: Column, head: Floats) -> Period:
        """The period that must pass before a value is known, where that could be later than a cut-off."""
        encoding = column.form.encoding
        if (table.name, column.stored) in self._as_stored:
            return Period.MOMENT
        if encoding in _PERIODS:  # also at cut-offs as coarse, so that a window of 365 days holds a leap year
            return _PERIODS[encoding]
        if table.name == self._layout.home and column == self._layout.cutoff:
            return Period.MOMENT
        if (
            encoding not in COUNTS
            and _period_of(head).is_longer_than(Period.DAY)
            and self._period != Period.YEAR
        ):
            every = distinct_times(self._backend, table.name, column, Times.most_months)
            period = _period_of(every)
            is_list = Times.least_months <= np.isfinite(every).sum() < Times.most_months
            if is_list and period != Period.DAY and period.is_longer_than(self._period):
                return period
        if self._period != Period.MOMENT or encoding in COUNTS - {Encoding.DAY_NUMBERS}:
            return Period.MOMENT
        if column.kind == DataType.DATE or encoding == Encoding.YYYYMMDD:
            return Period.DAY
        may_be = (
            not len(head) or np.mean(head[np.isfinite(head)] % SECONDS_PER_DAY == 0) > Times.at_midnight / 2
        )
        is_daily = may_be and share_at_midnight(self._backend, table.name, column) > Times.at_midnight
        return Period.DAY if is_daily else Period.MOMENT


def _may_hold(column: Column) -> bool:
    return can_hold(column.kind, Encoding.YEARS)


def _period_of(seconds: Floats) -> Period:
    """The longest period of which every one of these times is the start."""
    seconds = seconds[np.abs(seconds) < 1e12]
    moments = seconds.astype("datetime64[s]")
    for period, unit in ((Period.YEAR, "Y"), (Period.MONTH, "M"), (Period.DAY, "D")):
        if not (seconds % 1).any() and (moments.astype(f"datetime64[{unit}]") == moments).all():
            return period
    return Period.MOMENT
