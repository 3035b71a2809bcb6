"""Numbers, spans, bounds and constants, from their phrases."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal

from foild.conditions.date_part import NAMES_OF_PARTS, DatePart
from foild.language.phrases import Phrase
from foild.logic.durations import DAY, SPOKEN_UNITS
from foild.logic.moments import STORED_MOMENTS, moment_seconds
from foild.logic.names import MOMENTS, NUMBERS, WORDS, DataType
from foild.logic.terms import Op, Value

_QUANTIFIERS = {
    Op.GT: (">", "more than", "over", "above"),
    Op.GE: (">=", "at least", "or more"),
    Op.LT: ("<", "less than", "fewer than", "under", "below"),
    Op.LE: ("<=", "at most", "or less", "or fewer"),
    Op.EQ: ("=", "exactly"),
    Op.NE: ("<>", "other than"),
}
_OPERATORS = {said: op for op, spellings in _QUANTIFIERS.items() for said in spellings}
_LONGEST_NUMBER = 60
_CLOCK = re.compile(r"(-?)(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?")
_EXAMPLES = {
    **dict.fromkeys(NUMBERS, "a number"),
    **dict.fromkeys((*WORDS, DataType.ARRAY), "a text in single quotes"),
    **dict.fromkeys(MOMENTS, "a date such as 2024-03-31"),
    DataType.BOOLEAN: "true or false",
    DataType.TIME: "a time such as 09:30",
    DataType.INTERVAL: "a span such as 3 days",
}


def operator(phrase: Phrase) -> Op:
    return _OPERATORS[phrase.said]


def number(phrase: Phrase, text: str | None = None) -> int | float:
    digits = (text or phrase.text).replace(",", "")
    if len(digits) > _LONGEST_NUMBER or not math.isfinite(float(digits)):
        raise phrase.error("is too large or too long a number")
    return int(digits) if digits.lstrip("-").isdigit() else float(digits)


def fraction(percentage: Phrase) -> float:
    number(percentage)  # which refuses what is too large
    return float(Decimal(percentage.text.replace(",", "")) / 100)


def days(span: Phrase) -> float:
    """The days in a number of some unit. With no unit, the number is of days."""
    unit = SPOKEN_UNITS[span["unit"].said.removesuffix("s")] if "unit" in span else DAY
    amount = float(number(span["number"])) if "number" in span else 1.0
    return amount if unit == DAY else round(amount * unit, 6) / DAY


def moment(phrase: Phrase) -> float:
    try:
        if not STORED_MOMENTS[0] <= (seconds := moment_seconds(phrase.words[0].text)) <= STORED_MOMENTS[1]:
            raise OverflowError
        return seconds
    except (ValueError, OverflowError):
        raise phrase.error(f"is not {_EXAMPLES[DataType.DATE]}") from None


def bound(phrase: Phrase, of_days: bool = False) -> tuple[Op, float]:
    amount, op = phrase["amount"], operator(phrase.get("quantifier") or phrase["or_more"])
    if "moment" in amount:
        return op, moment(amount)
    if "unit" in amount and not of_days:
        raise amount.error("is a span of time, and a plain number is needed")
    if "percent" in amount:
        return op, fraction(amount["number"])
    return op, days(amount) if of_days else float(number(amount["number"]))


def listed(phrases: list[Phrase], kind: DataType) -> Iterator[Value]:
    """In a list, a comma parts two numbers, and marks no thousands."""
    for phrase in phrases:
        if kind in NUMBERS and phrase.said == "<number>":
            yield from (number(phrase, part) for part in phrase.text.split(","))
        else:
            yield constant(phrase, kind)


def constant(phrase: Phrase, kind: DataType) -> Value:
    """A value as a column of this type is compared with it."""
    first = phrase.parts[0].kind
    if kind in WORDS or kind == DataType.ARRAY:
        if phrase.said in ("<text>", "<number>"):
            return phrase.text.lower() if kind == DataType.UUID else phrase.text
    elif kind == DataType.BOOLEAN and first == "truth":
        return phrase.said == "true"
    elif kind in NUMBERS and phrase.said == "<number>":
        return number(phrase)
    elif kind in MOMENTS and first in ("moment", "text"):
        return moment(phrase)
    elif kind in (DataType.TIME, DataType.INTERVAL) and first in ("clock", "text"):
        return _seconds(phrase)
    elif kind == DataType.INTERVAL and "unit" in phrase:
        rest = _seconds(phrase["clock"]) if "clock" in phrase else 0
        return days(phrase) * DAY + (-rest if phrase.text.startswith("-") else rest)
    raise phrase.error(f"is not {_EXAMPLES.get(kind, 'a value that this column can be compared with')}")


def day_or_month(phrase: Phrase) -> tuple[DatePart, int]:
    for part, names in NAMES_OF_PARTS.items():
        for value, name in enumerate(names, 1):
            if phrase.text.lower().removesuffix("s") == name.lower():
                return part, value
    raise phrase.error("is no weekday or month")


def _seconds(phrase: Phrase) -> float:
    if not (clock := _CLOCK.fullmatch(phrase.text)):
        raise phrase.error(f"is not {_EXAMPLES[DataType.TIME]}")
    return (int(clock[2]) * 3_600 + int(clock[3]) * 60 + float(clock[4] or 0)) * (-1 if clock[1] else 1)
