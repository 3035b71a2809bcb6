"""Skewed and zero-heavy numbers: the loss suits their shape, and `evaluate` shows what guessing would do."""

import shutil

import numpy as np
import pandas as pd
import pytest

import foild
from foild.logic.names import Column, DataType, TableName
from tests.reference.prolog import prolog_predictions

METHODS = ["boost", "tree", "scorecard"]
SIZE = 3_000
KEEN = np.arange(SIZE) % 3 == 0


def members(spend):
    rows = {"id": range(SIZE), "keen": KEEN, "age": np.arange(SIZE) * 7 % 61, "spend": spend}
    return {"member": pd.DataFrame(rows)}


def estimates(source, method, **settings):
    model = foild.learn(source, target="member.spend", method=method, regression=True, **settings)
    found = np.array([row["prediction"] for row in model.predict(source)])
    return model, (np.median(found[KEEN]), np.median(found[~KEEN]))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_heavy_tail_gets_its_medians(method):
    spend = np.where(KEEN, 100, 10) * np.random.default_rng(0).random(SIZE) ** -1.2
    model, found = estimates(members(spend), method)
    assert found == pytest.approx((np.median(spend[KEEN]), np.median(spend[~KEEN])), rel=0.15, abs=15)
    assert "median" in str(model)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_where_most_labels_are_zero_it_estimates_means(method):
    rng = np.random.default_rng(0)
    spend = (rng.random(SIZE) < np.where(KEEN, 0.3, 0.05)) * rng.gamma(4, 10, SIZE)
    _, found = estimates(members(spend), method)
    assert found == pytest.approx((spend[KEEN].mean(), spend[~KEEN].mean()), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("loss", ["squared", "poisson", "tweedie"])
def test_the_flag_asks_for_means(loss):
    spend = np.where(KEEN, 100, 10) * np.random.default_rng(0).exponential(size=SIZE)
    _, found = estimates(members(spend), "boost", loss=loss)
    assert found == pytest.approx((spend[KEEN].mean(), spend[~KEEN].mean()), abs=8)


def test_absolute_loss_takes_negative_labels_and_poisson_refuses_them():
    spend = np.where(KEEN, -50, 10) + np.random.default_rng(0).standard_cauchy(SIZE)
    assert estimates(members(spend), "boost")[1] == pytest.approx((-50, 10), abs=1)
    with pytest.raises(foild.InputError, match="--loss poisson needs labels from 0"):
        estimates(members(spend), "boost", loss="poisson")


def test_classes_take_no_loss():
    with pytest.raises(foild.InputError, match="--loss is for a number"):
        foild.learn(members(np.zeros(SIZE)), target="member.keen", method="boost", loss="absolute")


@pytest.mark.skipif(not shutil.which("swipl"), reason="SWI-Prolog is not installed")
def test_prolog_multiplies_as_the_engine_does(tmp_path):
    source = members(np.where(KEEN, 100, 10) * np.random.default_rng(0).exponential(size=SIZE))
    model, found = estimates(source, "scorecard", loss="tweedie", exclude="age")
    key, keen = Column("id", DataType.INTEGER), Column("keen", DataType.BOOLEAN)
    rows = {TableName("member"): [{key: 0, keen: True}, {key: 1, keen: False}]}
    answers = dict(prolog_predictions(tmp_path, model._rules, rows))
    assert [float(answers[(each,)][0]) for each in (0, 1)] == pytest.approx(found)


def test_evaluate_shows_the_errors_of_two_guesses(database):
    database.run("CREATE TABLE bill (id INTEGER PRIMARY KEY, meter_id INTEGER, due DATE, units INTEGER)")
    rows = [
        (4 * n + month, n, f"2024-0{month + 1}-01", 10 * n + month) for n in range(41) for month in range(4)
    ]
    database.insert("bill", rows)
    task = {"target": "bill.units", "time": "due", "method": "tree"}
    result = foild.evaluate(database.source, **task, test_where="due >= '2024-04-01'")
    assert result.last_period_mae == 1
    assert result.constant_mae == pytest.approx(np.mean([abs(10 * n + 3 - 201) for n in range(41)]))
