"""The ways in which a column can hold a point in time, and how much of time one value stands for."""

from enum import StrEnum
from typing import NamedTuple

SECONDS_PER_DAY = 86_400


class Encoding(StrEnum):
    """Model files store these values, and messages print them."""

    NATIVE = "native"  # a date or timestamp type
    ISO_TEXT = "ISO 8601 text"
    EPOCH_SECONDS = "seconds since 1970"
    EPOCH_MILLISECONDS = "milliseconds since 1970"
    EPOCH_MICROSECONDS = "microseconds since 1970"
    EPOCH_NANOSECONDS = "nanoseconds since 1970"
    EPOCH_DAYS = "days since 1970"
    SPREADSHEET_DAYS = "spreadsheet days"
    JULIAN_DAYS = "Julian days"
    YYYYMMDDHHMMSS = "yyyymmddhhmmss"
    YYYYMMDD = "yyyymmdd"
    YYYYMM = "yyyymm"
    YEARS = "years"
    # These count from an unknown start, so they have no weekday and compare only with their like.
    SECOND_NUMBERS = "second numbers"
    MINUTE_NUMBERS = "minute numbers"
    HOUR_NUMBERS = "hour numbers"
    DAY_NUMBERS = "day numbers"
    WEEK_NUMBERS = "week numbers"
    MONTH_NUMBERS = "month numbers"


class Period(StrEnum):
    """What one value stands for. Model files store these values."""

    MOMENT = "moment"
    DAY = "day"
    MONTH = "month"
    YEAR = "year"

    def is_longer_than(self, other: "Period") -> bool:
        order = list(Period)
        return order.index(self) > order.index(other)


class Unit(NamedTuple):
    """Of a number that rises evenly with time."""

    seconds: float
    at_1970: float = 0


UNITS = {
    Encoding.EPOCH_SECONDS: Unit(1),
    Encoding.EPOCH_MILLISECONDS: Unit(1e-3),
    Encoding.EPOCH_MICROSECONDS: Unit(1e-6),
    Encoding.EPOCH_NANOSECONDS: Unit(1e-9),
    Encoding.EPOCH_DAYS: Unit(SECONDS_PER_DAY),
    Encoding.SPREADSHEET_DAYS: Unit(SECONDS_PER_DAY, 25_569),
    Encoding.JULIAN_DAYS: Unit(SECONDS_PER_DAY, 2_440_587.5),
    Encoding.SECOND_NUMBERS: Unit(1),
    Encoding.MINUTE_NUMBERS: Unit(60),
    Encoding.HOUR_NUMBERS: Unit(3_600),
    Encoding.DAY_NUMBERS: Unit(SECONDS_PER_DAY),
    Encoding.WEEK_NUMBERS: Unit(7 * SECONDS_PER_DAY),
    Encoding.MONTH_NUMBERS: Unit(30 * SECONDS_PER_DAY),  # all alike, so that a window holds whole months
}
COUNTS = frozenset(each for each in Encoding if each.endswith("numbers"))
DIGITS_AFTER_YEAR = {Encoding.YEARS: 0, Encoding.YYYYMM: 2, Encoding.YYYYMMDD: 4, Encoding.YYYYMMDDHHMMSS: 10}
_READABLE_SECONDS = -30_000_000_000, 250_000_000_000  # about the years 1019 to 9892


def readable_range(encoding: Encoding) -> tuple[float, float]:
    """The numbers that are read as times. Any other is a placeholder, and is read as NULL."""
    if encoding in DIGITS_AFTER_YEAR:
        scale = 10 ** DIGITS_AFTER_YEAR[encoding]
        return 1000 * scale, 9999 * scale - 1
    unit = UNITS[encoding]
    low, high = (round(each / unit.seconds + unit.at_1970) for each in _READABLE_SECONDS)
    return low, high


def has_blanks(encoding: Encoding) -> bool:
    """Whether 0 and -1 stand for "never", as they do where they would be far from all other values."""
    return encoding in UNITS and encoding not in COUNTS
