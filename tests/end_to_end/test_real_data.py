"""The shared data sets and the shop. These skip where ../shared is absent."""

import duckdb
import pytest

import foild
from benchmarks.accuracy import folder_task, score
from tests.databases import load_folder, shared


def test_trains_go_east_with_a_short_closed_car():
    folder = shared("data", "trains")
    [rule] = foild.learn(folder, **folder_task(folder)).rules
    assert (rule.text, rule.covered, rule.correct) == (
        "it has a car with length = 'short' and roof = 'closed'",
        5,
        5,
    )


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("student_loan", 0.99), ("mutagenesis", 0.87)])
def test_accuracy_on_the_given_folds(name, least):
    assert score(shared("data"), name).accuracy >= least


def test_krk_is_learned_from_comparisons_between_columns():
    folder = shared("data", "krk")
    assert foild.evaluate(folder, test_where="board_id % 5 = 0", **folder_task(folder)).accuracy >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("name", "column"), [("financial", "loan.status"), ("musk1", "molecule.name")])
def test_known_leaks_are_named(name, column):
    folder = shared("data", name)
    model = foild.learn(folder, **(folder_task(folder) | {"exclude": None, "max_rules": 1}))
    assert [warning.endswith(f"--exclude {column}") for warning in model.warnings if "leak" in warning] == [
        True
    ]


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["student_loan", "mutagenesis"])
def test_real_data_gives_the_same_rules_on_postgres(name, postgres):
    folder = shared("data", name)
    load_folder(postgres, folder)
    on_files, on_postgres = (
        foild.learn(source, **folder_task(folder)) for source in (folder, postgres.source)
    )
    assert on_files.rules
    assert on_files.rules == on_postgres.rules


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 5])
def test_the_shop_gives_its_two_rules_with_no_link(noise, database):
    with duckdb.connect() as shop:
        shop.execute(f"SET VARIABLE customers = 25000; SET VARIABLE noise_percent = {noise}")
        shop.execute(shared("tools", "shop.sql").read_text())
        for table, definition in shop.execute("SELECT table_name, sql FROM duckdb_tables()").fetchall():
            database.run(definition.replace("DOUBLE", "DOUBLE PRECISION"))
            database.insert(table, shop.execute(f"FROM {table}").fetchall())
    database.run("ANALYZE")
    assert sorted(rule.text for rule in foild.learn(database.source, target="customer.label").rules) == [
        "age > 60 and segment = 'b'",
        "it has an order with channel = 'web' that has an item whose product has category = 'c7'",
    ]
