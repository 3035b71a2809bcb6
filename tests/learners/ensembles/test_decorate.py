"""DECORATE's committee, and the examples that it asks to have labelled."""

import numpy as np
import pytest

import foild
from foild.learners.ensembles.decorate import artificial, committee, mean_of
from foild.learners.ensembles.patterns import Patterns
from tests.learners.ensembles.conftest import truth_table


@pytest.fixture(scope="module")
def real():
    """Features 0, 1 and 2 mostly agree with the label; 3 is rare, and reverses it."""
    rng = np.random.default_rng(0)
    label = rng.random(1_500) < 0.5
    holds = {(number,): label ^ (rng.random(1_500) < 0.1) for number in range(3)}
    holds[3,] = rng.random(1_500) < 0.1
    return Patterns(holds, np.eye(2)[(label ^ holds[3,]).astype(int)], np.ones(2))


def scored(patterns, trees):
    model = mean_of(patterns, trees, binary=True)
    return model.sums(patterns.truth)[:, 0]


def test_artificial_examples_follow_each_feature_alone_and_oppose_the_committee(real):
    first = next(committee(real, 1, 0, lambda: None))
    drawn = artificial(real, [first], np.random.default_rng(1))
    features = np.array(list(drawn.holds.values()))
    assert drawn.weights.sum() == 1_500
    assert features.mean(axis=1) == pytest.approx([0.5, 0.5, 0.5, 0.1], abs=0.04)
    assert abs(np.corrcoef(features) - np.eye(4)).max() < 0.08
    # Of two classes, the inverse of a probability, normalised, is the other's probability.
    probability = scored(drawn, [first])
    for side in (probability > 0.5, probability <= 0.5):
        assert drawn.counts[side, 1].mean() == pytest.approx(1 - probability[side].mean(), abs=0.03)


def test_members_disagree_but_never_raise_the_training_error(real):
    trees = list(committee(real, 15, 0, lambda: None))
    errors = [
        np.sum((scored(real, trees[:size]) > 0.5) != real.counts[:, 1]) for size in range(1, len(trees) + 1)
    ]
    assert 2 < len(trees) < 15
    assert errors == sorted(errors, reverse=True)
    assert np.ptp([scored(real, [tree]) for tree in trees], axis=0).max() > 0.1


@pytest.mark.thinned
@pytest.mark.parametrize("label", ["leaves", "tier"])
def test_the_unlabelled_examples_with_the_narrowest_margins_come_first(bank, postgres_bank, learned, label):
    model = learned("decorate" if label == "leaves" else "naive-bayes", label)
    scores, names = model._rules.scores, model._rules.scores.clauses()
    rows = [row for row in truth_table(bank, model) if row[0] % 10 == 0]
    flags = np.array([row[1:] for row in rows], bool)
    shares = scores.linked(
        scores.sums(lambda each: flags[:, names.index(each)] if each else flags[:, 0] | True)
    )
    ranked = np.sort(np.column_stack([shares, 1 - shares]) if label == "leaves" else shares, axis=1)
    margins = dict(zip((row[0] for row in rows), ranked[:, -1] - ranked[:, -2], strict=True))
    listed = model.to_label(bank.source, 20)
    assert [margins[row["client_id"]] for row in listed] == pytest.approx(sorted(margins.values())[:20])
    assert len(set(margins.values())) > 1
    elsewhere = model.to_label(postgres_bank.source, 20)
    assert [row["client_id"] for row in listed] == [row["client_id"] for row in elsewhere]


def test_where_narrows_the_list_and_an_empty_one_says_why(bank, learned, caplog):
    model = learned("decorate")
    assert {row["client_id"] for row in model.to_label(bank.source, 99, where="client_id < 25")} == {
        0,
        10,
        20,
    }
    assert len(model.to_label(bank.source, where="client_id = 1")) == 0
    assert "No example is unlabelled" in caplog.text


def test_a_source_with_no_label_column_is_all_unlabelled(duck, bank, learned):
    duck.run(
        f"ATTACH '{bank.source}' AS bank (READ_ONLY); CREATE TABLE payment AS FROM bank.payment;"
        "CREATE TABLE client AS SELECT * EXCLUDE (leaves) FROM bank.client"
    )
    assert len(learned("decorate").to_label(duck.source, 1_000)) == 600


def test_what_cannot_be_listed_is_refused(bank, learned):
    for count in (0, -1, 2.5, True, "3"):
        with pytest.raises(foild.InputError, match="--to-label must be a whole number"):
            learned("decorate").to_label(bank.source, count)
    with pytest.raises(foild.InputError, match="--method decorate"):
        learned("rules").to_label(bank.source)
