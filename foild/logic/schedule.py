"""A question's cut-offs. All times are seconds since 1970, in UTC."""

import math
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count, takewhile

from foild.errors import InputError
from foild.logic.durations import DAY, HOUR, MINUTE, SPOKEN_UNITS, in_natural_unit, read_amount

_EPOCH = datetime(1970, 1, 1)
_MONTHS = {"month": 1, "year": 12}
_LEAP_CYCLE = 4 * 365 + 1


@dataclass(frozen=True)
class Span:
    """A number of seconds, or of calendar months."""

    seconds: int = 0
    months: int = 0

    @classmethod
    def read(cls, text: str, option: str) -> "Span":
        amount, unit = read_amount(text, option)
        whole = amount * (_MONTHS.get(unit) or SPOKEN_UNITS[unit])
        if round(whole, 6) % 1:
            raise InputError(
                f"{option} must be a whole number of {'months' if unit in _MONTHS else 'seconds'}"
            )
        return cls(months=round(whole)) if unit in _MONTHS else cls(round(whole))

    def __str__(self) -> str:
        amount, unit = (self.months, "month") if self.months else in_natural_unit(self.seconds / DAY)
        return f"{amount:g} {unit}{'s' * (amount != 1)}"

    @property
    def evenly(self) -> "Span":
        """With each month taken as 30 days."""
        return Span(self.seconds + self.months * SPOKEN_UNITS["month"])

    def after(self, start: float, times: int = 1) -> float:
        """The 31st of a month is followed by the last day of a shorter one."""
        if not self.months:
            return start + times * self.seconds
        moment = _EPOCH + timedelta(seconds=start)
        year, month = divmod(moment.year * 12 + moment.month - 1 + times * self.months, 12)
        if not 1 <= year <= 9999:
            return math.copysign(math.inf, times)
        day = min(moment.day, monthrange(year, month + 1)[1])
        return (moment.replace(year=year, month=month + 1, day=day) - _EPOCH).total_seconds()

    def lengths(self) -> list[float]:
        """Each number of seconds that it can be."""
        starts = (day * DAY for day in range(_LEAP_CYCLE if self.months else 1))
        return sorted({self.after(start) - start for start in starts})


def step_of(*spans: Span) -> int:
    """The longest of a day, an hour, a minute and a second into which all the spans divide."""
    return next(step for step in (DAY, HOUR, MINUTE, 1) if not any(span.seconds % step for span in spans))


def last_complete(within: Span, every: Span, end: float, step: float) -> float:
    """The latest round cut-off whose window is over by `end`."""
    latest = math.floor(within.after(end, -1) / step) * step
    return latest - ((_EPOCH + timedelta(seconds=latest)).day - 1) * DAY if every.months else latest


def between(first: float, last: float, every: Span, *, from_last: bool) -> Iterator[float]:
    """The cut-offs from one end to the other, both included."""
    start, direction = (last, -1) if from_last else (first, 1)
    return takewhile(lambda each: first <= each <= last, (every.after(start, direction * n) for n in count()))


def in_step(anchor: float, every: Span, limit: float) -> float:
    """The latest moment up to `limit` that is a whole number of steps from `anchor`."""
    if not math.isfinite(limit):
        return limit
    steps = math.floor((limit - anchor) / every.evenly.seconds)
    while every.after(anchor, steps + 1) <= limit:
        steps += 1
    while every.after(anchor, steps) > limit:
        steps -= 1
    return every.after(anchor, steps)


def read_moment(text: str, option: str, unit: float | None = None) -> float:
    """A date or a timestamp; or where time is a count of some `unit`, a number."""
    try:
        if unit:
            if abs(seconds := float(text) * unit) < 1e11:
                return seconds
        else:
            moment = datetime.fromisoformat(text.strip())
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, OverflowError):
        pass
    wanted = "a number, as the data's times are" if unit else "a date such as 2024-03-31, or a timestamp"
    raise InputError(f'{option} must be {wanted}, not "{text}"')
