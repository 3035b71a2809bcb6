"""Examples that belong together are one witness, and a faint effect among many is still found."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import foild
from benchmarks.noise import generate
from benchmarks.truth import STANDARD_ERRORS, is_found
from foild.scoring.dependence import Dependence, Witnessed


@pytest.mark.thinned
@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_noise_gives_no_rule(tmp_path, seed):
    generated = generate(source := tmp_path / "noise.duckdb", seed)
    assert foild.learn(source, **generated.settings).rules == []


@pytest.mark.thinned
@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5])
def test_a_planted_effect_is_found(tmp_path, seed):
    generated = generate(source := tmp_path / "planted.duckdb", seed, STANDARD_ERRORS)
    assert is_found(foild.learn(source, **generated.settings), source, generated)


def test_the_share_of_evidence_is_one_over_the_design_effect():
    rng, entity = np.random.default_rng(0), np.arange(6000) // 10
    labels = (rng.random(600) < 0.4)[entity].astype(float)
    splits = np.array([(rng.random(600) < 0.5)[entity], rng.random(6000) < 0.5])
    shares = Witnessed(Dependence(labels, [entity], None), np.ones(6000, bool)).shares(splits, [(), ()])
    assert shares == pytest.approx([0.1, 1], rel=0.1)


def readings(lift=0.0, name="meter_id"):
    """200 meters are read in each of 10 months. Each is always faulty, or never; `lift` is for the old."""
    rng = np.random.default_rng(1)
    meters = pd.DataFrame({name: np.arange(200), "volts": rng.normal(size=200), "old": np.arange(200) < 100})
    meters["faulty"] = rng.random(200) < 0.2 + lift * meters["old"]
    rows = meters.merge(
        pd.DataFrame({"read_on": pd.date_range("2021-01-01", periods=10, freq="MS")}), how="cross"
    )
    return {"reading": rows.assign(id=range(len(rows)))}


TASK = {"target": "reading.faulty", "key": "id"}


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "tree", "boost"])
def test_an_entity_is_not_recognised_by_its_columns(method):
    assert foild.learn(readings(), **TASK, time="read_on", method=method).rules == []


def test_an_entity_that_its_name_hides_can_be_given():
    source = readings(name="serial")
    assert foild.learn(source, **TASK).rules
    assert foild.learn(source, **TASK, entity="serial").rules == []


def test_an_interval_is_as_wide_as_its_entities_make_it():
    [rule] = foild.learn(readings(lift=0.6), **TASK, time="read_on").rules
    error = np.sqrt(rule.rate * (1 - rule.rate) / 100)
    assert (rule.text, rule.covered) == ("old = true", 1000)
    assert np.diff(rule.interval)[0] == pytest.approx(2 * 1.96 * error, rel=0.1)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("settings", "which"),
    [
        ({"time": "read_on"}, "the latest examples, with read_on from 2021-08-01 on"),
        ({"time": "read_on", "folds": 3}, "each of 3 folds, grouped by meter_id"),
        ({}, "each of 5 folds, grouped by meter_id"),
        ({"where": "month(read_on) = 1"}, "each of 5 stratified folds"),
    ],
)
def test_evaluate_says_what_it_held_out(settings, which):
    result = foild.evaluate(readings(), **TASK, **settings)
    assert (result.held_out, result.auroc) == (which, pytest.approx(0.5, abs=0.01))


def sales(rate):
    """`rate` is SQL over `day`, `store` and `shelf`. Stock grows with the calendar."""
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE sale AS SELECT range AS id, DATE '2020-01-01' + (range % 1095)::INT AS day,"
        " range % 1095 + md5_number_lower(range || 's') % 40 AS stock,"
        " (md5_number_lower(range || 'a') % 25)::INT AS shelf,"
        f" md5_number_lower(range || 'y') % 1000 < 1000 * ({rate}) AS returned FROM range(12000)"
    )
    return foild.learn(connection, target="sale.returned", time="day", key="id")


def test_a_rule_that_only_tells_the_date_is_none():
    model = sales("0.1 + 0.4 * (day > DATE '2021-09-01')::INT")
    assert model.rules == []
    assert any(warning.startswith("the base rate changes with time: 1") for warning in model.warnings)


def test_a_season_that_comes_back_is_a_rule():
    assert [rule.text for rule in sales("if(month(day) = 7, 0.6, 0.2)").rules] == ["day in July"]


def claims(rate, count=60_000):
    rng = np.random.default_rng(2)
    rows = pd.DataFrame({"make": rng.choice(list("abcde"), count), "age": rng.integers(18, 78, count)})
    rows = rows.assign(id=range(count), urban=rng.random(count) < 0.5)
    return foild.learn({"car": rows.assign(hit=rng.random(count) < rate(rows))}, target="car.hit", key="id")


@pytest.mark.parametrize(
    ("inside", "outside", "heading"), [(0.1, 0.04, "more often"), (0.02, 0.1, "less often")]
)
def test_a_small_segment_that_moves_a_low_rate_is_one_rule(inside, outside, heading):
    model = claims(
        lambda rows: np.where((rows["make"] == "b") & rows["urban"] & (rows["age"] > 40), inside, outside)
    )
    [rule] = model.rules
    assert all(part in rule.text for part in ("make = 'b'", "urban = true", "age >"))
    assert f"car.hit is {heading} true" in str(model)
    assert rule.interval[0] < inside < rule.interval[1] and not rule.fragile


def test_a_heading_agrees_with_the_base_rate_beside_it():
    model = claims(
        lambda rows: np.where(rows["make"] == "a", 0.9, np.where(rows["make"] == "b", 0.1, 0.002)), 5000
    )
    second = str(model).split("\n\n")[1]
    assert model.rules[1].rate < model.rules[1].base_rate
    assert "often" not in second and "where no rule holds" in second


def test_a_threshold_on_a_slope_is_round():
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"id": range(8000), "load": rng.uniform(0, 1000, 8000)})
    source = {"lift": rows.assign(stuck=rng.random(8000) < rows["load"] / 1100)}
    bounds = [
        float(rule.text.split()[-1]) for rule in foild.learn(source, target="lift.stuck", key="id").rules
    ]
    assert len(bounds) > 2 and all(bound % 50 == 0 for bound in bounds)


def test_a_rule_with_little_to_spare_is_marked():
    rows = pd.DataFrame({"id": range(100), "wet": np.arange(100) < 30})
    source = {"match": rows.assign(off=np.where(rows["wet"], rows["id"] % 10 < 6, rows["id"] % 10 < 3))}
    model = foild.learn(source, target="match.off", key="id")
    assert model.rules[0].fragile and "[fragile: " in str(model)


def test_a_rare_class_keeps_its_evidence_within_periods():
    labels = (np.arange(360) % 60 == 7).astype(float)
    witnessed = Witnessed(Dependence(labels, [], np.arange(360.0)), np.ones(360, bool))
    assert witnessed.shares(np.array([labels == 1]), [()]) == pytest.approx([1], abs=0.05)
