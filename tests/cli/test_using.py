"""predict, explain and export."""

import csv
import io
import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import psycopg
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

import foild
from tests.shop import BARE_TABLES, CHURNED, CUSTOMERS, ORDERS, TARGET, TRUTH, build, predicted


def read_csv(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.thinned
def test_every_way_to_predict_agrees_on_both_engines(cli, shop, model, model_file):
    rows = model.predict(shop.source)
    assert predicted(rows) == TRUTH
    assert all(abs(row["probability"] - row["prediction"]) < 0.03 for row in rows)
    printed = cli("predict", model_file, shop.source)
    assert printed.err == ""
    assert pd.read_csv(io.StringIO(printed.out)).to_dict("records") == rows
    for name in ("out.csv", "out.parquet"):
        assert cli("predict", model_file, shop.source, "-o", name).out == ""
    assert Path("out.csv").read_text() == printed.out
    assert parquet.read_table("out.parquet").to_pylist() == rows
    exported = cli("export", model_file, "--to", "sql", "--dialect", shop.dialect).out
    assert sorted(shop.rows(exported)) == [tuple(row.values()) for row in rows]
    assert exported.strip() == model.to_sql(shop.dialect)
    assert cli("export", model_file, "--to", "prolog").out.strip() == model.to_prolog().strip()


def test_predicting_some_or_no_examples(cli, shop, model, model_file):
    where = "region LIKE 'no%' -- and a comment"
    northern = {number: churned for number, region, _, churned in CUSTOMERS if region == "north"}
    assert predicted(model.predict(shop.source, where=where)) == northern
    exported = cli("export", model_file, "--dialect", shop.dialect, "--where", where).out
    assert {row[0]: row[1] for row in shop.rows(exported)} == northern
    assert (
        cli("predict", model_file, shop.source, "--where", "false").out
        == "customer_id,prediction,probability\n"
    )
    cli("predict", model_file, shop.source, "--where", "false", "-o", "none.parquet")
    assert parquet.read_table("none.parquet").schema == pa.table(model.predict(shop.source)).schema


def test_the_label_column_need_not_exist(database, model):
    build(database, BARE_TABLES).run("ALTER TABLE customer DROP COLUMN churned")
    assert predicted(model.predict(database.source)) == TRUTH
    assert model.explain(database.source, min(CHURNED))["prediction"] is True


@pytest.mark.thinned
def test_into_makes_a_table_and_replaces_none(cli, database, model_file):
    build(database).run("CREATE SCHEMA ml; CREATE VIEW seen AS SELECT 1 AS one")
    for name, table in (("scores", "scores"), ("ml.scores", "ml.scores"), ('a "b"; c', '"a ""b""; c"')):
        cli("predict", model_file, database.owner, "--into", name)
        assert dict(database.rows(f"SELECT customer_id, prediction FROM {table}")) == TRUTH
    for name in ("scores", "ml.scores", "orders", "ORDERS", "seen"):
        assert "already exists" in cli.refuses("predict", model_file, database.owner, "--into", name)
    assert "nowhere" in cli.refuses("predict", model_file, database.owner, "--into", "nowhere.scores")
    assert sorted(database.rows("SELECT * FROM orders")) == ORDERS


def test_into_where_no_table_can_be_made(cli, duck_shop, postgres_shop, model, model_file):
    assert "permission denied" in cli.refuses("predict", model_file, postgres_shop.source, "--into", "scores")
    assert "63 bytes" in cli.refuses("predict", model_file, postgres_shop.source, "--into", "x" * 64)
    with duckdb.connect(duck_shop.source, read_only=True) as connection:
        frames = {name: connection.table(name).df() for name in ("customer", "orders")}
        for source, said in ((connection, "read-only"), (frames, "-o")):
            with pytest.raises(foild.InputError, match=said):
                model.predict_into(source, "scores")


def test_no_output_replaces_a_table_of_a_folder(cli, duck_shop, model_file):
    Path("data").mkdir()
    with duckdb.connect(duck_shop.source, read_only=True) as connection:
        for name in ("customer", "orders"):
            connection.table(name).write_csv(f"data/{name}.csv")
    assert "one of the inputs" in cli.refuses("predict", model_file, "data", "-o", "data/orders.csv")


def test_text_stays_text_in_a_spreadsheet(cli, database):
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1"]
    plain = ["a,b", 'a"b', "a\nb", "a\r=1", "a;=1", "007", "-5", "é", ""]
    keys = [*formulas, *plain, *(f"k{n}" for n in range(60))]
    database.run("CREATE TABLE t (name TEXT PRIMARY KEY, size INTEGER, label TEXT)")
    database.insert("t", [(key, n % 3, "ok" if n % 3 else "=bad") for n, key in enumerate(keys)])
    cli("learn", database.source, "--target", "t.label", "-o", "model.json")
    cli("predict", "model.json", database.source, "-o", "out.csv")
    text = Path("out.csv").read_bytes().decode()
    assert {row[0]: row[1] for row in read_csv(text)[1:]} == {
        "'" * (key in formulas) + key: "ok" if n % 3 else "'=bad" for n, key in enumerate(keys)
    }
    assert '"a;=1"' in text


KEYS = {
    "SMALLINT": lambda n: n - 30,
    "BIGINT": lambda n: 2**63 - 1 - n,
    "DECIMAL(30, 0)": lambda n: Decimal(10**25 + n),
    "DECIMAL(12, 8)": lambda n: Decimal(n).scaleb(-8),
    "DOUBLE PRECISION": lambda n: n / 10,
    "REAL": lambda n: n / 4,
    "TEXT": lambda n: f"{n:03} it's",
    "CHAR(6)": lambda n: f"{n:06}",
    "UUID": lambda n: uuid.UUID(int=n * 2**100),
    "DATE": lambda n: date(2024, 1, 1) + timedelta(n),
    "TIMESTAMP": lambda n: datetime(2024, 1, 1) + timedelta(n, microseconds=n),
    "TIMESTAMPTZ": lambda n: datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=n),
    "TIME": lambda n: time(1, n),
}


