"""Telling from a column's values, and its name, how it holds a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foild.db.dialects.base import DIGITS, ISO_IN_UTC, ISO_WITH_OFFSET
from foild.logic.arrays import Floats
from foild.logic.names import Column
from foild.logic.time_forms import COUNTS, DIGITS_AFTER_YEAR, SECONDS_PER_DAY, UNITS, Encoding
from foild.schema.naming import ID_MARKERS, name_words
from foild.schema.time_names import names_a_time, names_a_year, unit_named
from foild.tuning.audit import Times

_ISO = re.compile(f"{ISO_IN_UTC}|{ISO_WITH_OFFSET}")
_ISO_MONTH = re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])")
_OTHER_DATE = re.compile(
    r"(\d{1,2}[-/.]\d{1,2}[-/.]\d{4}|\d{4}[/.]\d{1,2}[/.]\d{1,2}|\d{1,2}/\d{1,2}/\d\d"
    r"|(\w{3},? )?(\d{1,2}[- ][A-Z]\w{2,8}|[A-Z]\w{2,8} \d{1,2},?)[- ]\d{4})\b"
)
_YEAR = 365.25 * SECONDS_PER_DAY
_FIELD_RANGES = ((1, 12), (1, 31), (0, 23), (0, 59), (0, 59))


@dataclass(frozen=True)
class Cutoffs:
    encoding: Encoding
    seconds: Floats  # the distinct ones of a sample, rising

    def are_near(self, seconds: Floats) -> bool:
        """Whether most of these times are of the same era. Counts must share some of their range."""
        low, high = np.quantile(seconds, [1 - Times.fitting, Times.fitting])
        first, last = self.seconds[0], self.seconds[-1]
        if self.encoding in COUNTS:
            return bool(seconds.min() <= last and seconds.max() >= first / 2)
        return bool(low > first - Times.near_years * _YEAR and high < last + Times.near_years * _YEAR)


def encoding_of(
    column: Column, values: Sequence[float | str], cutoffs: Cutoffs | None, is_named: bool = False
) -> Encoding | None:
    """`is_named` says that the user calls it a time. With no `cutoffs`, it is the cut-off itself."""
    values = [each for each in values if each != ""]
    is_counted = cutoffs is not None and cutoffs.encoding in COUNTS
    for pattern, encoding in ((_ISO, Encoding.ISO_TEXT), (_ISO_MONTH, Encoding.YYYYMM)):
        if _mostly([isinstance(each, str) and bool(pattern.fullmatch(each)) for each in values]):
            return None if is_counted else encoding
    parsed = [float(each) for each in values if not isinstance(each, str) or re.fullmatch(DIGITS, each)]
    numbers = np.array(parsed)[np.isfinite(parsed)]
    if not len(numbers) or len(numbers) < Times.fitting * len(values):
        return None
    if cutoffs and is_counted:
        fits = names_a_time(column) and unit_named(column) in (None, cutoffs.encoding)
        is_near = cutoffs.are_near(numbers * UNITS[cutoffs.encoding].seconds)
        return cutoffs.encoding if is_named or (fits and is_near) else None
    found = next(_calendars(column, numbers, cutoffs, is_named), None)
    if found is None and cutoffs is None and is_named and names_a_time(column):
        return unit_named(column) or Encoding.DAY_NUMBERS
    return found


def looks_like_dates(values: Sequence[float | str]) -> bool:
    """Whether these are dates in a form that is not read, such as 03/04/2024."""
    return _mostly([isinstance(each, str) and bool(_OTHER_DATE.match(each)) for each in values if each != ""])


def _calendars(
    column: Column, numbers: Floats, cutoffs: Cutoffs | None, is_named: bool
) -> Iterator[Encoding]:
    """The forms that place these numbers on the calendar. The more numbers fit one, the more it takes."""
    says_time = is_named or names_a_time(column)
    unit = unit_named(column)
    is_id = not ID_MARKERS.isdisjoint(name_words(column.name))
    is_varied = len(np.unique(numbers)) >= Times.least_values and not is_id
    numbers = numbers[~np.isin(numbers, (0, -1))]
    for encoding, enough in (
        (Encoding.YYYYMMDDHHMMSS, says_time or is_varied),
        (Encoding.YYYYMMDD, says_time or is_varied),
        (Encoding.YYYYMM, says_time and unit in (None, Encoding.MONTH_NUMBERS)),
        (Encoding.YEARS, names_a_year(column) or (is_named and unit is None)),
    ):
        if enough and _spell_dates(numbers, DIGITS_AFTER_YEAR[encoding]):
            yield encoding
    for encoding in (each for each in UNITS if each not in COUNTS and len(numbers)):
        seconds = (numbers - UNITS[encoding].at_1970) * UNITS[encoding].seconds
        years = 1970 + seconds / _YEAR
        is_recent = _mostly(((years > Times.epoch_years[0]) & (years < Times.epoch_years[1])).tolist())
        is_near = cutoffs is not None and cutoffs.are_near(seconds)
        if UNITS[encoding].seconds < SECONDS_PER_DAY:
            enough = (says_time and is_recent) or (is_varied and is_near and is_recent)
        else:  # many amounts are as large as a count of days
            is_placed = is_near or (is_named and cutoffs is None)
            enough = says_time and unit in (None, Encoding.DAY_NUMBERS) and is_recent and is_placed
        if enough:
            yield encoding


def _spell_dates(numbers: Floats, places: int) -> bool:
    """The year 9999 stands for "never", and counts neither way."""
    numbers = numbers[numbers // 10**places != 9999]
    year = numbers // 10**places
    valid = (numbers % 1 == 0) & (year >= Times.written_years[0]) & (year <= Times.written_years[1])
    for place, (low, high) in zip(range(places - 2, -1, -2), _FIELD_RANGES, strict=False):
        field = numbers // 10**place % 100
        valid &= (field >= low) & (field <= high)
    return _mostly(valid.tolist())


def _mostly(verdicts: Sequence[bool]) -> bool:
    return bool(verdicts) and sum(verdicts) >= Times.fitting * len(verdicts)
