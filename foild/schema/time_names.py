"""What a column's name says about time. A name never decides alone: the values must agree."""

import re

from foild.logic.names import Column, TableName
from foild.logic.time_forms import Encoding
from foild.schema.naming import ID_MARKERS, name_words, singular, word_set

_POINTS = word_set("date datetime timestamp ts epoch at dt unixtime yyyymmdd")
_UNITS = {
    "second": Encoding.SECOND_NUMBERS,
    "minute": Encoding.MINUTE_NUMBERS,
    "hour": Encoding.HOUR_NUMBERS,
    "day": Encoding.DAY_NUMBERS,
    "week": Encoding.WEEK_NUMBERS,
    "month": Encoding.MONTH_NUMBERS,
}
_YEARS = word_set("year yr season fy")
_TIMES = _POINTS | _YEARS | {*_UNITS} | word_set("time t when on step tick period ym yyyymm utc cutoff asof")
_FILLERS = _TIMES | ID_MARKERS | word_set("no num number of ms us ns local fiscal calendar tax")
_LENGTHS = word_set("per since until avg mean total count duration elapsed n has is")
_FUSED = re.compile(r"(.{2,}?)(date|time|timestamp)|(date|year|day|week|month|time)(id|key|no|num)")
_NOT_AN_EVENT = re.compile(
    r"birth.*|dob|born|bday|expir.*|expected|due|deadline|ends?|ended|until|thru|to|scheduled|planned"
    r"|required|maturity|next|deleted|enddate|duedate"
)
_A_PLAN = re.compile(r"expir.*|expected|due|deadline|scheduled|planned|required|maturity|next|renewal")
_OVERWRITTEN = re.compile(r"last.*|latest|recent|updated?|modified|edit(ed)?|mtime")
_A_CUTOFF = re.compile(r"cut ?off|as ?of|snapshot|predict|reference|ref date|scor(e|ing)")
_CREATION = word_set("created create creation inserted insert")
_COUNTERS = word_set(
    "count cnt total num n lifetime ltv cumulative score reputation karma point view vote upvote downvote"
    " like follower favorite favourite balance"
)
_STATES = word_set(
    "status state stage tier active current last latest outcome result resolution closed cancelled canceled"
    " deleted churned refunded returned"
)


def _words(column: Column) -> list[str]:
    words = name_words(column.name)
    fused = (
        _FUSED.fullmatch(word) if word not in {*_TIMES, "update", "lifetime"} else None for word in words
    )
    return [
        part
        for word, parts in zip(words, fused, strict=True)
        for part in (filter(None, parts.groups()) if parts else [word])
    ]


def names_a_time(column: Column) -> bool:
    """As `created`, `order_day` and `t` do. `days_since_order` and `day_of_week` do not."""
    words = _words(column)
    if _LENGTHS.intersection(words) or ("of" in words and not names_a_cutoff(column)):
        return False
    return bool(_TIMES.intersection(words)) or names_a_cutoff(column) or "".join(words[-1:]).endswith("ed")


def names_a_date(column: Column) -> bool:
    """Whether the name can hardly mean anything else."""
    return names_a_time(column) and bool(_POINTS.intersection(_words(column)))


def names_only_a_time(column: Column) -> bool:
    """As `year` and `week_no` do. `year_built` says when something else happened."""
    return names_a_time(column) and set(_words(column)) <= _FILLERS


def names_a_year(column: Column) -> bool:
    return names_a_time(column) and bool(_YEARS.intersection(_words(column)))


def unit_named(column: Column) -> Encoding | None:
    return next((_UNITS[word] for word in _words(column) if word in _UNITS), None)


def names_an_event(column: Column) -> bool:
    """Whether it could say when its row came to be, as a birthday or a due date cannot."""
    return not any(map(_NOT_AN_EVENT.fullmatch, name_words(column.name)))


def names_a_plan(column: Column) -> bool:
    return any(map(_A_PLAN.fullmatch, _words(column)))


def names_an_update(column: Column) -> bool:
    return any(map(_OVERWRITTEN.fullmatch, _words(column)))


def names_a_cutoff(column: Column) -> bool:
    return bool(_A_CUTOFF.search(" ".join(name_words(column.name))))


def names_a_creation(column: Column, table: TableName) -> bool:
    own = subject_words(column, table)
    return bool(own) and own <= _CREATION


def subject_words(column: Column, table: TableName) -> set[str]:
    """What a time is the time of: `discharge` for `discharge_date`."""
    of_table = set(map(singular, name_words(table.name)))
    return {word for word in _words(column) if word not in _FILLERS and singular(word) not in of_table}


def names_a_counter(column: Column) -> bool:
    return not _COUNTERS.isdisjoint(map(singular, name_words(column.name)))


def names_a_state(column: Column) -> bool:
    return not _STATES.isdisjoint(name_words(column.name))
