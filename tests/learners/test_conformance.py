"""What every method and every search must do, on both engines."""

import random
from datetime import date, timedelta

import pytest

import foild
from foild.api.fitting import fit
from foild.api.running import Progress
from foild.task.methods import METHODS, SEARCHES, ModelForm
from foild.task.task import Task
from tests.databases import DuckDBDatabase, PostgresDatabase

EXAMPLES = 240
_SMALL = {name: 3 for name, each in METHODS.items() if "members" in each.settings} | {
    "gleaner": 4,
    "boost": 20,
}
CHOICES = {
    **{name: {"method": name, "members": _SMALL.get(name)} for name in METHODS},
    **{name: {"search": name} for name in SEARCHES if name != "greedy"},
    "neural": {"estimator": "neural"},
}
TASK = {"target": "the member.left", "time": "asked"}
_TABLES = """
    CREATE TABLE "the member" (
        id INTEGER PRIMARY KEY, "it's plan" TEXT, age INTEGER, asked DATE, "left" BOOLEAN
    );
    CREATE TABLE "order" (
        order_id INTEGER PRIMARY KEY, id INTEGER REFERENCES "the member", placed DATE, "kind;" TEXT
    )
"""


def build(database, shuffle):
    """Members leave after a complaint. A leaver's later orders say so, and must stay unseen."""
    dice, members, orders = random.Random(0), [], []
    for number in range(EXAMPLES):
        asked = date(2024, 1, 1) + timedelta(dice.randrange(200))
        kinds = dice.choices(["o'clock", "plain", "gift", "more", None], k=dice.randrange(4))
        left = ("o'clock" in kinds) != (number % 20 == 0)
        members.append((number, dice.choice("abc"), dice.choice([None, *range(20, 30)]), asked, left))
        orders += [(number, asked - timedelta(dice.randint(1, 90)), kind) for kind in kinds]
        orders += [(number, asked + timedelta(number % 2), "farewell")] * left
    database.run(_TABLES)
    for table, rows in (("the member", members), ("order", [(at, *row) for at, row in enumerate(orders)])):
        random.Random(shuffle).shuffle(rows)
        database.insert(table, rows)
    return database


@pytest.fixture(scope="module")
def engines(tmp_path_factory, postgres_server):
    postgres = build(PostgresDatabase(postgres_server), shuffle=1)
    yield build(DuckDBDatabase(tmp_path_factory.mktemp("members") / "members.duckdb"), shuffle=2), postgres
    postgres.drop()


@pytest.mark.thinned
@pytest.mark.parametrize("name", CHOICES)
def test_it_learns_alike_on_both_engines_and_its_sql_predicts_as_it_does(name, engines, tmp_path):
    complained = """SELECT DISTINCT id FROM "order" WHERE "kind;" = 'o''clock'"""
    texts = []
    for database in engines:
        learned = foild.learn(database.source, seed=3, **TASK, **CHOICES[name])
        learned.save(tmp_path / "model.json")
        model = foild.load(tmp_path / "model.json")
        assert str(model) == str(learned)
        assert model.rules
        assert all(0 <= rule.correct <= rule.covered <= EXAMPLES for rule in model.rules)
        sql = model.to_sql(database.dialect)
        assert "farewell" not in sql
        rows = [tuple(row.values()) for row in model.predict(database.source)]
        assert rows == sorted(database.rows(sql))
        assert len(rows) == EXAMPLES
        assert all(0 <= probability <= 1 for *_, probability in rows)
        wrong = {key for key, left, _ in rows if left} ^ {key for (key,) in database.rows(complained)}
        assert len(wrong) <= 0.1 * EXAMPLES, str(model)
        texts.append((tmp_path / "model.json").read_text().partition('"run"')[0])
    assert texts[0] == texts[1]


@pytest.mark.thinned
@pytest.mark.parametrize("name", CHOICES)
def test_it_scores_well_on_unseen_examples_but_not_by_later_rows(name, engines):
    # Whichever engine, in turn: the test above shows that they learn alike.
    database = engines[list(CHOICES).index(name) % 2]
    result = foild.evaluate(database.source, test_where="id % 3 = 0", **TASK, **CHOICES[name])
    assert 0.75 < result.accuracy < 0.99
    assert result.auroc > 0.75


@pytest.mark.thinned
@pytest.mark.parametrize("name", CHOICES)
def test_a_time_limit_leaves_a_model_that_predicts(name, engines):
    source = engines[0].source
    model = foild.learn(source, time_limit=0.001, **TASK, **CHOICES[name])
    assert not model.complete
    assert len(model.predict(source)) == EXAMPLES


@pytest.mark.thinned
@pytest.mark.parametrize("name", CHOICES)
def test_an_interrupt_keeps_the_first_model_that_was_reported(name, engines, tmp_path):
    source, stages = engines[0].source, []
    is_network = name in METHODS and METHODS[name].form is ModelForm.NETWORK

    def interrupt(event):
        stages.append(event["stage"])
        if stages.count("searching") == 2 + is_network:  # which first reports a table with no parent
            raise KeyboardInterrupt

    result, interrupted = fit(source, Task.of(TASK | CHOICES[name]), Progress(interrupt))
    foild.Model(result.model).save(tmp_path / "model.json")
    model = foild.load(tmp_path / "model.json")
    assert interrupted
    assert not model.complete
    assert len({row["probability"] for row in model.predict(source)}) > 1


@pytest.mark.thinned
@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.estimates_numbers])
def test_it_estimates_a_number_with_each_estimator_that_the_table_lists(name, engines):
    numbers = {"target": "the member.age", "regression": True}
    for estimator in METHODS[name].numeric_estimators:
        model = foild.learn(engines[0].source, estimator=estimator, **numbers, **CHOICES[name])
        assert all(20 <= row["prediction"] <= 29 for row in model.predict(engines[0].source))


@pytest.mark.slow
def test_spelling_out_what_a_method_does_anyway_changes_nothing(engines):
    for database in engines:
        for method, spelled_out in (("rules", {"regression": False}), ("foil-d", {"search": "greedy"})):
            plain = foild.learn(database.source, method=method, **TASK)
            assert plain.rules
            assert str(foild.learn(database.source, method=method, **spelled_out, **TASK)) == str(plain)
