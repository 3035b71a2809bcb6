"""Assembling a catalog from the rows of an engine's catalog queries."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from foild.db.backend import Row
from foild.db.catalog import Catalog, ForeignKey, Keys, Table
from foild.errors import InputError, suggestion
from foild.logic.names import Column, DataType, TableName


def assemble(
    columns: Sequence[Row],
    constraints: Sequence[Row],
    kind_of: Callable[[str], DataType],
    default_schema: str,
    schemas: Sequence[str],
) -> Catalog:
    """Build the catalog of `schemas` (all, if empty) from rows as the files in `sql/catalog` give them."""
    known = {row[0] for row in columns} | {default_schema}
    for schema in schemas:
        if schema not in known:
            raise InputError(f'there is no schema "{schema}" with tables.{suggestion(schema, known)}')

    def name(schema: str, table: str) -> TableName:
        return TableName(table, "" if schema == default_schema else schema)

    readable: dict[TableName, list[Column]] = defaultdict(list)
    denied: dict[TableName, list[str]] = defaultdict(list)
    views = set()
    for schema, table, is_view, column, type_name, can_read, *_ in columns:
        if schemas and schema not in schemas:
            continue
        if can_read:
            readable[name(schema, table)].append(Column(column, kind_of(type_name)))
        else:
            denied[name(schema, table)].append(column)
        if is_view:
            views.add(name(schema, table))

    def can_see(table: TableName, names: Sequence[str]) -> bool:
        return set(names) <= {column.name for column in readable.get(table, ())}

    primary: dict[TableName, tuple[str, ...]] = {}
    unique: dict[TableName, set[tuple[str, ...]]] = defaultdict(set)
    foreign: dict[TableName, set[ForeignKey]] = defaultdict(set)
    for schema, table, sort, names, parent_schema, parent, parent_names in constraints:
        owner = name(schema, table)
        if not can_see(owner, names):
            continue
        if sort == "primary":
            primary[owner] = tuple(names)
        elif sort == "unique":
            unique[owner].add(tuple(names))
        elif can_see(name(parent_schema, parent), parent_names):
            foreign[owner].add(ForeignKey(tuple(names), name(parent_schema, parent), tuple(parent_names)))

    def keys(table: TableName) -> Keys:
        return Keys(primary.get(table, ()), tuple(sorted(unique[table])), tuple(sorted(foreign[table])))

    tables = tuple(Table(each, tuple(readable[each]), keys(each), each in views) for each in sorted(readable))
    unreadable = sorted(
        name
        for table, names in denied.items()
        for name in ([f"{table}.{column}" for column in names] if table in readable else [str(table)])
    )
    return Catalog(tables, default_schema, tuple(unreadable))


def array_kind(element: DataType) -> DataType:
    """The type of an array of these: rules test membership only among texts and integers."""
    testable = element in (DataType.TEXT, DataType.SYMBOL, DataType.INTEGER, DataType.UUID)
    return DataType.ARRAY if testable else DataType.OPAQUE
