"""Column names that say what a rule or an aggregate is, and that need no quoting in most engines."""

import re
from collections.abc import Iterator

from foild.db.dialects.base import moment
from foild.logic.clause import (
    Aggregate,
    Clause,
    Compare,
    Exists,
    Function,
    Join,
    Measure,
    Op,
    Test,
    Value,
    Wording,
)
from foild.logic.names import MOMENTS

LONGEST_NAME = 63  # in bytes; PostgreSQL cuts longer ones short
_OPS = {
    Op.EQ: "is",
    Op.NE: "not",
    Op.GT: "gt",
    Op.GE: "ge",
    Op.LT: "lt",
    Op.LE: "le",
}


def clause_name(clause: Clause) -> str:
    return _joined(_words(clause))


def measure_name(measure: Measure) -> str:
    return _joined(_measure_words(measure))


def shortened(name: str, most: int) -> str:
    """To so many bytes, at the end of a word where there is one."""
    if len(name.encode()) <= most:
        return name
    head = name.encode()[: most + 1].decode(errors="ignore")
    return head.rpartition("_")[0] or head[:-1]


def _joined(words: Iterator[str]) -> str:
    name = re.sub(r"[\W_]+", "_", " ".join(words).lower()).strip("_")
    return name if name[:1].isalpha() else f"f_{name}"


def _words(clause: Clause) -> Iterator[str]:
    for condition in clause:
        match condition:
            case Test():
                yield from _test_words(condition)
            case Compare(column, op, other):
                yield from (column.name, _OPS[op], other.column.name)
            case Exists(join, body, negated):
                if negated or not (join.single and body):
                    yield "no" if negated else "has"
                yield _rows(join)
                yield from _words(body)
            case Aggregate(measure, op, value):
                yield from (*_measure_words(measure), _OPS[op], _constant(value))


def _measure_words(measure: Measure) -> Iterator[str]:
    yield "days since" if measure.function == Function.SINCE else measure.function
    for step in measure.steps:
        yield _rows(step.join)
        yield from _words(step.tests)
    if measure.matching:
        yield from _test_words(measure.matching)
    elif measure.column:
        yield measure.column.name


def _test_words(test: Test) -> Iterator[str]:
    if test.age and test.values:
        yield from (test.column.name, _OPS[test.op], f"{_constant(test.values[0])}d ago")
        return
    yield from (test.column.name, _OPS.get(test.op, test.op))
    for value in test.values:
        dated = test.column.kind in MOMENTS and isinstance(value, int | float)
        yield str(moment(float(value))).removesuffix(" 00:00:00") if dated else _constant(value)


def _rows(join: Join) -> str:
    if join.wording == Wording.PARENT:
        return join.noun
    return f"{join.noun} {join.table.name}" if join.wording == Wording.SIBLING else join.table.name


def _constant(value: Value) -> str:
    if isinstance(value, bool | str):
        return str(value)
    return f"{value:.10g}".replace("-", "minus ").replace(".", "p")
