"""Texts as people write them: forgiven where they can be, and else refused at the word."""

import random
import re

import pytest

from foild.api.session import prepare
from foild.errors import InputError
from foild.language.rows import Setting
from foild.language.rule_file import split_rules
from foild.language.statements import read_label, read_rule
from foild.language.words import Passage
from foild.render.sentences import clause_text
from foild.sources.connect import connect
from foild.task.task import Task
from tests.databases import DuckDBDatabase
from tests.language.spoken import spoken_clauses, spoken_schema

TABLES = """
    CREATE TABLE customer (id INTEGER PRIMARY KEY, plan TEXT, age INTEGER,
        "Home town" TEXT, seen DATE, left_us BOOLEAN);
    CREATE TABLE purchase (id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer, placed DATE,
        channel TEXT, total DOUBLE);
    CREATE TABLE transfer (sender INTEGER REFERENCES customer, receiver INTEGER REFERENCES customer,
        sent DATE);
    INSERT INTO customer SELECT i, 'monthly', i, 'Oslo', DATE '2024-06-01', i % 2 = 0 FROM range(20) t(i);
    INSERT INTO purchase SELECT i, i % 20, DATE '2024-01-01' + i::INT, 'web', i FROM range(200) t(i);
    INSERT INTO transfer SELECT i % 20, i % 7, DATE '2024-01-01' + i::INT FROM range(60) t(i)
"""


@pytest.fixture(scope="module")
def meaning(tmp_path_factory):
    database = DuckDBDatabase(tmp_path_factory.mktemp("language") / "shop.duckdb")
    database.run(TABLES)
    with connect(database.source) as backend:
        space = prepare(backend, Task.of({"target": "customer.left_us", "time": "seen"})).problem.space
    return lambda text: clause_text(read_rule(Passage(text, "--rule"), Setting(space)), space.target)


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("PLAN='monthly'   AND Age>60", "age > 60 and plan = 'monthly'"),
        ("has no Purchases in the last 90 days", "it has no purchase in the last 90 days"),
        (
            "it has at least 3 purchase in the past 2 weeks",
            "it has at least 3 purchase rows in the last 14 days",
        ),
        ("has a purchase with total > 1,000", "it has a purchase with total > 1000"),
        ("SUM OF purchases.total in the last 30 days>100", "sum of purchase.total in the last 30 days > 100"),
        (""" "Home town" = 'O''Neil; DROP TABLE x --' """, """"Home town" = 'O''Neil; DROP TABLE x --'"""),
    ],
)
def test_case_number_and_spacing_are_forgiven(meaning, written, printed):
    assert meaning(written) == printed


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("has a purchse", '>>purchse<<.*"purchase"'),
        ("agee > 3", '>>agee<<.*"age"'),
        ("age > 'old'", ">>'old'<<"),
        ("age > 3 or age < 2", ">>or<<.*a rule for each"),
        ("plan = 'monthly", "never closes"),
        ("has a transfer", "sender.*receiver|receiver.*sender"),
        ("left_us = true", "label"),
        ("(" * 200 + "age > 3" + ")" * 200, "limit"),
        ("age > 3 and " * 1000 + "age > 3", "limit is 10,000"),
    ],
    ids=lambda text: text[:20],
)
def test_an_error_points_at_the_word_and_offers_a_way(meaning, written, said):
    with pytest.raises(InputError, match=said):
        meaning(written)


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(10))
def test_garbled_text_is_read_or_refused_in_one_line(seed):
    rng, space = random.Random(seed), spoken_schema(seed)[1]
    texts = [re.findall(r"\w+|\S", clause_text(each, space.target)) for each in spoken_clauses(seed, 12)]
    words = [word for text in texts for word in text] + ["\0", "\n  ", "1e999", "-", "9" * 40, "\udc80", "#"]
    refused = 0
    for text in texts * 8:
        garbled = list(text)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(garbled) + 1)
            garbled[place : place + rng.randint(0, 1)] = rng.choices(words, k=rng.randint(0, 2))
        try:
            for entry in split_rules(" ".join(garbled), "the file").entries:
                rng.choice((read_rule, read_label))(
                    entry.passage, Setting(space, rng.choice((None, None, 7)))
                )
        except InputError as error:
            refused += 1
            assert str(error).startswith("the file") and str(error).isprintable()
    assert refused


def entries(text):
    return [
        (each.passage.text.split(), each.passage.first_line, each.points)
        for each in split_rules(text, "f").entries
    ]


def test_a_file_may_hold_bare_rules_headings_and_comments():
    text = "# ours\na > 1  # why\nand b = '#'\n\nRule 7: c > 2\n"
    text += "rule 8  big ones\n  -- aside\n  d > 3\r\nOtherwise no\n"
    assert entries(text) == [
        (["a", ">", "1", "and", "b", "=", "'#'"], 2, None),
        (["c", ">", "2"], 5, None),
        (["d", ">", "3"], 8, None),
    ]


def test_points_are_told_from_negative_numbers():
    text = "Scorecard\n  a < -5\n  a < -5  -2\n  +3 b = 1\n  -4 < c <= 2\n  d = 'x' -1\n"
    assert [(" ".join(words), points) for words, _, points in entries(text)] == [
        ("a < -5", None),
        ("a < -5", -2),
        ("b = 1", 3),
        ("-4 < c <= 2", None),
        ("d = 'x'", -1),
    ]
