"""The DuckDB type that holds what another database's type holds."""

from collections.abc import Sequence

from foild.sources.files.quoting import literal

# A number of no stated precision. DuckDB's own NUMERIC would round it to three places.
ANY_NUMBER = "NUMERIC"
INTEGERS = ("SMALLINT", "INTEGER", "BIGINT", "UBIGINT", "HUGEINT")

_SPELLINGS = {
    "BOOLEAN": "bool boolean logical",
    "SMALLINT": "tinyint utinyint int1 smallint int2 short smallserial serial2 year",
    "INTEGER": "int integer int4 int32 mediumint usmallint serial serial4",
    "BIGINT": "bigint int8 int64 long uinteger bigserial serial8 oid",
    "UBIGINT": "ubigint",
    "HUGEINT": "hugeint uhugeint int128",
    "FLOAT": "real float4",
    "DOUBLE": "double float float8 float64",
    ANY_NUMBER: "numeric decimal dec number money smallmoney",
    "VARCHAR": "text varchar char character bpchar nchar nvarchar varchar2 nvarchar2 national string clob "
    "citext name ntext tinytext mediumtext longtext inet cidr macaddr macaddr8 ltree bit varbit set timetz",
    "UUID": "uuid uniqueidentifier",
    "DATE": "date",
    "TIME": "time",
    "TIMESTAMP": "timestamp datetime datetime2 smalldatetime timestamp_s timestamp_ms timestamp_ns",
    "TIMESTAMPTZ": "timestamptz datetimeoffset",
    "INTERVAL": "interval",
    # Rules never compare these, so their text is kept as it is.
    "BLOB": "blob bytea binary varbinary tinyblob mediumblob longblob image json jsonb xml hstore tsvector "
    "geometry geography point polygon vector struct map int4range int8range numrange daterange tsrange "
    "tstzrange",
}
_TYPES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def duckdb_type(words: Sequence[str], arguments: Sequence[str]) -> str | None:
    """Translate a type's words and bracketed arguments. None means that the type is unknown.

    >>> duckdb_type(["timestamp", "with", "time", "zone"], ["3"]), duckdb_type(["numeric"], ["10", "2"])
    ('TIMESTAMPTZ', 'DECIMAL(10,2)')
    """
    first, *rest = [word.lower() for word in words] or [""]
    name = _TYPES.get(first)
    if first == "enum" and arguments:
        return f"ENUM({', '.join(map(literal, dict.fromkeys(arguments)))})"
    if name == ANY_NUMBER and arguments and all(argument.isdecimal() for argument in arguments):
        precision, scale, *_ = (*map(int, arguments), 0)
        return f"DECIMAL({precision},{scale})" if 0 < precision <= 38 and scale <= precision else name
    if "with" in rest and "zone" in rest:
        return "TIMESTAMPTZ" if name == "TIMESTAMP" else "VARCHAR"
    if "unsigned" in rest and name in INTEGERS[:3]:
        return INTEGERS[INTEGERS.index(name) + 1]
    return name
