"""A small bank. A customer leaves if one of their purchases before the cut-off came to over 400."""

import random
from datetime import date, timedelta

import pytest

from tests.databases import DuckDBDatabase, PostgresDatabase

SCHEMA = """
CREATE TABLE customer (id INTEGER PRIMARY KEY, as_of DATE, city TEXT, budget INTEGER, gone BOOLEAN);
CREATE TABLE purchase (
  id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer (id), made DATE,
  channel TEXT, price INTEGER, pieces INTEGER
);
CREATE TABLE branch (town TEXT, closing BOOLEAN);
"""
CUTOFF = date(2024, 6, 1)


def _rows():
    draw = random.Random(4)
    customers, purchases = [], []
    for customer in range(1, 241):
        own = [
            (
                1000 + 10 * customer + n,
                customer,
                CUTOFF + timedelta(draw.randint(-200, 60)),
                draw.choice(["web", "shop", "phone"]),
                draw.randint(1, 60),
                draw.randint(1, 15),
            )
            for n in range(draw.randint(0, 4))
        ]
        gone = any(made < CUTOFF and price * pieces > 400 for _, _, made, _, price, pieces in own)
        customers.append((customer, CUTOFF, f"town {draw.randrange(12)}", draw.randint(1, 60), gone))
        purchases += own
    return customers, purchases, [(f"town {n}", n % 3 == 0) for n in range(12)]


CUSTOMERS, PURCHASES, BRANCHES = _rows()
GONE = {row[0]: row[-1] for row in CUSTOMERS}


def _filled(database):
    database.run(SCHEMA)
    for table, rows in (("customer", CUSTOMERS), ("purchase", PURCHASES), ("branch", BRANCHES)):
        database.insert(table, rows)
    return database


@pytest.fixture(scope="session")
def duck_bank(tmp_path_factory):
    return _filled(DuckDBDatabase(tmp_path_factory.mktemp("bank") / "bank.duckdb"))


@pytest.fixture(scope="session")
def postgres_bank(postgres_server):
    database = _filled(PostgresDatabase(postgres_server))
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def bank(request):
    """foild reaches it read-only. Tests share it, so none may change it."""
    return request.getfixturevalue(f"{request.param}_bank")
