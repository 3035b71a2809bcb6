"""The same tables for DuckDB and for Spark: a folder of Parquet files."""

import duckdb

from tests.databases import quote


def backticked(name):
    return "`" + name.replace("`", "``") + "`"


def as_parquet(database, folder):
    folder.mkdir()
    with duckdb.connect(database.source, read_only=True) as connection:
        for (table,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            connection.sql(f"FROM {quote(table)}").write_parquet(str(folder / f"{table}.parquet"))
    return folder


def register(session, folder):
    for file in folder.iterdir():
        session.read.parquet(str(file)).createOrReplaceTempView(backticked(file.stem))
    return session


def figures(model):
    """All that a model says, to compare between engines."""
    return [(rule.text, rule.predicts, rule.covered, rule.correct) for rule in model.rules], model.to_sql()
