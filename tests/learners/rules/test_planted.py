"""The default learner finds what was planted, no more and no less."""

import duckdb
import pytest

import foild
from foild.api.session import prepare
from foild.conditions import Exists
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task
from tests.learners.planted import CONCEPTS, TIMED, plant, predicted_true


def assert_recovered(model, source, meeting):
    assert sorted(rule.covered for rule in model.rules) == sorted(map(len, meeting)), str(model)
    assert predicted_true(model, source) == set().union(*meeting), str(model)


@pytest.mark.thinned
@pytest.mark.parametrize("name", [*CONCEPTS, *TIMED])
def test_a_concept_is_recovered_through_noise_alike_on_both_engines(
    name, duck_business, postgres_business, tmp_path
):
    texts = []
    for database in (duck_business, postgres_business):
        settings, meeting = plant(database, (CONCEPTS | TIMED)[name], noise=0.03, timed=name in TIMED)
        foild.learn(database.source, **settings).save(tmp_path / "model.json")
        model = foild.load(tmp_path / "model.json")
        assert_recovered(model, database.source, meeting)
        texts.append(str(model))
    assert texts[0] == texts[1]


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("constant and threshold", "its customer has age > 60 and segment = 'b'"),
        ("interval", "its customer has 30 < age <= 45"),
        ("set of values", "its customer has country in ('c1', 'c4', 'c7')"),
        ("two columns", "its customer has balance > credit_limit"),
        (
            "absence of a conjunction",
            "its customer has no order with channel = 'web' and total > 200",
        ),
        (
            "count in a window",
            "it has at least 3 ticket rows with topic = 'billing' in the last 30 days",
        ),
    ],
)
def test_a_rule_reads_as_it_was_planted(name, words, duck_business):
    settings, _ = plant(duck_business, (CONCEPTS | TIMED)[name], timed=name in TIMED)
    assert [rule.text for rule in foild.learn(duck_business.source, **settings).rules] == [words]


@pytest.mark.thinned
@pytest.mark.parametrize("share", [20, 500])
@pytest.mark.parametrize("salt", range(3))
def test_random_labels_give_no_rule_and_a_reason(share, salt, duck_business):
    settings, _ = plant(duck_business, [f"hash(md5(customer_id || '/{salt}')) % 1000 < {share}"])
    model = foild.learn(duck_business.source, **settings)
    assert model.rules == []
    assert any("no rule was found" in warning and "chance" in warning for warning in model.warnings)


@pytest.mark.thinned
@pytest.mark.usefixtures("small_samples")
@pytest.mark.parametrize("estimator", ["auto", "sample"])
def test_a_sample_gives_the_rules_and_exact_counts(estimator, business):
    rules = ["segment = 'b' AND age > 60", *CONCEPTS["one row"]]
    settings, meeting = plant(business, rules, noise=0.03)
    model = foild.learn(business.source, estimator=estimator, max_depth=1, **settings)
    assert_recovered(model, business.source, meeting)
    positives = {key for (key,) in business.rows("SELECT customer_id FROM example WHERE label")}
    assert sorted(rule.correct for rule in model.rules) == sorted(len(each & positives) for each in meeting)


@pytest.mark.slow
@pytest.mark.usefixtures("small_samples")
def test_the_sample_and_so_the_model_do_not_depend_on_engine_order_or_threads(
    duck_business, postgres_business
):
    vague = ["income / 400 + age + dice % 60 > 150", *CONCEPTS["sum"]]
    settings, _ = plant(
        postgres_business, [rule.replace("income / 400", "income / 400.0") for rule in vague], 0.05
    )
    expected = foild.learn(postgres_business.source, **settings)
    assert len(expected.rules) > 1
    plant(duck_business, vague, 0.05)
    for threads in (1, 4):
        with duckdb.connect(duck_business.source, read_only=True, config={"threads": threads}) as connection:
            assert foild.learn(connection, **settings).rules == expected.rules


@pytest.mark.thinned
@pytest.mark.usefixtures("small_samples")
def test_exact_finds_the_same_rule_with_many_more_joins_on_whole_tables(business):
    settings, _ = plant(business, CONCEPTS["one row"])
    settings["exclude"] += ["customer", "ticket", "vip"]
    auto, exact = (
        foild.learn(business.source, estimator=name, max_depth=1, **settings) for name in ("auto", "exact")
    )
    assert len(auto.rules) == 1
    assert auto.rules == exact.rules
    assert auto.stats["full_joins"] < 0.2 * exact.stats["full_joins"]


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["histogram", "bayesnet"])
def test_statistics_choose_the_paths_that_are_joined(estimator, business):
    settings, meeting = plant(business, ["customer_id IN (SELECT customer_id FROM vip)"])
    model = foild.learn(business.source, estimator=estimator, filter_size=1, **settings)
    assert_recovered(model, business.source, meeting)
    assert model.stats["joins_skipped"] > 0
    assert foild.learn(business.source, estimator=estimator, filter_size=0, **settings).rules == []


def test_bounds_on_depth_and_rules_hold(duck_business):
    settings, _ = plant(duck_business, CONCEPTS["three rules"])
    assert len(foild.learn(duck_business.source, max_rules=2, **settings).rules) == 2
    assert not any(
        "product" in rule.text for rule in foild.learn(duck_business.source, max_depth=2, **settings).rules
    )


@pytest.mark.slow
def test_grouped_queries_count_every_candidate_as_the_sample_does(business):
    settings, _ = plant(business, CONCEPTS["one row"], noise=0.1, timed=True)
    with connect(business.source) as backend:
        training = TrainingSet.draw(prepare(backend, Task.of(settings | {"max_depth": 2})).problem)
        sampled, exact = training.sample_scorer(1), training.exact_scorer(1)
        leader = sampled.additions(())
        joined = next(each.conditions[0] for each in leader if isinstance(each.conditions[0], Exists))
        for matrix in (training.coverage.first_matrices()[0], training.coverage.refinements(joined)):
            assert (exact.scorer.of_matrix(matrix, ()) == sampled.scorer.of_matrix(matrix, ())).all()


@pytest.mark.slow
def test_text_that_comes_through_arrow_gives_the_same_model(duck_business, monkeypatch):
    settings, _ = plant(duck_business, CONCEPTS["three rules"], noise=0.03)
    expected = foild.learn(duck_business.source, **settings)
    monkeypatch.setattr("foild.db.duck_runner._TEXTS_WORTH_ARROW", 0)
    assert foild.learn(duck_business.source, **settings).rules == expected.rules
