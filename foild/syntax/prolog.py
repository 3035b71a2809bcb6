"""Spelling names and constants as Prolog terms."""

import re
from datetime import datetime, timedelta

import numpy as np

from foild.logic.clause import SECONDS_PER_DAY, Value
from foild.logic.names import MOMENTS, DataType

NULL = "@(null)"

_PLAIN = re.compile(r"[a-z][A-Za-z0-9_]*")
# Written bare, an operator's name may not parse as an argument.
_OPERATORS = re.compile(
    "as|discontiguous|div|divmod|dynamic|initialization|is|meta_predicate|mod|module_transparent|multifile"
    "|public|rdiv|rem|table|tdiv|thread_initialization|thread_local|tnot|volatile|xor"
)
_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\t": "\\t"}


def atom(text: str) -> str:
    if _PLAIN.fullmatch(text) and not _OPERATORS.fullmatch(text):
        return text
    escaped = (_ESCAPES.get(each) or (each if each.isprintable() else f"\\x{ord(each):x}\\") for each in text)
    return f"'{''.join(escaped)}'"


def number(value: float) -> str:
    if value == int(value) and (isinstance(value, int) or abs(value) < 2**63):
        return str(int(value))
    digits, _, exponent = repr(float(value)).partition("e")
    return f"{digits if '.' in digits else digits + '.0'}e{exponent}" if exponent else digits


def literal(value: Value) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return atom(value) if isinstance(value, str) else number(value)


def constant(kind: DataType, value: Value) -> str:
    """A rule's constant, written as the facts of its column are."""
    if isinstance(value, str | bool):
        return literal(value)
    if kind == DataType.REAL:  # SQL rounds the constant to the column's precision
        return number(float(str(np.float32(value))))
    if kind == DataType.TIME:
        return f"time({_time_of_day(timedelta(seconds=value))})"
    if kind in MOMENTS:
        moment = datetime(1970, 1, 1) + timedelta(seconds=value)
        day = f"{moment.year}, {moment.month}, {moment.day}"
        if value % SECONDS_PER_DAY == 0:
            return f"date({day})"
        return f"date({day}, {_time_of_day(moment - datetime(moment.year, moment.month, moment.day))})"
    return number(value)


def _time_of_day(elapsed: timedelta) -> str:
    minutes, rest = divmod(elapsed, timedelta(minutes=1))
    return f"{minutes // 60}, {minutes % 60}, {number(rest.total_seconds())}"
