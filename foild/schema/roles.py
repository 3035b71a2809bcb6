"""What a rule may say about a column."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean

from foild.db.catalog import Table
from foild.logic.names import NUMBERS, ORDERED, UUID_PATTERN, Column, DataType
from foild.schema.naming import ID_MARKERS, NUMBER_MARKERS, ColumnName, column_names, word_set
from foild.schema.probe import HEAD_ROWS, LOWEST_VALUES, Datum, Probe


class Role(StrEnum):
    CODE = "code"  # equal to a value, or not
    QUANTITY = "quantity"  # above or below a threshold; summed and averaged if a number
    ARRAY = "array"
    ID = "id"
    FREE_TEXT = "free text"
    OPAQUE = "unsupported type"


_BY_KIND = {
    DataType.OPAQUE: Role.OPAQUE,
    DataType.ARRAY: Role.ARRAY,
    DataType.UUID: Role.ID,
    DataType.BOOLEAN: Role.CODE,
}
_FEW_VALUES = 200
_LOOKUP_ROWS = 1_000
_ENOUGH_VALUES = 20  # fewer may all differ by chance

_ID_WORDS = ID_MARKERS | word_set("phone mobile fax msisdn ssn iban isbn ean imei hash token email rownum")
_CODE_WORDS = word_set(
    "type code cd status category kind state mode method channel reason source group segment cluster flag"
    " gender sex race ethnicity color colour region country county district zone currency language zip"
    " zipcode postcode department dept brand occupation"
)
_NAME_WORDS = word_set("name title label description code abbreviation slug")
_QUANTITY_WORDS = word_set(
    "count cnt total sum avg mean min max of per by in amount price cost balance salary income revenue"
    " value score points rank rating level age size length width height weight depth distance duration"
    " quantity qty bytes population cents year month week day days hour hours minutes seconds milliseconds"
    " ms date time timestamp ts epoch at x y z"
)
_TOKEN = re.compile(
    r"[^@\s]+@[^@\s]+\.\w+"  # an email address
    rf"|\{{?{UUID_PATTERN}\}}?"
    r"|(0x)?[0-9a-f]{24,}",  # a hash
    re.IGNORECASE,
)
_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)*|__index_level_\d+__|level_0|\.\.\.1")
_SERIAL = re.compile(r"\d[ ()-]*\d[ ()-]*\d[ ()-]*\d")
# Dates as 20240131, and the years 2001 to 2033 in seconds, milliseconds, microseconds and nanoseconds.
_TIME_RANGES = (range(19_000_101, 21_000_101), *(range(10**n, 2 * 10**n) for n in (9, 12, 15, 18)))


def assign_roles(table: Table, columns: Collection[Column], probe: Probe) -> dict[Column, Role]:
    """Give a role to each of `columns`, which are neither the table's key nor part of a link.

    A few rows settle most columns. Where they hint at anything but a plain code or quantity, the verdict
    rests on values that do not depend on the order of the rows.
    """
    names = column_names(table)
    roles = {column: _role_by_name(column, names[column]) for column in columns}
    roles |= {column: Role.ID for column in columns if _is_saved_index(column, table)}
    heads = probe.head(table.name, [column for column in columns if not roles[column]])
    seen = {column: [v for v in head if v is not None and v != ""] for column, head in heads.items()}
    whole = all(len(head) < HEAD_ROWS for head in heads.values())
    unusual = [column for column in seen if whole or not _is_plain(column, names[column], seen[column])]
    if whole:
        profiles = {column: _Profile.of_all(seen[column]) for column in unusual}
    else:
        profiles = _profiles(table, unusual, seen, probe)
    for column in seen:
        profile = profiles.get(column)
        if column.kind == DataType.INTEGER:
            roles[column] = _integer_role(names[column], profile) if profile else Role.QUANTITY
        else:
            roles[column] = _text_role(table, names[column], profile) if profile else Role.CODE
    return {column: role for column, role in roles.items() if role}


@dataclass(frozen=True)
class _Profile:
    known: int
    extremes: Collection[Datum]
    lowest: Sequence[Datum]  # all values, or the lowest of them; none, where the extremes settle the role

    @classmethod
    def of_all(cls, values: Sequence[Datum]) -> "_Profile":
        known = sorted(values)
        return cls(len(known), {*known[:1], *known[-1:]}, known)

    @property
    def is_nearly_unique(self) -> bool:
        return _are_varied(self.lowest, 0.9)

    @property
    def has_few_values(self) -> bool:
        distinct = len(set(self.lowest))
        if len(self.lowest) == LOWEST_VALUES:
            distinct = 1 + (distinct - 1) * self.known // LOWEST_VALUES
        return distinct <= _FEW_VALUES and distinct <= self.known * 2 / 3


def _profiles(
    table: Table, columns: Sequence[Column], seen: dict[Column, list[Datum]], probe: Probe
) -> dict[Column, _Profile]:
    profiles, names = {}, column_names(table)
    for column, summary in probe.summaries(table.name, columns).items():
        named = _is_id_name(names[column]) or _is_numbered(names[column])
        if column.kind == DataType.INTEGER:
            suspect = _is_dense(summary.extremes, summary.known) or _are_long_numbers(summary.extremes)
            suspect = suspect and not _QUANTITY_WORDS.intersection(names[column].words)
            needed = (suspect or named) and not summary.extremes <= {0, 1}
        else:
            varied = summary.known >= _ENOUGH_VALUES and 2 * len(set(seen[column])) >= len(seen[column])
            hints = {*seen[column], *summary.extremes}
            needed = varied or named or any(map(_is_unusual_text, hints))
        lowest = probe.lowest(table.name, column) if needed else []
        profiles[column] = _Profile(summary.known, summary.extremes, lowest)
    return profiles


def _is_saved_index(column: Column, table: Table) -> bool:
    """Whether it numbers a data frame's rows. That follows their order, and often the label's."""
    names = [each.name.lower() for each in table.columns]
    # "column1" is what a file's first column is called if it has no name, unless all are called so.
    leads = column == table.columns[0] and names[0] in ("column1", "index") and "column2" not in names
    return column.kind == DataType.INTEGER and (leads or bool(_SAVED_INDEX.fullmatch(column.name)))


def _role_by_name(column: Column, name: ColumnName) -> Role | None:
    """Return the role that a column's name and type decide, or None if its values must be read."""
    if column.kind in _BY_KIND:
        return _BY_KIND[column.kind]
    if name.words == ("id",):
        return Role.ID
    if column.kind == DataType.INTEGER:
        return Role.CODE if _is_code_name(name) else None
    if column.kind in NUMBERS and _is_id_name(name):
        return Role.ID
    return Role.QUANTITY if column.kind in ORDERED else None


