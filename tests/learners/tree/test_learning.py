"""Trees find what was planted, count it exactly, and keep to their settings."""

import math

import pytest

import foild
from foild.api.fitting import opened
from foild.clauses.decision import leaves, splits
from foild.conditions.base import joins
from foild.errors import InputError
from foild.learners import tree as tilde
from foild.task.task import Task
from tests.learners.planted import CONCEPTS, TIMED, plant, predicted_true

WEB = (
    "EXISTS (SELECT 1 FROM orders o WHERE o.customer_id = c.customer_id AND channel = 'web' AND total > 300)"
)
NEAR = {"method": "tree", "max_depth": 2}


def labelled(database, label):
    settings, _ = plant(database, ["TRUE"])
    database.run(
        "DROP TABLE example; CREATE TABLE example AS"
        f" SELECT customer_id, cutoff, {label} AS label FROM customer c"
    )
    return settings


def root_of(model):
    return model._rules.scores.trees[0]


def predictions(model, database):
    return {row["customer_id"]: row["prediction"] for row in model.predict(database.source)}


@pytest.mark.parametrize(
    "name", ["three rules", "set of values", "absence of a conjunction", "count in a window"]
)
def test_a_concept_is_recovered_through_noise(name, duck_business):
    settings, meeting = plant(duck_business, (CONCEPTS | TIMED)[name], noise=0.03, timed=name in TIMED)
    model = foild.learn(
        duck_business.source, **settings, **NEAR | {"max_depth": 4 if name == "three rules" else 2}
    )
    assert predicted_true(model, duck_business.source) == set().union(*meeting), str(model)
    assert len(model.rules) == (3 if name == "three rules" else 1), str(model)


def test_many_classes_from_redrawn_samples_alike_on_both_engines(
    duck_business, postgres_business, small_samples
):
    trees = []
    for database in (duck_business, postgres_business):
        label = (
            f"CASE WHEN {WEB} THEN 'web' WHEN segment <> 'b' THEN 'plain' WHEN age > 60 THEN 'old'"
            " ELSE 'young' END"
        )
        model = foild.learn(database.source, **labelled(database, label), **NEAR)
        assert predictions(model, database) == dict(database.rows("SELECT customer_id, label FROM example"))
        sizes = [
            size for (size,) in database.rows("SELECT count(*) FROM example GROUP BY label ORDER BY 1 DESC")
        ]
        found = sorted((leaf.counts for leaf, _ in leaves(root_of(model))), reverse=True)
        assert found == [tuple(size * (place == own) for place in range(4)) for own, size in enumerate(sizes)]
        entropy = -sum(size * math.log2(size / sum(sizes)) for size in sizes)
        assert sum(split.gain for split in splits(root_of(model))) == pytest.approx(entropy, rel=1e-5)
        trees.append(root_of(model))
    assert trees[0] == trees[1]


def test_a_regression_tree_has_the_planted_steps_and_exact_means(duck_business, postgres_business):
    texts = []
    for database in (duck_business, postgres_business):
        step = f"CASE WHEN {WEB} THEN 100 WHEN age > 60 THEN 40 ELSE 0 END"
        model = foild.learn(database.source, **labelled(database, f"{step} + dice / 100.0"), **NEAR)
        means = database.rows(
            "SELECT customer_id, CAST(avg(label) OVER (PARTITION BY floor(label / 20)) AS DOUBLE PRECISION)"
            " FROM example"
        )
        assert predictions(model, database) == pytest.approx(dict(means)), str(model)
        assert {round(rule.predicts, 5) for rule in model.rules} < {round(mean, 5) for _, mean in means}
        texts.append(str(model))
    assert texts[0] == texts[1]


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["sample", "exact"])
def test_other_estimators_find_the_same(estimator, duck_business, small_samples):
    settings, [meeting] = plant(duck_business, CONCEPTS["constant and threshold"], noise=0.03)
    settings["exclude"] += [f"customer.{name}" for name in ("income", "balance", "credit_limit", "joined")]
    settings["exclude"] += ["orders", "ticket", "vip", "store"]
    model = foild.learn(duck_business.source, **settings, **NEAR, estimator=estimator, max_rules=2)
    assert predicted_true(model, duck_business.source) == meeting, str(model)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("label", "where"),
    [("dice < 300", None), ("dice < 500", "customer_id < 400"), ("dice", "customer_id < 160")],
)
def test_random_labels_give_one_leaf_and_a_reason(label, where, duck_business):
    model = foild.learn(duck_business.source, **labelled(duck_business, label), where=where, **NEAR)
    assert not model.rules, str(model)
    assert any("one leaf" in warning for warning in model.warnings)


