"""The neural evaluator learns what clauses cover, and steers by it."""

import numpy as np
import pytest

from foild.conditions import Test
from foild.logic.terms import Op
from foild.search.seeded.guide import Guide, Inputs
from foild.search.seeded.lattice import Lattice, UniformClauses
from foild.search.seeded.neural import NeuralNetwork, OnlineNetwork
from foild.search.seeded.search import bottom_of
from foild.tuning.variants import Neural, Seeded
from tests.search.seeded.test_searches import a_seed, evaluator_of


def test_the_gradient_is_that_of_finite_differences():
    rng = np.random.default_rng(0)
    network, inputs, targets = NeuralNetwork(4, 2, rng), rng.random((7, 4)), rng.random((7, 2))
    network.weights = weights = rng.normal(size=len(network.weights))
    gradient = network.gradient(inputs, targets)

    def loss(at):
        network.weights = at
        return network.loss(inputs, targets)

    expected = [(loss(weights + step) - loss(weights - step)) / 2e-6 for step in 1e-6 * np.eye(len(weights))]
    assert gradient == pytest.approx(expected, abs=1e-8)


def test_online_training_follows_new_clauses_and_keeps_the_best_of_all():
    rng = np.random.default_rng(0)
    inputs = np.eye(2)[rng.integers(2, size=1_600)]
    scores, first = rng.permutation(1_600).astype(float), np.full((100, 1), 0.5)
    evaluator = OnlineNetwork(inputs[:100], first, scores[:100], rng)
    assert evaluator.predict(np.eye(2)).ravel() == pytest.approx([0.5, 0.5], abs=0.05)
    for start in range(100, 1_600, 300):
        given = inputs[start : start + 300]
        evaluator.add(given, given @ [[0.1], [0.9]], scores[start : start + 300])
        predicted = evaluator.predict(np.eye(2)).ravel()
    assert predicted == pytest.approx([0.1, 0.9], abs=0.07)
    assert len(evaluator.recent) == Neural.recent
    assert sorted(each[0] for each in evaluator.best) == sorted(scores)[-Neural.best :]


def test_a_clause_is_given_as_its_literals_its_predicates_and_its_shape(training):
    bottom = bottom_of(training, a_seed(training)).saturate()
    totals = [
        node
        for node, literal in enumerate(bottom.literals)
        if isinstance(test := literal.condition, Test) and (test.column.name, test.op) == ("total", Op.GT)
    ]
    pick = (bottom.parents[totals[0]], *totals[:2])  # orders(C, T), T > a, T > b
    [inputs] = Inputs(bottom).of([pick])
    assert np.flatnonzero(inputs[: len(bottom)]).tolist() == list(pick)
    assert sorted(filter(None, inputs[len(bottom) : -5])) == [1, 2]
    assert (inputs[-5:] * Seeded.longest).tolist() == [3, 2, 1, 1.5, 2]


def test_the_guide_passes_better_clauses_and_starts_higher_than_chance(training):
    bottom, evaluator, rng = (
        bottom_of(training, a_seed(training)).saturate(),
        evaluator_of(training),
        np.random.default_rng(0),
    )
    lattice, clauses = Lattice(bottom), UniformClauses(bottom.parents, 4)
    guide = Guide(lattice, evaluator, clauses, rng)

    def mean_score(picks):
        return np.mean(
            [each.score for each in evaluator.count({evaluator.key(bottom, p) for p in picks}).values()]
        )

    drawn = [clauses.draw(rng) for _ in range(200)]
    passed, counted = guide.filtered(drawn), len(evaluator.scored)
    climbed = [guide.climbed(pick) for pick in drawn[:30]]
    assert (len(passed), len(evaluator.scored)) == (50, counted)
    assert mean_score(passed) > mean_score(drawn) + 3
    assert mean_score(climbed) > mean_score(drawn[:30]) + 3
