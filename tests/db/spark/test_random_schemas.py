"""On the reference's random schemas, Spark counts and predicts as nested loops do, and so as DuckDB does."""

import os
import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from functools import cache
from unittest.mock import patch
from uuid import UUID

import pyarrow as pa
import pytest

from foild.conditions import AgeTest, Aggregate, Exists
from foild.db.dialects.spark import SPARK
from foild.errors import InputError
from foild.logic.names import DataType
from foild.query.counting import count_overlap
from foild.query.coverage import Coverage
from foild.query.examples import Examples
from foild.query.prediction import verdicts
from foild.query.running.plan import plan
from foild.query.shared_paths import SharedCoverage
from foild.render.sql import model_sql, prediction_query
from foild.sources.connect import connect
from foild.tuning.costs import Windows
from tests.conditions.test_meaning import constructs, expected_predictions, key_meaning
from tests.db.spark.loading import backticked
from tests.query.test_running import answers, event_case, expected
from tests.reference import Evaluator, random_model, random_relation, random_schema, schemas, values
from tests.reference.values import Interval, meaning
from tests.render.forests.forests import assert_predicts, random_forests

_RARER = (11, 83, 105)  # the seeds that bring in the remaining kinds of column
SEEDS = sorted({*range(int(os.environ.get("FOILD_TEST_EXAMPLES", "9"))), *_RARER})
_FINITE = {  # Spark has no infinite dates
    "FEATURES": tuple(each for each in values.FEATURES if each not in values.ENDLESS_MOMENTS),
    "ENDLESS_MOMENTS": (),
}
_NAMES = tuple(f"{name}s" if name in ("prediction", "probability") else name for name in schemas._NAMES)
_ARROW = {
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "DECIMAL(12, 2)": pa.decimal128(12, 2),
    "DECIMAL(38, 0)": pa.decimal128(38, 0),
    "REAL": pa.float32(),
    "DOUBLE PRECISION": pa.float64(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
    "TIME": pa.time64("ns"),
    "INTERVAL": pa.duration("us"),
    "BOOLEAN": pa.bool_(),
    "TEXT[]": pa.list_(pa.string()),
    "INTEGER[]": pa.list_(pa.int32()),
}


@cache
def case(seed):
    """A schema, and models of its label and of a relation. Rules that Spark refuses are left out."""
    rng = random.Random(seed)
    with patch.multiple(values, **_FINITE), patch.multiple(schemas, _OTHER_SCHEMA="", _NAMES=_NAMES):
        schema = random_schema(rng)
        models = [random_model(rng, schema, rules=6)]
        relation = random_relation(rng, schema)
        if Evaluator(schema, relation).training and seed % 2:
            models.append(random_model(rng, schema, relation, rules=3))
    return schema, [replace(model, rules=tuple(_expressible(model))) for model in models]


def _expressible(model):
    for rule in model.rules:
        try:
            verdicts(SPARK, Examples(model.target), [rule.body])
        except InputError as error:
            assert "a nested negation that refers to a row two subqueries out" in str(error)
        else:
            yield rule


def _cell(value, type_):
    if isinstance(value, Interval):
        return timedelta(30 * value.months + value.days, value.seconds)
    if value is not None and type_ == values.CHAR:
        return value.ljust(4)
    return str(value) if isinstance(value, UUID) else value


def load(session, schema, ansi):
    session.conf.set("spark.sql.ansi.enabled", ansi)
    for table in schema.tables.values():
        arrays = [
            pa.array([_cell(row[column], type_) for row in table.rows], _ARROW.get(type_.sql, pa.string()))
            for column, type_ in table.types.items()
        ]
        types = pa.schema((f"c{i}", array.type) for i, array in enumerate(arrays))
        session.conf.set("spark.sql.timestampType", "TIMESTAMP_NTZ")  # for those without a zone
        frame = session.createDataFrame(pa.table(arrays, schema=types))
        session.conf.unset("spark.sql.timestampType")
        frame.toDF(*(column.name for column in table.types)).createTempView(backticked(table.name.name))


def meanings(model, rows):
    return [
        (tuple(key_meaning(model.target, key)), (meaning(value), probability))
        for *key, value, probability in rows
    ]


def exported(session, model):
    """The exported SQL, run without foild."""
    table = session.sql(model_sql(model, SPARK)).toArrow()
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_counts_and_predictions(spark, seed):
    schema, models = case(seed)
    load(spark, schema, ansi=seed % 4 < 3)
    for model in models:
        target, bodies = model.target, [rule.body for rule in model.rules]
        with connect(spark) as backend:
            overlap = count_overlap(
                backend, Examples(target).labelled(backend.dialect), model.classes, bodies
            )
        counted = Counter()
        for holds, counts in zip(overlap.holds.tolist(), overlap.counts.tolist(), strict=True):
            counted += {(tuple(holds), index): count for index, count in enumerate(counts)}
        assert counted == Evaluator(schema, target).overlap(bodies, model.classes)
        assert Counter(meanings(model, exported(spark, model))) == expected_predictions(schema, model)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_sums_of_trees(spark, seed):
    schema, (listed, *_) = case(seed)
    load(spark, schema, ansi=True)
    forests = list(random_forests(random.Random(seed), listed))
    with connect(spark) as backend:
        for model in forests[seed % 2 :: 2]:
            query = prediction_query(model, backend.dialect, Examples(model.target))
            rows = [row for batch in backend.batches(query.sql) for row in batch]
            assert_predicts(schema, model, meanings(model, rows))


def test_running_totals(spark):
    """One measure of each form, since a statement with many is slow to plan."""
    events, conditions = event_case(1)
    forms = {}
    for each in (*conditions, *(events.condition() for _ in range(60))):
        if isinstance(each, Aggregate) and (reading := plan(each.measure)):
            forms.setdefault(
                (reading.stream.form, bool(reading.stream.dated), bool(reading.stream.distinct)), each
            )
    conditions = [*forms.values(), *[each for each in conditions if isinstance(each, Exists)][:3]]
    load(spark, events.schema, ansi=True)
    with connect(spark) as backend:
        repeated = Examples(events.schema.target, repeated=events.target.busy)
        with patch.object(Windows, "conditions_to_merge", 0):
            paired = SharedCoverage(backend.dialect, repeated, [(each,) for each in conditions])
        for coverage in (Coverage(backend.dialect, Examples(events.target), keep=True), paired):
            assert answers(backend, coverage, conditions) == expected(events.schema, conditions)


def test_the_cases_hold_each_kind_of_column():
    used = {
        construct
        for seed in (*range(9), *_RARER)
        for model in case(seed)[1]
        for rule in model.rules
        for construct in constructs(rule.body)
    }
    assert {*DataType, AgeTest, "nested negation", "join 2 up", "clock 1 away"} - used == set()
