"""From the same Parquet files, Spark and DuckDB learn the same models."""

import logging
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

import foild
from foild.errors import InputError
from foild.task.methods import METHODS
from tests.databases import DuckDBDatabase
from tests.db.spark.loading import as_parquet, figures, register
from tests.learners import planted
from tests.shop import TARGET, TRUTH, is_planted, predicted


def write(folder, **tables):
    folder.mkdir(exist_ok=True)
    for name, columns in tables.items():
        parquet.write_table(pa.table(columns), folder / f"{name}.parquet")
    return folder


def learn_on_both(session, folder, **settings):
    model = foild.learn(register(session, folder), **settings)
    assert model.rules
    assert figures(model) == figures(foild.learn(folder, **settings))
    return model


def business(tmp_path, customers, rules, **options):
    database = DuckDBDatabase(tmp_path / "business.duckdb")
    planted.build(database, customers)
    settings, meeting = planted.plant(database, rules, **options)
    return as_parquet(database, tmp_path / "tables"), settings, meeting


def test_links_are_inferred_and_the_planted_rule_is_found(shop):
    model = foild.learn(shop, target=TARGET)
    assert is_planted(model)
    assert predicted(model.predict(shop)) == TRUTH


@pytest.mark.parametrize("method", [each for each in METHODS if each != "rules"])
def test_every_method_learns_and_predicts_as_on_duckdb(spark, shop_files, method):
    model = learn_on_both(spark, shop_files, target=TARGET, method=method)
    assert list(model.predict(spark)) == list(map(pytest.approx, model.predict(shop_files)))


def test_cutoffs_with_windows_and_dated_parents(spark, tmp_path):
    rules = [*planted.TIMED["count in a window"], *planted.TIMED["child of a dated row"]]
    folder, settings, meeting = business(tmp_path, 3_000, rules, timed=True)
    model = learn_on_both(spark, folder, **settings)
    assert planted.predicted_true(model, spark) == set.union(*meeting)


@pytest.mark.parametrize("estimator", ["auto", "bayesnet"])  # the second also counts by exact SQL
def test_a_sample_is_drawn_alike(spark, tmp_path, estimator, caplog):
    dice = random.Random(0)
    names = [f"é{number}'s" for number in range(24_000)]
    ages = [dice.randint(18, 80) for _ in names]
    visits = [(dice.choice(names), dice.choice("abcdefgh")) for _ in range(48_000)]
    met = {name for name, kind in visits if kind == "a"}
    labels = [
        (name in met and age > 40) != (dice.random() < 0.03) for name, age in zip(names, ages, strict=True)
    ]
    folder = write(
        tmp_path,
        person={"person_id": names, "age": ages, "label": labels},
        visit=dict(zip(("person_id", "kind"), zip(*visits, strict=True), strict=True)),
    )
    with caplog.at_level(logging.DEBUG, "foild.sql"):
        model = learn_on_both(spark, folder, target="person.label", estimator=estimator, max_depth=1)
    assert [rule.covered for rule in model.rules] == [
        sum(name in met and age > 40 for name, age in zip(names, ages, strict=True))
    ]
    assert "CACHE LAZY TABLE" in caplog.text


def test_awkward_names_and_values_stay_text(session, tmp_path):
    odd = ["${spark.master}", "it's \\ `x` \\u0041", 'two\n"lines" 😀', "", None]
    kinds = [odd[number * number % 11 % 5] for number in range(600)]
    owners = [number % 300 for number in range(600)]
    met = {owner for owner, kind in zip(owners, kinds, strict=True) if kind in odd[:2]}
    tables = {
        "select it's": {"a.b`c": range(300), "is $x": ["yes'\\" if n in met else "no" for n in range(300)]},
        "order": {"of %s": owners, "two\nlines": kinds},
    }
    settings = {
        "target": '"select it\'s"."is $x"',
        "positive": "yes'\\",
        "key": '"a.b`c"',
        "link": 'order."of %s"="select it\'s"."a.b`c"',
    }
    model = learn_on_both(session, write(tmp_path, **tables), **settings)
    expected = {number: "yes'\\" if number in met else "no" for number in range(300)}
    assert predicted(model.predict(session)) == expected
    assert {row[0]: row[1] for row in session.sql(model.to_sql("spark")).collect()} == expected


def test_a_name_like_a_variable_is_learned_from_but_not_exported(spark):
    columns = {"id": range(60), "${spark.master}": list("abc" * 20), "y": [True, False, False] * 20}
    spark.createDataFrame(pa.table(columns)).createTempView("thing")  # from Parquet, Spark reads it as NULL
    model = foild.learn(spark, target="thing.y")
    assert [row["prediction"] for row in model.predict(spark)] == columns["y"]
    with pytest.raises(InputError, match="as a variable"):
        model.to_sql("spark")


