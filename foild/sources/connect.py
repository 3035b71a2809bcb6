"""From whatever the user names as a source to a back end. Drivers are imported only when used."""

import os
import re
import sys
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foild.db.backend import Backend, first_line
from foild.db.dialects.base import Dialect
from foild.db.dialects.duck import DUCKDB
from foild.db.dialects.postgres import POSTGRES
from foild.db.dialects.spark import SPARK
from foild.db.secrets import without_password
from foild.errors import InputError
from foild.sources.alchemy import IDENTITY, libpq_url
from foild.sources.files.options import FileOptions

_URL = re.compile(r"([A-Za-z][\w.-]*)(?:\+\w+)?://(.*)", re.DOTALL)
_FILE_URL = re.compile(r"^\s*(duckdb|sqlite)(\+\w+)?:///", re.IGNORECASE)
_POSTGRES_URL = re.compile(r"postgres(ql)?(\+\w+)?://", re.IGNORECASE)
_SECRETS = ("password", "sslpassword", "oauth_client_secret", "scram_client_key", "scram_server_key")
_SOURCES = (
    "a postgresql:// or sc:// URL, a DuckDB or SQLite file, a CSV, TSV or Parquet file, or a folder of those"
)


@dataclass(frozen=True)
class Access:
    """How to open a source. `write` is for a table that the user asked for, `scratch` for temporary ones."""

    memory_limit: int | None = None
    files: FileOptions = FileOptions()  # noqa: RUF009  (frozen)
    write: bool = False
    scratch: bool = False


def connect(source: object, access: Access | None = None) -> Backend:
    access = access or Access()
    backend = _open(source, access)
    flags = access.files.flags
    if flags and not backend.reads_files:
        backend.notes += (f"{', '.join(flags)}: only for files, so this database is read as it is",)
    return backend


def as_path(source: str) -> str:
    """The path that a source names, if it names one, perhaps as a duckdb:/// or sqlite:/// URL."""
    return os.path.expanduser(_FILE_URL.sub("", source))


def is_postgres(source: str) -> bool:
    return bool(_POSTGRES_URL.match(source.strip()))


def dialect_of(source: str) -> Dialect:
    """The dialect of a URL or path, without opening it. Files are read by DuckDB."""
    return POSTGRES if is_postgres(source) else SPARK if source.lower().startswith("sc://") else DUCKDB


def storable_url(source: str) -> str | None:
    """The source, if it is a URL that a job may store. Any parameter of Spark's may be a secret."""
    if not is_postgres(source):
        return None
    from foild.db.postgres import read_url

    if read_url(source.strip()).keys() & _SECRETS:
        raise InputError(
            "a job stores no password. Put the URL in an environment variable and give env:NAME as the"
            " source, or leave the password to PGPASSWORD or ~/.pgpass"
        )
    return source.strip()


def _open(source: Any, access: Access) -> Backend:
    if _is_a(source, "sqlalchemy", "URL"):
        is_server = source.get_backend_name() in ("postgresql", "postgres")
        source = libpq_url(source) if is_server else source.render_as_string(hide_password=False)
    if isinstance(source, str | os.PathLike):
        return _open_named(os.fsdecode(source), access)
    if isinstance(source, Mapping):
        from foild.sources.duck import open_files

        return open_files(source, access.memory_limit, access.files)
    if _is_a(source, "sqlalchemy", "Engine") or _is_a(source, "sqlalchemy", "Connection"):
        return _borrow_from_sqlalchemy(source, access)
    if any(_is_a(source, f"pyspark.{module}", "SparkSession") for module in ("sql", "sql.connect.session")):
        return _open_spark(source, access)
    return _borrow(source, access, ExitStack())


