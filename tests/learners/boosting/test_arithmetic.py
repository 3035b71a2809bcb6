"""The arithmetic of boosting, against plain sums and scikit-learn."""

import numpy as np
import pytest
from sklearn.metrics import log_loss

from foild.learners.boosting.gradients import Gradients
from foild.learners.boosting.losses import LogLoss
from foild.learners.boosting.stopping import inner_splits
from foild.scoring.dependence import Dependence


def test_quantised_gradients_are_right_on_average():
    random = np.random.default_rng(0)
    gradient = np.array([[0.9], [-0.02], [0.003], [-0.4]])
    drawn = [Gradients(gradient, np.abs(gradient), 0.25).quantised(random) for _ in range(3_000)]
    mean = np.mean([steps * units for steps, units in drawn], axis=0)
    assert mean == pytest.approx(np.hstack([gradient, np.abs(gradient)]).T, abs=0.01)


def test_a_gain_is_the_squared_error_that_a_split_saves():
    random = np.random.default_rng(0)
    side = random.random(20_000) < 0.4
    labels = side + random.normal(size=len(side))
    gradients = Gradients(labels[:, None], np.ones((len(side), 1)), 0)
    gain, _ = gradients.criterion(np.ones(len(side), bool)).measures(gradients.statistics @ side[:, None])
    saved = labels.var() * len(side) - sum(labels[part].var() * part.sum() for part in (side, ~side))
    assert gain[0] == pytest.approx(saved, rel=1e-3)


@pytest.mark.parametrize("classes", [2, 4])
def test_gradients_are_those_of_scikit_learns_log_loss(classes):
    random = np.random.default_rng(0)
    labels, everyone = np.arange(12) % classes, np.ones(12, bool)
    loss = LogLoss(np.eye(classes)[labels], np.ones(classes), binary=classes == 2)
    scores = random.normal(size=(12, 1 if classes == 2 else classes))

    def reference(scores):
        odds = np.exp(np.column_stack([np.zeros(12), scores]) if classes == 2 else scores)
        return log_loss(labels, odds / odds.sum(axis=1, keepdims=True), normalize=False)

    nudged = scores.copy()
    nudged[3, -1] += 1e-6
    assert loss.total(scores, everyone) == pytest.approx(reference(scores))
    slope = (reference(scores) - reference(nudged)) / 1e-6
    assert loss.gradients(scores, everyone).gradient[3, -1] == pytest.approx(slope, abs=1e-4)


def splits_of(cutoffs, labels=None, keys=()):
    labels = np.arange(400.0) % 2 if labels is None else labels
    return list(inner_splits(400, cutoffs, Dependence(labels, keys, cutoffs)))


def test_an_entity_that_keeps_its_label_is_never_on_both_sides():
    entity = np.arange(400) // 8
    splits = splits_of(np.arange(400.0) % 8, (entity % 3 == 0).astype(float), [entity])
    assert len(splits) == 5
    assert not any(set(entity[train]) & set(entity[test]) for train, test in splits)


def test_with_cutoffs_every_inner_test_is_later_than_its_training():
    cutoffs = np.random.default_rng(0).integers(0, 50, 400).astype(float)
    splits = splits_of(cutoffs)
    assert len(splits) > 1
    assert all(cutoffs[train].max() < cutoffs[test].min() for train, test in splits)


@pytest.mark.parametrize("cutoffs", [None, np.zeros(400)])
def test_without_distinct_cutoffs_each_example_is_tested_once(cutoffs):
    splits = splits_of(cutoffs)
    assert (sum(test for _, test in splits) == 1).all()
    assert all((train != test).all() for train, test in splits)
