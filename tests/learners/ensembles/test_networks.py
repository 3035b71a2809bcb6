"""Bayes nets against scikit-learn and pgmpy. Only this file imports pgmpy, which is slow to load."""

import itertools
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from sklearn.naive_bayes import BernoulliNB

import foild
from foild.clauses.decision import splits
from foild.learners.ensembles import networks
from foild.learners.ensembles.combining import cases_of, network
from foild.learners.ensembles.patterns import Patterns
from foild.query import relations
from foild.query import subsampling as thinning
from foild.tuning.variants import Ensembles
from tests.learners.ensembles.conftest import task

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def probabilities(model, source):
    return np.array([row["probability"] for row in model.predict(source)])


@pytest.mark.thinned
@pytest.mark.parametrize("label", ["leaves", "tier"])
def test_naive_bayes_is_scikit_learns_until_it_is_calibrated(bank, learned, label):
    with patch("foild.learners.ensembles.combining.calibrated", lambda _, net: net):
        model = learned.__wrapped__("naive-bayes", label)
    rules = len(model._rules.scores.trees)
    assert rules > 1
    view = np.array([row[1 : rules + 1] for row in bank.rows(f"{model.to_features()} ORDER BY 1")])
    labels = [each for (each,) in bank.rows(f"SELECT {label} FROM client ORDER BY client_id")]
    known = [place for place, each in enumerate(labels) if each is not None]
    _, sizes = np.unique([labels[place] for place in known], return_counts=True)
    reference = BernoulliNB(alpha=1, class_prior=(sizes + 1) / (sizes + 1).sum())
    expected = reference.fit(view[known], [labels[place] for place in known]).predict_proba(view)
    expected = expected[:, 1] if label == "leaves" else expected.max(axis=1)
    assert probabilities(model, bank.source) == pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def drawn():
    """Three classes. 1 and 4 depend on the class; 2 copies 1; 3 is 2 or 4; 5 has three values; 6 is noise."""
    rng, size = np.random.default_rng(0), 3_000

    def noisy(values, chance):
        return (values ^ (rng.random(size) < chance)).astype(int)

    label = rng.integers(3, size=size)
    one, four = noisy(label == 1, 0.2), noisy(label > 0, 0.25)
    two = noisy(one > 0, 0.1)
    three = noisy((two | four) > 0, 0.05)
    five = (label + four * rng.integers(2, size=size) + (rng.random(size) < 0.2)) % 3
    return pd.DataFrame(np.column_stack([label, one, two, three, four, five, rng.integers(2, size=size)]))


def fitted(drawn, structure):
    """The arcs, and each row's probabilities. A variable's last value is that none of its clauses holds."""
    variables = [tuple((name, value) for value in range(drawn[name].max())) for name in drawn.columns[1:]]
    holds = {(name, value): (drawn[name] == value).to_numpy() for name, value in itertools.chain(*variables)}
    patterns = Patterns(holds, np.eye(3)[drawn[0]], np.ones(3))
    cases = cases_of(patterns, variables, lambda: None)
    parents = structure(cases)
    model = network(patterns, variables, cases, parents, binary=False)
    arcs = {(parent, child) for child, own in enumerate(parents) for parent in own}
    return arcs, model.linked(model.sums(patterns.truth))


def pgmpy_probabilities(drawn, arcs, rows):
    from pgmpy.estimators import BayesianEstimator
    from pgmpy.models import DiscreteBayesianNetwork

    net = DiscreteBayesianNetwork([(f"v{parent}", f"v{child}") for parent, child in arcs])
    frame = drawn.add_prefix("v")[list(net.nodes)]
    net.add_cpds(*BayesianEstimator(net, frame).get_parameters(prior_type="K2", n_jobs=1))
    return net.predict_probability(frame.drop(columns="v0").head(rows))[["v0_0", "v0_1", "v0_2"]].to_numpy()


def test_tan_has_pgmpys_tree_and_probabilities(drawn):
    from pgmpy.estimators import TreeSearch

    arcs, found = fitted(drawn, networks.tree_augmented)
    search = TreeSearch(drawn.add_prefix("v"), root_node="v1", n_jobs=1)
    tree = search.estimate(estimator_type="tan", class_node="v0", show_progress=False)
    assert {(f"v{parent}", f"v{child}") for parent, child in arcs} == set(tree.edges)
    assert found[:25] == pytest.approx(pgmpy_probabilities(drawn, arcs, 25), abs=1e-6)


def test_sparse_candidate_recovers_the_net_and_gives_pgmpys_probabilities(drawn):
    arcs, found = fitted(drawn, networks.sparse_candidate)
    planted = {(0, 1), (0, 4), (1, 2), (2, 3), (4, 3), (0, 5), (4, 5)}
    assert set(map(frozenset, arcs)) == set(map(frozenset, planted))
    assert {(2, 3), (4, 3)} <= arcs
    assert found[:25] == pytest.approx(pgmpy_probabilities(drawn, arcs, 25), abs=1e-6)


def test_tan_splits_an_original_column_into_bins(duck):
    duck.run(
        "CREATE TABLE t AS SELECT i AS id, i % 8 * 10 AS dose,"
        " i // 8 % 20 < [1, 1, 1, 10, 10, 10, 19, 19][i % 8 + 1] AS cured FROM range(1600) AS r(i)"
    )
    model = foild.learn(duck.source, target="t.cured", key="id", method="tan", max_rules=1)
    assert len({split.question for tree in model._rules.scores.trees for split in splits(tree)}) > 1
    assert probabilities(model, duck.source)[:8] == pytest.approx(
        [0.05] * 3 + [0.5] * 3 + [0.95] * 2, abs=0.01
    )


def test_counting_a_part_of_a_large_class_keeps_the_prior(any_bank, monkeypatch):
    monkeypatch.setattr(Ensembles, "most_counted", 300)
    model = foild.learn(any_bank.source, **task(method="naive-bayes", max_rules=1))
    [(rate,)] = any_bank.rows("SELECT avg(CAST(leaves AS INTEGER)) FROM client")
    assert probabilities(model, any_bank.source).mean() == pytest.approx(float(rate), abs=0.02)


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["naive-bayes", "vote"])
def test_the_prior_is_the_whole_closed_worlds(database, monkeypatch, method):
    """Of 3,600 pairs, 1,000 are drawn. A sixth of the pairs in one town are friends, and no others.

    Uncorrected, their probability would be nearly a half.
    """
    for module in (relations, thinning):
        monkeypatch.setattr(module, "CLOSED_WORLD_LIMIT", 1_000)
    database.run(
        "CREATE TABLE person (id INTEGER PRIMARY KEY, town TEXT);"
        "CREATE TABLE friend (one INTEGER REFERENCES person, other INTEGER REFERENCES person)"
    )
    database.insert("person", [(person, f"town {person // 12}") for person in range(60)])
    pairs = itertools.product(range(60), repeat=2)
    database.insert("friend", [(a, b) for a, b in pairs if a // 12 == b // 12 and (a - b) % 12 in (1, 5)])
    model = foild.learn(database.source, pos="friend", method=method, max_rules=1, max_depth=2)
    assert probabilities(model, database.source).max() == pytest.approx(1 / 6, abs=0.04)
