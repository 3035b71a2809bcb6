"""Moments as text, in any year that the engines store. Python's own dates end at the years 1 and 9999."""

import math
import re
from datetime import UTC, datetime, timedelta

from foild.logic.names import YEARS_1_TO_9999

CYCLE = 146_097 * 86_400  # the seconds in 400 years, after which the calendar repeats
STORED_MOMENTS = -210_866_803_200, 9_200_000_000_000  # from 4714 BC to about the year 293,000
_EPOCH = datetime(1970, 1, 1)
_WRITTEN = re.compile(r"(?P<year>\d{4,7})(?P<rest>-\d\d-\d\d.*?)(?P<era> BC)?", re.IGNORECASE)


def is_ordinary(seconds: float) -> bool:
    return YEARS_1_TO_9999[0] <= seconds < YEARS_1_TO_9999[1] + 1


def year_and_date(seconds: float) -> tuple[int, datetime]:
    """The year, in which 0 is 1 BC, and a datetime that is right in all but its year."""
    cycles = 0 if is_ordinary(seconds) else int(seconds // CYCLE)
    within = _EPOCH + timedelta(seconds=seconds - cycles * CYCLE)
    return within.year + 400 * cycles, within


def moment_text(seconds: float, with_midnight: bool = False) -> str:
    """As PostgreSQL writes it: 2024-03-31, 2024-03-31 12:00:00, 0044-03-15 BC or infinity."""
    if math.isinf(seconds):
        return "-infinity" if seconds < 0 else "infinity"
    year, within = year_and_date(seconds)
    rest = str(within)[4:] if with_midnight else str(within)[4:].removesuffix(" 00:00:00")
    return f"{year:04}{rest}" if year > 0 else f"{1 - year:04}{rest} BC"


def moment_seconds(text: str) -> float:
    """Read ISO 8601, or what either engine writes. It is in UTC unless it has an offset."""
    if text in ("infinity", "-infinity"):
        return float(text)
    cycles = 0
    found = _WRITTEN.fullmatch(text.replace(" (BC)", "") + " BC" * ("(BC)" in text))
    if found and int(found["year"]) and (found["era"] or len(found["year"]) > 4):
        cycles, year = divmod((1 - int(found["year"]) if found["era"] else int(found["year"])) - 2000, 400)
        text = f"{2000 + year}{found['rest']}"
    given = datetime.fromisoformat(text)
    return (given if given.tzinfo else given.replace(tzinfo=UTC)).timestamp() + cycles * CYCLE
