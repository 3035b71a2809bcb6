"""SQL that converts text, as people write it, to numbers, dates and times.

A value that does not fit, such as a day that does not exist, gives NULL. No number is rounded.
"""

from foild.sources.files.declared_types import INTEGERS
from foild.sources.files.forms import CLOCK, SHORT_YEAR, TIME_OF_DAY, WEEKDAY, Form, Survey, Trait, in_ascii
from foild.sources.files.quoting import literal

MOMENTS = ("DATE", "TIMESTAMP", "TIMESTAMPTZ")
# Spreadsheets show longer numbers as 1.23457E+11, and the other digits are gone.
_LARGEST_WHOLE_WITH_EXPONENT = 1e11


def read_time(value: str) -> str:
    """The time of day in a value, on a clock of 12 or 24 hours."""
    text = f"lower({in_ascii(value)})"
    time = f"TRY_CAST(regexp_extract({text}, {literal(CLOCK)}) AS TIME)"
    half = rf"regexp_extract({text}, ':[\d.]+ ?([ap])m', 1)"
    hour = f"hour({time})"
    shift = f"CASE {half} WHEN 'p' THEN ({hour} < 12)::INT WHEN 'a' THEN -({hour} = 12)::INT ELSE 0 END"
    return f"({time} + to_hours(12 * {shift}))"


def read_long_time(value: str) -> str:
    """The time since midnight, on a clock that runs past 24 hours."""
    hours, minutes, seconds = (f"TRY_CAST(split_part({value}, ':', {n}) AS DOUBLE)" for n in (1, 2, 3))
    long = f"to_seconds(3600 * {hours} + 60 * {minutes} + coalesce({seconds}, 0))"
    return f"CASE WHEN {value} ILIKE '%m' THEN to_seconds(epoch({read_time(value)})) ELSE {long} END"


def read_moment(value: str, survey: Survey, order: str, sql_type: str, in_the_past: bool = False) -> str:
    """Values with an offset are moved to UTC, and those without are in UTC, whatever the session's zone.

    With `in_the_past`, a year of two digits that would be in the future is a century earlier.
    """
    moment = cast = f"TRY_CAST({value} AS TIMESTAMP)"
    if survey.forms - {Form.DATE} or survey.shows(Trait.RESPELLED):
        text = f"lower({in_ascii(value)})"
        moment = _day(text, order)
        if in_the_past:
            is_early = f"regexp_matches({text}, {literal(SHORT_YEAR)}) AND {moment} > current_date"
            moment = f"({moment} - to_years(CASE WHEN {is_early} THEN 100 ELSE 0 END))"
        if survey.shows(Trait.CLOCK):
            moment = f"({moment}::DATE + coalesce({read_time(value)}, TIME '00:00'))"
        if survey.shows(Trait.ZONE) and sql_type != "DATE":
            moment = f"({moment} - to_minutes({_offset(text)}))"
        if Form.INFINITY in survey.forms:
            moment = f"CASE WHEN {value} ILIKE '%infinity' THEN {cast} ELSE {moment} END"
    if sql_type == "TIMESTAMPTZ":
        return f"timezone('UTC', {moment})"
    if sql_type == "DATE" and survey.shows(Trait.PAST_MIDNIGHT):
        return f"CASE WHEN {moment} = {moment}::DATE THEN {moment}::DATE END"
    return f"({moment})::{sql_type}"


def _day(text: str, order: str) -> str:
    day = f"regexp_replace({text}, {literal(f'^{WEEKDAY}|{TIME_OF_DAY}$')}, '', 'g')"
    day = rf"regexp_replace({day}, '([a-z]{{3}})[a-z]*|st|nd|rd|th', ' \1 ', 'g')"
    day = f"trim(regexp_replace({day}, '[^a-z0-9]+', ' ', 'g'))"
    numeric = "%d %m" if order == "dmy" else "%m %d"
    year_last = ", ".join(f"'{start} %y', '{start} %Y'" for start in (numeric, "%d %b", "%b %d"))
    return (
        rf"CASE WHEN regexp_matches({text}, '^\D*\d{{4}}') THEN try_strptime({day}, ['%Y %m %d', '%Y%m%d']) "
        f"ELSE try_strptime({day}, [{year_last}]) END"
    )


def _offset(text: str) -> str:
    def part(group: int) -> str:
        return rf"regexp_extract({text}, ':.*([-+])(\d\d):?(\d\d)?$', {group})"

    hours, minutes = (f"coalesce(TRY_CAST({part(1)} || {part(group)} AS INT), 0)" for group in (2, 3))
    return f"60 * {hours} + {minutes}"


def plain_number(value: str, mark: str) -> str:
    """The text with a leading minus, a decimal point and no grouping."""
    swap = "', ''', ''" if mark == "point" else "',. ''', '.'"
    return rf"regexp_replace(translate({in_ascii(value)}, {swap}), '^\((.*)\)$|^(.*)-$', '-\1\2')"


def read_number(value: str, survey: Survey, mark: str, sql_type: str) -> str:
    is_plain = not survey.shows(Trait.RESPELLED) and (mark == "point" or survey.forms <= {Form.WHOLE})
    text = value if is_plain else plain_number(value, mark)
    cast, double = f"TRY_CAST({text} AS {sql_type})", f"TRY_CAST({text} AS DOUBLE)"
    if is_plain and survey.forms <= {Form.WHOLE}:
        return cast
    if sql_type in INTEGERS:
        return (
            rf"CASE WHEN regexp_full_match({text}, '[-+]?\d+(\.0+)?') "
            f"THEN TRY_CAST(split_part({text}, '.', 1) AS {sql_type}) "
            f"WHEN {double} % 1 = 0 AND abs({double}) < {_LARGEST_WHOLE_WITH_EXPONENT} "
            f"THEN TRY_CAST({double} AS {sql_type}) END"
        )
    if sql_type.startswith("DECIMAL"):  # allow the noise of 0.30000000000000004, and no more
        return f"CASE WHEN abs({cast}::DOUBLE - {double}) <= 1e-14 * abs({double}) THEN {cast} END"
    return f"CASE WHEN isfinite({cast}) OR {text} ILIKE '%inf%' THEN {cast} END"
