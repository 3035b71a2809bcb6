"""Pruning and discretisation, against SciPy and scikit-learn."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from foild.learners.tree.pruning import GrownNode, GrownSplit, pessimistic_errors, pruned
from foild.learners.tree.thresholds import bounds


@pytest.mark.parametrize("examples", [1, 6, 9, 16, 100, 100_000])
@pytest.mark.parametrize("share", [0, 0.07, 0.3, 0.5])
def test_the_error_forecast_is_the_binomial_upper_limit(examples, share):
    errors = int(examples * share)
    exact = examples * stats.beta.ppf(0.75, errors + 1, examples - errors)
    assert pessimistic_errors(examples, errors) == pytest.approx(exact, rel=0.035 if errors else 1e-9)


def tree(shape, surplus=-1.0):
    if isinstance(shape, list):
        return GrownNode((), np.array(shape, float))
    yes, no = (tree(side, surplus) for side in shape)
    return GrownNode((), yes.counts + no.counts, split=GrownSplit((), yes, no, surplus))


@pytest.mark.parametrize(
    ("grown", "left"),
    [
        (([6, 0], ([9, 0], [0, 1])), [[15, 1]]),  # from Quinlan's book: 3.27 errors against 2.51
        ((([6, 0], ([9, 0], [0, 1])), [1, 12]), [[15, 1], [1, 12]]),
        (([20, 10], [30, 3]), [[50, 13]]),
        ((([9, 0], [0, 9]), ([0, 9], [9, 0])), [[9, 0], [0, 9], [0, 9], [9, 0]]),
    ],
)
def test_pruning_keeps_what_is_forecast_to_save_errors(grown, left):
    assert [leaf.counts.tolist() for leaf in pruned(tree(grown), numeric=False).leaves()] == left


def test_a_proven_split_stays_though_it_changes_no_prediction():
    assert pruned(tree(([600, 400], [990, 10]), surplus=300), numeric=False).split
    assert not pruned(tree(([600, 400], [990, 10])), numeric=False).split


@pytest.mark.parametrize("seed", range(5))
def test_bounds_are_those_of_a_weighted_best_first_tree_on_one_column(seed):
    from sklearn.tree import DecisionTreeClassifier

    dice = np.random.default_rng(seed)
    values, weights = dice.integers(0, 60, 300).astype(float), 1 / dice.integers(1, 9, 300)
    classes = np.where(dice.random(300) < 0.4, dice.integers(0, 3, 300), values // 14 % 3).astype(np.intp)
    peer = DecisionTreeClassifier(criterion="entropy", max_leaf_nodes=6).fit(
        values[:, None], classes, weights
    )
    found = bounds(values, classes, weights, 5)
    assert sorted((low + high) / 2 for low, high in found) == sorted(
        peer.tree_.threshold[peer.tree_.feature == 0]
    )
    assert set(found) <= set(pairwise(np.unique(values).tolist()))


def test_no_bound_is_put_where_nothing_is_gained():
    values, weights = np.arange(6.0), np.ones(6)
    assert bounds(values, np.array([0, 0, 1, 1, 1, 1]), weights, 4) == [(1, 2)]
    assert bounds(values, np.zeros(6, np.intp), weights, 4) == []
    assert bounds(values[:0], np.zeros(0, np.intp), weights[:0], 4) == []
