"""Held-out scores, checked against scikit-learn."""

import random
from collections import Counter
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from sklearn import metrics

import foild
from foild.api.session import prepare
from foild.model import metrics as own_metrics
from foild.query import folds
from foild.sources.connect import connect
from foild.task.task import Task
from tests.shop import CUSTOMERS, TARGET, TRUTH, build


def noisy(database):
    build(database).run("UPDATE customer SET churned = NOT churned WHERE customer_id % 11 = 0")
    return {number: churned != (number % 11 == 0) for number, churned in TRUTH.items()}


def scored_apart(database, labels, train, test):
    """Learn and predict as a user would by hand, and let scikit-learn score it."""
    rows = foild.learn(database.source, target=TARGET, where=train).predict(database.source, where=test)
    truth, scores = [labels[row["customer_id"]] for row in rows], [row["probability"] for row in rows]
    return {
        "accuracy": metrics.accuracy_score(truth, [row["prediction"] for row in rows]),
        "auroc": metrics.roc_auc_score(truth, scores),
        "auprc": metrics.average_precision_score(truth, scores),
    }


def test_test_where(cli, database):
    expected = scored_apart(database, noisy(database), "age <= 60", "age > 60")
    found = cli("evaluate", database.source, "--target", TARGET, "--test-where", "age > 60", "--json").json
    assert 0.7 < expected["auroc"] < 1
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["literals"] > found["rules"] >= 1
    assert found["seconds"] > 0


@pytest.mark.thinned
def test_given_folds(cli, database):
    labels = noisy(database)
    Path("_folds.csv").write_text("fold,customer_id\n" + "".join(f"{n % 3},{n}\n" for n in range(1, 201)))
    each = [
        scored_apart(
            database, labels, *(f"customer_id <= 200 AND customer_id % 3 {op} {n}" for op in ("<>", "="))
        )
        for n in range(3)
    ]
    found = foild.evaluate(database.source, target=TARGET, folds_file=Path("_folds.csv"))
    for name in each[0]:
        assert getattr(found, name) == pytest.approx(fmean(fold[name] for fold in each))
    assert "40 examples are in no fold" in found.warnings[0]


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("id,fold\n1,1\n2,2\n", "customer_id"),
        ("customer_id,fold\n1,1\n1,2\n", "repeated"),
        ("customer_id,fold\n1,1\n2,\n", "empty"),
        ("customer_id,fold\n1,1\n2,1\n", "from 2"),
        ("customer_id,fold\n998,1\n999,2\n", "held out"),
        ("customer_id,fold\nann,1\nbob,2\n", "--folds-file"),
    ],
)
def test_a_wrong_folds_file(cli, shop, content, said):
    Path("folds.csv").write_text(content)
    assert said in cli.refuses("evaluate", shop.source, "--target", TARGET, "--folds-file", "folds.csv")


@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_nothing_from_a_test_fold_trains(database, method):
    """Each half has the other's labels reversed, so only a learner that saw both could score."""
    build(database).run("UPDATE customer SET churned = (region = 'north') = (age > 50)")
    found = foild.evaluate(database.source, target=TARGET, test_where="age > 50", method=method)
    assert (found.accuracy, found.auroc) == (0, 0)


def members(database, split, **settings):
    with connect(database.source) as backend:
        problem = prepare(backend, Task.of({"target": TARGET, **settings})).problem
        made = split(problem)

    def keys(where):
        return {key for (key,) in database.rows(f"SELECT customer_id FROM customer WHERE {where}")}

    tested = [keys(fold.test) for fold in made]
    assert sorted(key for fold in tested for key in fold) == sorted(TRUTH)
    assert [keys(fold.train) for fold in made] == [set(TRUTH) - fold for fold in tested]
    return tested


def test_stratified_folds_are_even_and_the_same_on_both_engines(duck_shop, postgres_shop):
    def split(problem):
        return folds.stratified_folds(problem, 7)

    tested = members(duck_shop, split)
    assert members(postgres_shop, split) == tested != members(duck_shop, split, seed=1)
    for counted in ({True}, {False}, {True, False}):
        sizes = [sum(TRUTH[key] in counted for key in fold) for fold in tested]
        assert max(sizes) - min(sizes) <= 1


def test_grouped_folds_split_no_group(duck_shop, postgres_shop):
    def split(problem):
        return folds.grouped_folds(problem, [problem.space.root.table.column("age")], 4)

    tested = members(duck_shop, split)
    assert len(tested) == 4
    assert members(postgres_shop, split) == tested
    ages = [{age for key, _, age, _ in CUSTOMERS if key in fold} for fold in tested]
    assert set(Counter(age for fold in ages for age in fold).values()) == {1}


def test_fewer_groups_than_folds(shop):
    found = foild.evaluate(shop.source, target=TARGET, group="region")
    assert sorted(fold["examples"] for fold in found.folds) == sorted(
        Counter(c[1] for c in CUSTOMERS).values()
    )
    assert found.accuracy == 1
    assert "3 folds" in found.warnings[0]


def test_many_classes(database):
    build(database).run(
        "UPDATE customer SET region = CASE WHEN churned THEN 'x' WHEN age > 50 THEN 'y' ELSE 'z' END"
    )
    found = foild.evaluate(database.source, target="customer.region", exclude="churned", folds=3)
    assert min(found.accuracy, found.auroc, found.auprc) > 0.95


def test_scores_of_many_classes_are_scikit_learns():
    dice = random.Random(0)
    counts = np.array([[dice.randrange(9) for _ in range(4)] for _ in range(6)])
    weights = np.array([[dice.randint(1, 3) for _ in range(4)] for _ in range(6)])
    probabilities = weights / weights.sum(axis=1, keepdims=True)
    tested = own_metrics.Outcomes(counts, probabilities, probabilities.argmax(axis=1), binary=False)
    groups, truth = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    scores = probabilities[groups]
    assert tested.accuracy() == pytest.approx(metrics.accuracy_score(truth, scores.argmax(axis=1)))
    assert tested.areas() == pytest.approx(
        (
            metrics.roc_auc_score(truth, scores, multi_class="ovr"),
            metrics.average_precision_score(np.eye(4)[truth], scores),
        )
    )
