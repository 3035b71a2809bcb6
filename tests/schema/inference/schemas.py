"""Generating keyless tables on either engine, and reading back what is inferred of them."""

from foild.api.inspection import inspect
from foild.logic.names import TableName
from foild.query.profile import Profiler
from foild.schema.inference import infer_keys
from foild.schema.links import Origin, links_of
from foild.sources.connect import connect
from foild.task.task import Task
from tests.databases import quote


def table(name, rows, /, **columns):
    """SQL for a table whose columns are expressions of the row number `i`, which starts at 1."""
    items = ", ".join(f"{value} AS {quote(column)}" for column, value in columns.items())
    return f"CREATE TABLE {quote(name)} AS SELECT {items} FROM generate_series(1, {rows}) AS t(i);"


def among(size, of="i"):
    """Numbers from 1 to `size`, scattered over the rows."""
    return f"(1 + CAST({of} AS BIGINT) * 7919 % 10007 % {size})"


def uuid(prefix, number):
    return f"CAST(md5('{prefix}' || {number}) AS UUID)"


def day(number):
    return f"DATE '2024-01-01' + CAST({number} AS INTEGER)"


def inspected(database, **settings):
    return inspect(database.source, Task(**settings))


def inferred(database, start=None):
    """Each table's key by its name, and all links as text."""
    with connect(database.source) as backend:
        tables = infer_keys(backend.reflect().tables, Profiler(backend), start and TableName(start)).tables
        assert backend.rows("SELECT 1") == [(1,)]
    links = links_of({each.name: each for each in tables}, Origin.INFERRED)
    return {str(each.name): each.keys.primary for each in tables}, {str(link) for link in links}
