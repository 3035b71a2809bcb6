"""What every ensemble must do."""

import runpy

import pytest

import foild
from foild.api.running import learner_for
from foild.errors import Stopped
from tests.databases import ROOT
from tests.learners.ensembles.conftest import FAILED, METHODS, RISKY, few, problem_of, task

SOME = ("bagging", "gleaner", "tan")  # one for each source of rules


def agreement(model, database, truth):
    expected = dict(database.rows(f"SELECT client_id, {truth} FROM client c"))
    rows = model.predict(database.source)
    return sum(row["prediction"] == expected[row["client_id"]] for row in rows) / len(rows)


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["bagging", "seeds", "gleaner", "decorate", "tan"])
def test_both_engines_learn_the_same(postgres_bank, learned, method):
    elsewhere = foild.learn(postgres_bank.source, **task(method=method, **few(method)))
    assert elsewhere._rules.scores == learned(method)._rules.scores


@pytest.mark.thinned
@pytest.mark.parametrize("method", METHODS)
def test_the_planted_concept_is_learned(bank, postgres_bank, learned, method):
    """Payments after the cut-off would give the label away, noise and all."""
    model = learned(method)
    assert agreement(model, postgres_bank, RISKY) > (
        0.85 if method == "gleaner" else 0.95
    )  # it has no counts
    assert agreement(model, bank, "coalesce(leaves, FALSE)") < 0.95


@pytest.mark.thinned
@pytest.mark.parametrize("method", [each for each in METHODS if each != "gleaner"])
def test_many_classes(bank, learned, method):
    tier = f"CASE WHEN {FAILED} >= 3 THEN 'gold' WHEN age > 60 THEN 'silver' ELSE 'tin' END"
    assert agreement(learned(method, "tier"), bank, tier) > 0.99


@pytest.mark.thinned
@pytest.mark.parametrize("method", SOME)
def test_random_labels_give_no_rule(learned, method):
    model = learned(method, "coin")
    assert not model._rules.bodies()
    assert "no rule was found" in model.warnings[-1]


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["bagging", "gleaner", "vote"])
def test_max_rules_and_the_bias_hold(bank, method):
    modes = ["client(client_id=+client, age=#, visits=#)", "payment(client_id=+client, failed=#)"]
    settings = task(method=method, max_rules=2, bias={"modes": modes}, **few(method))
    model = foild.learn(bank.source, **settings)._rules
    assert 0 < len(model.scores.clauses()) <= 2 * (4 if method == "bagging" else 1)
    assert all("plan" not in repr(body) for body in model.bodies())


@pytest.mark.thinned
@pytest.mark.parametrize("method", [*SOME, "decorate"])
def test_a_stopped_run_leaves_a_model(bank, method):
    reported = []
    with problem_of(bank, **task(method=method)) as problem, pytest.raises(Stopped):
        learner_for(method)(problem, lambda model: (reported.append(model), problem.backend.stop()))
    assert agreement(foild.Model(reported[0]), bank, RISKY) > 0.75


@pytest.mark.parametrize("method", ["decorate", "vote", "tan"])
def test_a_class_that_training_lacks(duck, method):
    duck.run(
        "CREATE TABLE t AS SELECT i AS id, i % 4 AS size,"
        " CASE WHEN i = 0 THEN 'rare' WHEN i % 4 < 2 THEN 'small' ELSE 'large' END AS kind"
        " FROM range(200) AS r(i)"
    )
    scored = foild.evaluate(duck.source, target="t.kind", key="id", method=method, test_where="id < 10")
    assert scored.accuracy == 0.9


@pytest.mark.slow
def test_the_alias_example(capsys):
    example = runpy.run_path(ROOT / "examples" / "alias_detection.py")
    right = sum(example["flagged"])
    assert right > 0.7 * len(example["flagged"])
    assert right > 0.5 * sum(example["aliases"])
    assert "most worth checking" in capsys.readouterr().out
