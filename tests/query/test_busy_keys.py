"""The examples' keys choose between a range join and running totals, and the model keeps that choice."""

import json
import logging
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import foild
from foild.api.session import prepare
from foild.conditions import Exists
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import SharedKey
from foild.logic.terms import Join, Ref
from foild.query.examples import Examples
from foild.query.running.busy import measured_for_clauses
from foild.sources.connect import connect
from foild.task.task import Task
from tests.query.test_running import ID, SALES, STORE, VISIT

RUNNING = "foild_totals"
TASK = {"target": "visit.good", "time": "day", "event_time": ["sale.day"], "undated": ["store"]}


def fill(database, stores):
    """300 visits, a day apart. One is good if its store had a sale on the day before."""
    database.run(
        "CREATE TABLE store (id INT PRIMARY KEY, region INT);"
        "CREATE TABLE visit (id INT PRIMARY KEY, store INT REFERENCES store, day TIMESTAMP, good BOOLEAN);"
        "CREATE TABLE sale (store INT REFERENCES store, day TIMESTAMP)"
    )
    visits = [
        (number, number % stores, datetime(2024, 1, 1) + timedelta(number), number * number % 7 < 2)
        for number in range(300)
    ]
    database.insert("store", [(number, number % 2) for number in range(stores)])
    database.insert("visit", visits)
    ages = {True: timedelta(hours=5), False: timedelta(hours=40)}
    database.insert("sale", [(store, day - ages[good]) for _, store, day, good in visits])
    return [(number, good) for number, *_, good in visits]


def test_a_model_learned_through_a_busy_key_exports_running_totals(database, tmp_path):
    labels = fill(database, stores=3)
    foild.learn(database.source, **TASK).save(path := tmp_path / "model.json")
    recorded = json.loads(path.read_text())["target"]["busy"]
    assert recorded == [{"table": "visit", "key": [{"column": "store", "type": "integer"}]}]
    sql = foild.load(path).to_sql(database.dialect)
    assert RUNNING in sql
    assert sorted(row[:2] for row in database.rows(sql)) == labels


def test_a_few_cutoffs_for_each_key_keep_the_range_join(duck, tmp_path):
    fill(duck, stores=60)
    model = foild.learn(duck.source, **TASK)
    model.save(path := tmp_path / "model.json")
    assert "busy" not in json.loads(path.read_text())["target"]
    assert '"sale"' in model.to_sql()
    assert "foild_events" not in model.to_sql()


def test_predict_measures_the_examples_at_hand(duck, tmp_path, caplog):
    labels = fill(duck, stores=3)
    foild.learn(duck.source, **TASK).save(path := tmp_path / "model.json")
    recorded, written = foild.load(path), json.loads(path.read_text())
    del written["target"]["busy"]
    path.write_text(json.dumps(written))
    unrecorded = foild.load(path)
    assert RUNNING not in unrecorded.to_sql()

    def sorts(action):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "foild.sql"):
            result = action()
        assert '"sale"' in caplog.text
        return RUNNING in caplog.text, result

    ran, rows = sorts(lambda: unrecorded.predict(duck.source))
    assert (ran, [(row["id"], row["prediction"]) for row in rows]) == (True, labels)
    assert not sorts(lambda: recorded.predict(duck.source, where="id < 30"))[0]
    assert not sorts(lambda: recorded.explain(duck.source, 7))[0]


def test_a_parents_column_can_be_the_busy_key(database):
    fill(database, stores=150)
    region, store = (
        Column("region", DataType.INTEGER),
        Join(TableName("store"), ((ID, Ref(STORE)),), single=True),
    )
    nearby = Exists(store, (Exists(replace(SALES, on=((STORE, Ref(region)),))),))
    with connect(database.source) as backend:
        measured = measured_for_clauses(backend, Examples(VISIT), [(nearby, Exists(SALES))])
    assert measured.target.busy == (SharedKey(store.table, (region,)),)
    assert SharedKey(VISIT.table, (STORE,)) in measured.repeated


@pytest.mark.parametrize("busy", ["store", [{"table": "visit", "key": []}], [{"table": "visit"}]])
def test_a_broken_record_is_refused(duck, tmp_path, busy):
    fill(duck, stores=3)
    foild.learn(duck.source, **TASK).save(path := tmp_path / "model.json")
    written = json.loads(path.read_text())
    written["target"]["busy"] = busy
    path.write_text(json.dumps(written))
    with pytest.raises(foild.InputError, match="busy"):
        foild.load(path)


def test_several_shared_keys_are_measured_together(database):
    database.run(
        """
        CREATE TABLE trip AS SELECT i AS id, i % 2 AS line, i % 100 AS bus, i % 3 AS stop, i % 4 = 0 AS late,
            DATE '2030-01-01' + CAST(i AS INTEGER) AS day
        FROM generate_series(1, 300) AS s(i);
        CREATE TABLE line AS SELECT DISTINCT line AS id FROM trip;
        CREATE TABLE bus AS SELECT DISTINCT bus AS id FROM trip;
        CREATE TABLE stop AS SELECT DISTINCT stop AS id FROM trip;
        CREATE TABLE fault AS SELECT line, bus, stop, day FROM trip
        """
    )
    links = [f"{table}.{name}={name}.id" for table in ("trip", "fault") for name in ("line", "bus", "stop")]
    with connect(database.source) as backend:
        task = Task.of({"target": "trip.late", "time": "day", "link": links, "key": "id"})
        busy = prepare(backend, task).problem.examples.target.busy
    assert {key.columns[0].name for key in busy} == {"line", "stop"}
