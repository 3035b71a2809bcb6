"""A clinic whose patients lapse, and ways to hold a model's exports against its predictions."""

import random
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from types import SimpleNamespace

import foild
from foild.render.prolog.vocabulary import Vocabulary
from tests.databases import quote
from tests.reference.prolog import prolog_predictions

TASK = {"target": "checkup.lapsed", "time": "held"}
START = datetime(2019, 3, 1, 9)


def clinic(database, count=400, patient="", held="TIMESTAMP", stored=lambda moment: moment):
    """Each patient has one checkup, and lapses by a coin toss. `patient` declares further columns."""
    dice = random.Random(7)
    people = [
        SimpleNamespace(id=n, held=START + timedelta(days=dice.randrange(500)), lapses=dice.random() < 0.35)
        for n in range(count)
    ]
    database.run(
        f"CREATE TABLE patient (id INTEGER PRIMARY KEY, ward TEXT{', ' * bool(patient)}{patient});"
        f"CREATE TABLE checkup (id INTEGER PRIMARY KEY, patient_id INTEGER, held {held}, lapsed BOOLEAN)"
    )
    database.insert("checkup", [(each.id, each.id, stored(each.held), each.lapses) for each in people])
    return people, dice


def admit(database, people, further=lambda person: ()):
    database.insert("patient", [(each.id, "abc"[each.id % 3], *further(each)) for each in people])


def add(database, table, columns, rows):
    database.run(f"CREATE TABLE {table} ({columns})")
    database.insert(table, rows)


def days(count):
    return timedelta(days=count)


def verdicts(model):
    return {each["name"]: each["verdict"] for each in model.audit}


def assert_exact(model, people):
    positives = sum(each.lapses for each in people)
    assert [(rule.covered, rule.correct) for rule in model.rules] == [(positives, positives)]


def assert_travels(model, database, folder, labels="SELECT id, lapsed FROM checkup"):
    """Saved and loaded, it predicts the labels: in the engine, and from DuckDB in each export too."""
    model.save(folder / "model.json")
    loaded = foild.load(folder / "model.json")
    expected = sorted(database.rows(labels))
    assert str(loaded) == str(model)
    assert [(row["id"], row["prediction"]) for row in loaded.predict(database.source)] == expected
    assert sorted(row[:2] for row in database.rows(loaded.to_sql(database.dialect))) == expected
    assert loaded.explain(database.source, expected[0][0])["prediction"] == expected[0][1]
    if database.dialect != "duckdb":
        return
    for dialect in ("mysql", "snowflake", "bigquery", "spark"):
        assert loaded.to_sql(dialect)
    facts = Vocabulary(loaded._rules).facts
    rows = {
        table: database.rows(f"SELECT {', '.join(quote(each.name) for each in fact.columns)} FROM {table}")
        for table, fact in facts.items()
    }
    with closing(sqlite3.connect(":memory:")) as lite:
        for table, fact in facts.items():
            lite.execute(f"CREATE TABLE {table} ({', '.join(quote(each.name) for each in fact.columns)})")
            plain = [[str(each) if hasattr(each, "year") else each for each in row] for row in rows[table]]
            lite.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(fact.columns))})", plain)
        assert sorted(row[:2] for row in lite.execute(loaded.to_sql("sqlite"))) == expected
    if shutil.which("swipl"):
        named = {
            table: [dict(zip(facts[table].columns, row, strict=True)) for row in rows[table]]
            for table in rows
        }
        answers = prolog_predictions(folder, loaded._rules, named)
        assert sorted((key, value) for (key,), (value, _) in answers) == expected
