"""Column types, a few awkward values of each, and what those values mean."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

from foild.logic.names import DataType

NAN, INF = math.nan, math.inf
MOODS = ("sad", "ok", "Happy", "it's", "1")


@dataclass(frozen=True)
class Interval:
    months: int = 0
    days: int = 0
    seconds: float = 0


@dataclass(frozen=True)
class Type:
    sql: str
    kind: DataType
    values: tuple  # few, so that rows tie; an infinite date is a float


def _moments(*texts):
    return tuple(map(datetime.fromisoformat, texts))


_IDS = tuple(UUID(int=number * 0x1234567890ABCDEF1234567890ABCDE) for number in range(1, 7))
_DAYS = tuple(map(date.fromisoformat, ("1969-12-31", "2024-02-29", "2024-03-01", "2024-03-31", "2024-04-07")))
_TIMES = _moments(
    "1969-12-31 23:59:59.5",
    "2024-02-29",
    "2024-02-29 23:59:59.999999",
    "2024-03-01",
    "2024-03-01 12:00",
    "2024-03-31 02:30",
    "2024-04-06 14:00",  # the moment at which the clocks of ZONE go back
    "2024-04-07",
)
_INSTANTS = tuple(
    moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(hours=5 * (index % 3) - 4)))
    for index, moment in enumerate(_TIMES)
)
ZONE = "Pacific/Chatham"

INTEGER = Type("INTEGER", DataType.INTEGER, (-3, 0, 1, 2, 7, 2**31 - 1))
BIGINT = Type("BIGINT", DataType.INTEGER, (1, 2, 2**53, 2**53 + 1, 2**63 - 1, -(2**63)))
DECIMAL = Type(
    "DECIMAL(12, 2)", DataType.DECIMAL, tuple(map(Decimal, ("-3", "0.1", "0.2", "0.3", "1", "2.5")))
)
WIDE = Type("DECIMAL(38, 0)", DataType.DECIMAL, tuple(map(Decimal, (1, 2, 7, 2**53 + 1, 10**20, 10**20 + 1))))
REAL = Type("REAL", DataType.REAL, (0.1, 0.1, 0.3, 1.0, 2.5, 1234.5677, 1e-7, -3.0))
DOUBLE = Type(
    "DOUBLE PRECISION",
    DataType.DOUBLE,
    (0.1, 0.3, 0.1 + 0.2, 2 / 3, 0.0, -0.0, 1e-7, 1e21, 975.4161174173193),
)
TEXT = Type("TEXT", DataType.TEXT, ("a", "A", "a ", "1", "01", "ok", str(_IDS[0])))
ODD_TEXT = Type(
    "TEXT",
    DataType.TEXT,
    ("", "null", "it's", 'a"\n  b', "back\\slash\\", "%s :x ? $1", "*/ -- é日本😀", "[]", "is"),
)
CHAR = Type(
    "CHAR(4)", DataType.SYMBOL, ("a", "A", "ok", "1", "abcd")
)  # DuckDB does not pad, and reports text
ENUM = Type("mood", DataType.SYMBOL, MOODS)
ID = Type("UUID", DataType.UUID, _IDS)
DATE = Type("DATE", DataType.DATE, _DAYS)
TIMESTAMP = Type("TIMESTAMP", DataType.TIMESTAMP, _TIMES)
INSTANT = Type("TIMESTAMPTZ", DataType.INSTANT, _INSTANTS)
BOOLEAN = Type("BOOLEAN", DataType.BOOLEAN, (False, True))
JSON = Type("JSON", DataType.OPAQUE, ("{}", "[1]"))

FINITE_MOMENTS = (DATE, TIMESTAMP, INSTANT)
ENDLESS_MOMENTS = tuple(Type(each.sql, each.kind, (*each.values, INF, -INF)) for each in FINITE_MOMENTS)
LABELS = (BOOLEAN, INTEGER, ODD_TEXT, ENUM, CHAR, DECIMAL, REAL, DATE)
# Each type of key, with the types of column that may refer to it.
KEYS = {
    INTEGER: (BIGINT, TEXT, DECIMAL),
    BIGINT: (INTEGER, WIDE),
    WIDE: (BIGINT,),
    TEXT: (CHAR, INTEGER, ENUM, ID),
    ODD_TEXT: (),
    CHAR: (TEXT,),
    ID: (TEXT,),
    DATE: (TIMESTAMP, INSTANT),
    INSTANT: (DATE, TIMESTAMP),
}
FEATURES = (
    *(INTEGER, BIGINT, DECIMAL, WIDE, REAL, DOUBLE, TEXT, ODD_TEXT, CHAR, ENUM, ID, BOOLEAN, JSON),
    *FINITE_MOMENTS,
    *ENDLESS_MOMENTS,
    Type("REAL", DataType.REAL, (0.1, 2.5, 2.5, NAN, INF, -INF)),
    Type("DOUBLE PRECISION", DataType.DOUBLE, (0.1, 1.0, 1.0, NAN, INF, -INF)),
    Type("TIME", DataType.TIME, (time(0), time(9, 30), time(9, 30, 0, 250_000), time(23, 59, 59, 999_999))),
    Type(
        "INTERVAL",
        DataType.INTERVAL,
        (
            *(Interval(1), Interval(0, 30), Interval(12), Interval(0, 362), Interval(-13, 1)),
            *(Interval(0, 0, 86_400), Interval(0, 1, -0.5), Interval(0, 0, 90.25), Interval(1200, 0, 1)),
        ),
    ),
    Type("TEXT[]", DataType.ARRAY, ((), ("a",), ("a", "it's"), ("b\\", None), (None,), ("NULL", "{a,b}"))),
    Type("INTEGER[]", DataType.ARRAY, ((), (1,), (1, 2, 2), (-3, None))),
)


def sql_literal(value):
    """Text that both engines cast to the value."""
    if value is None:
        return "NULL"
    if isinstance(value, tuple):
        return f"ARRAY[{', '.join(map(sql_literal, value))}]"
    if isinstance(value, Interval):
        return f"'{value.months} months {value.days} days {value.seconds} seconds'"
    text = {INF: "infinity", -INF: "-infinity"}.get(value, str(value))
    return "'" + text.replace("'", "''") + "'"


def meaning(value):
    """A cell or a rule's constant as None, a text, a boolean, a tuple of texts, or an exact number.

    Dates, times and intervals are seconds. A float is the decimal that it prints as, unless it is a whole
    number of 64 bits; only the infinities and NaN stay floats.
    """
    match value:
        case None | bool() | str():
            return value
        case UUID():
            return str(value)
        case tuple():
            return tuple(None if each is None else str(each) for each in value)
        case float() if not math.isfinite(value):
            return NAN if math.isnan(value) else value
        case float():
            return Fraction(value if value.is_integer() and abs(value) < 2**63 else repr(value))
        case datetime():
            since = (value if value.tzinfo else value.replace(tzinfo=UTC)) - datetime(1970, 1, 1, tzinfo=UTC)
            return Fraction(since // timedelta(microseconds=1), 10**6)
        case date():
            return meaning(datetime.combine(value, time(0)))
        case time():
            return meaning(datetime.combine(date(1970, 1, 1), value))
        case Interval(months, days, seconds):
            return (30 * months + days) * 86_400 + meaning(seconds)
    return Fraction(value)
