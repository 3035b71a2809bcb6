"""Random schemas of a few small tables, with NULLs, duplicates, dangling keys and awkward names."""

from dataclasses import dataclass, field
from itertools import product

from foild.logic.names import Column, DataType, TableName, can_join
from foild.logic.target import Domain, Target
from foild.schema.links import End, Link, Origin, make_link
from tests.databases import quote
from tests.reference import values
from tests.reference.values import Type, meaning, sql_literal

# No two differ only in case, which DuckDB would not tell apart.
_NAMES = (
    *("Mixed Case", "a.b", 'say "x"', "it's", "100%", "%s", ":name", "?", "$1", "back\\slash", "two\nlines"),
    *("select", "order", "user", "table", "null", "é日本", "*/ --", "{x}", "_", "plain"),
    *("e", "t1", "t2", "m1", "c1", "c2", "k0", "k1", "amount", "f0", "f1", "recency", "ranked", "matched"),
    *("flags", "r", "p", "n", "d", "i", "listed", "place", "found", "draws", "prediction", "probability"),
    *("length", "atom", "is", "member", "known", "example", "mod", "append", "date", "count"),
)
_OTHER_SCHEMA = "Other.schema"


@dataclass
class Table:
    name: TableName
    types: dict[Column, Type] = field(default_factory=dict)
    key: tuple[Column, ...] = ()  # unique and never NULL; without one, whole rows repeat
    event_time: Column | None = None
    rows: list[dict[Column, object]] = field(default_factory=list)  # None is NULL

    @property
    def sql_name(self):
        return ".".join(quote(part) for part in (self.name.schema, self.name.name) if part)

    def add(self, rng, type_):
        free = [name for name in _NAMES if all(column.name != name for column in self.types)]
        column = Column(rng.choice(free), type_.kind)
        self.types[column] = type_
        return column


@dataclass
class Schema:
    tables: dict[TableName, Table]
    links: list[Link]  # each to a table's key; not declared, since some keys dangle. `str` gives --link
    target: Target  # a label; its table has a key, and may have a cut-off

    def sql(self):
        """Statements that build it in an empty database of either engine."""
        statements = [f"CREATE TYPE mood AS ENUM ({', '.join(map(sql_literal, values.MOODS))})"]
        if any(name.schema for name in self.tables):
            statements.append(f"CREATE SCHEMA {quote(_OTHER_SCHEMA)}")
        for table in self.tables.values():
            parts = [f"{quote(column.name)} {type_.sql}" for column, type_ in table.types.items()]
            if table.key:
                parts.append(f"PRIMARY KEY ({', '.join(quote(column.name) for column in table.key)})")
            statements.append(f"CREATE TABLE {table.sql_name} ({', '.join(parts)})")
            rows = [
                ", ".join(
                    f"CAST({sql_literal(row[column])} AS {type_.sql})"
                    for column, type_ in table.types.items()
                )
                for row in table.rows
            ]
            if rows:
                statements.append(f"INSERT INTO {table.sql_name} VALUES ({'), ('.join(rows)})")
        return ";\n".join(statements)

    def load(self, database):
        """Replace whatever a database of `tests.databases` holds."""
        database.clear()
        if database.dialect == "postgres":
            database.run(f"DROP SCHEMA IF EXISTS {quote(_OTHER_SCHEMA)} CASCADE")
        database.run(self.sql())


def random_schema(rng, rows=12):
    """`rng` is a `random.Random`. No table has more than `rows` rows, and the target's has at least 4."""
    tables = [
        Table(TableName(name, _OTHER_SCHEMA if rng.random() < 0.15 else ""))
        for name in rng.sample(_NAMES, rng.randint(2, 5))
    ]
    home = tables[0]
    for table in tables:
        width = rng.choice((1, 2) if table is home else (0, 1, 1, 2))
        table.key = tuple(table.add(rng, rng.choice(list(values.KEYS))) for _ in range(width))
        for type_ in rng.sample(values.FEATURES, rng.randint(2, 5)):
            table.add(rng, type_)
        if rng.random() < 0.55:
            table.event_time = table.add(rng, rng.choice(values.FINITE_MOMENTS * 2 + values.ENDLESS_MOMENTS))
    links = list(_links(rng, tables))
    label = home.add(rng, rng.choice(values.LABELS))
    cutoff = home.add(rng, rng.choice(values.FINITE_MOMENTS)) if rng.random() < 0.65 else None
    for table in tables:
        _fill(rng, table, rows if table is home or rng.random() < 0.5 else rng.randint(0, rows))
    schema = Schema(
        {table.name: table for table in tables}, links, Target(home.name, home.key, label, cutoff)
    )
    for link in links:
        _refer(rng, schema, link)
    for table in tables:
        for row in table.rows[: 0 if table.key else 2]:
            rng.choice(table.rows).update(row)
    for row, value in zip(home.rows, dict.fromkeys(home.types[label].values[:3]), strict=False):
        row[label] = value  # so that several classes can train
        if cutoff:
            row[cutoff] = row[cutoff] or home.types[cutoff].values[-1]
    return schema


