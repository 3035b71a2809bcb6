"""Spans of time: reading them from text, and the unit in which each is best said."""

import re

from foild.errors import InputError
from foild.logic.time_forms import SECONDS_PER_DAY

MINUTE, HOUR, DAY, YEAR = 60, 3_600, SECONDS_PER_DAY, 365 * SECONDS_PER_DAY
SPOKEN_UNITS = {"second": 1, "minute": MINUTE, "hour": HOUR, "day": DAY, "week": 7 * DAY}
SPOKEN_UNITS |= {"month": 30 * DAY, "year": YEAR}
# The longest that a month or a year can be, so that what follows a delay is never seen too early.
_READ = SPOKEN_UNITS | {"month": 31 * DAY, "year": YEAR + DAY}
_DURATION = re.compile(rf"(\d{{1,9}}(?:\.\d{{1,9}})?)\s*({'|'.join(_READ)})s?", re.IGNORECASE)
_LONGEST = 100 * YEAR
# Each with the least amount and the most decimals that are said in it.
_SAID = (("year", YEAR, 2, 1), ("day", DAY, 1, 0), ("hour", HOUR, 1, 1), ("minute", MINUTE, 1, 0))
_MOST_SMALL_UNITS = 200  # 36 hours reads well, and 2,000 minutes does not


def read_duration(text: str, option: str) -> float:
    """The seconds in a text such as "7 days"."""
    amount, unit = read_amount(text, option)
    return amount * _READ[unit]


def read_amount(text: str, option: str) -> tuple[float, str]:
    """The number and the unit in such a text."""
    found = _DURATION.fullmatch(text.strip())
    if not found or not 1 <= float(found[1]) * _READ[found[2].lower()] <= _LONGEST:
        raise InputError(
            f'{option} must be a span from a second to 100 years, such as "7 days" or "2 hours", not "{text}"'
        )
    return float(found[1]), found[2].lower()


def in_natural_unit(days: float) -> tuple[float, str]:
    """The same span as an amount of the largest unit in which it is round."""
    seconds = round(days * DAY, 6)
    for unit, length, least, decimals in _SAID:
        amount = round(seconds / length, decimals)
        is_readable = length >= DAY or amount <= _MOST_SMALL_UNITS
        if amount >= least and is_readable and round(amount * length, 6) == seconds:
            return amount, unit
    if abs(seconds) >= DAY or not seconds:
        return days, "day"
    return (seconds, "second") if seconds % MINUTE else (seconds / MINUTE, "minute")
