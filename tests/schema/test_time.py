"""Which column dates a table, what the user is told of it, and time zones."""

import random
from datetime import UTC, datetime, timedelta

import duckdb
import psycopg
import pytest

import foild
from tests.shop import BARE_TABLES, TARGET, build, predicted

DATED = """
    ALTER TABLE customer ADD COLUMN renewal DATE; UPDATE customer SET renewal = DATE '2024-06-01';
    ALTER TABLE orders ADD COLUMN placed DATE; UPDATE orders SET placed = DATE '2024-01-01' + order_id % 100;
    ALTER TABLE orders ADD COLUMN due DATE;
    CREATE TABLE badge AS SELECT customer_id, region AS colour FROM customer WHERE age < 50
"""


def dated_shop(database):
    build(database, BARE_TABLES).run(DATED)
    return "learn", database.source, "--target", TARGET


def test_the_guess_and_the_undated_tables_are_named(cli, database):
    said = cli(*dated_shop(database), "--time", "renewal").err
    assert "taken to be dated by orders.placed." in said
    assert "suspect: badge has no date" in said


def test_what_the_user_has_stated_is_not_warned_of(cli, duck):
    stated = "--time", "renewal", "--event-time", "orders.placed", "--undated", "badge"
    stated += "--known-in-advance", "orders.status"
    assert cli("inspect", *dated_shop(duck)[1:], *stated).err == ""


@pytest.mark.thinned
def test_dated_rows_with_no_cutoff_are_warned_of(cli, database):
    said = cli(*dated_shop(database)).err
    assert "dated rows (orders.placed) with no cut-off" in said
    assert "--exclude orders\n" in said


@pytest.mark.thinned
def test_time_zones_shift_nothing(database):
    """Calls lie within hours of the cut-off, which is near a change to summer time."""
    database.run(
        "CREATE TABLE client (id INTEGER PRIMARY KEY, cutoff TIMESTAMP, lost BOOLEAN);"
        "CREATE TABLE calls (client_id INTEGER REFERENCES client, made TIMESTAMPTZ, topic TEXT)"
    )
    dice, cutoff = random.Random(0), datetime(2024, 3, 10, 8, tzinfo=UTC)
    calls = [(n, cutoff + timedelta(hours=dice.randint(-5, 5)), dice.choice("ab")) for n in [*range(150)] * 2]
    lost = {n for n, made, topic in calls if made < cutoff and topic == "a"}
    database.insert("client", [(n, cutoff.replace(tzinfo=None), n in lost) for n in range(150)])
    database.insert("calls", calls)
    results = []
    for zone in ("UTC", "America/New_York", "Asia/Kathmandu"):
        with (duckdb if database.dialect == "duckdb" else psycopg).connect(database.source) as connection:
            connection.execute(f"SET TimeZone = '{zone}'")
            model = foild.learn(connection, target="client.lost", time="cutoff")
            exported = connection.execute(model.to_sql(database.dialect)).fetchall()
            assert {key for key, prediction, _ in exported if prediction} == lost
            assert predicted(model.predict(connection)) == {n: n in lost for n in range(150)}
            results.append((str(model), model.explain(connection, min(lost))))
    assert results == [results[0]] * 3
