"""Learned trees, of classes and of a number, on the command line, in jobs and in scikit-learn."""

import pickle

import numpy as np
import pyarrow.parquet as parquet
import pytest

import foild
from foild.sklearn import RuleClassifier, RuleRegressor
from tests.report.pages import read
from tests.shop import CUSTOMERS, TARGET, TRUTH, build

X = list(TRUTH)
SPENT = {number: 100.5 * churned + 20 * (region == "north") for number, region, _, churned in CUSTOMERS}
NUMBER = ("--target", "customer.spent", "--exclude", "customer.churned", "--method", "tree")


def spending(database):
    build(database).run("ALTER TABLE customer ADD COLUMN spent DOUBLE PRECISION")
    database.run(
        "UPDATE customer SET spent = 100.5 * CAST(churned AS INT) + 20 * CAST(region = 'north' AS INT)"
    )
    return database


def test_a_number_is_learned_scored_reported_and_predicted(cli, duck):
    source = spending(duck).source
    learned = cli("learn", source, *NUMBER, "-o", "model.json", "--json").json
    assert "'returned'" in learned["importances"][0]["text"]
    assert sum(each["importance"] for each in learned["importances"]) == pytest.approx(1)
    assert {(rule["correct"], rule["probability"]) for rule in learned["rules"]} == {(None, None)}
    cli("predict", "model.json", source, "-o", "spent.parquet")
    rows = parquet.read_table("spent.parquet").to_pylist()
    assert {row["customer_id"]: row["prediction"] for row in rows} == pytest.approx(SPENT)
    lines = cli("evaluate", source, *NUMBER, "--folds", 2, "--report", "page.html").out.splitlines()
    assert (lines[0].split()[2:4], lines[-3].split()[1:3]) == (["mae", "rmse"], ["0", "0"])
    assert [tile.one("b").text for tile in read("page.html").one("#scores").all(".tile")] == ["0", "0"]


def test_a_number_that_is_learned_as_classes_gets_a_hint(cli, duck):
    source = spending(duck).source
    hint = 'each of the 4 values of "customer.spent" is taken as a class. To estimate the number'
    assert hint in cli("inspect", source, "--target", "customer.spent").err
    for meant in (("--method", "tree"), ("--method", "tree", "--no-regression"), ("--positive", 20)):
        assert "as a class" not in cli("inspect", source, "--target", "customer.spent", *meant).err
    duck.run("UPDATE customer SET spent = round(spent)")  # a few whole numbers are codes
    assert "as a class" not in cli("inspect", source, "--target", "customer.spent").err


@pytest.mark.slow
def test_a_job_gates_publishes_and_compares_a_number(cli, database, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", spending(database).owner)
    cli("job", "add", "spend", database.owner, *NUMBER, "--max-rmse", 1, "--publish", "scores")
    first = cli("job", "run", "spend", "--json").json
    assert (first["mae"], first["rmse"], first["auroc"]) == (pytest.approx(0), pytest.approx(0), None)
    database.run("UPDATE customer SET spent = 300 * CAST(age > 50 AS INT) + customer_id % 7 + 0.5")
    rejected = cli.run("job", "run", "spend")
    assert (rejected.status, "above --max-rmse 1" in rejected.err) == (3, True)
    assert dict(database.rows("SELECT customer_id, prediction FROM scores")) == pytest.approx(SPENT)
    changes = cli("job", "diff", "spend").out
    assert "rmse 0 -> " in changes
    assert (
        changes.index("Appeared")
        < changes.index("age")
        < changes.index("Vanished")
        < changes.index("returned")
    )
    assert "--max-rmse  1" in cli("job", "show", "spend").out
    assert "rmse" in cli("job", "list").out
    assert "Drop one" in cli.refuses("job", "run", "spend", "--min-auroc", 0.5)


def test_a_job_records_a_tree_of_classes_and_refuses_it_a_gate_for_numbers(cli, duck, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", build(duck).owner)
    cli("job", "add", "churn", duck.owner, "--target", TARGET, "--method", "tree", "--no-refit")
    run = cli("job", "run", "churn", "--min-auroc", 0.99, "--json", "--report", "page.html").json
    [rule] = run["rules"]
    assert rule["held_out_correct"] == rule["held_out_covered"] > 0
    assert {key for (key,) in duck.rows(rule["sql"])} == {
        key for key in X if TRUTH[key] == (rule["predicts"] == "true")
    }
    assert len(read("page.html").one("#tree").all(".tested")) == 2
    assert "the label is read as classes" in cli.run("job", "run", "churn", "--max-mae", 1).err


def test_the_classifier_takes_a_tree_and_reads_any_number_as_classes(duck):
    settings = {"target": "customer.spent", "exclude": "customer.churned", "method": "tree"}
    fitted = RuleClassifier(spending(duck).source, **settings).fit(X)
    asked = [7, 3, 3, *X[::-5]]
    assert fitted.classes_.tolist() == [0, 20, 100.5, 120.5]
    assert fitted.predict(asked).tolist() == [SPENT[key] for key in asked]
    probabilities = fitted.predict_proba(asked)
    assert fitted.classes_[probabilities.argmax(axis=1)].tolist() == [SPENT[key] for key in asked]
    assert probabilities.sum(axis=1) == pytest.approx(1)
    two = RuleClassifier(duck.source, target=TARGET, exclude="customer.spent", method="tree").fit(X)
    assert (two.predict_proba(X)[:, 1] > 0.5).tolist() == list(TRUTH.values())


@pytest.mark.thinned
def test_the_regressor_learns_from_the_keys_given_and_checks_y(database):
    regressor = RuleRegressor(spending(database).source, target="customer.spent", exclude="customer.churned")
    y = np.array(list(SPENT.values()))
    fitted = pickle.loads(pickle.dumps(regressor.fit(X[:160], y[:160]))).set_params(source=regressor.source)
    assert "from 160 examples" in str(fitted.model_)
    assert fitted.predict(X[:159:-1]) == pytest.approx(y[:159:-1])
    assert fitted.predict([]).shape == (0,)
    with pytest.raises(foild.InputError, match="y disagrees"):
        regressor.fit(X, y + 1)
    with pytest.raises(foild.InputError, match="goes with --method scorecard, tree or boost"):
        regressor.set_params(method="rules").fit(X)
