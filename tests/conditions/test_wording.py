"""Spans in their natural unit, round windows, and no condition that another implies."""

import pytest

from foild.conditions import AgeTest, Aggregate, Exists, Test, simplify
from foild.conditions.aggregate.measure import Measure, Step
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Clock, Function, Join, Op, Ref
from foild.logic.thresholds import Scale, simplest
from foild.syntax.english import days, singular

ID, DAY, KIND = (
    Column("id", DataType.INTEGER),
    Column("day", DataType.TIMESTAMP),
    Column("kind", DataType.TEXT),
)
CALLS = Join(TableName("call"), ((ID, Ref(ID)),), clocks=(Clock(DAY),))
COUNT, LOUD = Measure(Function.COUNT, (Step(CALLS),)), Test(KIND, Op.EQ, ("loud",))


@pytest.mark.parametrize(
    ("span", "said"),
    [
        (1, "1 day"),
        (365, "365 days"),
        (12_775, "35 years"),
        (1.5, "36 hours"),
        (1 / 16, "1.5 hours"),
        (1 / 96, "15 minutes"),
        (20 / 86_400, "20 seconds"),
        (12.32, "12.32 days"),
    ],
)
def test_a_span_is_said_in_its_natural_unit(span, said):
    assert days(span) == said


@pytest.mark.parametrize(
    ("low", "high", "said"),
    [
        (0.0197, 0.0215, "30 minutes"),
        (5.2, 6.1, "6 days"),
        (12_700, 12_900, "35 years"),
        (0.11, 0.13, "3 hours"),
    ],
)
def test_a_window_is_round_in_that_unit(low, high, said):
    threshold = simplest(low, high, Op.LT, Scale.DAYS)
    assert (threshold.op, days(threshold.value)) == (Op.LE, said)


def test_only_plurals_lose_their_ending():
    plurals = {"orders": "order", "boxes": "box", "categories": "category", "addresses": "address"}
    same = ["status", "trans", "class", "analysis", "series", "bus"]
    assert list(map(singular, [*plurals, *same])) == [*plurals.values(), *same]


def recent(window, negated=False):
    return Exists(CALLS, (AgeTest(DAY, Op.LE, (window,)),), negated)


@pytest.mark.parametrize(
    ("stronger", "weaker"),
    [
        (recent(30, negated=True), recent(12, negated=True)),
        (recent(12), recent(30)),
        (Aggregate(COUNT.windowed(7), Op.GT, 3), Aggregate(COUNT.windowed(30), Op.GT, 2)),
        (Aggregate(COUNT, Op.LE, 3), Aggregate(COUNT.with_tests(0, [LOUD]), Op.LE, 5)),
        (Aggregate(COUNT.windowed(7), Op.GT, 3), recent(30)),
        (recent(30, negated=True), Aggregate(COUNT.windowed(7), Op.LE, 3)),
        (Aggregate(Measure(Function.SINCE, COUNT.steps), Op.GT, 30), recent(12, negated=True)),
    ],
)
def test_an_implied_condition_is_left_out(stronger, weaker):
    assert simplify([weaker, stronger]) == simplify([stronger, weaker]) == (stronger,)


@pytest.mark.parametrize(
    "pair",
    [
        (recent(30), recent(12, negated=True)),
        (Aggregate(COUNT.windowed(7), Op.GT, 2), Aggregate(COUNT.windowed(30), Op.GT, 3)),
        (Aggregate(COUNT.windowed(7), Op.LE, 3), recent(30)),
        (Aggregate(Measure(Function.SINCE, COUNT.steps), Op.GT, 12), recent(30, negated=True)),
    ],
)
def test_others_stay(pair):
    assert set(simplify(pair)) == set(pair)
