"""Running totals give what range joins and the brute-force evaluator do."""

import random
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from foild.conditions import AgeTest, Aggregate, Exists
from foild.conditions.aggregate.measure import Measure, Step
from foild.db.dialects.registry import find_dialect
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import SharedKey, Target
from foild.logic.terms import Clock, Function, Join, Op, Ref
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.running.plan import Form, paired, plan
from foild.query.shared_paths import SharedCoverage
from foild.sources.connect import connect
from foild.tuning.costs import Windows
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


@pytest.fixture(autouse=True)
def _always_merged(monkeypatch):
    monkeypatch.setattr(Windows, "conditions_to_merge", 0)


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


@pytest.mark.slow
@settings(max_examples=EXAMPLES // 4, phases=[Phase.generate])  # a smaller seed is no simpler
@given(seed=st.integers(0, 2**32))
def test_both_forms_give_what_the_evaluator_does(loaded, seed):  # noqa: F811
    events, conditions = event_case(seed)
    with loaded(events.schema) as connection:
        assert_every_form_agrees(connection, events.schema, conditions)


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_they_do_on_awkward_types_and_names_too(loaded, seed):  # noqa: F811
    cases = map(kindred_conditions, range(100 * seed, 100 * seed + 100))
    schema, bodies = next(case for case in cases if case[0].target.cutoff)
    with loaded(schema) as connection, connect(connection) as backend:
        coverage = SharedCoverage(backend.dialect, Examples(all_busy(schema, schema.target)), bodies)
        query = coverage.query(", ".join(f"({coverage.holds(body)}) IS TRUE" for body in bodies))
        assert sorted(backend.rows(query.sql)) == sorted(Evaluator(schema).truths(bodies))


ID, DAY, PAID = (
    Column("id", DataType.INTEGER),
    Column("day", DataType.TIMESTAMP),
    Column("paid", DataType.DOUBLE),
)
STORE, BUYER = Column("store", DataType.INTEGER), Column("buyer", DataType.INTEGER)
VISIT = Target(TableName("visit"), (ID,), Column("good", DataType.BOOLEAN), DAY)
BUSY = replace(VISIT, busy=(SharedKey(VISIT.table, (STORE,)),))
SALES = Join(TableName("sale"), ((STORE, Ref(STORE)),), clocks=(Clock(DAY),))
ITS_BUYER = Join(TableName("buyer"), ((ID, Ref(BUYER)),), single=True)
LAST_WEEK = AgeTest(DAY, Op.LE, (7,))


def amounts(database, measures, visits, sales, buyers="(0, NULL)"):
    """Each measure's amounts by running totals, for visits of (store, day). A sale adds (paid, buyer)."""
    numbered = ", ".join(f"({number}, {visit})" for number, visit in enumerate(visits))
    database.run(
        f"CREATE TABLE visit (id INT, store INT, day TIMESTAMP); INSERT INTO visit VALUES {numbered};"
        "CREATE TABLE sale (store INT, day TIMESTAMP, paid DOUBLE PRECISION, buyer INT);"
        f"INSERT INTO sale VALUES ({'), ('.join(sales)});"
        f"CREATE TABLE buyer (id INT, day TIMESTAMP); INSERT INTO buyer VALUES {buyers}"
    )
    coverage = Coverage(find_dialect(database.dialect), Examples(BUSY))
    sql = coverage.query(", ".join(map(coverage.amount, measures))).sql
    assert sql.count("foild_totals AS") == len(measures)
    return [list(column) for column in zip(*database.rows(f"{sql} ORDER BY {EXAMPLE}.id"), strict=True)]


def of_sales(function, *tests, column=None, join=SALES):
    return Measure(function, (Step(join, tests),), column)


def test_a_window_holds_its_first_moment_and_not_the_cutoff(database):
    days = ("02-29 23:59:59.999999", "03-01", "03-07 23:59:59.999999", "03-08")
    sales = [f"1, '2024-{day}', {10**place}, {place}" for place, day in enumerate(days)]
    measures = [
        of_sales(Function.SUM, column=PAID),
        of_sales(Function.SUM, LAST_WEEK, column=PAID),
        of_sales(Function.SUM, AgeTest(DAY, Op.LT, (7,)), column=PAID),
        of_sales(Function.SUM, AgeTest(DAY, Op.GE, (7,)), column=PAID),
        of_sales(Function.SUM, AgeTest(DAY, Op.GT, (7,)), column=PAID),
        of_sales(Function.DISTINCT, LAST_WEEK, column=BUYER),
        of_sales(Function.LATEST, column=PAID),
    ]
    found = amounts(database, measures, ["1, '2024-03-08'"], sales)
    assert found == [[111], [110], [100], [11], [1], [2], [100]]


def test_no_value_outside_a_window_spoils_its_sum(database):
    spoilers = ("1e300", "'Infinity'", "'NaN'", "'-Infinity'")
    sales = [f"{store}, '2024-02-29 23:00', {paid}, 1" for store, paid in enumerate(spoilers)]
    sales += [f"{store}, '2024-03-0{day}', 0.125, 1" for store in range(4) for day in (1, 7)]
    measures = [of_sales(function, LAST_WEEK, column=PAID) for function in (Function.SUM, Function.MAX)]
    visits = [f"{store}, '{day}'" for store in range(4) for day in ("2024-03-08", "2024-03-01")]
    sums, greatest = amounts(database, measures, visits, sales)
    assert (sums[::2], greatest[::2]) == ([0.25] * 4, [0.125] * 4)
    assert list(map(str, sums[1::2])) == ["1e+300", "inf", "nan", "-inf"]


def test_nothing_is_in_the_window_of_an_infinite_cutoff(database):
    sales = [f"1, '{day}', 1, 1" for day in ("-infinity", "2024-03-01", "infinity")]
    visits = [f"1, '{day}'" for day in ("-infinity", "2024-03-02", "infinity")]
    measures = [of_sales(Function.COUNT), of_sales(Function.COUNT, LAST_WEEK)]
    assert amounts(database, measures, visits, sales) == [[0, 2, 2], [0, 1, 0]]


def test_a_null_key_has_no_events_and_a_null_cutoff_only_undated_ones(database):
    by_buyer = replace(SALES, clocks=(Clock(DAY, (ITS_BUYER,)),))
    sales = [f"{store}, '2024-03-01', 1, {buyer}" for store in (1, "NULL") for buyer in (1, "NULL", 404)]
    visits = ["1, '2024-03-08'", "1, NULL", "NULL, '2024-03-08'"]
    measures = [of_sales(Function.COUNT), of_sales(Function.COUNT, join=by_buyer)]
    assert amounts(database, measures, visits, sales, "(1, '2024-01-01')") == [[3, 0, 0], [2, 1, 0]]


def test_an_event_counts_once_all_its_clocks_have_passed(database):
    both = replace(SALES, clocks=(Clock(DAY), Clock(DAY, (ITS_BUYER,))))
    sales = ["1, '2024-03-01', 1, 1", "1, '2024-03-02', 2, 2", "1, '2024-03-02', 3, 3"]
    buyers = "(1, '2024-01-01'), (2, '2024-03-05'), (3, '2024-03-20')"
    visits = [f"1, '2024-03-{day}'" for day in ("05", "06", "09", "21")]
    measures = [
        of_sales(Function.COUNT, join=both),
        of_sales(Function.COUNT, LAST_WEEK, join=both),
        of_sales(Function.LATEST, column=PAID, join=both),
        of_sales(Function.SUM, LAST_WEEK, column=PAID, join=both),
        of_sales(Function.SUM, AgeTest(DAY, Op.LE, (4,)), column=PAID, join=both),
        of_sales(Function.SUM, AgeTest(DAY, Op.LE, (19,)), column=PAID, join=both),
    ]
    counts, recent, latest, *sums = amounts(database, measures, visits, sales, buyers)
    assert (counts, recent, latest) == ([1, 2, 2, 3], [1, 2, 1, 0], [1, 2, 2, 3])
    assert sums == [[1, 3, 2, 0], [1, 2, 0, 0], [1, 3, 3, 5]]


def test_a_duplicate_parent_multiplies_only_the_rows_that_reach_it(database):
    of_buyers = Measure(Function.COUNT, (Step(SALES), Step(ITS_BUYER)))
    sales = [f"1, '2024-03-01', 1, {buyer}" for buyer in (1, 1, 404)]
    measures, twice = [of_sales(Function.COUNT), of_buyers], "(1, NULL), (1, NULL)"
    assert amounts(database, measures, ["1, '2024-03-08'"], sales, twice) == [[3], [4]]
    dialect, bodies = find_dialect(database.dialect), [(Aggregate(each, Op.GT, 0),) for each in measures]
    shared = SharedCoverage(dialect, Examples(BUSY), bodies)
    sql = shared.query(", ".join(map(shared.amount, measures))).sql
    assert (sql.count("foild_totals AS"), database.rows(sql)) == (1, [(3, 4)])


def test_two_streams_of_one_parent_need_no_range_join():
    region = Column("region", DataType.INTEGER)
    nearby = Exists(replace(SALES, on=((region, Ref(region)),)), (LAST_WEEK,))
    store = Join(TableName("store"), ((ID, Ref(STORE)),), single=True)
    body = (Exists(store, (nearby, replace(nearby, body=()), replace(nearby, body=(), negated=True))),)
    target = replace(VISIT, busy=(SharedKey(store.table, (region,)),))
    coverage = Coverage(find_dialect("duckdb"), Examples(target))
    sql = coverage.query(coverage.holds(body)).sql
    assert sql.count('"sale"') == sql.count("foild_totals AS") == 2


def test_the_cases_take_every_form():
    asked = [
        each.measure if isinstance(each, Aggregate) else replace(each, negated=False)
        for seed in range(10)
        for each in event_case(seed)[1]
    ]
    readings = list(filter(None, map(plan, asked)))
    assert len(readings) > 2 / 3 * len(asked)
    assert {each.stream.form for each in (*readings, *filter(None, map(paired, readings)))} == set(Form)
    assert {each.asked.function for each in readings if not isinstance(each.asked, Exists)} == set(Function)
