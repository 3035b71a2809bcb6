"""Boosting finds what was planted, says how sure it is, and costs few joins."""

import re

import numpy as np
import pytest

import foild
from foild.tuning.budget import Sampling
from tests.learners.planted import CONCEPTS, TIMED, plant, predicted_true

_ORDERS = "FROM orders o WHERE o.customer_id = c.customer_id"


def labelled(database, label):
    settings, _ = plant(database, ["TRUE"])
    database.run(
        "DROP TABLE example; CREATE TABLE example AS"
        f" SELECT customer_id, cutoff, {label} AS label FROM customer c"
    )
    return settings | {"method": "boost", "members": 40}


@pytest.mark.parametrize("name", ["three rules", "count in a window"])
def test_a_concept_is_recovered_through_noise(name, duck_business):
    settings, meeting = plant(duck_business, (CONCEPTS | TIMED)[name], noise=0.03, timed=name in TIMED)
    model = foild.learn(duck_business.source, method="boost", members=20, **settings)
    assert len(predicted_true(model, duck_business.source) ^ set().union(*meeting)) <= 10, str(model)


@pytest.mark.slow
def test_importance_goes_to_the_planted_conditions(duck_business):
    settings, _ = plant(duck_business, CONCEPTS["constant and threshold"], noise=0.03)
    importances = foild.learn(duck_business.source, method="boost", members=20, **settings).importances
    planted = [text for text in importances if re.search(r"segment (=|<>) 'b'|age (>|<=) 60$", text)]
    assert sum(importances.values()) == pytest.approx(1)
    assert list(importances)[:2] == planted[:2]
    assert sum(importances[text] for text in planted) > 2 / 3
    assert max(share for text, share in importances.items() if text not in planted) < 0.03


@pytest.mark.slow
def test_probabilities_are_the_true_ones_though_the_classes_were_sampled_unevenly(
    duck_business, small_samples, monkeypatch
):
    monkeypatch.setattr(Sampling, "roomy", 1)
    chance = "CASE WHEN segment = 'a' THEN 500 WHEN age > 60 THEN 200 ELSE 30 END"
    model = foild.learn(duck_business.source, **labelled(duck_business, f"dice < {chance}"))
    predicted = {row["customer_id"]: row["probability"] for row in model.predict(duck_business.source)}
    for rate, members in duck_business.rows(
        f"SELECT avg(CAST(dice < {chance} AS INTEGER)), list(customer_id) FROM customer GROUP BY {chance}"
    ):
        assert np.mean([predicted[key] for key in members]) == pytest.approx(rate, abs=0.05)


@pytest.mark.slow
def test_a_number_is_estimated_nearly_to_its_noise(business):
    label = f"1e6 + 20 * age + (SELECT coalesce(sum(total), 0) {_ORDERS} AND channel = 'web') + dice / 10.0"
    settings = labelled(business, label)
    [(spread,)] = business.rows("SELECT stddev_pop(label) FROM example")
    result = foild.evaluate(business.source, test_where="customer_id % 4 = 0", **settings)
    assert result.accuracy is None
    assert result.mae < result.rmse < 0.3 * float(spread)


@pytest.mark.slow
def test_many_classes_are_told_apart(duck_business):
    label = "CASE WHEN age > 60 THEN 'w' WHEN segment = 'a' THEN 'x' WHEN score IS NULL THEN 'y' ELSE 'z' END"
    settings = labelled(duck_business, label)
    assert foild.evaluate(duck_business.source, test_where="customer_id % 4 = 0", **settings).accuracy > 0.99


@pytest.mark.slow
def test_random_labels_leave_every_probability_near_the_base_rate(duck_business):
    model = foild.learn(duck_business.source, **labelled(duck_business, "dice < 300"))
    assert np.std([row["probability"] for row in model.predict(duck_business.source)]) < 0.03


@pytest.mark.slow
def test_more_rounds_run_no_more_joins_and_the_export_has_each_path_once(duck_business):
    label = f"(SELECT coalesce(sum(total), 0) + 100 * count(DISTINCT channel) {_ORDERS})"
    settings = labelled(duck_business, label) | {"max_depth": 2, "max_rules": 1}
    settings["exclude"] += ["ticket", "vip", "store", "item"]
    few, many = (foild.learn(duck_business.source, **settings | {"members": rounds}) for rounds in (2, 20))
    assert many.stats["candidates"] > 3 * few.stats["candidates"]
    assert many.stats["joins"] == few.stats["joins"]
    assert sum("orders" in text for text in many.importances) > 5
    assert many.to_sql().count('"orders"') == 1


@pytest.mark.parametrize("label", ["CAST('NaN' AS DOUBLE)", "1e200"])
def test_a_number_that_cannot_be_averaged_is_refused(duck_business, label):
    settings = labelled(duck_business, f"CASE WHEN customer_id = 1 THEN {label} ELSE income END")
    with pytest.raises(foild.InputError, match="NaN, infinity or numbers beyond"):
        foild.learn(duck_business.source, **settings)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("label", "regression", "is_number"),
    [
        ("age % 5", None, False),
        ("age % 5", True, True),
        ("age", None, True),
        ("age % 3 / 2", None, True),
        ("age % 25", False, False),
    ],
)
def test_a_label_is_a_number_if_it_has_fractions_or_many_values(duck_business, label, regression, is_number):
    settings = labelled(duck_business, label) | {"max_depth": 0, "members": 1, "regression": regression}
    assert (foild.evaluate(duck_business.source, folds=2, **settings).mae is not None) == is_number


def test_a_class_of_very_few_examples_comes_with_a_warning(duck_business):
    settings = labelled(duck_business, "customer_id < 3") | {"where": "customer_id < 100", "max_depth": 1}
    warnings = foild.learn(duck_business.source, **settings).warnings
    assert any("chance could explain" in each or "no tree was kept" in each for each in warnings)


@pytest.mark.slow
def test_a_number_is_added_to_its_mean_and_is_right_on_average(duck_business):
    settings = labelled(duck_business, "CASE WHEN age > 75 THEN income ELSE 0 END") | {
        "max_depth": 1,
        "members": 10,
        "loss": "squared",
    }
    [(mean,)] = duck_business.rows("SELECT avg(label) FROM example")
    model = foild.learn(duck_business.source, **settings)
    assert model._rules.scores.base[0] == pytest.approx(mean, abs=0.01)
    assert np.mean([row["prediction"] for row in model.predict(duck_business.source)]) == pytest.approx(
        mean, abs=0.1
    )


@pytest.mark.thinned
def test_an_estimate_has_no_more_decimals_than_its_leaves(database):
    database.run(
        "CREATE TABLE part (id INTEGER PRIMARY KEY, size INTEGER, hours DOUBLE PRECISION);"
        " INSERT INTO part SELECT i, i % 20, i % 20 * 0.7 FROM generate_series(1, 100) AS s(i)"
    )
    model = foild.learn(database.source, target="part.hours", method="boost", members=10)
    estimates = {row["prediction"] for row in model.predict(database.source)}
    assert len(estimates) > 3
    assert estimates == {round(each, 6) for each in estimates}
