"""foil-d on ordinary databases."""

import random
from datetime import date, timedelta

import duckdb
import psycopg
import pytest

from foild.api.session import prepare
from foild.clauses.tree import walk
from foild.conditions import Exists
from foild.errors import Stopped
from foild.learners import foil_d
from foild.sources.connect import connect
from foild.task.task import Task
from tests.learners.foil_d.tasks import CUSTOMER_RULES, customers, network, relation, run, searching, values


@pytest.mark.thinned
@pytest.mark.parametrize("noise", [0, 0.05])
def test_planted_rules_are_found_and_counted_by_example(database, noise):
    learned = run(database.source, **customers(database, 1500, noise))
    assert set(learned.rules) == CUSTOMER_RULES
    [(covered, correct)] = database.rows(
        "SELECT count(*), count(CASE WHEN label THEN 1 END) FROM customer WHERE id IN"
        " (SELECT customer_id FROM orders WHERE channel = 'web' AND product_id % 5 = 3)"
    )
    assert (covered - correct, correct) in [rule.covers for rule in learned.model.rules]
    assert [len(model.rules) for model in learned.reports] == [1, 2]


def test_engine_and_row_order_do_not_change_the_model(duck, postgres):
    task = customers(duck, 300, 0.15)
    customers(postgres, 300, 0.15)
    postgres.run(
        "UPDATE orders SET channel = channel WHERE id % 3 = 1; UPDATE customer SET age = age WHERE id < 99"
    )
    one, other = run(duck.source, **task), run(postgres.source, **task)
    assert one.rules
    assert one.model == other.model


def test_random_labels_give_no_rule_and_a_reason(duck):
    learned = run(duck.source, **customers(duck, 1500, noise=0.5))
    assert learned.rules == []
    assert learned.model.otherwise == learned.model.totals
    assert learned.warnings[0].startswith("no rule was found: ")


def test_bounds_are_honoured(duck):
    task = customers(duck, 600)
    assert len(run(duck.source, **task, max_rules=1).rules) == 1
    for depth in (0, 1):
        rules = run(duck.source, **task, max_depth=depth).model.rules
        nested = [len(at) for rule in rules for at, part in walk(rule.body) if isinstance(part, Exists)]
        assert rules
        assert max(nested, default=0) <= depth
    assert not any("channel" in rule for rule in run(duck.source, **task, exclude="orders.channel").rules)


def test_negated_literals_and_inequality(database):
    values(database, "person", range(18))
    children = [(parent, 6 + 2 * parent + i) for parent in range(6) for i in range(2)]
    relation(database, "parent", ["person"] * 2, children)
    siblings = [(a, b) for p, a in children for q, b in children if p == q and a != b]
    relation(database, "sibling", ["person"] * 2, siblings)
    relation(database, "childless", ["person"], [[child] for _, child in children])
    learned = run(database.source, pos="sibling", exclude="childless")
    assert learned.errors == 0
    assert "<>" in learned.rules[0]
    database.run("INSERT INTO person VALUES ('18'); INSERT INTO childless VALUES ('18')")
    assert run(database.source, pos="childless", exclude="sibling").rules == ["not parent(a=X0)"]


def test_given_negatives(database):
    network(database)
    relation(database, "apart", ["node"] * 2, [(b, a) for a, b in database.rows("SELECT * FROM can_reach")])
    learned = run(database.source, pos="can_reach", neg="apart", recursive=True)
    assert learned.model.totals == (19, 19)
    assert learned.model.otherwise[0] == 19
    assert "linked_to(a=X0, b=X1)" in learned.rules
    assert not any("apart" in rule for rule in learned.rules)