def _is_plain(column: Column, name: ColumnName, head: Sequence[Datum]) -> bool:
    """Whether a few rows suffice to show that a number is a quantity, or a text a code."""
    if _is_id_name(name) or _is_numbered(name) or len(head) < _ENOUGH_VALUES:
        return False
    if column.kind != DataType.INTEGER:
        return not _are_varied(head, 0.5) and not any(map(_is_unusual_text, set(head)))
    if set(head) <= {0, 1}:
        return False
    return bool(_QUANTITY_WORDS.intersection(name.words)) or not _are_varied(head, 0.9)


def _integer_role(name: ColumnName, profile: _Profile) -> Role:
    if profile.extremes and set(profile.extremes) <= {0, 1}:
        return Role.CODE
    if _is_id_name(name):
        return Role.CODE if profile.has_few_values else Role.ID
    if _QUANTITY_WORDS.intersection(name.words):
        return Role.QUANTITY
    extremes = profile.extremes
    if profile.is_nearly_unique and (_is_dense(extremes, profile.known) or _are_long_numbers(extremes)):
        return Role.ID
    if _is_numbered(name) and not profile.has_few_values and all(int(each) >= 10_000 for each in extremes):
        return Role.ID
    return Role.QUANTITY


def _text_role(table: Table, name: ColumnName, profile: _Profile) -> Role:
    texts = list(map(str, profile.lowest[:: 1 + len(profile.lowest) // 100]))
    if not texts:
        return Role.CODE
    length, words = fmean(map(len, texts)), fmean(len(text.split()) for text in texts)
    if fmean(bool(_TOKEN.fullmatch(text)) for text in texts) >= 0.5:
        return Role.ID
    if length >= 120 or (length >= 35 and words >= 6 and not profile.has_few_values):
        return Role.FREE_TEXT
    if _is_id_name(name) or _is_numbered(name):
        return Role.CODE if profile.has_few_values else Role.ID
    if not profile.is_nearly_unique:
        return Role.CODE
    if profile.known > _LOOKUP_ROWS:
        return Role.ID
    named = _NAME_WORDS.intersection(name.words) or "".join(name.words) in table.name.name.lower()
    return Role.ID if not named and all(map(_SERIAL.search, texts)) else Role.CODE


def _is_id_name(name: ColumnName) -> bool:
    """Whether the name is an id's. That of a flag or a count, such as `has_phone`, is not."""
    last = name.marker if name.marker in ID_MARKERS and not name.fused else "".join(name.words[-1:])
    return last in _ID_WORDS and not _is_derived(name)


def _is_numbered(name: ColumnName) -> bool:
    return name.marker in NUMBER_MARKERS and bool(name.stem) and not name.fused and not _is_derived(name)


def _is_code_name(name: ColumnName) -> bool:
    last = name.marker if name.marker == "code" else "".join(name.words[-1:])
    return last in _CODE_WORDS and not _is_derived(name)


def _is_derived(name: ColumnName) -> bool:
    counting = {"has", "n", "num", "count", "total", "sum", "avg", "distinct", "of", "per", "days"}
    grouped = {"by", "in"}.intersection(name.words[1:-1]) and not name.marker
    return bool(counting.intersection(name.words[:-1]) or grouped)


def _are_varied(values: Sequence[Datum], share: float) -> bool:
    return len(values) >= _ENOUGH_VALUES and len(set(values)) >= share * len(values)


def _is_unusual_text(value: Datum) -> bool:
    return len(str(value)) >= 35 or bool(_TOKEN.fullmatch(str(value)))


def _is_dense(extremes: Collection[Datum], count: int) -> bool:
    """Whether there are about as many values as whole numbers between the extremes, as with row numbers."""
    numbers = list(map(int, extremes))
    return bool(numbers) and 0.95 * count <= max(numbers) - min(numbers) + 1 <= 1.05 * count


def _are_long_numbers(extremes: Collection[Datum]) -> bool:
    """Whether they look like hashes, or like account numbers: long, of one length, and no points in time."""
    numbers = list(map(int, extremes))
    if not numbers or any(all(number in span for number in numbers) for span in _TIME_RANGES):
        return False
    same_length = min(numbers) >= 10**7 and len(str(min(numbers))) == len(str(max(numbers)))
    return same_length or max(numbers) - min(numbers) >= 2**60
