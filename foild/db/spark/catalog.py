"""Reading Spark's catalog, which has no information schema and declares no keys."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from foild.db.backend import STORE_SCHEMA, Backend, Row
from foild.db.catalog import Catalog
from foild.db.reflection import array_kind, assemble
from foild.errors import FoildError, InputError, Stopped, suggestion
from foild.logic.names import DataType, TableName

_GLOBAL_VIEWS = "global_temp"
_NOT_THE_USERS = (STORE_SCHEMA, "information_schema")
_MOST_TABLES = 5_000  # known before any is described, which takes a statement each
_KINDS = {
    "boolean": DataType.BOOLEAN,
    "decimal": DataType.DECIMAL,
    "float": DataType.REAL,
    "double": DataType.DOUBLE,
    "string": DataType.TEXT,
    "varchar": DataType.TEXT,
    "char": DataType.SYMBOL,
    "date": DataType.DATE,
    "timestamp_ntz": DataType.TIMESTAMP,
    "timestamp": DataType.INSTANT,
    "timestamp_ltz": DataType.INSTANT,
    "time": DataType.TIME,
    **dict.fromkeys(("tinyint", "smallint", "int", "bigint"), DataType.INTEGER),
}


def read_catalog(backend: Backend, schemas: Sequence[str], only: Sequence[TableName] | None) -> Catalog:
    """The tables of the session's current catalog, and its temporary views."""
    default = backend.value("SELECT current_schema()").strip("`")  # empty, if a catalog plugin has none
    stored = [name.strip("`") for (name,) in backend.rows("SHOW NAMESPACES")]
    stored = [name for name in dict.fromkeys([default, *stored]) if name and name not in _NOT_THE_USERS]
    for schema in schemas:
        if schema not in (*stored, _GLOBAL_VIEWS):
            raise InputError(f'there is no schema "{schema}" with tables.{suggestion(schema, stored)}')
    wanted = {((name.schema or default).lower(), name.name.lower()) for name in only or ()}
    failed: dict[str, str] = {}

    def is_wanted(schema: str, table: str | None = None) -> bool:
        if only is None:
            return not schemas or schema in schemas
        return any(schema.lower() == own and (table or name).lower() == name for own, name in wanted)

    def try_rows(what: object, sql: str) -> list[Row]:
        try:
            return backend.rows(sql)
        except Stopped:
            raise
        except FoildError as error:
            backend.rows("SELECT 1")  # fails in turn, if it is the connection that is at fault
            failed[str(what)] = str(error)
            return []

    is_view: dict[tuple[str, str], bool] = {}
    for schema in filter(is_wanted, stored):
        listed = try_rows(f"the schema {schema}", f"SHOW TABLES IN {backend.dialect.quote(schema)}")
        names = [name for _, name, temporary in listed if not temporary]
        views = _views(backend, schema) if names else set()
        is_view |= {(schema, name): name in views for name in names}
    # A temporary view counts as a table, since that is how a data frame is given a name. This lists the
    # session's own too, with no schema. They hide the default schema's tables of the same name.
    temporary = try_rows("temporary views", f"SHOW TABLES IN spark_catalog.{_GLOBAL_VIEWS}")
    frames = dict.fromkeys(((schema or default, name) for schema, name, _ in temporary), False)
    is_view |= frames
    if len(found := [each for each in is_view if is_wanted(*each)]) > _MOST_TABLES:
        raise InputError(
            f"the source has {len(found):,} tables; the limit is {_MOST_TABLES:,}. Narrow it with --schema"
        )
    columns: list[Row] = []
    for schema, table in found:
        name = TableName(table, "" if schema == default else schema)
        written, is_frame = backend.dialect.table(name), (schema, table) in frames
        # Only the first form fails on a view whose tables have gone, and only the second shows a CHAR.
        form = "QUERY SELECT * FROM" if is_frame else "TABLE"
        # Rows with no type head the sections on partitions and defaults.
        described = list(takewhile(lambda row: row[1], try_rows(name, f"DESCRIBE {form} {written}")))
        if is_frame and described:  # a stream, or a join with two columns of one name, fails only in a query
            listed_columns = ", ".join(backend.dialect.quote(row[0]) for row in described)
            try_rows(name, f"SELECT {listed_columns} FROM {written} LIMIT 0")
        if str(name) not in failed:
            columns += [(schema, table, is_view[schema, table], *row[:2], True) for row in described]
    return replace(assemble(columns, (), kind_of, default, schemas), unopened=tuple(failed.items()))


def kind_of(type_name: str) -> DataType:
    if type_name.startswith("array<"):
        return array_kind(kind_of(type_name.removeprefix("array<")[:-1]))
    if type_name.startswith("interval "):
        return DataType.OPAQUE if "year" in type_name or "month" in type_name else DataType.INTERVAL
    plain, _, collation = type_name.partition(" collate ")
    kind = _KINDS.get(plain.partition("(")[0], DataType.OPAQUE)
    return DataType.SYMBOL if kind == DataType.TEXT and collation not in ("", "UTF8_BINARY") else kind


def _views(backend: Backend, schema: str) -> set[str]:
    try:
        listed = backend.rows(f"SHOW VIEWS IN {backend.dialect.quote(schema)}")
    except InputError:  # a catalog that cannot hold any
        return set()
    return {name for _, name, temporary in listed if not temporary}
