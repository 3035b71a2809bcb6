"""The examples of a relation in FOIL's form: its rows, and given or closed-world negatives."""

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import UUID_PATTERN, WORDS, Column, DataType, TableName
from foild.logic.target import Domain, Target
from foild.syntax import expressions
from foild.syntax.expressions import DOUBLE
from foild.syntax.select import subquery

RELATION_LABEL = Column("foild_label", DataType.BOOLEAN)
CLOSED_WORLD_LIMIT = 250_000
_LISTING = "s0_"
_DIGITS = "^(0|-?[1-9][0-9]{0,18})$"
_UUID = f"^{UUID_PATTERN}$"


def relation_rows(dialect: Dialect, target: Target) -> str:
    """A query for the key columns and RELATION_LABEL. A row that is listed both ways is a positive."""
    if any(column.name.casefold() == RELATION_LABEL.name for column in target.key):
        raise InputError(
            f'"{target.table}" has a column "{RELATION_LABEL.name}", a name that foild needs.'
            " Rename it in a view"
        )
    names = [dialect.quote(column.name) for column in target.key]
    if target.negatives:
        negatives = _listed(dialect, target.negatives, target.negative_key, target.key)
    elif dialect.export_only:
        negatives = _whole_world(dialect, target)
    else:
        negatives = _closed_world(dialect, target)
    positives = _listed(dialect, target.table, target.key, target.key)
    both = (
        f"SELECT p.*, TRUE AS listed FROM {subquery(positives)} AS p\n"
        f"UNION ALL\nSELECT n.*, FALSE FROM {subquery(negatives)} AS n"
    )
    key = ", ".join(f"r.k{i} AS {name}" for i, name in enumerate(names))
    by = ", ".join(f"r.k{i}" for i in range(len(names)))
    return (
        f"SELECT {key}, {dialect.bool_or}(r.listed) AS {RELATION_LABEL.name}\n"
        f"FROM {subquery(both)} AS r\nGROUP BY {by}"
    )


def domain_values(dialect: Dialect, domain: Domain, argument: Column) -> str:
    """A query for the distinct values, as column k0, that an argument ranges over."""
    parts = " UNION ALL ".join(
        _listed(dialect, table, (column,), (argument,)) for table, column in domain.sources
    )
    return f"SELECT DISTINCT k0 FROM ({parts}) AS found"


def _listed(dialect: Dialect, table: TableName, columns: tuple[Column, ...], like: tuple[Column, ...]) -> str:
    values = [_as_kind(dialect, column, model.kind) for column, model in zip(columns, like, strict=True)]
    named = ", ".join(f"{sql} AS k{i}" for i, sql in enumerate(values))
    known = " AND ".join(f"{sql} IS NOT NULL" for sql in values)
    return f"SELECT {named} FROM {dialect.table(table)} AS {_LISTING} WHERE {known}"


def _as_kind(dialect: Dialect, column: Column, kind: DataType) -> str:
    """A column in an argument's type; NULL where that has no equal value, as for 'abc' among integers."""
    name, value = expressions.raw(dialect, _LISTING, column), expressions.value(dialect, _LISTING, column)
    if column.traits.ignores.is_loose and kind in (DataType.TEXT, DataType.SYMBOL):
        return dialect.folded(value, column.traits)
    if column.kind == DataType.SYMBOL and kind in (DataType.TEXT, DataType.SYMBOL):
        return value
    if kind in (DataType.TEXT, DataType.SYMBOL):
        return dialect.argument(name, kind) if column.kind == kind == DataType.TEXT else dialect.as_text(name)
    if column.kind == kind or (column.kind, kind) == (DataType.INTEGER, DataType.DECIMAL):
        return dialect.argument(name, kind)
    if dialect.export_only:
        raise dialect.cannot(
            f'a relation that takes its {kind} argument from "{column.name}", a {column.kind}'
        )
    if kind == DataType.INTEGER:
        if column.kind in WORDS:
            value = f"CASE WHEN {dialect.matches(value, _DIGITS)} THEN CAST({value} AS DECIMAL(38, 0)) END"
        fits = f"{value} = floor({value}) AND {value} >= {-(2**63)} AND {value} < {2**63}"
        return f"CASE WHEN {fits} THEN CAST({value} AS BIGINT) END"
    if kind == DataType.UUID:
        return f"CASE WHEN {dialect.matches(value, _UUID)} THEN {dialect.cast(value, 'UUID')} END"
    if kind == DataType.DATE:
        return f"CASE WHEN {value} = CAST({value} AS DATE) THEN CAST({value} AS DATE) END"
    if kind == DataType.INSTANT:
        return dialect.instant(value)
    if column.kind == DataType.REAL:
        value = expressions.number(dialect, _LISTING, column)
    return dialect.cast(value, DOUBLE if kind == DataType.DOUBLE else expressions.label_type(dialect, kind))


def _whole_world(dialect: Dialect, target: Target) -> str:
    domains = [
        f"({domain_values(dialect, domain, column)}) AS d{i}"
        for i, (domain, column) in enumerate(zip(target.domains, target.key, strict=True))
    ]
    columns = ", ".join(f"d{i}.k0 AS k{i}" for i in range(len(domains)))
    return f"SELECT {columns}\nFROM " + "\nCROSS JOIN ".join(domains)


def _closed_world(dialect: Dialect, target: Target) -> str:
    """Every combination of the domains; or, of more than CLOSED_WORLD_LIMIT, that many drawn at random.

    Draw number i picks one value of each domain by position, so the full product is never formed.
    """
    arguments = range(len(target.key))
    parts = []
    for i, (domain, column) in enumerate(zip(target.domains, target.key, strict=True)):
        named = (Column("k0", column.kind),)
        order = ", ".join(expressions.key_hash(dialect, "", named, target.seed + salt) for salt in (101, 102))
        values = domain_values(dialect, domain, column)
        parts.append(
            f"foild_d{i} AS (SELECT k0, row_number() OVER (ORDER BY {order}, k0) - 1 AS place"
            f" FROM ({values}) AS d)"
        )
    sizes = ", ".join(f"(SELECT count(*) FROM foild_d{i}) AS n{i}" for i in arguments)
    parts.append(f"foild_sizes AS (SELECT {sizes})")

    def product(count: int) -> str:
        return " * ".join(f"CAST(n{i} AS {dialect.double})" for i in range(count)) or "1"

    total = product(len(arguments))
    draw = (Column("i", DataType.INTEGER),)
    places = ", ".join(
        f"CASE WHEN {total} <= {CLOSED_WORLD_LIMIT} THEN CAST(floor(i / ({product(i)})) AS BIGINT)"
        f" ELSE {expressions.key_hash(dialect, '', draw, target.seed + 200 + i)} END % n{i} AS p{i}"
        for i in arguments
    )
    last = f"(SELECT CAST(least({total}, {CLOSED_WORLD_LIMIT}) AS BIGINT) - 1 FROM foild_sizes)"
    draws = f"SELECT {places}\nFROM {dialect.series(last, CLOSED_WORLD_LIMIT)} CROSS JOIN foild_sizes"
    columns = ", ".join(f"foild_d{i}.k0 AS k{i}" for i in arguments)
    joins = "".join(f"\nJOIN foild_d{i} ON foild_d{i}.place = p{i}" for i in arguments)
    return "WITH " + ",\n".join(parts) + f"\nSELECT {columns}\nFROM {subquery(draws)} AS picked{joins}"
