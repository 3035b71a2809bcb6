"""Evidence, thresholds, bit sets and simplification, each against an outside reference."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

from foild.columnar import bitsets
from foild.conditions import Aggregate, Exists, Test
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.base import simplify
from foild.logic.evidence import ClassCounts, evidence_of
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Function, Join, Op, Ref
from foild.logic.thresholds import Scale, simplest

X = Column("x", DataType.INTEGER)
CHILD = Join(TableName("child"), ((X, Ref(X)),))
counts = st.integers(0, 400)


@given(counts, counts, counts, counts)
def test_evidence_is_fishers_exact_test_or_a_little_more_cautious(p, n, other_p, other_n):
    chance = fisher_exact([[p, n], [other_p, other_n]], alternative="greater").pvalue
    assume(chance > 1e-300)
    found = evidence_of(ClassCounts(p, n), ClassCounts(p + other_p, n + other_n))
    assert found <= -math.log2(chance) + 0.05
    assert chance > 0.01 or found >= -math.log2(chance) - 0.3


@pytest.mark.parametrize(
    ("low", "high", "op", "scale", "expected"),
    [
        (60, 61, Op.GT, Scale.PLAIN, (Op.GT, 60)),
        (49, 50, Op.GT, Scale.PLAIN, (Op.GE, 50)),
        (3, 4, Op.GE, Scale.PLAIN, (Op.GT, 3)),
        (-0.37, 12.5, Op.LE, Scale.PLAIN, (Op.LT, 0)),
        (5587.2, 5631.9, Op.GT, Scale.PLAIN, (Op.GT, 5600)),
        (0.3, 0.31, Op.GT, Scale.INEXACT, (Op.GT, 0.305)),
        (27.4, 33.0, Op.LE, Scale.DAYS, (Op.LT, 30)),
        (7.2, 1e305, Op.GT, Scale.PLAIN, (Op.GT, 10)),
    ],
)
def test_a_threshold_is_the_simplest_number_in_its_gap(low, high, op, scale, expected):
    found = simplest(low, high, op, scale)
    assert (found.op, found.value) == expected


def test_a_date_threshold_prefers_the_start_of_a_year():
    low, year, high = (
        datetime(*day, tzinfo=UTC).timestamp() for day in [(2020, 11, 3), (2021, 1, 1), (2021, 4, 9)]
    )
    assert simplest(low, high, Op.GT, Scale.MOMENT).value == year


@given(
    st.floats(-1e15, 1e15), st.floats(-1e15, 1e15), st.sampled_from([Scale.PLAIN, Scale.DAYS, Scale.SECONDS])
)
def test_a_threshold_always_splits_its_gap(low, high, scale):
    assume(low < high)
    found = simplest(low, high, Op.GT, scale)
    assert (low <= found.value < high) if found.op == Op.GT else (low < found.value <= high)


@given(st.integers(1, 200), st.integers(1, 3), st.integers(0, 99))
def test_bit_sets_count_what_a_table_of_truths_does(examples, words, seed):
    dice = np.random.default_rng(seed)
    truths, among = dice.random((examples, 64 * words)) < 0.3, dice.random(examples) < 0.5
    sets = bitsets.transpose(np.ascontiguousarray(bitsets.pack(truths).T))
    assert bitsets.count(sets, bitsets.pack(among)).tolist() == truths[among].sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("clause", "expected"),
    [
        ((Test(X, Op.GT, (1,)), Test(X, Op.GT, (3,)), Test(X, Op.NOT_NULL)), (Test(X, Op.GT, (3,)),)),
        ((Test(X, Op.NE, (1,)), Test(X, Op.NE, (2,))), (Test(X, Op.NE, (1, 2)),)),
        ((Test(X, Op.EQ, (1, 2, 5)), Test(X, Op.LT, (5,))), (Test(X, Op.EQ, (1, 2)),)),
        ((Exists(CHILD), Exists(CHILD, (Test(X, Op.GT, (1,)),))), (Exists(CHILD, (Test(X, Op.GT, (1,)),)),)),
        ((Aggregate(Measure(Function.COUNT, (Step(CHILD),)), Op.LE, 0),), (Exists(CHILD, negated=True),)),
    ],
)
def test_redundant_conditions_become_one(clause, expected):
    assert simplify(clause) == expected
