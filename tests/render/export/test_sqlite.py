"""SQL for SQLite, run by SQLite."""

import sqlite3
from collections import Counter
from contextlib import closing
from datetime import datetime, time

import pytest
from hypothesis import settings

import foild
from foild.clauses.tree import walk
from foild.conditions import AgeTest, Aggregate, DatePartTest, Exists
from foild.conditions.base import joins
from foild.conditions.date_part import DatePart
from foild.logic.names import MOMENTS, DataType
from foild.logic.terms import Function
from tests.conditions.test_meaning import expected_predictions
from tests.reference.values import meaning
from tests.render.export.portable import case, write_sqlite

SEEDS = range(settings().max_examples)


def run(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def meanings(model, rows):
    def read(column, value):
        if isinstance(value, str) and column.kind in (*MOMENTS, DataType.TIME):
            value = (time if column.kind == DataType.TIME else datetime).fromisoformat(value)
        return meaning(value)

    return Counter(
        (tuple(map(read, model.target.key, key)), (meaning(value), probability))
        for *key, value, probability in rows
    )


def exported(model):
    """None where the model is refused, as a relation or for its key's name."""
    try:
        return foild.Model(model).to_sql("sqlite")
    except foild.InputError as error:
        assert "a relation" in str(error) or "the name of a result" in str(error)
        return None


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_sqlite_predicts_as_the_evaluator_does(tmp_path, seed):
    schema, models = case(seed)
    write_sqlite(schema, path := tmp_path / "app.db")
    for model in models:
        if sql := exported(model):
            assert meanings(model, run(path, sql)) == expected_predictions(schema, model)


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS[:12])
def test_sqlite_predicts_as_predict_does_from_the_same_file(tmp_path, seed):
    schema, (model, *_) = case(seed)
    write_sqlite(schema, path := tmp_path / "app.db")
    if not (sql := exported(model)):
        return
    predicted = [row.values() for row in foild.Model(model).predict(path)]
    assert meanings(model, run(path, sql)) == meanings(model, predicted)


def test_the_cases_hold_each_construct():
    def constructs(model, body):
        for _, condition in walk(body):
            if isinstance(condition, Aggregate):
                yield condition.measure.function
                yield from (
                    "window"
                    for step in condition.measure.steps
                    for test in step.tests
                    if isinstance(test, AgeTest)
                )
            yield from ["age"] * isinstance(condition, AgeTest)
            yield from [condition.part] if isinstance(condition, DatePartTest) else []
            yield from ["negation"] * (isinstance(condition, Exists) and condition.negated)
        for join in joins(body):
            yield from ["cut-off"] * bool(join.clocks)
            yield from ["recursion"] * (join.table == model.target.table and not model.target.label)

    used = {
        construct
        for seed in range(40)
        for model in case(seed)[1]
        if exported(model)
        for rule in model.rules
        if 0 < sum(rule.covers) < sum(model.totals)
        for construct in constructs(model, rule.body)
    }
    assert {*Function, *DatePart, "window", "age", "negation", "cut-off", "recursion"} - used == set()


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """Whoever has a paid visit of over 5 minutes before their renewal stays."""
    path = tmp_path_factory.mktemp("visits") / "app.db"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE member (id INTEGER PRIMARY KEY, renewal DATE, stays BOOLEAN)")
        connection.execute(
            "CREATE TABLE visit (member INTEGER REFERENCES member, at DATETIME, paid BOOLEAN, minutes INT)"
        )
        for number in range(200):
            early, paid, long = number % 5 > 0, number % 3 > 0, number % 4 > 0
            at = "2024-02-29 23:59:59.999999" if early else "2024-03-01 00:00:00"
            connection.execute(
                "INSERT INTO member VALUES (?, '2024-03-01', ?)", (number, early and paid and long)
            )
            connection.execute("INSERT INTO visit VALUES (?, ?, ?, ?)", (number, at, paid, 1 + 9 * long))
    return path, foild.learn(path, target="member.stays", time="renewal")


def test_a_learned_model_gives_the_labels(visits):
    path, model = visits
    rows = run(path, model.to_sql("sqlite", where="id < 100 -- it's half"))
    assert sorted(row[:2] for row in rows) == run(path, "SELECT id, stays FROM member WHERE id < 100")


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("at", "3/4/2024"),
        ("at", 1_700_000_000),
        ("at", "2024-01-01 10:00+02:00"),
        ("paid", "t"),
        ("minutes", ""),
    ],
)
def test_a_value_that_would_be_misread_stops_the_query(visits, column, value):
    path, model = visits
    with closing(sqlite3.connect(path)) as connection:  # closing rolls back
        connection.execute(f"UPDATE visit SET {column} = ? WHERE member = 7", (value,))
        with pytest.raises(sqlite3.OperationalError, match=f"foild needs visit.{column} to hold"):
            connection.execute(model.to_sql("sqlite")).fetchall()
