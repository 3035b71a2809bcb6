"""The store's tables, as the latest revision in `migrations/` leaves them.

There are no foreign keys, since DuckDB cannot delete a row and its children in one transaction. Times are
UTC without a zone, which both engines return alike.
"""

from sqlalchemy import JSON, BigInteger, Column, DateTime, Double, Integer, MetaData, Table, Text

from foild.db.backend import STORE_SCHEMA

FORMAT = 2  # the latest revision
VERSION_TABLE = "foild_version"

metadata = MetaData(schema=STORE_SCHEMA)

jobs = Table(
    "job",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("settings", JSON, nullable=False),
    Column("created_utc", DateTime, nullable=False),
)

runs = Table(
    "run",
    metadata,
    Column("job_id", Text, primary_key=True),
    Column("run", Integer, primary_key=True),
    Column("run_key", Text),
    Column("status", Text, nullable=False),
    Column("error", Text),
    Column("started_utc", DateTime, nullable=False),
    Column("finished_utc", DateTime),
    Column("version", Text, nullable=False),
    Column("settings", JSON, nullable=False),
    Column("model", JSON),
    Column("accuracy", Double),
    Column("auroc", Double),
    Column("auprc", Double),
    Column("held_out", BigInteger),
    Column("stats", JSON),
    Column("warnings", JSON),
    Column("published", BigInteger),
)

rules = Table(
    "rule",
    metadata,
    Column("job_id", Text, primary_key=True),
    Column("run", Integer, primary_key=True),
    Column("rule", Integer, primary_key=True),
    Column("predicts", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("sql", Text, nullable=False),
    Column("probability", Double),  # this and the two counts of what is correct are NULL for a number
    Column("covered", BigInteger, nullable=False),
    Column("correct", BigInteger),
    Column("held_out_covered", BigInteger, nullable=False),
    Column("held_out_correct", BigInteger),
)
