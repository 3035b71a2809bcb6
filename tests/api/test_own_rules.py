"""Rules that the user wrote: counted afresh, extended, checked and audited."""

from collections import Counter
from pathlib import Path

import pytest

import foild
from foild.render.sentences import clause_text
from tests import shop as planted
from tests.language.spoken import settings_of, spoken_clauses, spoken_schema
from tests.reference import Evaluator
from tests.shop import CHURNED, CUSTOMERS, TARGET

RETURNED = "has an order with status = 'returned'"
OLD = {number for number, _, age, _ in CUSTOMERS if age > 60}


def written(tmp_path, text):
    (tmp_path / "own.rules").write_text(text)
    return {"target": TARGET, "rules": tmp_path / "own.rules"}


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "scorecard", "tree"])
def test_an_exported_model_is_counted_to_the_same_predictions(duck_shop, tmp_path, method):
    model = foild.learn(duck_shop.source, target=TARGET, method=method)
    again = foild.learn(duck_shop.source, **written(tmp_path, model.to_rules()))
    assert [(each.text, each.covered, each.points) for each in again.rules] == [
        (each.text, each.covered, each.points) for each in model.rules
    ]
    assert planted.predicted(again.predict(duck_shop.source)) == planted.TRUTH


def test_written_rules_stay_and_extend_learns_what_they_miss(shop, tmp_path):
    settings = written(tmp_path, "age > 60  # the business's rule\nregion = 'North'\n")
    model = foild.learn(shop.source, **settings, extend=True)
    counts = [(rule.covered, rule.rate and round(rule.rate * rule.covered)) for rule in model.rules]
    assert counts == [(len(OLD), len(OLD & CHURNED)), (0, None), (len(CHURNED), len(CHURNED))]
    assert any("line 2: the rule holds for no example" in each for each in model.warnings)
    assert len(foild.learn(shop.source, **settings).rules) == 2


def test_a_scorecard_keeps_its_points_and_fits_the_missing_ones(shop, tmp_path):
    model = foild.learn(shop.source, **written(tmp_path, f"Scorecard\n  +7  {RETURNED}\n  age > 60\n"))
    assert [(rule.points, rule.covered) for rule in model.rules] == [(7, len(CHURNED)), (0, len(OLD))]
    backwards = foild.learn(shop.source, **written(tmp_path, f"Scorecard\n  -7  {RETURNED}\n"))
    assert "the points tell nothing" in backwards.warnings[-1]
    extended = foild.learn(shop.source, **written(tmp_path, "Scorecard\n  age > 60\n"), extend=True)
    assert "returned" in extended.rules[1].text and extended.rules[1].points > 0


def test_each_fold_counts_the_rules_on_its_own_examples(duck_shop, tmp_path):
    assert foild.evaluate(duck_shop.source, **written(tmp_path, RETURNED), folds=2).auroc == 1


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        ("# nothing yet", [], "holds no rule"),
        ("age > 1\n\nagee > 2", [], "line 3: >>agee<<"),
        ("age > 1", ["--method", "boost"], "--rules goes with"),
        ("age > 1", ["--exclude", "customer.a*"], "exclude"),
        ("age > 1", ["-o", "own.rules"], "one of the inputs"),
        ("Scorecard\n  age > 1\n  age > 1", [], "line 3: this condition is also on"),
    ],
)
def test_a_bad_file_is_refused(cli, duck_shop, text, flags, said):
    Path("own.rules").write_text(text)
    assert said in cli.refuses("learn", duck_shop.source, "--target", TARGET, "--rules", "own.rules", *flags)


def test_only_and_patterns_narrow_the_search(duck_shop):
    assert planted.is_planted(foild.learn(duck_shop.source, target=TARGET, only=["orders.st*"]))
    for narrowed in ({"exclude": ["*.status"]}, {"only": ["customer"]}):
        assert not planted.is_planted(foild.learn(duck_shop.source, target=TARGET, **narrowed))


@pytest.mark.thinned
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])  # in schema 4, the audit takes a link away
def test_check_counts_as_the_brute_force_evaluator_does(database, seed):
    schema, space = spoken_schema(seed)
    schema.load(database)
    evaluator = Evaluator(schema)
    classes = evaluator.classes()
    for body in spoken_clauses(seed, 3):
        text = clause_text(body, space.target)
        found = foild.check(database.source, text, **settings_of(schema), positive=classes.value(1))
        counts = Counter(
            {(holds, index): n for ((holds,), index), n in evaluator.overlap([body], classes).items()}
        )
        covered, positives = counts[True, 0] + counts[True, 1], counts[True, 1] + counts[False, 1]
        expected = covered, counts[True, 1], counts.total(), positives
        assert (found.covered, found.correct, found.examples, found.positives) == expected, text


def test_check_shows_examples_and_whether_a_rule_adds_to_another(cli, shop):
    found = cli(
        "check", shop.source, "--target", TARGET, "--rule", "age > 60", "--given", RETURNED, "--json"
    ).json
    keys = [[key["customer_id"] for key in found[name]] for name in ("matching", "failing", "missed")]
    assert keys == [sorted(each)[:5] for each in (OLD & CHURNED, OLD - CHURNED, CHURNED - OLD)]
    assert found["lift_interval"][0] < found["lift"] < found["lift_interval"][1]
    assert not found["given"]["adds"]
    other_way = foild.check(shop.source, RETURNED, given="age > 60", target=TARGET)
    assert other_way.given["adds"] and other_way.given["difference"] == pytest.approx(1)
    assert "&#39;returned&#39;" in other_way._repr_html_()


def test_copies_of_an_entity_do_not_narrow_the_interval(duck):
    duck.run(
        "CREATE TABLE t AS SELECT row_number() OVER () AS id, who, copy, who % 2 AS x, who % 5 < 2 AS y"
        " FROM range(100) a(who), range(20) b(copy)"
    )
    once, copied = (
        foild.check(duck.source, "x = 1", target="t.y", entity="who", where=where)
        for where in ("copy = 0", "true")
    )
    assert copied.covered == 20 * once.covered
    assert copied.interval == pytest.approx(once.interval)


def test_a_written_rule_that_sees_the_future_is_marked(duck, tmp_path):
    duck.run(
        "CREATE TABLE loan AS SELECT i AS id, DATE '2024-01-01' + i::INT AS granted, i % 4 = 0 AS bad,"
        " CASE WHEN i % 4 = 0 THEN 'written off' ELSE 'fine' END AS outcome FROM range(400) t(i)"
    )
    task, rule = {"target": "loan.bad", "time": "granted"}, "outcome = 'written off'"
    found = foild.check(duck.source, rule, **task)
    assert "uses suspects: loan.outcome" in found.warnings[-1]
    assert sum(each["covered"] for each in found.periods) == 100
    model = foild.learn(duck.source, **written(tmp_path, rule) | task)
    assert "suspect: loan.outcome" in model.rules[0].warnings[0]
