"""Applying the Alembic revisions."""

from collections.abc import Iterator
from contextlib import contextmanager

from alembic import command
from alembic.config import Config
from alembic.ddl.impl import DefaultImpl
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.schema import CreateSchema

from foild.db.backend import STORE_SCHEMA
from foild.db.sql_files import shipped_folder


class _DuckDBImpl(DefaultImpl):
    """Alembic finds this by its dialect's name."""

    __dialect__ = "duckdb"
    transactional_ddl = True


@contextmanager
def migrating(engine: Engine) -> Iterator[Connection]:
    """A transaction, whose errors are the driver's own."""
    try:
        with engine.begin() as connection:
            yield connection
    except DBAPIError as error:
        raise error.orig or error from None


def migrate(connection: Connection, revision: str = "head") -> None:
    """Bring a store up to a revision, within the connection's transaction."""
    # IF NOT EXISTS would need the right to create schemas, even where this one was made beforehand.
    schemas = text(
        "SELECT schema_name FROM information_schema.schemata WHERE catalog_name = current_database()"
    )
    if STORE_SCHEMA not in connection.scalars(schemas).all():
        connection.execute(CreateSchema(STORE_SCHEMA))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, revision)
