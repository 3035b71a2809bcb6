"""The estimators against counts made in Python or by the engine's own joins."""

import math
import random
from collections import Counter
from statistics import median

import pytest

from foild.api.session import prepare
from foild.clauses.literals import Joined
from foild.learners.foil_d.scorer import LiteralSet
from foild.logic.names import Column, DataType
from foild.scoring.statistics.histogram import TableHistograms
from foild.scoring.statistics.joins import JoinEstimator, Side, chow_liu
from foild.scoring.statistics.paths import PathRanker
from foild.sources.connect import connect
from foild.task.task import Task
from foild.tuning.budget import Sampling
from foild.tuning.variants import Statistics
from tests.learners.foil_d.tasks import (
    CUSTOMER_RULES,
    LINKS,
    chained,
    closure,
    customers,
    network,
    run,
    searching,
)

COLUMNS = [Column(name, DataType.INTEGER) for name in "abc"]


def load(database, name, rows):
    database.run(f"CREATE TABLE {name} ({', '.join(f'{c.name} INTEGER' for c in COLUMNS[: len(rows[0])])})")
    database.insert(name, rows)


def sides(backend, **tables):
    return [
        Side(TableHistograms(backend, name, len(rows)), COLUMNS[: len(rows[0])])
        for name, rows in tables.items()
    ]


def true_join(left, right):
    partners = Counter(row for row in right if None not in row)
    return sum(partners[row] for row in left), sum(row in partners for row in left)


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["exact", "auto", "sample", "bayesnet"])
def test_counts_are_those_that_the_text_defines(database, estimator):
    positives = closure(LINKS)
    negatives = [(a, b) for a in range(9) for b in range(9) if (a, b) not in positives]
    with searching(database.source, **network(database), estimator=estimator) as (search, start):
        ranked = search.scorer.rank(start, search.candidates((), start))
    links = [e for e in ranked if isinstance(e.literal, Joined) and e.literal.join.table.name == "linked_to"]
    assert (
        len(links) == 5 + 6
    )  # of 8, three hold for no positive and two for all, which rules out their negation
    for each in links:
        places = [
            ("ab".index(c.name), "ab".index(v.column.name))
            for c, v in zip(each.literal.columns, each.literal.inputs, strict=True)
        ]
        plus, minus = (
            [sum(all(link[i] == pair[j] for i, j in places) for link in LINKS) for pair in pairs]
            for pairs in (positives, negatives)
        )
        if each.literal.negated:
            assert each.effect == (plus.count(0), minus.count(0), plus.count(0))
        else:
            assert each.effect == (sum(plus), sum(minus), len(plus) - plus.count(0))


def test_histograms_are_exact_for_one_column_and_follow_section_4_for_two(database):
    left, right = [(1, 1), (1, 2), (2, 2), (None, 2)], [(1, 1), (1, 1), (1, 3), (2, 2), (3, None)]
    load(database, "r", left)
    load(database, "s", right)
    with connect(database.source) as backend:
        r, s = sides(backend, r=left, s=right)
        one = JoinEstimator(network=False).estimate(Side(r.table, COLUMNS[:1]), Side(s.table, COLUMNS[:1]))
        two = JoinEstimator(network=False).estimate(r, s)
        assert JoinEstimator(network=True).estimate(r, s) == (*true_join(left, right), True)
    assert one == (7, 3, True)
    q = (1 * 2 + 3 * 1) / 20
    assert two.size == pytest.approx(20 * (7 / 20) * q)
    assert two.kept == pytest.approx(2 * (1 - (1 - q) ** 3) + q)
    assert not two.exact


def test_a_large_domain_has_a_bounded_histogram_that_still_sees_overlap_and_skew(database):
    database.run(
        "CREATE TABLE r AS SELECT i AS a FROM generate_series(1, 60000) AS g(i)"
        " UNION ALL SELECT 7 FROM generate_series(1, 5000) AS g(i);"
        "CREATE TABLE s AS SELECT 45001 + i % 50000 AS a FROM generate_series(1, 100000) AS g(i)"
        " UNION ALL SELECT 7 FROM generate_series(1, 3) AS g(i)"
    )
    with connect(database.source) as backend:
        r, s = (
            Side(TableHistograms(backend, "r", 65_000), COLUMNS[:1]),
            Side(TableHistograms(backend, "s", 100_003), COLUMNS[:1]),
        )
        estimate = JoinEstimator(network=False).estimate(r, s)
        assert len(r.histogram(0).counts) <= Statistics.most_values + Statistics.most_frequent
        assert r.histogram(0).distinct == 60_000
    assert estimate.size == pytest.approx(15_000 * 2 + 5_001 * 3, rel=0.1)
    assert estimate.kept == pytest.approx(15_000 + 5_001, rel=0.1)
    assert not estimate.exact


def test_on_correlated_columns_the_network_has_under_half_the_error(duck):
    chance = random.Random(0)
    errors = {False: [], True: []}
    for number, (values, width) in enumerate([(10, 2), (10, 3), (50, 3), (300, 3), (9_000, 2)]):
        tables = {f"{name}{number}": chained(chance, max(3_000, values), values, width, 0.8) for name in "rs"}
        for name, rows in tables.items():
            load(duck, name, rows)
        with connect(duck.source) as backend:
            for use_network, found in errors.items():
                size = JoinEstimator(use_network).estimate(*sides(backend, **tables)).size
                found.append(abs(math.log(size / true_join(*tables.values())[0])))
    assert median(errors[True]) <= median(errors[False]) / 2
    assert max(errors[True]) < math.log(1.25)


