"""On random schemas, each form of a random sum of trees means what nested loops say."""

import json
import random
from functools import cache
from itertools import cycle

import duckdb
import pytest
from hypothesis import settings

import foild
from foild.conditions.base import joins
from foild.model.file import from_json, to_json
from tests.conditions.test_meaning import plain_rows
from tests.reference.prolog import needs_swipl, prolog_predictions
from tests.reference.values import meaning
from tests.render.export import portable
from tests.render.export.test_servers import SERVERS, read_back
from tests.render.export.test_sqlite import exported, meanings, run
from tests.render.forests.forests import assert_predicts, random_forests

SEEDS = range(settings().max_examples // 4)


@cache
def case(seed, any_name=True):
    schema, lists = portable.case(seed, any_name)
    rng = random.Random(seed)
    usable = (
        listed
        for listed in lists[::2]
        if listed.target.label
        or not any(join.table == listed.target.table for body in listed.bodies() for join in joins(body))
    )
    return schema, [model for listed in usable for model in random_forests(rng, listed)]


def test_the_cases_hold_each_kind_of_label():
    kinds = {
        (model.classes.numeric, model.classes.binary, bool(model.target.label))
        for seed in range(10)
        for model in case(seed)[1]
    }
    assert kinds == {(True, False, True), (False, True, True), (False, False, True), (False, True, False)}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_file_gives_back_the_same_model(seed):
    for model in case(seed)[1]:
        assert from_json(json.loads(json.dumps(to_json(model)))) == model


@pytest.mark.parametrize("seed", SEEDS)
def test_sqlite_predicts_as_the_evaluator_does(tmp_path, seed):
    schema, models = case(seed)
    portable.write_sqlite(schema, path := tmp_path / "app.db")
    for model in models:
        if sql := exported(model):
            assert_predicts(schema, model, meanings(model, run(path, sql)).elements())


@pytest.mark.parametrize(("seed", "dialect"), list(zip(SEEDS[1::3], cycle(SERVERS))))
def test_the_servers_sql_reads_back_as_the_same_predictions(dialect, seed):
    schema, models = case(seed, any_name=False)
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(f"SET TimeZone = 'UTC'; {schema.sql()}")
        for model in (each for each in models if each.target.label):
            rows = plain_rows(connection, read_back(foild.Model(model).to_sql(dialect), dialect))
            found = ((tuple(map(meaning, key)), (meaning(value), chance)) for *key, value, chance in rows)
            assert_predicts(schema, model, found)


@needs_swipl
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_prolog_predicts_as_the_evaluator_does(tmp_path, seed):
    schema, models = case(seed)
    rows = {name: table.rows for name, table in schema.tables.items()}
    for model in models:
        assert_predicts(schema, model, prolog_predictions(tmp_path, model, rows))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_is_printed_in_whole_printable_lines(seed):
    for model in case(seed)[1]:
        lines = str(foild.Model(model)).split("\n")
        assert all(line.isprintable() for line in lines)
        assert len(foild.Model(model).rules) == len(model.rules)
