"""Running totals give what range joins and the brute-force evaluator do."""

import random
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from foild.conditions import Aggregate, Exists
from foild.logic.terms import Function
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.running.plan import Form, paired, plan
from foild.query.shared_paths import SharedCoverage
from foild.sources.connect import connect
from tests.conditions.test_meaning import (
    loaded,  # noqa: F401
    shared_postgres,  # noqa: F401
)
from tests.query.test_shared_paths import kindred_conditions
from tests.reference import Evaluator
from tests.reference.events import Events, all_busy

EXAMPLES = settings().max_examples


def event_case(seed):
    events = Events(random.Random(seed))
    return events, [events.condition() for _ in range(24)]


def answers(backend, coverage, conditions):
    """By key, each aggregate's amount and each other condition's truth."""
    asked = (
        coverage.amount(each.measure)
        if isinstance(each, Aggregate)
        else f"({coverage.holds((each,))}) IS TRUE"
        for each in conditions
    )
    rows = backend.rows(coverage.query(", ".join([f"{EXAMPLE}.id", *asked])).sql)
    return sorted((key, [None if each is None else float(each) for each in row]) for key, *row in rows)


def expected(schema, conditions):
    evaluator = Evaluator(schema)

    def answer(condition, example):
        if isinstance(condition, Exists):
            return float(evaluator.holds((condition,), example))
        amount = evaluator.amount(condition.measure, example)
        return None if amount is None else pytest.approx(float(amount), rel=1e-12, abs=1e-11, nan_ok=True)

    return [(*evaluator.key(row), [answer(each, row) for each in conditions]) for row in evaluator.examples]


def assert_every_form_agrees(connection, schema, conditions):
    busy, bodies = Examples(all_busy(schema, schema.target)), [(each,) for each in conditions]
    wanted = expected(schema, conditions)
    with connect(connection) as backend:
        dialect = backend.dialect
        for coverage in (
            SharedCoverage(dialect, Examples(schema.target), bodies),
            SharedCoverage(dialect, Examples(schema.target, repeated=busy.target.busy), bodies),
            SharedCoverage(dialect, busy, bodies),
            Coverage(dialect, busy),
        ):
            assert answers(backend, coverage, conditions) == wanted


@settings(max_examples=EXAMPLES // 4, phases=[Phase.generate])  # a smaller seed is no simpler
@given(seed=st.integers(0, 2**32))
def test_both_forms_give_what_the_evaluator_does(loaded, seed):  # noqa: F811
    events, conditions = event_case(seed)
    with loaded(events.schema) as connection:
        assert_every_form_agrees(connection, events.schema, conditions)


@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_they_do_on_awkward_types_and_names_too(loaded, seed):  # noqa: F811
    cases = map(kindred_conditions, range(100 * seed, 100 * seed + 100))
    schema, bodies = next(case for case in cases if case[0].target.cutoff)
    with loaded(schema) as connection, connect(connection) as backend:
        coverage = SharedCoverage(backend.dialect, Examples(all_busy(schema, schema.target)), bodies)
        query = coverage.query(", ".join(f"({coverage.holds(body)}) IS TRUE" for body in bodies))
        assert sorted(backend.rows(query.sql)) == sorted(Evaluator(schema).truths(bodies))


def test_the_cases_take_every_form():
    asked = [
        each.measure if isinstance(each, Aggregate) else replace(each, negated=False)
        for seed in range(10)
        for each in event_case(seed)[1]
    ]
    readings = list(filter(None, map(plan, asked)))
    assert len(readings) > 0.7 * len(asked)
    assert {each.stream.form for each in (*readings, *filter(None, map(paired, readings)))} == set(Form)
    assert {each.asked.function for each in readings if not isinstance(each.asked, Exists)} == set(Function)
