"""Constants, quantities and owners in English."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from foild.db.dialects.base import moment
from foild.logic.durations import in_natural_unit
from foild.logic.moments import moment_text
from foild.logic.names import MOMENTS, Column, DataType, TableName
from foild.logic.target import Target
from foild.logic.terms import ABOVE, SECONDS_PER_DAY, Join, Op, Value, Wording

NAMES_SHOWN = 6
_VOWEL = re.compile(r"[aeio]|u(?!s|ni)", re.IGNORECASE)
_PLURALS = [
    (re.compile(pattern, re.IGNORECASE), ending)
    for pattern, ending in (
        (r"(?<=\w[^aeioukv\W])(?<!\bser)(?<!spec)ies$", "y"),
        (r"(?:(?<=ss|sh|ch)(?<!cach)|(?<=x)|(?<=[^aeiou]us))es$", ""),
        (r"(?<=\w\w[^sui\W])(?<!tran)(?<!new)(?<!serie)(?<!specie)(?<!lia)s$", ""),
    )
]
_PLAIN_NAME = re.compile(r"[^\W\d]\w*")
# As a bare name, each of these could make a sentence read in two ways.
_RESERVED = re.compile(
    r"E|(?i:and|or|not|is|in|has|have|with|it|its|of|the|no|there|that|whose|true|false|null|rows?|last|latest"
    r"|exists|labelled|always)"
)
_OPERATOR_WORDS = {Op.EQ: "is", Op.NE: "not", Op.GT: "gt", Op.GE: "ge", Op.LT: "lt", Op.LE: "le"}
_QUANTIFIERS = {Op.GT: "more than", Op.GE: "at least", Op.LT: "less than", Op.LE: "at most"}
_QUANTIFIERS |= {Op.EQ: "exactly", Op.NE: "other than"}


@dataclass(frozen=True)
class EnglishScope:
    """Where in a sentence a condition stands."""

    rows: tuple[str, ...]  # the names of the enclosing rows, outermost first
    owner: str = "it"  # how to refer to the last: "it", "that" under a join, or a chain of parents
    entity: tuple[Column, ...] = ()  # the link to the row for which the example only stands

    @classmethod
    def of(cls, target: Target) -> "EnglishScope":
        return cls((table_name(target.table),), entity=target.stands_for)

    def entering(self, join: Join) -> "EnglishScope":
        """The scope of a join's rows. A table that already encloses them is numbered."""
        name = parent_name(join) if join.wording == Wording.PARENT else table_name(join.table)
        earlier = sum(row == name or row.startswith(f"{name}#") for row in self.rows)
        return EnglishScope((*self.rows, f"{name}#{earlier + 1}" if earlier else name), "that")

    def parent(self, owner: str, join: Join) -> str:
        """The row that a join looks up, or shares with its rows."""
        if owner == "it" and tuple(ref.column for _, ref in join.on) == self.entity:
            return owner
        is_labelled = join.sees_labels and join.wording == Wording.PARENT
        return f"{possessive(owner)} {'labelled ' * is_labelled}{parent_name(join)}"


def column_name(column: Column) -> str:
    return column.name if _is_plain(column.name) else _quoted(column.name, '"')


def table_name(name: TableName | str) -> str:
    return str(name) if all(map(_is_plain, str(name).split("."))) else _quoted(str(name), '"')


def parent_name(join: Join) -> str:
    """The row that a join looks up, or by way of which it finds its rows."""
    return singular(table_name(join.noun))


def _is_plain(name: str) -> bool:
    return bool(_PLAIN_NAME.fullmatch(name)) and not _RESERVED.fullmatch(name)


def _quoted(text: str, mark: str) -> str:
    """As in PostgreSQL, a backslash escapes only after a leading E."""
    doubled = text.replace(mark, 2 * mark)
    if text.isprintable():
        return f"{mark}{doubled}{mark}"
    return f"E{mark}" + visible(doubled.replace("\\", "\\\\")) + mark


def singular(noun: str) -> str:
    """A table's name as that of one row. Only regular plurals change."""
    for plural, ending in _PLURALS:
        if plural.search(noun):
            return plural.sub(ending.upper() if noun.isupper() else ending, noun)
    return noun


def article(noun: str) -> str:
    return "an" if _VOWEL.match(noun) else "a"


def possessive(owner: str) -> str:
    return {"it": "its", "that": "whose"}.get(owner, owner + ("'" if owner.endswith("s") else "'s"))


def name_word(value: Value) -> str:
    """An operator or a constant as part of a column's name."""
    if isinstance(value, Op):
        return _OPERATOR_WORDS.get(value, value)
    if isinstance(value, bool | str):
        return str(value)
    return f"{value:.10g}".replace("-", "minus ").replace(".", "p")


def name_of_rows(join: Join) -> str:
    """A join as part of a column's name."""
    if join.wording == Wording.PARENT:
        return join.noun
    return f"{join.noun} {join.table.name}" if join.wording == Wording.SIBLING else join.table.name


def visible(text: str) -> str:
    """Spell out control characters, so that no name or value can break a line or drive a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def number(value: float) -> str:
    """Thousands are marked from five digits on, which leaves years alone."""
    if value and isinstance(value, float) and not 1e-7 <= abs(value) < 1e19:
        return repr(float(value))
    digits = Decimal(repr(value)).normalize() + 0 if isinstance(value, float) else Decimal(value)
    return f"{digits:,f}" if abs(value) >= 10_000 else f"{digits:f}"


def label(value: Value) -> str:
    """A class's value, unquoted."""
    if isinstance(value, bool):
        return str(value).lower()
    return visible(value) or "''" if isinstance(value, str) else number(value).replace(",", "")


def constant(value: Value, kind: DataType) -> str:
    if isinstance(value, str):
        return _quoted(value, "'")
    if isinstance(value, bool):
        return label(value)
    if kind in MOMENTS:
        return moment_text(value) + " UTC" * (kind == DataType.INSTANT)
    if kind == DataType.TIME:
        return str(moment(value).time()) if value < SECONDS_PER_DAY else "24:00:00"
    if kind == DataType.INTERVAL:
        return "-" * (value < 0) + str(timedelta(seconds=abs(value))).removesuffix(", 0:00:00").replace(
            ",", ""
        )
    return number(value)


def quantity(op: Op, value: float, as_share: bool = False) -> str:
    return f"{_QUANTIFIERS[op]} {(percentage if as_share else number)(value)}"


def percentage(share: float) -> str:
    """Its digits are the share's own, so that it is read back as the same number."""
    return f"{(Decimal(repr(share)) * 100).normalize():,f}%"


def days(value: float) -> str:
    """A span that is given in days, in its natural unit."""
    amount, unit = in_natural_unit(value)
    return f"{number(amount)} {unit}{'s' * (amount != 1)}"


def in_days(op: Op, value: float) -> str:
    return f"{_QUANTIFIERS[op]} {days(value)}"


def whole_bound(op: Op, value: float) -> int:
    """The whole number nearest to a threshold that still passes it."""
    if op in ABOVE:
        return math.floor(value) + 1 if op == Op.GT else math.ceil(value)
    return math.floor(value) if op == Op.LE else math.ceil(value) - 1


def some(names: Iterable[object]) -> str:
    listed = [str(name) for name in names]
    extra = len(listed) - NAMES_SHOWN
    return ", ".join(listed) if extra <= 1 else f"{', '.join(listed[:NAMES_SHOWN])} and {extra} more"


def either(words: Sequence[str], last: str = "or") -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"
