"""Tables and typed columns, as rules refer to them."""

from dataclasses import dataclass
from enum import StrEnum


class DataType(StrEnum):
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


NUMBERS = frozenset({DataType.INTEGER, DataType.DECIMAL, DataType.REAL, DataType.DOUBLE})
MOMENTS = frozenset({DataType.DATE, DataType.TIMESTAMP, DataType.INSTANT})
ORDERED = NUMBERS | MOMENTS | {DataType.TIME, DataType.INTERVAL}
WORDS = frozenset({DataType.TEXT, DataType.SYMBOL, DataType.UUID})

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
    kind: DataType


def can_join(one: DataType, other: DataType) -> bool:
    as_text = {DataType.INTEGER, DataType.TEXT, DataType.SYMBOL}
    families = NUMBERS, MOMENTS, WORDS, as_text, {DataType.BOOLEAN}, {DataType.TIME}
    return any(one in family and other in family for family in families)
