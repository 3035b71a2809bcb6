"""Conditions that share a join path are computed together, and mean what they do alone."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import settings

from foild.conditions import Aggregate, Exists
from foild.conditions.aggregate.measure import Step
from foild.logic.terms import Function
from foild.query.examples import Examples
from foild.query.shared_paths import SharedCoverage
from foild.sources.connect import connect
from tests.conditions.test_meaning import (
    loaded,  # noqa: F401
    shared_postgres,  # noqa: F401
)
from tests.reference import Evaluator, random_schema
from tests.reference.clauses import Generator

SEEDS = range(settings().max_examples // 2)


def retested(generator, condition, rows):
    """The same joins, with other tests on their rows."""
    rows = [*rows, generator.schema.tables[condition.join.table]]
    nested = [part for part in condition.body if isinstance(part, Exists)][:1]
    own = [generator.rng.choice((generator.test, generator.compare))(rows) for _ in range(2)]
    below = [replace(retested(generator, part, rows), negated=False) for part in nested]
    body = (*filter(None, own[: generator.rng.randrange(3)]), *below)
    return Exists(condition.join, body, generator.rng.random() < 0.3)


def refiltered(generator, aggregate):
    if not isinstance(aggregate, Aggregate):
        return aggregate
    rows, steps = [generator.home], []
    for step in aggregate.measure.steps:
        rows.append(generator.schema.tables[step.join.table])
        steps.append(Step(step.join, (generator.test(rows),) * (generator.rng.random() < 0.5)))
    measure = replace(aggregate.measure, steps=tuple(steps))
    return Aggregate(measure, aggregate.op, generator.threshold(measure))


def kindred_conditions(seed):
    rng = random.Random(seed)
    schema = random_schema(rng)
    generator = Generator(rng, schema, Evaluator(schema))
    found = []
    for _ in range(4):
        if exists := generator.exists([generator.home]):
            found += [exists, *(retested(generator, exists, [generator.home]) for _ in range(2))]
        if aggregate := generator.aggregate([generator.home]):
            found += [aggregate, *(refiltered(generator, aggregate) for _ in range(2))]
    return schema, [(condition,) for condition in found]


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_shared_paths_hold_where_the_evaluator_says(loaded, seed):  # noqa: F811
    schema, bodies = kindred_conditions(seed)
    evaluator = Evaluator(schema)
    with loaded(schema) as connection, connect(connection) as backend:
        coverage = SharedCoverage(backend.dialect, Examples(evaluator.target), bodies)
        query = coverage.query(", ".join(f"({coverage.holds(body)}) IS TRUE" for body in bodies))
        assert "AS bindings" in query.sql
        assert Counter(backend.rows(query.sql)) == Counter(evaluator.truths(bodies))


def test_the_cases_share_every_kind_of_measure():
    conditions = [body[0] for seed in range(20) for body in kindred_conditions(seed)[1]]
    assert {each.measure.function for each in conditions if isinstance(each, Aggregate)} == set(Function)
