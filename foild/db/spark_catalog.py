"""Reading Spark's catalog, which has no information schema and declares no keys."""

from collections.abc import Callable, Sequence
from itertools import takewhile

from foild.db.backend import STORE_SCHEMA, Backend, Row
from foild.db.catalog import Catalog
from foild.db.reflection import assemble
from foild.errors import FoildError, InputError, Stopped, suggestion
from foild.logic.names import Kind, TableName

_GLOBAL_VIEWS = "global_temp"
_MOST_TABLES = 5_000  # known before any is described, which takes a statement each
_KINDS = {
    "boolean": Kind.BOOLEAN,
    "decimal": Kind.DECIMAL,
    "float": Kind.REAL,
    "double": Kind.DOUBLE,
    "string": Kind.TEXT,
    "varchar": Kind.TEXT,
    "char": Kind.SYMBOL,
    "date": Kind.DATE,
    "timestamp_ntz": Kind.TIMESTAMP,
    "timestamp": Kind.INSTANT,
    "timestamp_ltz": Kind.INSTANT,
    "time": Kind.TIME,
    **dict.fromkeys(("tinyint", "smallint", "int", "bigint"), Kind.INTEGER),
}


def read_catalog(
    backend: Backend, schemas: Sequence[str], only: Sequence[TableName] | None = None
) -> tuple[Catalog, list[str]]:
    """The tables of the session's current catalog, and the names of those that Spark cannot open."""
    [(default,)] = backend.rows("SELECT current_schema()")
    known = [name.strip("`") for (name,) in backend.rows("SHOW NAMESPACES")]
    known = list(dict.fromkeys([default, *known, _GLOBAL_VIEWS]))
    for schema in schemas:
        if schema not in known:
            raise InputError(f'there is no schema "{schema}" with tables.{suggestion(schema, known)}')
    wanted = {((name.schema or default).lower(), name.name.lower()) for name in only or ()}
    if only is not None:
        known = [schema for schema in known if any(schema.lower() == each for each, _ in wanted)]
    failed: list[str] = []

    def tried(what: object, read: Callable[..., list[Row]], *arguments: object) -> list[Row]:
        try:
            return read(*arguments)
        except Stopped:
            raise
        except FoildError:
            backend.rows("SELECT 1")  # fails in turn, if it is the connection that is at fault
            failed.append(str(what))
            return []

    listed = [
        row
        for schema in dict.fromkeys(schemas or known)
        if schema != STORE_SCHEMA
        for row in tried(schema, _tables, backend, schema, schema == default)
        if only is None or (schema.lower(), row[1].lower()) in wanted
    ]
    if len(listed) > _MOST_TABLES:
        raise InputError(
            f"the source has {len(listed):,} tables; the limit is {_MOST_TABLES:,}. Narrow it with --schema"
        )
    columns = []
    for schema, table, is_view in listed:
        name = TableName(table, "" if schema == default else schema)
        described = tried(name, backend.rows, f"DESCRIBE TABLE {backend.dialect.table(name)}")
        # Rows with no type head the sections on partitions and defaults.
        own = takewhile(lambda row: row[1], described)
        columns += [(schema, table, is_view, column, type_name, True) for column, type_name, *_ in own]
    return assemble(columns, (), kind_of, default, schemas), failed


def kind_of(type_name: str) -> Kind:
    if type_name.startswith("array<"):
        element = kind_of(type_name.removeprefix("array<")[:-1])
        return Kind.ARRAY if element in (Kind.TEXT, Kind.SYMBOL, Kind.INTEGER) else Kind.OPAQUE
    if type_name.startswith("interval "):
        return Kind.OPAQUE if "year" in type_name or "month" in type_name else Kind.INTERVAL
    plain, _, collation = type_name.partition(" collate ")
    kind = _KINDS.get(plain.partition("(")[0], Kind.OPAQUE)
    return Kind.SYMBOL if kind == Kind.TEXT and collation not in ("", "UTF8_BINARY") else kind


def _tables(backend: Backend, schema: str, is_default: bool) -> list[Row]:
    """A temporary view counts as a table, since that is how a data frame is given a name.

    Every schema lists the session's, which hide the default schema's tables of the same name.
    """
    quoted = backend.dialect.quote(schema)
    tables = backend.rows(f"SHOW TABLES IN {quoted}")
    try:
        views = {name for _, name, temporary in backend.rows(f"SHOW VIEWS IN {quoted}") if not temporary}
    except InputError:  # a catalog that cannot hold views
        views = set()
    found = {name: name in views for owner, name, _ in tables if owner}
    if is_default:
        found |= {name: False for owner, name, _ in tables if not owner}
    return [(schema, name, is_view) for name, is_view in found.items()]
