"""Prolog terms and goals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import TypeAlias

import numpy as np

from foild.logic.moments import year_and_date
from foild.logic.names import MOMENTS, WORDS, Column, DataType
from foild.logic.terms import SECONDS_PER_DAY, Join, Op, Value

NULL = "@(null)"
TESTS = {Op.EQ: "eq", Op.NE: "ne", Op.GT: "gt", Op.GE: "ge", Op.LT: "lt", Op.LE: "le"}  # in runtime.pl
TESTS |= {Op.IS_NULL: "null", Op.NOT_NULL: "known", Op.HAS: "has", Op.LACKS: "lacks"}
_UNIFIABLE = (WORDS, {DataType.INTEGER, DataType.DECIMAL}, {DataType.BOOLEAN}, {DataType.DATE})

_PLAIN = re.compile(r"[a-z][A-Za-z0-9_]*")
# Written bare, an operator's name may not parse as an argument.
_OPERATORS = re.compile(
    "as|discontiguous|div|divmod|dynamic|initialization|is|meta_predicate|mod|module_transparent|multifile"
    "|public|rdiv|rem|table|tdiv|thread_initialization|thread_local|tnot|volatile|xor"
)
_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\t": "\\t"}


@dataclass(eq=False)
class Variable:
    constant: str | None = None  # written in its place, once a test has fixed its value


Text: TypeAlias = list[str | Variable]
"""Prolog in which the variables have no names yet."""


@dataclass(frozen=True)
class RowVariables:
    values: dict[Column, Variable]
    unshared: set[Variable]  # those that only this row's goal binds, and so may become constants


@dataclass(frozen=True)
class PrologScope:
    """Where in a clause a condition stands."""

    rows: tuple[RowVariables, ...]  # that enclose it, outermost first
    known: set[Variable]  # those that cannot be NULL here
    cutoff: Variable | None
    join: Callable[[Join, Sequence[RowVariables], set[Variable]], tuple[RowVariables, list[Text]]]

    def entering(self, join: Join) -> tuple["PrologScope", list[Text]]:
        """The scope of a join's rows, and the goals that bind them."""
        row, goals = self.join(join, self.rows, self.known)
        return replace(self, rows=(*self.rows, row)), goals

    def apart(self) -> "PrologScope":
        """For goals that bind nothing for those after them, as under a negation."""
        return replace(self, known=set(self.known))


def call(name: str, *arguments: str | Variable | Text) -> Text:
    listed = [argument if isinstance(argument, list) else [argument] for argument in arguments]
    return [name, "(", *separated(listed), ")"]


def as_list(variables: Sequence[Variable]) -> Text:
    return ["[", *separated([[each] for each in variables]), "]"]


def separated(parts: Sequence[Text], separator: str = ", ") -> Text:
    return [piece for part in parts for piece in (separator, *part)][1:]


def together(goals: Sequence[Text]) -> Text:
    return goals[0] if len(goals) == 1 else ["(", *separated(goals), ")"]


def unifies(one: DataType, other: DataType) -> bool:
    """Whether equal values of the two types are written alike, so that unification compares them."""
    return any(one in family and other in family for family in _UNIFIABLE)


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
        year, moment = year_and_date(value)
        day = f"{year}, {moment.month}, {moment.day}"
        if value % SECONDS_PER_DAY == 0:
            return f"date({day})"
        return f"date({day}, {_time_of_day(moment - datetime(moment.year, moment.month, moment.day))})"
    return number(value)


def _time_of_day(elapsed: timedelta) -> str:
    minutes, rest = divmod(elapsed, timedelta(minutes=1))
    return f"{minutes // 60}, {minutes % 60}, {number(rest.total_seconds())}"