def random_relation(rng, schema):
    """A target in FOIL's form: some columns of one table, with listed negatives or a closed world."""
    table = rng.choice([table for table in schema.tables.values() if _arguments(table)])
    choices = _arguments(table)
    key = tuple(rng.sample(choices, min(len(choices), rng.randint(1, 2))))
    dates = [column for column in key if table.types[column] in values.FINITE_MOMENTS]
    cutoff = dates[0] if dates else None

    def like(column, other):
        return [each for each in _arguments(other) if stands_for(other.types[each], table.types[column])]

    for other in schema.tables.values():
        matches = [
            each for each in product(*(like(column, other) for column in key)) if len(set(each)) == len(key)
        ]
        if other is not table and matches and rng.random() < 0.4:
            return Target(table.name, key, None, cutoff, other.name, rng.choice(matches))
    domains = []
    for column in key:
        sources = [(other.name, each) for other in schema.tables.values() for each in like(column, other)]
        domains.append(Domain(tuple(rng.sample(sources, min(len(sources), rng.randint(1, 2))))))
    return Target(table.name, key, None, cutoff, domains=tuple(domains), seed=rng.randrange(100))


def _arguments(table):
    """Columns that can be a relation's. Drivers cannot return an infinite date."""
    return [
        column
        for column, type_ in table.types.items()
        if can_join(column.kind, column.kind) and type_ not in values.ENDLESS_MOMENTS
    ]


def stands_for(source, argument):
    """Fractions keep to their own type: DuckDB rounds those that it unites with 38-digit decimals."""
    if {source.kind, argument.kind} & {DataType.REAL, DataType.DOUBLE} or argument == values.DECIMAL:
        return source.sql == argument.sql
    return can_join(source.kind, argument.kind) and (source, argument) != (values.DECIMAL, values.WIDE)


def _links(rng, tables):
    """Each table is linked to an earlier one; a few more links make cycles and self-references."""
    keyed = [table for table in tables if table.key]
    pairs = [(rng.choice(tables), rng.choice(keyed)) for _ in range(rng.randint(0, 3))]
    for index, table in enumerate(tables[1:], 1):
        if table.key and rng.random() < 0.3:
            pairs.append((rng.choice(tables[:index]), table))
        else:
            pairs.append((table, rng.choice([other for other in tables[:index] if other.key])))
    for child, parent in pairs:
        types = [parent.types[column] for column in parent.key]
        if rng.random() < 0.25:
            types = [rng.choice((type_, *values.KEYS[type_])) for type_ in types]
        columns = tuple(child.add(rng, type_) for type_ in types)
        yield make_link(End(child.name, columns), End(parent.name, parent.key), Origin.GIVEN)


def _fill(rng, table, count):
    keys = [()] * count
    if table.key:
        keys = list(product(*(table.types[column].values for column in table.key)))
        keys = rng.sample(keys, min(count, max(4, len(keys) - 1)))
    for key in keys:
        row = {
            column: None if rng.random() < 0.15 else rng.choice(type_.values)
            for column, type_ in table.types.items()
        }
        table.rows.append(row | dict(zip(table.key, key, strict=True)))


def _refer(rng, schema, link):
    """Point most rows at a few real parents. The others keep their NULLs and chance values."""
    child, parents = schema.tables[link.child.table], schema.tables[link.parent.table].rows
    for row in child.rows if parents else ():
        parent = parents[min(rng.randrange(len(parents)), rng.randrange(len(parents)))]
        for own, theirs in (
            zip(link.child.columns, link.parent.columns, strict=True) if rng.random() < 0.7 else ()
        ):
            equal = [
                each for each in child.types[own].values if str(meaning(each)) == str(meaning(parent[theirs]))
            ]
            row[own] = equal[0] if equal else row[own]
