"""Evidence, against SciPy's exact test."""

import math

from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import fisher_exact

from foild.logic.evidence import ClassCounts, evidence_of

counts = st.integers(0, 400)


@given(counts, counts, counts, counts)
def test_evidence_is_fishers_exact_test_or_a_little_more_cautious(p, n, other_p, other_n):
    chance = fisher_exact([[p, n], [other_p, other_n]], alternative="greater").pvalue
    assume(chance > 1e-300)
    found = evidence_of(ClassCounts(p, n), ClassCounts(p + other_p, n + other_n))
    assert found <= -math.log2(chance) + 0.05
    assert chance > 0.01 or found >= -math.log2(chance) - 0.3
