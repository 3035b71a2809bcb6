"""Where a condition holds on the sample. This mirrors the query layer's SQL; tests hold them equal."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from foild.columnar.bindings import Bindings
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.clause import THRESHOLDS, Clause, Compare, Condition, Exists, Op, Test

OPERATORS: dict[Op, Callable[[Any, Any], Any]] = {
    Op.GT: operator.gt,
    Op.GE: operator.ge,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.EQ: operator.eq,
    Op.NE: lambda one, other: (one < other) | (one > other),  # false for NaN, which stands for NULL
}


def all_hold(bindings: Bindings, body: Clause) -> Mask:
    """For each binding of the frame."""
    mask = np.ones(len(bindings), bool)
    for condition in body:
        mask &= holds(bindings, condition)
    return mask


def holds(bindings: Bindings, condition: Condition) -> Mask:
    match condition:
        case Test():
            return passes(bindings, condition)
        case Compare():
            mask: Mask = OPERATORS[condition.op](*compared_values(bindings, condition))
            return mask
        case Exists(join, body, negated):
            child = bindings.child(join)
            found = np.full(len(bindings), negated)
            found[child.parent.take(np.flatnonzero(all_hold(child, body)))] = not negated
            return found
    raise AssertionError("an aggregate stands only at the top of a clause")


def tested_values(bindings: Bindings, test: Test) -> Floats:
    """For each binding, the number that a threshold is held against."""
    return bindings.ages(test.column) if test.age else bindings.rows.numbers(test.column)[bindings.row]


def compared_values(bindings: Bindings, compare: Compare) -> tuple[Floats, Floats]:
    """For each binding, both sides as numbers. Labels become codes, which are only ever equal or not."""
    rows, row = bindings.rows_at(compare.other.up)
    if bindings.rows.has_numbers(compare.column) and rows.has_numbers(compare.other.column):
        return bindings.rows.numbers(compare.column)[bindings.row], rows.numbers(compare.other.column)[row]
    own, other = bindings.rows.categorical(compare.column), rows.categorical(compare.other.column)
    left = np.append(np.arange(len(own.levels)), np.nan)
    right = np.append(other.codes_in(own)[:-1], np.nan)
    return left[own.codes[bindings.row]], right[other.codes[row]]


def passes(bindings: Bindings, test: Test, subset: Indices | slice = slice(None)) -> Mask:
    """For some of the frame's bindings. A row is tested once, however many bindings share it."""
    if test.age:
        return _number_passes(bindings.ages(test.column)[subset], test)
    row, rows = bindings.row[subset], bindings.rows
    if test.op in THRESHOLDS:
        values = rows.numbers(test.column)
        return (
            _number_passes(values[row], test) if len(row) < rows.count else _number_passes(values, test)[row]
        )
    if test.op in (Op.IS_NULL, Op.NOT_NULL):
        null = rows.is_null(test.column)
        return (null if test.op == Op.IS_NULL else ~null)[row]
    categorical = rows.categorical(test.column)
    if test.op in (Op.HAS, Op.LACKS):
        found = np.array([test.values[0] in elements for elements in categorical.elements], bool)
    else:
        found = categorical.among(test.values)
    return categorical.where(found if test.op in (Op.EQ, Op.HAS) else ~found)[row]


def _number_passes(values: Floats, test: Test) -> Mask:
    if test.op in THRESHOLDS:
        mask: Mask = OPERATORS[test.op](values, test.values[0])
        return mask
    return np.isnan(values) if test.op == Op.IS_NULL else ~np.isnan(values)