def test_chow_liu_finds_the_chain(duck):
    rows = [(b, a, c) for a, b, c in chained(random.Random(0), 2_000, 8, 3, 0.7)]
    load(duck, "r", rows)
    with connect(duck.source) as backend:
        [side] = sides(backend, r=rows)
        assert {frozenset(edge) for edge in chow_liu(side, side)} == {frozenset((0, 1)), frozenset((0, 2))}


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["sample", "auto"])
def test_samples_find_the_planted_rules(database, estimator, monkeypatch):
    monkeypatch.setattr(Sampling, "first_tuple_sample", 150)
    monkeypatch.setattr(Sampling, "small_tuple_set", 500)
    learned = run(database.source, **customers(database, 2500, 0.05), estimator=estimator)
    assert set(learned.rules) == CUSTOMER_RULES
    assert learned.work.full_joins < learned.work.joins


def test_auto_catches_a_fan_out_before_it_is_joined(duck):
    duck.run(
        "CREATE TABLE region (id INTEGER PRIMARY KEY); INSERT INTO region VALUES (0), (1), (2);"
        "CREATE TABLE shop (id INTEGER PRIMARY KEY, region_id INTEGER REFERENCES region (id), label BOOLEAN);"
        "CREATE TABLE visit (region_id INTEGER REFERENCES region (id), weather TEXT);"
        "INSERT INTO shop SELECT i, i % 3, i % 6 = 0 FROM range(30000) AS r(i);"
        "INSERT INTO visit SELECT i % 3, 'w' || i % 5 FROM range(30000) AS r(i)"
    )
    with searching(duck.source, target="shop.label") as (search, start):
        found = search.candidates((), start)
        visits = [each for each in found.joins if each.join.table.name == "visit"]
        joins = search.store.backend.work.joins
        assert len(visits) == 2
        assert search.scorer.rank(start, LiteralSet(visits)) == []
        assert search.store.backend.work.joins == joins


@pytest.mark.thinned
@pytest.mark.parametrize(("rival_errs", "rounds"), [(0.4, 1), (0.11, 3)])
def test_the_sample_grows_only_while_the_leaders_overlap(duck, rival_errs, rounds, monkeypatch):
    monkeypatch.setattr(Sampling, "first_tuple_sample", 200)
    chance = random.Random(0)
    duck.run("CREATE TABLE thing (id INTEGER PRIMARY KEY, label BOOLEAN)")
    duck.insert("thing", [(i, i % 2 == 0) for i in range(20_000)])
    for name, errs in (("best", 0.1), ("rival", rival_errs)):
        duck.run(f"CREATE TABLE {name} (id INTEGER PRIMARY KEY REFERENCES thing (id))")
        duck.insert(name, [(i,) for i in range(20_000) if (i % 2 == 0) != (chance.random() < errs)])
    with searching(duck.source, target="thing.label", estimator="sample") as (search, start):
        work = search.store.backend.work
        [leader, *_] = search.scorer.rank(start, search.candidates((), start))
    assert leader.literal.join.table.name == "best"
    assert work.joins - work.full_joins == 2 * rounds


@pytest.mark.parametrize("use_network", [False, True])
def test_the_informative_path_ranks_first_with_no_join(database, use_network):
    chance = random.Random(0)
    database.run("CREATE TABLE account (id INTEGER PRIMARY KEY, label BOOLEAN)")
    amounts = {
        name: [(i % 600, chance.random()) for i in range(1800)] for name in ("call", "refund", "visit")
    }
    refunded = {account for account, amount in amounts["refund"] if amount > 0.9}
    database.insert("account", [(i, i in refunded) for i in range(600)])
    for name, rows in amounts.items():
        database.run(f'CREATE TABLE "{name}" (account_id INTEGER REFERENCES account (id), amount FLOAT8)')
        database.insert(name, rows)
    with connect(database.source) as backend:
        problem = prepare(backend, Task.of({"target": "account.label"})).problem
        paths = [(join,) for join in problem.space.extensions(())]
        ranker = PathRanker(problem, use_network)
        scores = dict(zip((path[0].table.name for path in paths), ranker.rank(paths, 1), strict=True))
        queries = backend.work.queries
        ranker.rank(paths, 1)
        assert (backend.work.joins, backend.work.queries) == (0, queries)
    share = len(refunded) / 600
    entropy = -share * math.log2(share) - (1 - share) * math.log2(1 - share)
    assert scores["refund"] == pytest.approx(entropy, abs=0.03)  # one test there tells the whole label
    assert max(scores["call"], scores["visit"]) < 0.01


def test_only_the_network_sees_past_the_first_join(database):
    customers(database, 1500)
    database.run(
        "UPDATE customer SET label = id IN (SELECT customer_id FROM orders WHERE product_id % 5 = 3)"
    )
    with connect(database.source) as backend:
        problem = prepare(backend, Task.of({"target": "customer.label"})).problem
        [orders] = problem.space.extensions(())
        paths = [(orders,), *((orders, join) for join in problem.space.extensions((orders,)))]
        for use_network, expected in ((True, "product"), (False, "orders")):
            scores = PathRanker(problem, use_network).rank(paths, 1)
            assert paths[scores.index(max(scores))][-1].table.name == expected
