"""The reference's random schemas, in the types that every engine has, and as people store them in SQLite."""

import random
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from unittest.mock import patch
from uuid import UUID

from foild.logic.names import DataType
from tests.databases import quote
from tests.reference import Evaluator, random_model, random_relation, random_schema, schemas, values

_BIGINT = replace(values.BIGINT, values=(1, 2, 7, 2**40, 2**40 + 1, -(2**40)))  # whose sums do not overflow
_DOUBLE = replace(values.DOUBLE, values=(0.5, 0.25, -3.0, 0.0, 2.5, 975.125))  # and these add up exactly
_TIME = next(each for each in values.FEATURES if each.kind == DataType.TIME)
_TEXTS = (values.TEXT, values.ODD_TEXT)
_TYPES = {
    "FEATURES": (values.INTEGER, _BIGINT, _DOUBLE, *_TEXTS, values.BOOLEAN, _TIME, *values.FINITE_MOMENTS),
    "LABELS": (values.BOOLEAN, values.INTEGER, values.ODD_TEXT),
    "ENDLESS_MOMENTS": (),
    "KEYS": {
        values.INTEGER: (_BIGINT, values.TEXT),
        values.TEXT: (values.INTEGER,),
        values.ODD_TEXT: (),
        values.DATE: (values.TIMESTAMP, values.INSTANT),
        values.INSTANT: (values.DATE, values.TIMESTAMP),
    },
}
_DECLARED = {
    DataType.TEXT: "TEXT COLLATE NOCASE",
    DataType.TIMESTAMP: "DATETIME",
    DataType.INSTANT: "DATETIME",
}
_PLAIN_NAMES = tuple(name for name in schemas._NAMES if name.isprintable() and not set(name) & set(".\\"))


@cache
def case(seed, any_name=True):
    """A schema, two models of its label, and one of a relation, which may be recursive."""
    rng = random.Random(seed)
    names = schemas._NAMES if any_name else _PLAIN_NAMES
    with patch.multiple(values, **_TYPES), patch.multiple(schemas, _OTHER_SCHEMA="", _NAMES=names):
        schema = random_schema(rng)
        models = [random_model(rng, schema, rules=5) for _ in range(2)]
        relation = random_relation(rng, schema)
        if Evaluator(schema, relation).training:
            recursive = not relation.cutoff and seed % 2 == 0
            models.append(random_model(rng, schema, relation, recursive=recursive))
    return schema, models


def write_sqlite(schema, path):
    rng = random.Random(0)
    with closing(sqlite3.connect(path)) as connection, connection:
        for table in schema.tables.values():
            columns = (
                f"{quote(column.name)} {_DECLARED.get(column.kind, type_.sql)}"
                for column, type_ in table.types.items()
            )
            connection.execute(f"CREATE TABLE {table.sql_name} ({', '.join(columns)})")
            connection.executemany(
                f"INSERT INTO {table.sql_name} VALUES ({', '.join('?' * len(table.types))})",
                [[_stored(rng, row[column]) for column in table.types] for row in table.rows],
            )


def _stored(rng, value):
    """One moment has many spellings."""
    if isinstance(value, datetime):
        text = value.isoformat(rng.choice(" T"), rng.choice(("auto", "microseconds")))
        return text.replace("+00:00", "Z")
    return str(value) if isinstance(value, date | time | UUID | Decimal) else value
