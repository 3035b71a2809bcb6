"""Constants, quantities and owners in English."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from foild.db.dialects.base import moment
from foild.logic.names import MOMENTS, DataType
from foild.logic.target import Target
from foild.logic.terms import ABOVE, Join, Op, Value, Wording

NAMES_SHOWN = 6
_OPERATOR_WORDS = {Op.EQ: "is", Op.NE: "not", Op.GT: "gt", Op.GE: "ge", Op.LT: "lt", Op.LE: "le"}
_QUANTIFIERS = {Op.GT: "more than", Op.GE: "at least", Op.LT: "less than", Op.LE: "at most"}


@dataclass(frozen=True)
class EnglishScope:
    """Where in a sentence a condition stands."""

    cutoff: str  # its name
    rows: tuple[str, ...]  # the names of the enclosing rows, outermost first
    owner: str = "it"  # how to refer to the last: "it", "that" under a join, or a chain of parents

    @classmethod
    def of(cls, target: Target) -> "EnglishScope":
        cutoff = visible(f"{target.table}.{target.cutoff.name}") if target.cutoff else ""
        return cls(cutoff, (visible(str(target.table)),))

    def entering(self, join: Join) -> "EnglishScope":
        """The scope of a join's rows. A table that already encloses them is numbered."""
        name = visible(join.noun if join.wording == Wording.PARENT else str(join.table))
        earlier = sum(row == name or row.startswith(f"{name}#") for row in self.rows)
        return EnglishScope(self.cutoff, (*self.rows, f"{name}#{earlier + 1}" if earlier else name), "that")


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
    if value and not 1e-7 <= abs(value) < 1e19:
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
        return "'" + visible(value).replace("'", "''") + "'"
    if isinstance(value, bool):
        return label(value)
    if kind in MOMENTS:
        return str(moment(value)).removesuffix(" 00:00:00") + " UTC" * (kind == DataType.INSTANT)
    if kind == DataType.TIME:
        return str(moment(value).time())
    if kind == DataType.INTERVAL:
        return "-" * (value < 0) + str(timedelta(seconds=abs(value))).removesuffix(", 0:00:00")
    return number(value)


def quantity(op: Op, value: float) -> str:
    return f"{_QUANTIFIERS[op]} {number(value)}"


def days(value: float) -> str:
    return f"{number(value)} day{'' if value == 1 else 's'}"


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
