"""Tables and typed columns, as rules refer to them."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from foild.logic.time_forms import Encoding, Period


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


class TimeForm(NamedTuple):
    """How a stored value becomes a timestamp."""

    stored_as: DataType
    encoding: Encoding = Encoding.NATIVE
    ends: Period = Period.MOMENT  # the value stands for this period, and is read as its last moment
    delay: float = 0  # seconds; it is read as the last moment before so many have passed
    to_day: bool = False  # it is read as the start of its day, in UTC


AS_STORED = TimeForm(DataType.OPAQUE)


class Ignored(StrEnum):
    """The differences that do not keep two texts from being equal. Model files store these values."""

    NOTHING = "nothing"
    CASE = "case"
    ASCII_CASE = "ASCII case"
    ACCENTS = "accents"
    CASE_AND_ACCENTS = "case and accents"
    TRAILING_SPACES = "trailing spaces"
    COLLATION = "what its collation does"

    @property
    def is_loose(self) -> bool:
        """Whether a cast to text would tell equal values apart. It drops the padding of a CHAR."""
        return self not in (Ignored.NOTHING, Ignored.TRAILING_SPACES)


class Traits(NamedTuple):
    """What SQL must know of a column besides its type."""

    ignores: Ignored = Ignored.NOTHING  # in its joins
    collation: tuple[str, ...] = ()  # the schema and name of a nondeterministic one
    recollated: bool = False  # it is read in the default collation, as its own would clash with another's
    is_money: bool = False  # it compares with no number until it is cast


PLAIN = Traits()


@dataclass(frozen=True, order=True, slots=True)
class Column:
    name: str
    kind: DataType
    form: TimeForm = AS_STORED
    traits: Traits = field(default=PLAIN, compare=False)

    @property
    def is_converted(self) -> bool:
        return self.form != AS_STORED

    @property
    def stored(self) -> "Column":
        """The column as the catalog has it."""
        return replace(self, kind=self.form.stored_as, form=AS_STORED) if self.is_converted else self

    def as_time(self, encoding: Encoding, ends: Period = Period.MOMENT) -> "Column":
        if (encoding, ends) == (Encoding.NATIVE, Period.MOMENT):
            return self.stored
        return replace(self, kind=DataType.TIMESTAMP, form=TimeForm(self.stored.kind, encoding, ends))

    @property
    def is_by_day(self) -> bool:
        """Whether a time tells no time of day."""
        return self.stored.kind == DataType.DATE or self.form.ends != Period.MOMENT

    @property
    def day(self) -> "Column":
        """A time, in a form that has one value for each day."""
        return self if self.is_by_day else self._reformed(self.form._replace(to_day=True))

    def delayed(self, seconds: float) -> "Column":
        """A time, as the date of what becomes known so long after it."""
        return self._reformed(self.form._replace(delay=seconds))

    def _reformed(self, form: TimeForm) -> "Column":
        return replace(self, kind=DataType.TIMESTAMP, form=form._replace(stored_as=self.stored.kind))


def can_join(one: DataType, other: DataType) -> bool:
    as_text = {DataType.INTEGER, DataType.TEXT, DataType.SYMBOL}
    families = NUMBERS, MOMENTS, WORDS, as_text, {DataType.BOOLEAN}, {DataType.TIME}
    return any(one in family and other in family for family in families)


def can_hold(kind: DataType, encoding: Encoding) -> bool:
    texts = {DataType.TEXT, DataType.SYMBOL}
    return kind in {Encoding.NATIVE: MOMENTS, Encoding.ISO_TEXT: texts}.get(encoding, NUMBERS | texts)
