"""A scorecard finds effects that add up, and its points are what it predicts by."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import foild
from benchmarks.calibration import calibration_error, customers
from benchmarks.noise import generate

TASK = {"target": "customer.left", "method": "scorecard"}


@pytest.fixture(scope="module")
def source():
    return customers(5_000, 0)


@pytest.fixture(scope="module")
def card(source):
    return foild.learn(source, **TASK)


def test_it_has_each_effect_in_small_whole_points(card):
    assert 4 <= len(card.rules) <= 12
    assert all(type(rule.points) is int and 1 <= abs(rule.points) <= 9 for rule in card.rules)
    points = {rule.text: rule.points for rule in card.rules}
    assert points["plan = 'a'"] > 0
    assert all(re.search("age|plan = 'a'|complaint", text) for text in points)
    assert re.search(r"\n  age +\S.* [+-]\d\n +\S.* [+-]\d\n", str(card)), "bands share a heading"


@pytest.mark.slow
def test_the_total_gives_the_probability_that_the_table_prints(card, source):
    totals, rates = (line.split()[1:] for line in str(card).split("\n\n")[2].splitlines())
    table, checked = dict(zip(map(int, totals), rates, strict=True)), 0
    for key in range(12):
        explained = card.explain(source, key)
        assert explained["points"] == sum(each["points"] for each in explained["reasons"])
        if explained["points"] in table:
            checked += 1
            assert float(table[explained["points"]][:-1]) == pytest.approx(
                100 * explained["probability"], abs=0.51
            )
    assert checked


def test_it_is_saved_and_reported_with_its_points(card, tmp_path):
    card.save(tmp_path / "card.json")
    loaded = foild.load(tmp_path / "card.json")
    assert loaded.rules == card.rules
    assert "Scorecard for customer.left" in loaded.to_html()
    assert json.loads((tmp_path / "card.json").read_text())["sum"]["point"] > 0


def test_max_rules_bounds_its_lines(source):
    assert len(foild.learn(source, **TASK, max_rules=2).rules) == 2


@pytest.mark.slow
@pytest.mark.parametrize("method", ["scorecard", "vote", "naive-bayes"])
def test_probabilities_come_true(source, method):
    assert calibration_error(foild.learn(source, **TASK | {"method": method}), customers(20_000, 1)) < 0.05


@pytest.mark.thinned
@pytest.mark.parametrize("seed", [0, 2, 3, 5])
def test_noise_gives_no_line(tmp_path, seed):
    generated = generate(path := tmp_path / "noise.duckdb", seed)
    model = foild.learn(path, **generated.settings, method="scorecard")
    assert model.rules == []
    assert any("has no line" in each for each in model.warnings)


def test_rules_point_to_it_where_it_would_do_clearly_better():
    rng = np.random.default_rng(0)
    flags = rng.random((4_000, 8)) < 0.5
    table = pd.DataFrame(flags, columns=[f"f{number}" for number in range(8)]).assign(id=range(4_000))
    graded = table.assign(y=rng.random(4_000) < 1 / (1 + np.exp(3 - 0.6 * flags.sum(axis=1))))
    for rows, points_to_it in ((graded, True), (table.assign(y=flags[:, 0] & flags[:, 1]), False)):
        warnings = foild.learn({"t": rows}, target="t.y").warnings
        assert any("--method scorecard" in each for each in warnings) == points_to_it


def test_it_estimates_a_number():
    rng = np.random.default_rng(0)
    big, old = rng.random((2, 2_000)) < 0.5
    rent = 500 + 200 * big - 100 * old + rng.normal(0, 20, 2_000)
    flats = {"flat": pd.DataFrame({"id": range(2_000), "big": big, "old": old, "rent": rent})}
    model = foild.learn(flats, target="flat.rent", method="scorecard")
    assert sorted(abs(rule.points) for rule in model.rules) == [1, 2]
    estimates = np.array([row["prediction"] for row in model.predict(flats)])
    assert math.isclose(np.abs(estimates - (500 + 200 * big - 100 * old)).max(), 0, abs_tol=3)


def test_many_classes_are_refused(source):
    with pytest.raises(foild.InputError, match=r"4 classes\. Name one with --positive"):
        foild.learn(source, target="customer.plan", method="scorecard")
