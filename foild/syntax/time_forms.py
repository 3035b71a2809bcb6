"""SQL that reads a stored time as a timestamp. A value that does not fit its form becomes NULL."""

from foild.db.dialects.base import Dialect
from foild.logic.names import NUMBERS, DataType, TimeForm
from foild.logic.time_forms import (
    DIGITS_AFTER_YEAR,
    SECONDS_PER_DAY,
    UNITS,
    Encoding,
    Period,
    has_blanks,
    readable_range,
)

_MICROSECONDS = 10**6
_MONTHS = {Period.MONTH: "1", Period.YEAR: "12"}


def timestamp(dialect: Dialect, stored: str, form: TimeForm) -> str:
    start = _start(dialect, stored, form)
    if form.delay:
        return f"({dialect.later(start, form.delay - 1 / _MICROSECONDS)})"
    if form.to_day:
        days = f"floor({dialect.seconds(start, DataType.TIMESTAMP)} / {SECONDS_PER_DAY})"
        return _start(dialect, days, TimeForm(DataType.DOUBLE, Encoding.DAY_NUMBERS))
    if form.ends == Period.MOMENT:
        return start
    if form.ends in _MONTHS:
        return f"({dialect.earlier(dialect.months_after(start, _MONTHS[form.ends]), 1 / _MICROSECONDS)})"
    last = f"({dialect.later(start, SECONDS_PER_DAY - 1 / _MICROSECONDS)})"
    if form.stored_as == DataType.DATE or form.encoding == Encoding.YYYYMMDD:
        return last
    seconds = dialect.seconds(start, DataType.TIMESTAMP)
    is_midnight = f"{seconds} = floor({seconds} / {SECONDS_PER_DAY}) * {SECONDS_PER_DAY}"
    return f"CASE WHEN {is_midnight} THEN {last} ELSE {start} END"


def _start(dialect: Dialect, stored: str, form: TimeForm) -> str:
    encoding = form.encoding
    if encoding == Encoding.NATIVE:
        return dialect.as_timestamp(dialect.comparable(stored, form.stored_as))
    text = dialect.as_text(stored) if form.stored_as == DataType.SYMBOL else stored
    if encoding == Encoding.ISO_TEXT:
        return dialect.read_timestamp(text)
    if form.stored_as in NUMBERS:
        number = f"CAST({stored} AS {dialect.double})"
    else:
        number = dialect.read_number(f"replace({text}, '-', '')" if encoding == Encoding.YYYYMM else text)
    low, high = (dialect.literal(float(each)) for each in readable_range(encoding))
    fits = f"{number} BETWEEN {low} AND {high}" + f" AND {number} NOT IN (0, -1)" * has_blanks(encoding)
    read = _from_digits if encoding in DIGITS_AFTER_YEAR else _from_count
    return f"CASE WHEN {fits} THEN {read(dialect, number, encoding)} END"


def _from_count(dialect: Dialect, number: str, encoding: Encoding) -> str:
    unit = UNITS[encoding]
    count = f"({number} - {dialect.literal(unit.at_1970)})" if unit.at_1970 else number
    each = unit.seconds * _MICROSECONDS
    microseconds = f"{count} * {round(each)}" if each > 0.5 else f"{count} / {round(1 / each)}"
    return dialect.microseconds_after(_epoch(dialect), f"floor({microseconds} + 0.5)")


def _from_digits(dialect: Dialect, number: str, encoding: Encoding) -> str:
    """Months and days are added, so that 20240231 is a day in March and no error."""
    places = range(DIGITS_AFTER_YEAR[encoding], -1, -2)
    year, *leading = (f"floor({number} / {10**place})" if place else f"floor({number})" for place in places)
    fields = [f"({digits} - 100 * {above})" for above, digits in zip([year, *leading], leading, strict=False)]
    months = f"12 * ({year} - 1970)" + (f" + {fields[0]} - 1" if fields else "")
    month = dialect.months_after(_epoch(dialect), months)
    if len(fields) < 2:
        return month
    spans = zip(fields[1:], (SECONDS_PER_DAY, 3_600, 60, 1), strict=False)
    seconds = " + ".join(f"{field} * {span}" for field, span in spans)
    return dialect.microseconds_after(month, f"({seconds} - {SECONDS_PER_DAY}) * {_MICROSECONDS}")


def _epoch(dialect: Dialect) -> str:
    return dialect.as_timestamp(dialect.constant(DataType.TIMESTAMP, 0))