def test_several_classes_one_after_another(database):
    database.run(
        'CREATE TABLE "a ""b" (id INTEGER PRIMARY KEY, "v0" DOUBLE PRECISION, positive TEXT, kind TEXT)'
    )
    rows = [(i, i / 4 if i < 100 else None, "it's" if i % 2 else "no") for i in range(130)]
    kinds = ["unknown" if size is None else "large" if size > 12.4 else "small" for _, size, _ in rows]
    database.insert('a "b', [(*row, kind) for row, kind in zip(rows, kinds, strict=True)])
    learned = run(database.source, target='a "b.kind')
    described = [learned.model.classes.value(rule.describes) for rule in learned.model.rules]
    assert dict(zip(described, learned.rules, strict=True)) == {
        "large": "v0 > 12.3",
        "small": "v0 <= 12.3",
        "unknown": "v0 is null",
    }


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("type_", "value", "expected"),
    [
        ("BOOLEAN", "i % 2 = 0", "x = True"),
        (
            "TEXT[]",
            "CASE WHEN i % 2 = 0 THEN ARRAY['a', 'k' || i % 3] ELSE ARRAY['k' || i % 3] END",
            "x has a",
        ),
        ("DATE", "DATE '1970-01-11' - CAST(i % 2 * (1 + i) AS INTEGER)", "x > 691200.0"),
        ("REAL", "CASE WHEN i = 0 THEN CAST('NaN' AS REAL) ELSE 0.2 - i % 2 * 0.1 END", "x > 0.1"),
        ("DECIMAL(6, 2)", "i % 2 * 7.25 - 1.75", "x <= 0.0"),
    ],
)
def test_each_kind_of_column_is_tested(database, type_, value, expected):
    database.run(
        f"CREATE TABLE thing (id INTEGER PRIMARY KEY, x {type_}, label BOOLEAN);"
        f"INSERT INTO thing SELECT i, {value}, i % 2 = 0 FROM generate_series(0, 39) AS numbers(i)"
    )
    learned = run(database.source, target="thing.label")
    assert learned.errors == 0
    assert learned.rules == [expected]


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["exact", "auto", "histogram"])
def test_rows_after_the_cutoff_are_not_seen(database, estimator):
    database.run(
        "CREATE TABLE loan (id INTEGER PRIMARY KEY, granted DATE, bad BOOLEAN);"
        "CREATE TABLE event (loan_id INTEGER REFERENCES loan (id), happened DATE, kind TEXT)"
    )
    days = [date(2020, 1, 1) + timedelta(i // 4) for i in range(120)]  # each day has one bad loan
    database.insert("loan", [(i, day, i % 4 == 0) for i, day in enumerate(days)])
    before = [(i, days[i] - timedelta(5), "bounce" if i % 4 == 0 else "fee") for i in range(40, 120)]
    same_day = [(i, days[i], "default") for i in range(0, 120, 4)]
    database.insert("event", before + same_day)
    learned = run(database.source, target="loan.bad", time="granted", estimator=estimator, max_depth=1)
    assert learned.rules == ["event(loan_id=X0), kind = bounce"]
    assert learned.model.rules[0].covers == (0, 20)


def test_composite_links_are_followed(database):
    database.run(
        "CREATE TABLE shelf (aisle INTEGER, bay INTEGER, cold BOOLEAN, PRIMARY KEY (aisle, bay));"
        "CREATE TABLE box (id INTEGER PRIMARY KEY, aisle INTEGER, bay INTEGER, spoilt BOOLEAN,"
        " FOREIGN KEY (aisle, bay) REFERENCES shelf (aisle, bay))"
    )
    chance = random.Random(0)
    shelves = [(aisle, bay, chance.random() < 0.5) for aisle in range(6) for bay in range(6)]
    database.insert("shelf", shelves)
    database.insert("box", [(i, aisle, bay, not cold) for i, (aisle, bay, cold) in enumerate(shelves * 2)])
    assert run(database.source, target="box.spoilt").rules == ["shelf(aisle=X1, bay=X2), cold = False"]


def test_a_literal_that_makes_too_many_tuples_is_refused(duck):
    with searching(duck.source, **customers(duck, 200)) as (search, start):
        candidates = search.candidates((), start)
        orders = candidates.joins[0]
        new = search.literals.new_variables(orders)
        assert search.store.extend(start, orders, new).sizes.total == 600
        search.store.limit = 599
        assert search.store.extend(start, orders, new) is None
        assert orders not in [each.literal for each in search.scorer.rank(start, candidates)]


def test_without_the_right_to_make_tables_the_rules_are_the_same(postgres):
    task = customers(postgres, 400)
    recursive = network(postgres)
    stored = [run(postgres.source, **each).model for each in (task, recursive)]
    postgres.run(f"REVOKE TEMP ON DATABASE {postgres.name} FROM PUBLIC")
    with connect(postgres.source, Task(method="foil-d").access) as backend:
        assert not backend.can_make_scratch_tables()
    assert [run(postgres.source, **each).model for each in (task, recursive)] == stored


@pytest.mark.thinned
@pytest.mark.parametrize("ending", ["done", "stopped", "failed"])
def test_no_table_stays_in_a_callers_transaction(database, ending):
    task = Task.of({"method": "foil-d", **customers(database, 300)})
    on_duckdb = database.dialect == "duckdb"
    listing = (
        "SELECT table_name FROM duckdb_tables() WHERE temporary"
        if on_duckdb
        else "SELECT relname FROM pg_class WHERE relpersistence = 't'"
    )
    with (duckdb.connect if on_duckdb else psycopg.connect)(database.source) as connection:
        if on_duckdb:
            connection.begin()
        connection.execute("CREATE TEMPORARY TABLE mine (x INTEGER)")
        with connect(connection, task.access) as backend:

            def report(_):
                assert len(connection.execute(listing).fetchall()) > 1
                if ending == "stopped":
                    backend.stop()
                if ending == "failed":
                    raise KeyError("from the caller")

            problem = prepare(backend, task).problem
            if ending == "done":
                foil_d.learn(problem, report)
            else:
                with pytest.raises(Stopped if ending == "stopped" else KeyError):
                    foil_d.learn(problem, report)
            assert connection.execute(listing).fetchall() == [("mine",)]


@pytest.mark.parametrize("estimator", ["exact", "auto", "bayesnet"])
def test_columns_may_bear_the_names_that_the_sql_uses(database, estimator):
    names = ("t", "s", "e", "p", "n", "k0", "v0", "weight", "literal", "part", "positive", "hashed")
    spare = ", ".join(f"{name} INTEGER" for name in names)
    database.run(
        f"CREATE TABLE thing (id INTEGER PRIMARY KEY, label BOOLEAN, {spare});"
        f"CREATE TABLE flaw (thing_id INTEGER REFERENCES thing (id), {spare});"
        "INSERT INTO thing (id, label) SELECT i, i % 3 = 0 FROM generate_series(1, 60) AS g(i);"
        "INSERT INTO flaw (thing_id) SELECT id FROM thing WHERE NOT label"
    )
    assert run(database.source, target="thing.label", estimator=estimator).rules == ["not flaw(thing_id=X0)"]