def test_a_tree_from_a_few_random_labels_comes_with_a_warning(duck_business):
    settings = labelled(duck_business, "dice < 500")
    model = foild.learn(duck_business.source, **settings, where="customer_id < 60", **NEAR)
    assert model.rules and any("chance could explain" in warning for warning in model.warnings)


def test_a_split_that_only_changes_the_odds_is_kept(duck_business):
    label = "dice < CASE WHEN segment = 'a' THEN 300 ELSE 20 END"
    model = foild.learn(duck_business.source, **labelled(duck_business, label), **NEAR)
    [rule] = model.rules
    assert "segment = 'a'" in rule.text and rule.probability == pytest.approx(0.3, abs=0.05)
    assert not predicted_true(model, duck_business.source)


def test_a_small_leaf_of_a_rare_class_predicts_its_majority(duck):
    """Smoothed as usual, 4 of 7 would come to less than a half."""
    duck.run("CREATE TABLE t AS SELECT n AS id, n < 7 AS flag, n < 4 AS label FROM range(500) AS numbers(n)")
    model = foild.learn(duck.source, target="t.label", key="id", method="tree")
    assert {row["id"] for row in model.predict(duck.source) if row["prediction"]} == set(range(7))


@pytest.mark.parametrize("unit", ["1e-30", "1", "1e60"])
def test_neither_an_outlier_nor_the_labels_unit_hides_a_step(unit, duck):
    duck.run(
        "CREATE TABLE t AS SELECT n AS id, n % 100 AS x,"
        f" CAST({unit} AS DOUBLE) * CASE WHEN n = 7 THEN 1e7 WHEN n % 100 > 60 THEN 5 ELSE 0 END AS label"
        " FROM range(700) AS numbers(n)"
    )
    model = foild.learn(duck.source, target="t.label", key="id", method="tree", regression=True)
    assert [(rule.text, rule.covered) for rule in model.rules] == [("x > 60", 7 * 39)]


def test_leaves_and_joins_keep_to_their_bounds(duck_business):
    settings, _ = plant(duck_business, CONCEPTS["three rules"])
    for most in (1, 3):
        model = foild.learn(duck_business.source, **settings, method="tree", max_rules=most, max_depth=1)
        assert len(list(leaves(root_of(model)))) == most == len(model.rules) + 1
    reached = {join.table.name for body in model._rules.bodies() for join in joins(body)}
    assert "customer" in reached and not reached & {"item", "product"}


def test_a_stopped_run_returns_the_tree_so_far(duck_business, monkeypatch):
    from foild.learners.tree.growing import Grower

    split = Grower._split

    def split_and_stop(self, bud):
        bud.training.problem.backend.stop()
        return split(self, bud)

    monkeypatch.setattr(Grower, "_split", split_and_stop)
    settings, _ = plant(duck_business, CONCEPTS["constant and threshold"])
    model = foild.learn(duck_business.source, **settings, **NEAR, time_limit=600)
    assert not model.complete and len(list(leaves(root_of(model)))) == 2 == len(model.rules) + 1
    assert len(predictions(model, duck_business)) == 2_000


@pytest.mark.parametrize("label", ["age > 60 OR segment = 'a'", "age // 30 + (segment = 'a')::INT / 2"])
def test_a_tree_on_the_way_has_the_rules_that_the_tables_would_give_it(duck_business, label):
    settings = labelled(duck_business, label) | {"method": "tree", "max_depth": 1, "max_rules": 3}
    reported = []
    with opened(duck_business.source, Task.of(settings)) as session:
        final = tilde.learn(session.problem, reported.append).model
    assert len(final.rules) == 2
    assert (reported[-1].rules, reported[-1].otherwise) == (final.rules, final.otherwise)


@pytest.mark.parametrize(
    ("label", "setting", "words"),
    [
        ("age > 30", {"search": "rrr"}, "greedy or beam"),
        ("age > 30", {"estimator": "neural"}, "--estimator neural"),
        ("income", {"estimator": "exact"}, "cannot estimate a number"),
    ],
)
def test_settings_that_make_no_sense_are_refused(label, setting, words, duck_business):
    with pytest.raises(InputError, match=words):
        foild.learn(duck_business.source, **labelled(duck_business, label), **setting, **NEAR)
