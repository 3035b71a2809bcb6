"""Spark summarises a path as the brute-force evaluator does, and learns from that as DuckDB does."""

import random

import pytest

import foild
from foild.clauses.tree import walk
from foild.conditions import Exists
from tests.db.spark.loading import as_parquet, figures, register
from tests.db.spark.test_random_schemas import load
from tests.reference.events import Events
from tests.sample import test_long_histories as histories
from tests.sample.test_long_histories import little_room  # noqa: F401
from tests.sample.test_summaries import check_plans


@pytest.mark.parametrize(("seed", "plan"), list(enumerate(["grid", "pairs", "stream"])))
def test_each_form_gives_the_evaluators_numbers(spark, seed, plan):
    events = Events(random.Random(seed))
    load(spark, events.schema, ansi=True)
    conditions = (events.condition() for _ in range(12))
    check_plans(spark, events, [each for each in conditions if not _negates_inside(each)], [plan])


def _negates_inside(condition):
    """Spark refuses some of those, in any statement."""
    return any(
        isinstance(part, Exists) and part.negated for address, part in walk((condition,)) if address[1:]
    )


def test_a_rule_over_long_histories_is_duckdbs(spark, duck, tmp_path):
    histories.build(duck, histories.LABELS["a count in a window"][0])
    register(spark, as_parquet(duck, tmp_path / "tables"))
    learned = foild.learn(spark, **histories.TASK)
    assert learned.stats["summaries"]
    assert figures(learned) == figures(foild.learn(duck.source, **histories.TASK))