@pytest.fixture
def connection(database):
    """One connection for many runs, which is quicker than opening the source each time."""
    with (duckdb if database.dialect == "duckdb" else psycopg).connect(database.owner) as opened:
        yield opened


@pytest.mark.thinned
def test_keys_of_every_type(connection):
    for number, (sql_type, key) in enumerate(KEYS.items()):
        connection.execute(f"CREATE TABLE t{number} (k {sql_type} PRIMARY KEY, colour TEXT, label INTEGER)")
        values = ", ".join(f"($${key(n)}$$, '{'rgb'[n % 3]}', {int(n % 3 == 0)})" for n in range(60))
        connection.execute(f"INSERT INTO t{number} VALUES {values}")
        model = foild.learn(connection, target=f"t{number}.label", infer=False)
        rows = model.predict(connection)
        assert predicted(rows) == {key(n): int(n % 3 == 0) for n in range(60)}, sql_type
        assert pd.DataFrame(rows).shape == (60, 3)
        assert pl.DataFrame(rows).to_dicts() == pa.table(rows).to_pylist(), sql_type
        assert pa.table(rows)["k"].to_pylist() == [
            str(k) if sql_type == "UUID" else k for k in predicted(rows)
        ]
        assert model.explain(connection, key(3))["prediction"] == 1, sql_type


@pytest.mark.thinned
@pytest.mark.parametrize("sql_type", ["SMALLINT", "DECIMAL(12, 8)", "TIMESTAMPTZ"])
def test_a_key_as_predict_writes_it_can_be_explained(cli, database, sql_type):
    values = ", ".join(f"('{KEYS[sql_type](n)}', {n % 3}, {n % 3 == 0})" for n in range(60))
    database.run(f"CREATE TABLE t (k {sql_type} PRIMARY KEY, x INT, y BOOL); INSERT INTO t VALUES {values}")
    cli("learn", database.source, "--target", "t.y", "-o", "model.json")
    cli("predict", "model.json", database.source, "-o", "out.parquet")
    assert parquet.read_table("out.parquet")["k"].to_pylist() == list(map(KEYS[sql_type], range(60)))
    text = read_csv(cli("predict", "model.json", database.source).out)[4][0]
    assert cli("explain", "model.json", database.source, text, "--json").json["prediction"] is True


def test_keys_beyond_signed_64_bits(duck):
    duck.run(
        "CREATE TABLE t AS SELECT CAST(18446744073709551615 - range AS UBIGINT) AS id, range % 3 AS size,"
        " range % 3 = 0 AS label FROM range(60)"
    )
    rows = foild.learn(duck.source, target="t.label", key="id").predict(duck.source)
    assert predicted(pa.table(rows).to_pylist()) == {2**64 - 1 - n: n % 3 == 0 for n in range(60)}


@pytest.mark.thinned
@pytest.mark.parametrize(
    "label", ["'it''s ' || region", "length(region) + ascii(region)", "ascii(region) / 8.0"]
)
def test_many_classes_are_predicted_in_the_labels_own_values(database, label):
    build(database).run(f"CREATE TABLE t AS SELECT customer_id, region, {label} AS label FROM customer")
    model = foild.learn(database.source, target="t.label", max_depth=0)
    rows = model.predict(database.source)
    assert predicted(rows) == dict(database.rows("SELECT customer_id, label FROM t"))
    assert min(row["probability"] for row in rows) > 0.95
    assert pa.table(rows).to_pylist() == rows


def test_explain_shows_the_rows_behind_a_rule(cli, shop, model_file):
    returned = {number: [str(o[0]) for o in ORDERS if o[1:3] == (number, "returned")] for number in TRUTH}
    customer = max(returned, key=lambda number: len(returned[number]))
    explained = cli("explain", model_file, shop.source, customer, "--json").json
    [rule] = explained["rules"]
    assert explained["prediction"] is True
    assert [row["order_id"] for row in rule["evidence"][-1]["rows"]] == returned[customer]
    text = cli("explain", model_file, shop.source, customer).out
    assert all(order in text for order in returned[customer])
    assert "No rule holds" in cli("explain", model_file, shop.source, min(set(TRUTH) - CHURNED)).out


def test_learn_prints_the_fixed_json_keys(cli, shop):
    result = cli("learn", shop.source, "--target", TARGET, "--json").json
    [rule] = result["rules"]
    assert (rule["predicts"], rule["covered"], rule["correct"]) == (True, len(CHURNED), len(CHURNED))
    assert "returned" in rule["text"]
    assert "returned" in rule["prolog"]
    assert all(result["stats"][name] > 0 for name in ("seconds", "queries", "joins", "candidates"))
    assert isinstance(result["warnings"], list)