_START = datetime(2024, 4, 6, 13, 0)  # an hour later, the clocks of the session's zone go back
_TYPES = {
    "wide decimal": pa.array([Decimal(number) for number in range(8)], pa.decimal128(38, 0)),
    "decimal": pa.array([Decimal(number) / 10 for number in range(8)], pa.decimal128(9, 2)),
    "real": pa.array([number / 10 for number in range(8)], pa.float32()),
    "double": [0.1, 0.2, 0.3, 0.1 + 0.2, 1.5, 1e21, float("inf"), float("nan")],
    "date": [date(1969, 12, 28) + timedelta(number) for number in range(8)],
    "timestamp": [_START + timedelta(minutes=17 * number) for number in range(8)],
    "instant": [_START.replace(tzinfo=UTC) + timedelta(minutes=17 * number) for number in range(8)],
    "array": [["a"], [], ["a", None], ["c"], ["c"], ["b'"], ["a", "b'"], ["b'", None]],
    "null": [1, 2, 3, 4, 5, None, None, None],
}


@pytest.mark.parametrize("name", _TYPES)
def test_each_type_splits_as_on_duckdb(spark, tmp_path, name):
    places = [number % 8 for number in range(160)]
    columns = {"id": range(160), "x": pa.array(_TYPES[name]).take(places), "y": [each > 4 for each in places]}
    model = learn_on_both(spark, write(tmp_path, thing=columns), target="thing.y")
    assert [(rule.covered, rule.correct) for rule in model.rules] == [(60, 60)]


@pytest.mark.parametrize("sql_type", ["CHAR(6)", "STRING COLLATE UTF8_LCASE"])
def test_padding_and_collations_are_set_aside(spark, sql_type):
    spark.sql(f"CREATE TABLE word (id INT, x {sql_type}, y BOOLEAN, part INT) PARTITIONED BY (part)")
    try:
        spark.sql(
            "INSERT INTO word SELECT id, array('ab', 'AB', 'c')[id % 3], id % 3 = 0, id % 2 FROM range(90)"
        )
        model = foild.learn(spark, target="word.y")
    finally:
        spark.sql("DROP TABLE word")
    assert [("x = 'ab'" in rule.text, rule.covered, rule.correct) for rule in model.rules] == [(True, 30, 30)]


def test_composite_keys_of_instants_and_long_decimals(session, tmp_path):
    days = [_START.replace(tzinfo=UTC) + timedelta(minutes=30 * (number % 4)) for number in range(120)]
    ids = pa.array([Decimal(10**20 + number // 4) for number in range(120)], pa.decimal128(38, 0))
    flags = [number % 3 == 0 for number in range(120)]
    folder = write(
        tmp_path,
        shift={"site_id": ids, "began": days, "y": flags},
        note={"site_id": ids, "began": days, "mood": ["bad" if flag else "fine" for flag in flags]},
    )
    link = "note.site_id,note.began=shift.site_id,shift.began"
    model = learn_on_both(session, folder, target="shift.y", key=["site_id", "began"], link=link)
    rows = [(row["site_id"], row["began"], row["prediction"]) for row in model.predict(session)]
    assert rows == list(zip(ids.to_pylist(), days, flags, strict=True))
    assert model.explain(session, 10**20, days[3].isoformat())["prediction"] is True


@pytest.mark.parametrize("split", [{"folds": 2}, {"group": "region", "folds": 2}, {"test_where": "age > 60"}])
def test_evaluation_has_the_same_folds_and_scores(spark, shop_files, split):
    def scores(source):
        folds = foild.evaluate(source, target=TARGET, exclude="orders.status", **split).folds
        return [{name: fold[name] for name in ("accuracy", "auroc", "examples")} for fold in folds]

    assert scores(register(spark, shop_files)) == scores(shop_files)


def test_a_folds_file(spark, shop_files, tmp_path):
    (path := tmp_path / "folds.csv").write_text(
        "customer_id,fold\n" + "".join(f"{n},{n % 2}\n" for n in TRUTH)
    )
    result = foild.evaluate(register(spark, shop_files), target=TARGET, folds_file=path)
    assert [(fold["accuracy"], fold["examples"]) for fold in result.folds] == [(1, 120), (1, 120)]


@pytest.mark.parametrize("method", ["tree", "boost"])
def test_a_number_is_estimated_as_on_duckdb(spark, tmp_path, method):
    sizes = [number % 10 for number in range(200)]
    folder = write(
        tmp_path, flat={"id": range(200), "size": sizes, "rent": [9.5 * (n > 4) + n / 8 for n in sizes]}
    )
    model = learn_on_both(spark, folder, target="flat.rent", method=method)
    assert list(model.predict(spark)) == list(map(pytest.approx, model.predict(folder)))


def test_a_relation_in_a_closed_world_but_not_a_recursive_one(spark, tmp_path):
    pairs = [(child // 2, child) for child in range(2, 32)]
    skipping = [(child // 4, child) for child in range(4, 32)]
    above = [(child >> up, child) for child in range(32) for up in range(1, 5) if child >> up]

    def columns(rows):
        return dict(zip(("a", "b"), zip(*rows, strict=True), strict=True))

    tables = {"parent": pairs, "grandparent": skipping, "ancestor": above}
    folder = write(
        tmp_path, person={"id": range(1, 32)}, **{name: columns(rows) for name, rows in tables.items()}
    )
    links = [f"{table}.{column}=person.id" for table in tables for column in "ab"]
    model = learn_on_both(spark, folder, pos="grandparent", link=links, exclude="ancestor")
    assert [(rule.covered, rule.correct) for rule in model.rules] == [(28, 28)]
    with pytest.raises(InputError, match="Spark cannot express recursive rules"):
        foild.learn(spark, pos="ancestor", link=links, exclude="grandparent", method="foil-d", recursive=True)
