"""Tables and typed columns, as rules refer to them."""

from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    """A column's type, reduced to what decides how it is compared. Model files store these values."""

    BOOLEAN = "boolean"
    INTEGER = "integer"
    DECIMAL = "decimal"
    REAL = "real"
    DOUBLE = "double"
    TEXT = "text"
    SYMBOL = "symbol"  # compared as text after a cast: enums, padded CHAR, network addresses
    UUID = "uuid"
    DATE = "date"
    TIMESTAMP = "timestamp"
    INSTANT = "instant"  # a timestamp with time zone, always read in UTC
    TIME = "time"
    INTERVAL = "interval"
    ARRAY = "array"
    OPAQUE = "opaque"  # JSON, binary, geometry: never compared


NUMBERS = frozenset({Kind.INTEGER, Kind.DECIMAL, Kind.REAL, Kind.DOUBLE})
MOMENTS = frozenset({Kind.DATE, Kind.TIMESTAMP, Kind.INSTANT})
ORDERED = NUMBERS | MOMENTS | {Kind.TIME, Kind.INTERVAL}
WORDS = frozenset({Kind.TEXT, Kind.SYMBOL, Kind.UUID})

YEARS_1_TO_9999 = -62_135_596_800, 253_402_300_799  # in seconds: the moments that Python can write
UUID_PATTERN = "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"  # as the engines spell one


@dataclass(frozen=True, order=True, slots=True)
class TableName:
    """A table or view. `schema` is empty for the connection's default, so a model moves between engines."""

    name: str
    schema: str = ""

    def __str__(self) -> str:
        return f"{self.schema}.{self.name}" if self.schema else self.name


@dataclass(frozen=True, order=True, slots=True)
class Column:
    name: str
    kind: Kind


def can_join(one: Kind, other: Kind) -> bool:
    families = (NUMBERS, MOMENTS, WORDS, {Kind.INTEGER, Kind.TEXT, Kind.SYMBOL}, {Kind.BOOLEAN}, {Kind.TIME})
    return any(one in family and other in family for family in families)
