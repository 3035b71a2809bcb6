"""A threshold is the simplest number that splits the values as wanted."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from foild.logic.terms import Op
from foild.logic.thresholds import LONGEST_INTERVAL, Scale, gap_of, simplest


@pytest.mark.parametrize(
    ("low", "high", "op", "scale", "expected"),
    [
        (60, 61, Op.GT, Scale.PLAIN, (Op.GT, 60)),
        (49, 50, Op.GT, Scale.PLAIN, (Op.GE, 50)),
        (3, 4, Op.GE, Scale.PLAIN, (Op.GT, 3)),
        (-0.37, 12.5, Op.LE, Scale.PLAIN, (Op.LT, 0)),
        (5587.2, 5631.9, Op.GT, Scale.PLAIN, (Op.GT, 5600)),
        (0.3, 0.31, Op.GT, Scale.INEXACT, (Op.GT, 0.305)),
        (27.4, 33.0, Op.LE, Scale.DAYS, (Op.LE, 30)),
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
    assume(low < high and (scale != Scale.SECONDS or (low < LONGEST_INTERVAL and high > -LONGEST_INTERVAL)))
    found = simplest(low, high, Op.GT, scale)
    assert (low <= found.value < high) if found.op == Op.GT else (low < found.value <= high)


@pytest.mark.parametrize(
    ("op", "below"), [(Op.GT, "__le__"), (Op.LE, "__le__"), (Op.GE, "__lt__"), (Op.LT, "__lt__")]
)
def test_a_threshold_cuts_the_gap_after_the_values_below_it(op, below):
    values = np.array([1.0, 2.0, 4.0])
    for threshold in np.arange(0, 5, 0.5):
        expected = {1: 0, 2: 1}.get(getattr(values, below)(threshold).sum())
        assert gap_of(values[:-1], values[1:], op, threshold) == expected
