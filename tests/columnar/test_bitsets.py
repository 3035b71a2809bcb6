"""Sets of examples as bits, against plain arrays."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foild.columnar import bitsets


@given(st.integers(1, 200), st.integers(1, 3), st.integers(0, 99))
def test_bit_sets_count_what_a_table_of_truths_does(examples, words, seed):
    dice = np.random.default_rng(seed)
    truths, among = dice.random((examples, 64 * words)) < 0.3, dice.random(examples) < 0.5
    sets = bitsets.transpose(np.ascontiguousarray(bitsets.pack(truths).T))
    assert bitsets.count(sets, bitsets.pack(among)).tolist() == truths[among].sum(axis=0).tolist()


def test_sums_by_bit_planes_are_the_plain_sums():
    random = np.random.default_rng(0)
    holds, numbers = random.random((50, 300)) < 0.3, random.integers(-200, 200, (3, 300))
    weights, planes = bitsets.planes(numbers)
    counts = [bitsets.count(bitsets.pack(holds).T, plane) for plane in planes]
    assert (weights @ counts).tolist() == (numbers @ holds.T).tolist()
