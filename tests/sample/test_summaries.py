"""Whichever plan computes a summary, its numbers are the brute-force evaluator's."""

import random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from foild.api.session import prepare
from foild.clauses.tree import threshold_addresses, threshold_at, with_threshold
from foild.columnar.rows import Wanted
from foild.conditions import Aggregate, Exists
from foild.logic.names import ORDERED
from foild.logic.terms import ABOVE, Op
from foild.logic.thresholds import Threshold
from foild.query.sampling import Focus
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation
from foild.sample.store import RowStore
from foild.sources.connect import connect
from foild.task.task import Task
from foild.tuning.budget import Budget, Estimation
from tests.conditions.test_meaning import (
    loaded,  # noqa: F401
    shared_postgres,  # noqa: F401
)
from tests.reference import Evaluator
from tests.reference.events import Events

# The constants that make the planner take each plan wherever it can.
PLANS = {
    "read whole": (10**9, {}),
    "grid": (-1, {"grid_slack": 10**9}),
    "pairs": (-1, {"grid_edges": 0, "sort_cost": 10**9}),
    "stream": (-1, {"grid_edges": 0, "sort_cost": 0}),
}
TABLES = "visit", "store", "sale", "buyer", "line"
TASK = Task.of(
    {
        "target": "visit.flag",
        "time": "day",
        "key": [f"{table}.id" for table in TABLES],
        "event_time": [f"{table}.day" for table in TABLES],
        "link": ["visit.store=store.id", "sale.store=store.id", "sale.buyer=buyer.id", "line.sale=sale.id"],
        "infer": False,
    }
)


def sample_of(problem):
    """Every example, with every column that a random condition may read."""
    store = RowStore(problem)

    def wanted(table):
        columns = store.problem.space.relations[table].table.columns
        keys = tuple(each for each in columns if each.name in ("id", "region", *TABLES))
        numbers = tuple(each for each in columns if each.kind in ORDERED and each not in keys)
        return Wanted(keys, tuple(each for each in columns if each.kind not in ORDERED), numbers)

    store.wanted = wanted
    return Sample(store, Focus(), [1, 1])


def in_sample_order(evaluator, sample):
    by_key = {evaluator.key(example)[0]: example for example in evaluator.training}
    return [by_key[key] for key in sample.keys_of(np.arange(len(sample)))[0]]


def check_measures(evaluation, evaluator, examples, measures):
    measures = sorted(measures, key=lambda measure: repr(measure.path))  # so that they share statements
    for subject, values in evaluation.numbers(map(Aggregate, measures)):
        measure = subject.measure
        amounts = (evaluator.amount(measure, example) for example in examples)
        wanted = [np.nan if each is None else float(each) for each in amounts]
        assert values.tolist() == pytest.approx(wanted, abs=1e-7, nan_ok=True), measure


def check_join(evaluation, evaluator, examples, condition):
    assert evaluation.holds(condition).tolist() == [evaluator.holds((condition,), e) for e in examples]
    for address in threshold_addresses((condition,)):
        values, above = evaluation.critical_values(condition, address[1:])
        if np.isfinite(values).any():
            op = Op.GT if threshold_at((condition,), address).op in ABOVE else Op.LT
            moved = with_threshold((condition,), address, Threshold(op, 1.3))
            passes = values > 1.3 if above else values < 1.3
            assert passes.tolist() == [evaluator.holds(moved, each) for each in examples], moved


def check_plans(source, events, conditions, plans=tuple(PLANS)):
    evaluator = Evaluator(events.schema)
    measures = [each.measure for each in conditions if isinstance(each, Aggregate)]
    with connect(source) as backend:
        problem = prepare(backend, TASK).problem
        for name in plans:
            most, constants = PLANS[name]
            with (
                patch.multiple(Budget, bindings_worth_reading=most, rows_worth_summarising=0),
                patch.multiple(Estimation, digest_rows=20, **constants),
            ):
                sample, before = sample_of(problem), backend.work.summaries
                evaluation, examples = Evaluation(sample), in_sample_order(evaluator, sample)
                check_measures(evaluation, evaluator, examples, measures)
                for condition in (each for each in conditions if isinstance(each, Exists)):
                    check_join(evaluation, evaluator, examples, condition)
                assert (backend.work.summaries == before) == (name == "read whole")


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 4, phases=[Phase.generate])  # a smaller seed is no simpler
@given(seed=st.integers(0, 2**32))
def test_every_plan_gives_the_evaluators_numbers(loaded, seed):  # noqa: F811
    events = Events(random.Random(seed))
    with loaded(events.schema) as connection:
        check_plans(connection, events, [events.condition() for _ in range(16)])
