"""Constants and tests as people read them."""

import math
from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal

from foild.logic.clause import ABOVE, BELOW, Op, Test, Value
from foild.logic.names import MOMENTS, DataType
from foild.syntax.expressions import moment

NAMES_SHOWN = 6
_QUANTIFIERS = {Op.GT: "more than", Op.GE: "at least", Op.LT: "less than", Op.LE: "at most"}
_MIRRORED = {Op.GT: "<", Op.GE: "<="}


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


def phrases_of(tests: Sequence[Test], cutoff: str) -> list[str]:
    """One phrase for each test, or for two that bound the same column."""
    phrases: list[str] = []
    for previous, test in zip((None, *tests), tests, strict=False):
        bounded = previous and (previous.column, previous.age) == (test.column, test.age)
        if previous and bounded and previous.op in ABOVE and test.op in BELOW:
            phrases[-1] = _interval(previous, test, cutoff)
        else:
            phrases.append(_test(test, cutoff))
    return phrases


def _interval(low: Test, high: Test, cutoff: str) -> str:
    name, kind = visible(low.column.name), low.column.kind
    least, most = float(low.values[0]), float(high.values[0])
    if low.age:
        return f"{name} {quantity(low.op, least)} and {in_days(high.op, most)} before {cutoff}"
    if kind == DataType.INTEGER and whole_bound(low.op, least) == whole_bound(high.op, most):
        return f"{name} = {number(whole_bound(low.op, least))}"
    return f"{constant(least, kind)} {_MIRRORED[low.op]} {name} {high.op} {constant(most, kind)}"


def _test(test: Test, cutoff: str) -> str:
    name, op = visible(test.column.name), test.op
    if op in (Op.IS_NULL, Op.NOT_NULL):
        return f"{name} {'not ' * (op == Op.IS_NULL)}before {cutoff}" if test.age else f"{name} {op}"
    if test.age:
        return f"{name} {in_days(op, float(test.values[0]))} before {cutoff}"
    if op in (Op.HAS, Op.LACKS):
        return f"{name} {'not ' * (op == Op.LACKS)}containing {constant(test.values[0], DataType.TEXT)}"
    if op in (Op.EQ, Op.NE) and test.column.kind == DataType.INTEGER:  # codes have no thousands
        values = list(map(label, test.values))
    else:
        values = [constant(value, test.column.kind) for value in test.values]
    if len(values) == 1:
        return f"{name} {op} {values[0]}"
    return f"{name} {'in' if op == Op.EQ else 'not in'} ({', '.join(values)})"
