"""The log of a job's changes, which now tells its current run; and what `job monitor` has read."""

from alembic import op
from sqlalchemy import JSON, BigInteger, Boolean, Column, DateTime, Double, Integer, Text

from foild.db.sql_files import read_sql

revision = "3"
down_revision = "2"


def upgrade() -> None:
    for name, kind in (("fit", Text), ("tested_model", JSON), ("comparison", JSON), ("baseline", JSON)):
        op.add_column("run", Column(name, kind), schema="foild_store")
    op.create_table(
        "change",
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
        schema="foild_store",
    )
    op.create_table(
        "reading",
        Column("job_id", Text, primary_key=True),
        Column("visit", Integer, primary_key=True),
        Column("place", Integer, primary_key=True),
        Column("checked_utc", DateTime, nullable=False),
        Column("as_of", Text),
        Column("run", Integer, nullable=False),
        Column("measure", Text, nullable=False),
        Column("subject", Text, nullable=False),
        Column("value", Double),
        Column("reference", Double),
        Column("alarm", Text),
        schema="foild_store",
    )
    op.get_bind().exec_driver_sql(read_sql("store/3_changes.sql"))
