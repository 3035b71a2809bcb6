"""On random schemas and rules, SQL on both engines and Prolog all mean what a brute-force evaluator says."""

import random
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import duckdb
import numpy as np
import psycopg
import pytest
from hypothesis import settings

from foild.clauses.tree import walk
from foild.conditions import Aggregate, Compare, Exists, FilledTest, Gap, LeadTest, Succession, Test
from foild.conditions.base import KINDS, joins
from foild.db.dialects.duck import DUCKDB
from foild.db.dialects.postgres import POSTGRES
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Domain, Target
from foild.logic.terms import Clock, Function, Join, Op, Ref
from foild.model.file import from_json, to_json
from foild.query.counting import count_overlap
from foild.query.examples import Examples
from foild.query.prediction import predictions
from foild.sources.connect import connect
from tests.databases import PostgresDatabase
from tests.reference import Evaluator, random_model, random_relation, random_schema
from tests.reference.prolog import needs_swipl, prolog_predictions
from tests.reference.values import ZONE, meaning

SEEDS = range(settings().max_examples)


@cache
def case(seed):
    """A schema, two models of its label, and one of a relation, which may be recursive."""
    rng = random.Random(seed)
    schema = random_schema(rng)
    models = [random_model(rng, schema, rules=6) for _ in range(2)]
    relation = random_relation(rng, schema)
    if Evaluator(schema, relation).training:
        models.append(random_model(rng, schema, relation, recursive=not relation.cutoff and seed % 2 == 0))
    return schema, models


@pytest.fixture(scope="module")
def shared_postgres(postgres_server):
    database = PostgresDatabase(postgres_server)
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def loaded(request):
    """Opens a connection to a schema's tables, in a time zone that is far from UTC and has summer time."""

    @contextmanager
    def open_(schema):
        if request.param == "duck":
            connection = duckdb.connect(config={"threads": 1})
            connection.execute(schema.sql())
        else:
            database = request.getfixturevalue("shared_postgres")
            schema.load(database)
            connection = psycopg.connect(database.source, autocommit=True)
        with connection:
            connection.execute(f"SET TimeZone = '{ZONE}'")
            yield connection

    return open_


def plain_rows(connection, sql):
    if isinstance(connection, psycopg.Connection):
        return connection.execute(sql).fetchall()
    result = connection.sql(sql)
    return list(zip(*(column.to_pylist() for column in result.to_arrow_table().columns), strict=True))


def key_meaning(target, values):
    """A labelled table's key comes back as it is stored: a CHAR padded, a REAL widened."""
    for column, value in zip(target.key, values, strict=True):
        if column.kind == DataType.REAL:
            value = float(str(np.float32(value)))
        yield meaning(value.rstrip(" ") if column.kind == DataType.SYMBOL and target.label else value)


def expected_predictions(schema, model):
    found = Evaluator(schema, model.target).predictions(model)
    return Counter((key, (meaning(value), probability)) for key, (value, probability) in found.items())


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_sql_counts_and_predicts_as_the_evaluator_does(loaded, seed):
    schema, models = case(seed)
    with loaded(schema) as connection:
        for model in models:
            target, bodies = model.target, [rule.body for rule in model.rules]
            with connect(connection) as backend:
                dialect = backend.dialect
                overlap = count_overlap(backend, Examples(target).labelled(dialect), model.classes, bodies)
            counted = Counter()
            for holds, counts in zip(overlap.holds.tolist(), overlap.counts.tolist(), strict=True):
                counted += {(tuple(holds), index): count for index, count in enumerate(counts)}
            assert counted == Evaluator(schema, target).overlap(bodies, model.classes)

            outcomes = [(model.classes.value(index), probability) for index, probability in model.outcomes()]
            rows = plain_rows(connection, predictions(dialect, Examples(target), bodies, outcomes).sql)
            predicted = Counter(
                (tuple(key_meaning(target, key)), (meaning(value), probability))
                for *key, value, probability in rows
            )
            assert predicted == expected_predictions(schema, model)


@pytest.mark.thinned
@needs_swipl
@pytest.mark.parametrize("seed", SEEDS)
def test_prolog_predicts_as_the_evaluator_does(tmp_path, seed):
    schema, models = case(seed)
    rows = {name: table.rows for name, table in schema.tables.items()}
    for model in models:
        assert Counter(prolog_predictions(tmp_path, model, rows)) == expected_predictions(schema, model)


def test_every_model_survives_its_file():
    for seed in SEEDS:
        for model in case(seed)[1]:
            assert from_json(to_json(model)) == model


