"""Criteria, pruning and discretisation, against SciPy, scikit-learn and Quinlan's worked examples."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from foild.learners.tree.discretisation import bounds
from foild.learners.tree.pruning import Branch, Fork, pessimistic_errors, pruned
from foild.logic.terms import Op
from foild.logic.thresholds import gap_of
from foild.scoring.criteria import Entropy, SquaredError, by_gain_ratio


def test_gain_and_split_information_are_those_of_quinlans_weather():
    weather = Entropy(np.array([9.0, 5.0]), np.ones(2))
    humid_and_windy = np.array([[3.0, 3.0], [4.0, 3.0]])
    assert weather.measures(humid_and_windy)[0] / 14 == pytest.approx([0.151, 0.048], abs=1e-3)
    assert weather.split_information(humid_and_windy) == pytest.approx([1.0, 0.985], abs=1e-3)


def test_gain_speaks_of_the_population_and_evidence_of_the_sample():
    whole, yes, weights = np.array([40.0, 30, 20, 0]), np.array([5.0, 20, 11, 0]), np.array([10.0, 2, 1, 7])
    criterion = Entropy(whole, weights)

    def bits(*rows):
        test = stats.chi2_contingency([row[:3] for row in rows], lambda_="log-likelihood")
        return test.statistic / 2 / math.log(2)

    gain, evidence = criterion.measures(yes[:, None])
    assert gain == pytest.approx(bits(yes * weights, (whole - yes) * weights))
    assert evidence == Entropy(whole, np.ones(4)).measures(yes[:, None])[1]
    assert criterion.split_information(yes[:, None]) == pytest.approx(stats.entropy([101, 379], base=2))


@pytest.mark.parametrize("classes", [2, 3, 12])
@pytest.mark.parametrize("lean", [0, 10, 18])
def test_evidence_is_near_the_g_test_however_many_classes_there_are(classes, lean):
    whole, yes = np.full(classes, 40.0), 20.0 + lean * np.resize([1, -1], classes)
    test = stats.chi2_contingency([yes, whole - yes], correction=False, lambda_="log-likelihood")
    _, [evidence] = Entropy(whole, np.ones(classes)).measures(yes[:, None])
    assert evidence == pytest.approx(-math.log2(test.pvalue), abs=6)


def test_a_number_gains_the_squares_saved_and_one_outlier_is_no_evidence():
    labels = np.append(np.random.default_rng(0).normal(size=99), 1e4)
    rows = np.stack([np.ones(100), labels, stats.rankdata(labels)])
    criterion = SquaredError(rows.sum(axis=1), (100 * labels.var(), 100 * rows[2].var()), 1.0)
    with_outlier, upper = np.arange(100) >= 95, labels > 0
    table = np.stack([rows[:, side].sum(axis=1) for side in (with_outlier, upper)], axis=1)
    left = [sum(side.sum() * labels[side].var() for side in (yes, ~yes)) for yes in (with_outlier, upper)]
    gains, (fluke, real) = criterion.measures(table)
    assert gains == pytest.approx(100 * labels.var() - np.array(left))
    assert fluke < 4 and real > 50


def test_the_best_ratio_wins_only_among_gains_of_at_least_the_average():
    gains, information = np.array([10.0, 8, 1, 0]), np.array([1.0, 0.5, 0.01, 0.001])
    assert by_gain_ratio(gains, information, average=gains.mean()) == [1, 0]
    assert by_gain_ratio(gains, information, average=0) == [2, 1, 0]


@pytest.mark.parametrize("examples", [1, 6, 9, 16, 100, 100_000])
@pytest.mark.parametrize("share", [0, 0.07, 0.3, 0.5])
def test_the_error_forecast_is_the_binomial_upper_limit(examples, share):
    errors = int(examples * share)
    exact = examples * stats.beta.ppf(0.75, errors + 1, examples - errors)
    assert pessimistic_errors(examples, errors) == pytest.approx(exact, rel=0.035 if errors else 1e-9)


def tree(shape, surplus=-1.0):
    if isinstance(shape, list):
        return Branch((), np.array(shape, float))
    yes, no = (tree(side, surplus) for side in shape)
    return Branch((), yes.counts + no.counts, fork=Fork((), yes, no, surplus))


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


@pytest.mark.parametrize(
    ("op", "below"), [(Op.GT, "__le__"), (Op.LE, "__le__"), (Op.GE, "__lt__"), (Op.LT, "__lt__")]
)
def test_a_threshold_cuts_the_gap_after_the_values_below_it(op, below):
    values = np.array([1.0, 2.0, 4.0])
    for threshold in np.arange(0, 5, 0.5):
        expected = {1: 0, 2: 1}.get(getattr(values, below)(threshold).sum())
        assert gap_of(values[:-1], values[1:], op, threshold) == expected


def test_a_proven_split_stays_though_it_changes_no_prediction():
    assert pruned(tree(([600, 400], [990, 10]), surplus=300), numeric=False).fork
    assert not pruned(tree(([600, 400], [990, 10])), numeric=False).fork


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
