"""A small bank. Its labels come from SQL that foild never sees."""

import random
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cache

import pytest

import foild
from foild.api.fitting import opened
from foild.db.dialects.registry import find_dialect
from foild.query.examples import Examples
from foild.query.prediction import features
from foild.task.task import Task
from foild.tuning.budget import Sampling
from tests.databases import DuckDBDatabase, PostgresDatabase

CLIENTS = 600
LABELS = ("leaves", "tier", "coin")
METHODS = ("bagging", "seeds", "gleaner", "decorate", "vote", "naive-bayes", "tan", "sparse-candidate")
FAILED = "(SELECT count(*) FROM payment p WHERE p.client_id = c.client_id AND failed AND paid < c.asked)"
RISKY = f"((plan = 'b' AND age > 50) OR {FAILED} >= 3)"

_SCHEMA = """
    CREATE TABLE client (client_id INTEGER PRIMARY KEY, plan TEXT, age INTEGER, visits INTEGER, asked DATE,
                         leaves BOOLEAN, tier TEXT, coin BOOLEAN);
    CREATE TABLE payment (payment_id INTEGER PRIMARY KEY, client_id INTEGER REFERENCES client, paid DATE,
                          failed BOOLEAN)
"""


def build(database, reverse=False):
    """One label in twelve is wrong. A tenth of the clients have none. Leavers fail to pay afterwards."""
    dice, asked = random.Random(1), date(2024, 6, 1)
    clients, payments = [], []
    for client in range(CLIENTS):
        plan, age, visits = dice.choice("abc"), dice.randrange(20, 80, 5), dice.randrange(4)
        earlier = [dice.random() < 0.35 for _ in range(dice.randrange(8))]
        leaves = ((plan == "b" and age > 50) or sum(earlier) >= 3) != (dice.random() < 1 / 12)
        tier = "gold" if sum(earlier) >= 3 else "silver" if age > 60 else "tin"
        labels = (leaves, tier, dice.random() < 0.4) if client % 10 else (None,) * 3
        clients.append((client, plan, age, visits, asked, *labels))
        payments += [(client, asked - timedelta(1), failed) for failed in earlier]
        payments += [(client, asked + timedelta(1), True)] * (5 * leaves)
    step = -1 if reverse else 1
    database.run(_SCHEMA)
    database.insert("client", clients[::step])
    database.insert("payment", [(number, *row) for number, row in enumerate(payments)][::step])
    database.run("ANALYZE")
    return database


def task(label="leaves", **settings):
    others = [f"client.{each}" for each in LABELS if each != label]
    return {"target": f"client.{label}", "exclude": others, "time": "asked", "max_depth": 1, **settings}


def few(method):
    return {"members": 4} if method in METHODS[:4] else {}


@contextmanager
def problem_of(database, **settings):
    with opened(database.source, Task.of(settings)) as session:
        yield session.problem


def truth_table(database, model):
    """Each client's key, and whether each of a forest's clauses holds."""
    columns = {f"f{place}": clause for place, clause in enumerate(model._rules.scores.clauses())}
    return database.rows(features(find_dialect(database.dialect), Examples(model._rules.target), columns).sql)


@pytest.fixture(scope="package")
def bank(tmp_path_factory):
    return build(DuckDBDatabase(tmp_path_factory.mktemp("bank") / "bank.duckdb"))


@pytest.fixture(scope="package")
def postgres_bank(postgres_server):
    """The same rows, in the opposite order."""
    database = PostgresDatabase(postgres_server)
    yield build(database, reverse=True)
    database.drop()


@pytest.fixture(params=["bank", "postgres_bank"])
def any_bank(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="package")
def learned(bank):
    """Each model is learned once."""
    return cache(
        lambda method, label="leaves": foild.learn(bank.source, **task(label, method=method, **few(method)))
    )


@pytest.fixture
def small_samples(monkeypatch):
    monkeypatch.setattr(Sampling, "every_example_up_to", 300)
    monkeypatch.setattr(Sampling, "size", 300)
    monkeypatch.setattr(Sampling, "smallest", 300)
