"""The store's tables, as the latest revision in `migrations/` leaves them.

There are no foreign keys, since DuckDB cannot delete a row and its children in one transaction. Times are
UTC without a zone, which both engines return alike.
"""

from datetime import UTC, datetime
from typing import Any, TypeAlias

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Connection,
    DateTime,
    Double,
    Executable,
    Integer,
    MetaData,
    Table,
    Text,
)

from foild.db.backend import STORE_SCHEMA

Record: TypeAlias = dict[str, Any]

FORMAT = 3  # the latest revision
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
    Column("fit", Text),  # how `model` came from the model that the scores describe; NULL if it is that one
    Column("tested_model", JSON),  # that one, if it is another
    Column("comparison", JSON),  # with the model that was current
    Column("baseline", JSON),  # what later runs and `monitor` compare with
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

# A job's current run is that of its latest change that is done and has `pinned` set, to true or false.
changes = Table(
    "change",
    metadata,
    Column("job_id", Text, primary_key=True),
    Column("change", Integer, primary_key=True),
    Column("action", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("changed_utc", DateTime, nullable=False),
    Column("changed_by", Text),
    Column("note", Text),
    Column("run", Integer),
    Column("pinned", Boolean),
    Column("run_key", Text),
    Column("cutoff", Text),
    Column("published", BigInteger),
    Column("details", JSON),
)

readings = Table(
    "reading",
    metadata,
    Column("job_id", Text, primary_key=True),
    Column("visit", Integer, primary_key=True),  # one call of `monitor`
    Column("place", Integer, primary_key=True),
    Column("checked_utc", DateTime, nullable=False),
    Column("as_of", Text),
    Column("run", Integer, nullable=False),
    Column("measure", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("value", Double),
    Column("reference", Double),
    Column("alarm", Text),
)


def records(connection: Connection, query: Executable) -> list[Record]:
    return list(map(dict, connection.execute(query).mappings().all()))


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