def constructs(clause):
    for address, condition in walk(clause):
        yield type(condition)
        match condition:
            case Test(column, op):
                yield from (column.kind, op)
            case Compare(_, _, other):
                yield f"compare {min(other.up, 2)} up"
            case Exists(join, _, negated):
                yield from ["nested negation"] * (negated and len(address) > 1)
                yield from ["join 2 up"] * any(ref.up > 1 for _, ref in join.on)
            case Aggregate(measure):
                yield measure.function
    for join in joins(clause):
        yield from (f"clock {min(len(clock.via), 2)} away" for clock in join.clocks)


def test_each_construct_stands_in_a_rule_that_splits_the_examples():
    used = {
        construct
        for seed in range(40)
        for model in case(seed)[1]
        for rule in model.rules
        if 0 < sum(rule.covers) < sum(model.totals)
        for construct in constructs(rule.body)
    }
    wanted = {*DataType, *Op, *Function, *KINDS, "nested negation", "join 2 up"}
    wanted -= {FilledTest, LeadTest}  # the audit offers these, and its tests follow them into every export
    wanted -= {Gap, Succession}  # random tables seldom have the events for these; see test_events.py
    wanted |= {text for count in range(3) for text in (f"compare {count} up", f"clock {count} away")}
    assert wanted - used == set()


ID, THING, PART = Column("id", DataType.INTEGER), TableName("thing"), TableName("part")
LABELLED = Target(THING, (ID,), Column("good", DataType.BOOLEAN))
PARTS = Join(PART, ((ID, Ref(ID)),))


def covered(database, body, target=LABELLED, where=()):
    dialect = DUCKDB if database.dialect == "duckdb" else POSTGRES
    sql = predictions(dialect, Examples(target, where), [body], [(True, 1), (False, 0)]).sql
    return sorted(key for key, holds, _ in database.rows(sql) if holds)


def test_columns_may_be_named_like_aliases(database):
    names = ", ".join(f"{letter}{number} INT" for letter in "tcm" for number in range(1, 9))
    database.run(
        "CREATE TABLE thing (id INT); INSERT INTO thing VALUES (1), (2);"
        f"CREATE TABLE part (id INT, {names}); INSERT INTO part (id) VALUES (1)"
    )
    twice = Exists(
        PARTS, (Exists(Join(PART, ((ID, Ref(ID, 2)),))), Compare(ID, Op.NE, Ref(ID, 2))), negated=True
    )
    assert covered(database, (Exists(PARTS, (twice,)),)) == [1]


def test_an_example_without_a_cutoff_sees_undated_rows_only(database):
    database.run(
        "CREATE TABLE thing (id INT, day DATE); INSERT INTO thing VALUES (1, NULL), (2, '2024-02-01');"
        "CREATE TABLE part (id INT, day DATE); INSERT INTO part VALUES (1, '1960-01-01'), (2, '1960-01-01')"
    )
    day = Column("day", DataType.DATE)
    nothing_dated = Exists(replace(PARTS, clocks=(Clock(day),)), negated=True)
    assert covered(database, (Exists(PARTS, (nothing_dated,)),), replace(LABELLED, cutoff=day)) == [1]


def test_a_real_equals_the_decimal_that_it_prints_as(database):
    database.run(
        "CREATE TABLE thing (id INT, a REAL, b DECIMAL(9, 2), c DOUBLE PRECISION);"
        "INSERT INTO thing VALUES (1, 0.1, 0.1, 0.1), (2, 0.1, 0.2, 0.2)"
    )
    others = (Column("b", DataType.DECIMAL), Column("c", DataType.DOUBLE))
    assert covered(
        database, tuple(Compare(Column("a", DataType.REAL), Op.EQ, Ref(each)) for each in others)
    ) == [1]


def test_a_relation_leaves_out_values_that_its_argument_cannot_hold(database):
    database.run(
        "CREATE TABLE thing (id INT); INSERT INTO thing VALUES (1);"
        "CREATE TABLE part (id TEXT); INSERT INTO part VALUES ('2'), ('03'), ('abc'), ('9999999999999999999')"
    )
    target = Target(THING, (ID,), domains=(Domain(((PART, Column("id", DataType.TEXT)),)),))
    assert covered(database, (), target) == [1, 2]


@pytest.mark.parametrize("where", ["TRUE -- it's\n", "TRUE /* it's */", "$$'$$ <> ''", "E'\\'' <> ''"])
def test_a_quote_in_a_filter_does_not_alter_a_value_with_a_line_break(database, where):
    database.run(
        "CREATE TABLE thing (id INT); INSERT INTO thing VALUES (1);"
        "CREATE TABLE part (id INT, word TEXT); INSERT INTO part VALUES (1, 'a\nb')"
    )
    body = (Exists(PARTS, (Test(Column("word", DataType.TEXT), Op.EQ, ("a\nb",)),)),)
    assert covered(database, body, where=(where,)) == [1]
