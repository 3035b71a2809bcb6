"""What PostgreSQL's catalog says about types, collations, inheritance and row-level security."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from foild.db.backend import Row
from foild.db.catalog import Catalog, Table
from foild.db.reflection import array_kind
from foild.logic.names import Column, DataType, Ignored, TableName, Traits

_KINDS = {
    "bool": DataType.BOOLEAN,
    "float4": DataType.REAL,
    "float8": DataType.DOUBLE,
    "uuid": DataType.UUID,
    "date": DataType.DATE,
    "timestamp": DataType.TIMESTAMP,
    "timestamptz": DataType.INSTANT,
    "time": DataType.TIME,
    "interval": DataType.INTERVAL,
    **dict.fromkeys(("numeric", "money"), DataType.DECIMAL),
    **dict.fromkeys(("int2", "int4", "int8"), DataType.INTEGER),
    **dict.fromkeys(("text", "varchar"), DataType.TEXT),
    **dict.fromkeys(("enum", "bpchar", "char", "name", "citext", "inet", "cidr", "macaddr"), DataType.SYMBOL),
}
_IGNORED = {"citext": Ignored.CASE, "bpchar": Ignored.TRAILING_SPACES}


def kind_of(type_name: str) -> DataType:
    if type_name.endswith("[]"):
        return array_kind(kind_of(type_name[:-2]))
    return _KINDS.get(type_name, DataType.OPAQUE)


def typed_column(name: str, type_name: str) -> Column:
    return Column(name, kind_of(type_name), traits=Traits(is_money=type_name == "money"))


def described(catalog: Catalog, columns: Sequence[Row], tables: Sequence[Row]) -> Catalog:
    """Add the rest of what postgres_columns.sql and postgres_tables.sql give."""

    def name(schema: str, table: str) -> TableName:
        return TableName(table, "" if schema == catalog.default_schema else schema)

    facts = {(name(row[0], row[1]), row[3]): (row[4], tuple(row[6] or ()), row[7]) for row in columns}
    # Two collations clash, but one does not with the default. The commonest stays, and its indexes with it.
    uses = Counter(collation for _, collation, is_exact in facts.values() if collation and is_exact)
    rivals = {collation for collation, _ in uses.most_common()[1:]}
    secured = {name(schema, table) for schema, table, applies, _, _ in tables if applies}
    parents = defaultdict(list)
    for schema, table, _, parent_schema, parent in tables:
        if parent:
            parents[name(schema, table)].append(name(parent_schema, parent))

    def completed(table: Table) -> Table:
        typed, ignores = [], []
        for column in table.columns:
            type_name, collation, is_exact = facts[table.name, column.name]
            column = typed_column(column.name, type_name)
            if collation and column.kind in (DataType.TEXT, DataType.SYMBOL):
                traits = Traits(recollated=collation in rivals) if is_exact else Traits(collation=collation)
                column = replace(column, traits=traits)
            if ignored := Ignored.COLLATION if column.traits.collation else _IGNORED.get(type_name):
                ignores.append((column.name, ignored))
            typed.append(column)
        return replace(
            table,
            columns=tuple(typed),
            ignores=tuple(ignores),
            parents=tuple(sorted(parents[table.name])),
            row_security=table.name in secured,
        )

    return replace(catalog, tables=tuple(map(completed, catalog.tables)))