def _open_named(name: str, access: Access) -> Backend:
    if url := _URL.fullmatch(name.strip()):
        scheme = url[1].lower()
        if scheme in ("postgresql", "postgres"):
            from foild.db.postgres import open_url

            return open_url(name.strip(), access.memory_limit, access.write or access.scratch)
        if scheme == "sc":
            return _open_spark(name.strip(), access)
        if scheme not in ("duckdb", "sqlite") or not url[2].startswith("/"):
            raise InputError(f'foild cannot read this "{scheme}://" URL. A source is {_SOURCES}')
        name = url[2][1:]
    from foild.sources.duck import open_path

    path = os.path.expanduser(name)
    if not os.path.exists(path):
        shown = without_password(name, name)
        raise InputError(f'there is no file or folder "{shown}". A source is {_SOURCES}')
    return open_path(Path(path), access.memory_limit, access.files, access.write)


def _open_spark(source: object, access: Access) -> Backend:
    try:
        from foild.db.spark.backend import SparkBackend

        backend = SparkBackend(source)
    except ImportError as error:
        raise InputError(
            f"Spark needs PySpark 4.1 or later: pip install 'foild[spark]' ({first_line(error)})"
        ) from None
    if access.memory_limit:
        backend.notes = ("memory_limit is not applied to Spark, whose executors have their own",)
    return backend


def _borrow_from_sqlalchemy(source: Any, access: Access) -> Backend:
    from sqlalchemy import Engine
    from sqlalchemy.exc import DBAPIError

    url = source.engine.url
    if url.get_backend_name() in ("sqlite", "duckdb") and url.database not in (None, "", ":memory:"):
        return _open_named(url.database, access)
    if url.get_backend_name() != "postgresql":
        raise InputError(f"foild cannot read this {url.get_backend_name()} engine. A source is {_SOURCES}")
    from foild.db.postgres import cannot_connect

    full_url = libpq_url(url)
    if source.dialect.is_async:  # its connections work only inside an event loop
        return _open_named(full_url, access)
    with ExitStack() as owned:
        try:
            connection = owned.enter_context(source.connect()) if isinstance(source, Engine) else source
        except DBAPIError as error:
            raise cannot_connect(error, full_url) from None
        if connection.closed:
            raise InputError("this SQLAlchemy connection is closed")
        if url.get_driver_name() not in ("psycopg", "psycopg2"):
            return _open_twin(connection, full_url, access)
        return _borrow(connection.connection.driver_connection, access, owned.pop_all())


def _open_twin(connection: Any, url: str, access: Access) -> Backend:
    """Connect anew in place of another driver's connection, if that leads to the same tables."""
    with nullcontext() if connection.in_transaction() else connection.begin():
        theirs = tuple(connection.exec_driver_sql(IDENTITY).one())
    with ExitStack() as owned:
        backend = owned.enter_context(_open_named(url, access))
        if backend.rows(IDENTITY) != [theirs]:
            raise InputError(
                f"foild cannot borrow a {connection.dialect.driver} connection, and this engine's URL gives"
                " another database, role, search path or time zone than it has. Use psycopg or psycopg2"
            )
        owned.pop_all()
    return backend


def _borrow(connection: Any, access: Access, owned: ExitStack) -> Backend:
    if _is_a(connection, "duckdb", "DuckDBPyConnection"):
        from foild.db.duck import DuckDBBackend

        return DuckDBBackend.borrowing(connection, owned, access.memory_limit)
    write = access.write or access.scratch
    if _is_a(connection, "psycopg2.extensions", "connection"):
        from foild.db.postgres_psycopg2 import Psycopg2Backend

        return Psycopg2Backend(connection, owned, memory_limit=access.memory_limit, write=write)
    if _is_a(connection, "psycopg", "Connection"):
        from foild.db.postgres import PostgresBackend

        return PostgresBackend(connection, owned, memory_limit=access.memory_limit, write=write)
    raise InputError(
        f"a source cannot be a {type(connection).__name__}. Give a URL, a path, a SQLAlchemy engine,"
        " a DuckDB or psycopg connection, a Spark session, or a dict of data frames by table name"
    )


def _is_a(source: object, module: str, class_name: str) -> bool:
    """Check a type without importing its library: an instance implies that it is loaded."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], class_name))
