"""Hubs, many tables and many columns. These would not end if a fan-out were multiplied out."""

import random

import pytest

import foild
from foild.schema import build
from foild.tuning.budget import Budget
from tests.learners import planted


def build_hub(database):
    """Parent 0 has 200,000 rows in each of two children; each other parent has about ten."""
    database.run(
        """
        CREATE TABLE parent (id INTEGER PRIMARY KEY, label BOOLEAN);
        CREATE TABLE a (id INTEGER, parent_id INTEGER, colour TEXT, label BOOLEAN);
        CREATE TABLE b (id INTEGER, parent_id INTEGER, shape TEXT);
        INSERT INTO a
        SELECT i, CASE WHEN i > 10000 THEN 0 ELSE i % 1000 END, 'c' || ascii(md5('a' || i)) % 16, NULL
        FROM generate_series(1, 210000) AS s(i);
        INSERT INTO b
        SELECT i, CASE WHEN i > 10000 THEN 0 ELSE i % 1000 END, 's' || substr(md5('b' || i), 1, 1)
        FROM generate_series(1, 210000) AS s(i);
        INSERT INTO parent
        SELECT i, i IN (SELECT parent_id FROM a WHERE colour = 'c9')
              AND i IN (SELECT parent_id FROM b WHERE shape = 'sf')
        FROM generate_series(0, 999) AS s(i);
        UPDATE a SET label = parent_id IN (SELECT parent_id FROM b WHERE shape = 's3') WHERE id <= 12000;
        ANALYZE
        """
    )


@pytest.mark.slow
@pytest.mark.parametrize("room", [None, 150_000], ids=["hub held whole", "hub summarised"])
def test_a_hub_is_never_multiplied_out(room, database, monkeypatch):
    if room:
        monkeypatch.setattr(Budget, "cells_per_join", room)
    build_hub(database)
    [(positives,)] = database.rows("SELECT count(*) FROM parent WHERE label")
    [rule] = foild.learn(database.source, target="parent.label", exclude="a.label").rules
    assert (rule.covered, rule.correct) == (positives, positives)
    [(positives,)] = database.rows("SELECT count(*) FROM a WHERE label")
    [rule] = foild.learn(database.source, target="a.label", exclude="parent.label").rules
    assert (rule.covered, rule.correct) == (positives, positives)


@pytest.mark.slow
def test_the_one_telling_table_among_three_hundred(duck):
    children = "".join(
        f"CREATE TABLE part{number} AS SELECT i AS id, hash(i * 1000 + {number}) % 300 AS thing_id,"
        f" 'k' || hash(md5(i || '/{number}')) % 4 AS kind FROM range(400) AS s(i);"
        for number in range(299)
    )
    duck.run(
        f"{children} CREATE TABLE thing AS SELECT i::UBIGINT AS id,"
        " i IN (SELECT thing_id FROM part217 WHERE kind = 'k2') AS label FROM range(300) AS s(i)"
    )
    [rule] = foild.learn(duck.source, target="thing.label").rules
    assert rule.text == "it has a part217 with kind = 'k2'"


@pytest.mark.slow
def test_the_two_telling_columns_among_a_thousand(database):
    dice = random.Random(0)
    rows = [[dice.randrange(100) for _ in range(998)] for _ in range(500)]
    columns = ", ".join(f"x{number} INTEGER" for number in range(998))
    database.run(f"CREATE TABLE wide (id INTEGER PRIMARY KEY, {columns}, label BOOLEAN)")
    database.insert("wide", [(key, *row, row[17] >= 50 and row[903] < 60) for key, row in enumerate(rows)])
    assert [rule.text for rule in foild.learn(database.source, target="wide.label").rules] == [
        "x17 >= 50 and x903 < 60"
    ]


def test_a_table_behind_a_crowded_join_is_named(duck):
    duck.run(
        """
        CREATE TABLE reader AS SELECT i AS id, i % 2 = 0 AS label FROM range(100) AS s(i);
        CREATE TABLE book AS SELECT i AS id FROM range(5) AS s(i);
        CREATE TABLE loan AS SELECT i % 100 AS reader_id, i % 5 AS book_id FROM range(300) AS s(i);
        CREATE TABLE review AS SELECT i % 5 AS book_id, i % 7 AS stars FROM range(2000) AS s(i)
        """
    )
    task = {"target": "reader.label", "link": ["loan.book_id=book.id", "review.book_id=book.id"]}

    def named(**settings):
        warnings = foild.learn(duck.source, **task, **settings).warnings
        return [each for each in warnings if each.startswith("tables not searched")]

    [warning] = named()
    assert warning.endswith(": review. Add one with --include loan/review")
    assert not named(include="loan/review")


def test_too_many_joins_are_refused(duck, monkeypatch):
    monkeypatch.setattr(build, "MAX_JOINS", 5)
    planted.build(duck, 50)
    with pytest.raises(foild.InputError, match="different joins, and the limit is 5"):
        foild.learn(duck.source, target="customer.segment")
