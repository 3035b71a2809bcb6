"""A runner-up is a real rival, truly counted, and free."""

import duckdb
import pytest

import foild
from foild.learners.rules import proposals
from foild.model.rules import Basis
from foild.sample import plan
from tests.report.pages import parse


def shop(customers):
    """Those in the north with a late bill leave. Most of them, and a few others, also got a reminder."""
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE customer (id INT PRIMARY KEY, region TEXT, shoe INT, gone BOOLEAN);"
        "CREATE TABLE bill (customer INT REFERENCES customer, late BOOLEAN);"
        "CREATE TABLE letter (customer INT REFERENCES customer, kind TEXT);"
        "INSERT INTO customer SELECT range, if(range % 2 = 0, 'north', 'south'), range % 13, range % 6 = 0"
        f" FROM range({customers});"
        "INSERT INTO bill SELECT id, id % 3 = 0 FROM customer;"
        "INSERT INTO letter SELECT id, if((id % 3 = 0) <> (id % 11 = 0), 'reminder', 'advert') FROM customer"
    )
    return connection


def with_a_reminder(customers):
    covered = [n for n in range(customers) if n % 2 == 0 and (n % 3 == 0) != (n % 11 == 0)]
    return sum(n % 6 != 0 for n in covered), sum(n % 6 == 0 for n in covered)


def test_a_proxy_is_the_runner_up_with_exact_counts():
    model = foild.learn(shop(660), target="customer.gone")
    [rule] = model._rules.rules
    [other] = rule.runners_up
    assert rule.body[other.replaces].join.table.name == "bill"
    assert (other.covers, other.basis) == (with_a_reminder(660), Basis.EXACT)
    shown = parse(model.to_html()).one(".others").all("tr")[-1]
    assert [cell.text for cell in shown.all("td")] == ["it has a letter with kind = 'reminder'", "83%", "91%"]


def test_on_a_sample_it_is_marked_as_an_estimate(monkeypatch):
    monkeypatch.setattr(plan, "affordable_examples", lambda store: 1_500)
    model = foild.learn(shop(6_600), target="customer.gone")
    [other] = model._rules.rules[0].runners_up
    assert other.basis == Basis.SAMPLE
    assert other.covers == pytest.approx(with_a_reminder(6_600), rel=0.4)
    assert "estimate from a sample" in model.to_html()


@pytest.mark.thinned
@pytest.mark.parametrize("estimator", ["auto", "exact"])
def test_runners_up_change_neither_the_rules_nor_the_work(monkeypatch, estimator):
    monkeypatch.setattr(plan, "affordable_examples", lambda store: 400)

    def learned():
        model = foild.learn(shop(660), target="customer.gone", estimator=estimator)
        return str(model), model.stats | {"seconds": 0}

    with_them = learned()
    monkeypatch.setattr(proposals, "runners_up", lambda *_: ())
    assert learned() == with_them


def test_after_a_new_sample_the_estimate_says_that_it_counts_only_what_was_left(monkeypatch):
    monkeypatch.setattr(plan, "affordable_examples", lambda *_: 300)
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE part AS SELECT range AS id, range % 2 = 0 AS old, range % 500 = 1 AS bent,"
        " bent AND range > 5000 OR range % 50 = 0 AS loud, old OR bent AS failed FROM range(20000)"
    )
    model = foild.learn(connection, target="part.failed", key="id")
    [other] = model._rules.rules[1].runners_up
    assert (other.covers, other.basis) == ((0, 30), Basis.REMAINDER)
    assert "rules learned before this one had left" in model.to_html()
