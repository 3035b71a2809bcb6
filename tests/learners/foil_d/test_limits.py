"""What foil-d leaves out for its size, it names, and does not blame on chance."""

import logging

from foild.learners.foil_d import literals
from foild.tuning.variants import FoilD
from tests.learners.foil_d.tasks import customers, network, run

# Half of the calls and of the outages belong to tower 0. The other towers have one of each.
TOWERS = """
    CREATE TABLE tower (id INTEGER PRIMARY KEY);
    CREATE TABLE call (id INTEGER PRIMARY KEY, tower_id INTEGER REFERENCES tower (id),
                       made DATE, lost BOOLEAN);
    CREATE TABLE outage (id INTEGER PRIMARY KEY, tower_id INTEGER REFERENCES tower (id), began DATE);
    INSERT INTO tower SELECT i FROM generate_series(0, {rows}) AS s(i);
    INSERT INTO call SELECT i, i % 2 * i, DATE '2024-06-01', i % 8 < 2
    FROM generate_series(1, {rows}) AS s(i);
    INSERT INTO outage SELECT i, i % 2 * i, DATE '2024-01-01' FROM generate_series(1, {rows}) AS s(i)
"""


def test_a_join_with_too_many_tuples_is_named(database):
    database.run(TOWERS.format(rows=800))
    reason, skipped = run(database.source, target="call.lost", exclude=["call.made"]).warnings
    assert reason.startswith("no rule was found in what was searched: ")
    assert "more than 100,000 tuples: outage by tower_id. Search them with --method rules" in skipped


def test_a_dated_join_through_one_busy_key_is_never_run(database, caplog):
    """It has 25 million pairs, though a tower has two outages on average."""
    database.run(TOWERS.format(rows=10_000))
    with caplog.at_level(logging.DEBUG, "foild.sql"):
        learned = run(database.source, target="call.lost", time="made", undated=["tower"], max_rules=1)
    assert "outage by tower_id" in learned.warnings[-1]
    first_step = caplog.text.split("CREATE TEMPORARY TABLE")[2]
    assert 'FROM "outage"' in first_step and 'JOIN "outage"' not in first_step


def test_a_join_with_too_many_variables_is_named(duck, monkeypatch):
    monkeypatch.setattr(literals, "MAX_VARIABLES", 3)
    assert "variables: orders by customer_id." in run(duck.source, **customers(duck, 200)).warnings[-1]


def test_a_step_with_too_many_joins_is_reported(duck, monkeypatch):
    task = network(duck)
    assert not run(duck.source, **task).warnings
    monkeypatch.setattr(FoilD, "most_joins", 2)
    assert "tried only 2 joins in a step" in run(duck.source, **task).warnings[-1]
