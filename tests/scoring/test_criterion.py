"""Split criteria, against SciPy and Quinlan's worked examples."""

import math

import numpy as np
import pytest
from scipy import stats

from foild.scoring.criterion import Entropy, SquaredError, by_gain_ratio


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
