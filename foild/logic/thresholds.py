"""The simplest number that splits values in a given way."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache

from foild.logic.arrays import Floats
from foild.logic.durations import DAY, HOUR, MINUTE, YEAR
from foild.logic.moments import CYCLE, STORED_MOMENTS
from foild.logic.names import YEARS_1_TO_9999
from foild.logic.terms import ABOVE, SECONDS_PER_DAY, Op

_CALENDAR_SPANS = {7: 1.0, 14: 1.2, 28: 1.6, 30: 0.9, 60: 1.0, 90: 0.9, 180: 1.0, 365: 0.9, 730: 1.0}
# Each with the greatest amount that is said in it, and the digits that it costs beside whole days.
_SPAN_UNITS = (
    (YEAR, math.inf, -0.6),
    (DAY, math.inf, 0),
    (HOUR, 48, 0.1),
    (MINUTE, 180, 0.2),
    (1, 2 * DAY, 1),
)
_DAYS_IN_HOURS = 2
_CLOCK_STEPS = (SECONDS_PER_DAY, 3600, 900, 60)
_FIRST_MOMENT, _LAST_MOMENT = -62_000_000_000, 253_000_000_000  # about the years 5 and 9987
LONGEST_INTERVAL = 9e12  # seconds: 63 bits of microseconds


class Scale(Enum):
    """What the numbers measure, which decides what counts as simple."""

    PLAIN = auto()
    INEXACT = auto()  # carries rounding error, so no threshold may equal a value that was seen
    DAYS = auto()
    SECONDS = auto()
    MOMENT = auto()


_WRITABLE = {Scale.MOMENT: STORED_MOMENTS, Scale.SECONDS: (-LONGEST_INTERVAL, LONGEST_INTERVAL)}


@dataclass(frozen=True)
class Threshold:
    op: Op
    value: float
    digits: float = 0  # how much there is to read


@lru_cache(8192, typed=True)  # a search meets the same gaps in each round
def simplest(low: float, high: float, op: Op, scale: Scale) -> Threshold:
    """Separate `low` from `high`, keeping the side that `op` keeps. Of two as simple, the lower wins."""
    if scale == Scale.PLAIN and max(abs(low), abs(high)) >= 2**53:
        scale = Scale.INEXACT  # double precision no longer holds such whole numbers exactly
    first, last = _WRITABLE.get(scale, (-math.inf, math.inf))
    candidates = [
        (digits, value == high, value not in (low, high) and abs(value - (low + high) / 2), value)
        for digits, value in _candidates(low, high, scale)
        if (low < value < high or (low <= value <= high and scale != Scale.INEXACT))
        if first <= value <= last
    ]
    edge = min(max(high if low < first else low, first), last)
    digits, _, _, value = min(candidates, default=(17.0, False, 0.0, edge))
    if op in ABOVE:
        return Threshold(Op.GE if value == high else Op.GT, value, digits)
    is_window = scale == Scale.DAYS and value != high  # which reads "in the last so many days"
    return Threshold(Op.LE if value == low or is_window else Op.LT, value, digits)


def gap_of(lows: Floats, highs: Floats, op: Op, value: float) -> int | None:
    """Which of these rising gaps a threshold cuts. None if it leaves all their ends on one side."""
    upper = op in (Op.GE, Op.LT)  # its value falls with those above it
    gap = (bisect_left if upper else bisect_right)(highs, value)
    return gap if gap < len(highs) and (lows[gap] < value if upper else lows[gap] <= value) else None


def _candidates(low: float, high: float, scale: Scale) -> Iterator[tuple[float, float]]:
    if scale == Scale.MOMENT and (high < YEARS_1_TO_9999[0] or low > YEARS_1_TO_9999[1]):
        # The calendar repeats, so a gap in years that Python lacks is moved to those that it has.
        shift = (high if high < 0 else low) // CYCLE * CYCLE
        if abs(shift) < LONGEST_INTERVAL * 2:
            yield from ((digits, at + shift) for digits, at in _candidates(low - shift, high - shift, scale))
        return
    if scale == Scale.SECONDS and high - low > LONGEST_INTERVAL:  # a side stands for infinity
        near = min(max(min(low, high, key=abs), -LONGEST_INTERVAL), LONGEST_INTERVAL) * (low != -high)
        low, high = max(low, near - abs(near) - 2 * DAY), min(high, near + abs(near) + 2 * DAY)
    if scale == Scale.MOMENT:
        low, high = (min(max(edge, _FIRST_MOMENT), _LAST_MOMENT) for edge in (low, high))
        middle = datetime(1970, 1, 1) + timedelta(seconds=(low + high) / 2)
        months = middle.year * 12 + middle.month - 1
        for digits, step in ((1, 12), (1.5, 1)):
            for month in (months // step * step, months // step * step + step):
                yield digits, datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC).timestamp()
    if scale in (Scale.MOMENT, Scale.SECONDS):
        for rank, seconds in enumerate((*_CLOCK_STEPS, 1, 1e-3, 1e-6)):
            below = math.floor((low + high) / 2 / seconds)
            yield from ((2 + rank / 2, round(count * seconds, 6)) for count in (below, below + 1))
        return
    if scale == Scale.DAYS:
        yield from ((digits, float(days)) for days, digits in _CALENDAR_SPANS.items())
        yield from _round_spans(low, high)
        if high >= _DAYS_IN_HOURS:
            yield from ((digits + bool(days % 1), days) for digits, days in _round_numbers(low, high))
        return
    yield 0, 0.0
    yield from _round_numbers(low, high)


def _round_spans(low: float, high: float) -> Iterator[tuple[float, float]]:
    """Whole numbers of each unit. A fraction of a day is said in a smaller one, and many days in years."""
    low, high = max(low, 0), min(high, max(low, 0) * 2 + 1)
    yield 0, 0.0
    for unit, most, surcharge in _SPAN_UNITS:
        for digits, amount in _round_numbers(low * DAY / unit, high * DAY / unit) if high < 1e9 else ():
            if amount <= most and (unit == 1 or (amount >= 1 + (unit == YEAR) and amount % 1 == 0)):
                is_clock = unit == MINUTE and amount in (15, 45)
                yield (1 if is_clock else digits) + surcharge, round(amount * unit, 6) / DAY


def _round_numbers(low: float, high: float) -> Iterator[tuple[float, float]]:
    """Multiples of ever smaller steps near the gap, until some fall inside it. Halves count as rounder."""
    if max(abs(low), abs(high)) > 1e300:  # one side stands for infinity
        reach = min(abs(low), abs(high), 1e300) + 1
        low, high = (low, low + reach) if abs(low) < abs(high) else (high - reach, high)
    middle = Decimal(low / 2 + high / 2)
    top = math.floor(math.log10(max(abs(low), abs(high), 1e-300)))
    for power in range(top, top - 17, -1):
        inside = False
        for step in (Decimal(5).scaleb(power), Decimal(1).scaleb(power)):
            below = math.floor(middle / step)
            for multiple in (below * step, (below + 1) * step):
                digits = multiple.normalize().as_tuple().digits
                inside |= low < float(multiple) < high
                yield len(digits) - 0.5 * (digits[-1] == 5 and len(digits) > 1), float(multiple)
        if inside:
            return
