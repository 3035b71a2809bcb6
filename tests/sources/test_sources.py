"""Every form of source gives the same rule."""

import sqlite3
import subprocess
import sys
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import psycopg
import pyarrow as pa
import pytest
import sqlalchemy

import foild
from foild.sources.connect import Access, connect
from foild.sources.files.options import FileOptions
from tests.databases import PASSWORD, DuckDBDatabase
from tests.shop import CUSTOMERS, ORDERS, TABLES, TARGET, TRUTH, build, is_planted, predicted

FRAMES = {
    "customer": pd.DataFrame(CUSTOMERS, columns=["customer_id", "region", "age", "churned"]),
    "orders": pd.DataFrame(ORDERS, columns=["order_id", "customer_id", "status", "amount"]),
}


def works(source):
    model = foild.learn(source, target=TARGET)
    return is_planted(model) and predicted(model.predict(source)) == TRUTH


def engine_of(database, **options):
    return sqlalchemy.create_engine(database.source.replace("postgresql", "postgresql+psycopg"), **options)


@pytest.mark.thinned
@pytest.mark.parametrize("scheme", ["postgresql", "postgres", "postgresql+psycopg", "postgresql+psycopg2"])
def test_url_spellings(postgres_shop, scheme):
    assert works(postgres_shop.source.replace("postgresql", scheme))


def test_a_sqlalchemy_url(postgres_shop):
    with connect(sqlalchemy.make_url(postgres_shop.source)) as backend:
        assert backend.rows("SELECT count(*) FROM customer") == [(len(CUSTOMERS),)]


def test_a_flag_for_files_is_said_to_do_nothing_to_a_database(duck_shop):
    access = Access(files=FileOptions(encoding="cp1250"))
    with (
        connect(duck_shop.source, access) as database,
        connect({"t": pa.table({"a": [1]})}, access) as frames,
    ):
        assert database.notes == ("--encoding: only for files, so this database is read as it is",)
        assert frames.notes == ()


def test_libpq_variables_and_password_file(postgres_shop, monkeypatch, tmp_path):
    (tmp_path / "pgpass").write_text(f"*:*:*:reader:{PASSWORD}\n")
    (tmp_path / "pgpass").chmod(0o600)
    given = {"HOST": "127.0.0.1", "PORT": postgres_shop.server.port, "USER": "reader"}
    for name, value in (given | {"PASSFILE": tmp_path / "pgpass", "DATABASE": postgres_shop.name}).items():
        monkeypatch.setenv(f"PG{name}", str(value))
    assert works("postgresql://")
    assert works(f"postgresql:///{postgres_shop.name}")


def test_sqlalchemy_engine_and_connection(postgres_shop):
    engine = engine_of(postgres_shop, pool_size=1, max_overflow=0, pool_timeout=1)
    assert works(engine)
    with engine.connect() as connection:
        assert works(connection)
        assert not connection.in_transaction()
        assert not connection.connection.driver_connection.autocommit
    with pytest.raises(foild.InputError, match="closed"):
        works(connection)
    engine.dispose()


def test_a_psycopg_connection_with_its_own_factories(postgres_shop):
    options = {"row_factory": psycopg.rows.dict_row, "cursor_factory": psycopg.ClientCursor}
    with psycopg.connect(postgres_shop.source, **options) as connection:
        assert works(connection)
    with pytest.raises(foild.InputError, match="closed"):
        works(connection)


@pytest.mark.slow
def test_duckdb_paths(duck_shop, monkeypatch):
    path = Path(duck_shop.source)
    before = path.read_bytes()
    monkeypatch.chdir(path.parent)
    monkeypatch.setenv("HOME", str(path.parent))
    for source in (path, "shop.duckdb", "~/shop.duckdb", "duckdb:///shop.duckdb", f"duckdb:///{path}"):
        assert works(source)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["shop.db", "main.duckdb", "it's 100% a.shop", "customer.duckdb"])
def test_a_duckdb_file_of_any_name(duck_shop, tmp_path, name):
    (tmp_path / name).write_bytes(Path(duck_shop.source).read_bytes())
    assert works(tmp_path / name)


def test_a_duckdb_file_named_as_its_schema(tmp_path):
    database = build(DuckDBDatabase(tmp_path / "shop.duckdb"))
    database.run(
        "CREATE SCHEMA sales; CREATE TABLE sales.customer AS FROM customer;"
        "CREATE TABLE sales.orders AS FROM orders"
    )
    source = Path(database.source).rename(tmp_path / "sales.duckdb")
    assert is_planted(foild.learn(source, target="sales.customer.churned", schema="sales"))


@pytest.mark.thinned
@pytest.mark.parametrize("read_only", [False, True])
def test_a_duckdb_file_that_this_process_has_open(duck, read_only):
    with duckdb.connect(build(duck).source, read_only=read_only) as connection:
        assert works(duck.source)
        assert works(connection)
        writer = [sys.executable, "-c", f"import duckdb; duckdb.connect({duck.source!r})"]
        assert b"lock" in subprocess.run(writer, capture_output=True).stderr
    with pytest.raises(foild.InputError, match="closed"):
        works(connection)


def test_frames_registered_with_a_duckdb_connection():
    with duckdb.connect() as connection:
        for name, frame in FRAMES.items():
            connection.register(name, frame)
        assert works(connection)


@pytest.mark.thinned
@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_data_frames(convert):
    assert works({name: convert(frame) for name, frame in FRAMES.items()})


def test_a_folder(tmp_path):
    FRAMES["customer"].to_csv(tmp_path / "customer.csv", index=False)
    FRAMES["orders"].to_parquet(tmp_path / "orders.parquet")
    assert works(tmp_path)


@pytest.mark.slow
def test_sqlite(tmp_path):
    connection = sqlite3.connect(tmp_path / "app.db")
    connection.executescript(TABLES)
    for name, frame in FRAMES.items():
        frame.to_sql(name, connection, if_exists="append", index=False)
    connection.close()
    url = f"sqlite:///{tmp_path}/app.db"
    assert all(map(works, [tmp_path / "app.db", url, sqlalchemy.create_engine(url)]))


def test_a_single_csv_with_no_key(cli, postgres):
    people = FRAMES["customer"][["region", "age"]].assign(old=lambda rows: rows.age > 60)
    people.to_csv("people.csv", index=False)
    assert "age > 60" in cli("learn", "people.csv", "--target", "people.old", "-o", "model.json").out
    cli("predict", "model.json", "people.csv", "-o", "scores.csv")
    scores = pd.read_csv("scores.csv")
    assert list(scores.foild_row) == list(range(1, len(people) + 1))
    assert list(scores.prediction) == list(people.old)
    assert "Rule 1" in cli("explain", "model.json", "people.csv", people.old.idxmax() + 1).out
    assert cli("evaluate", "people.csv", "--target", "people.old", "--json").json["accuracy"] > 0.97
    postgres.run("CREATE TABLE people (region TEXT, age INTEGER)")
    assert "--key" in cli.refuses("predict", "model.json", postgres.source)
