"""A small shop with one planted rule: a customer churned if they have a returned order."""

import random

TARGET = "customer.churned"

_dice = random.Random(1)
ORDERS = [
    (
        1000 + number,
        _dice.randint(1, 240),
        _dice.choice(["returned", *["sent"] * 4, *["paid"] * 4]),
        _dice.randint(5, 90),
    )
    for number in range(720)
]
CHURNED = {customer for _, customer, status, _ in ORDERS if status == "returned"}
CUSTOMERS = [
    (number, _dice.choice(["north", "south", "east"]), _dice.randint(18, 80), number in CHURNED)
    for number in range(1, 241)
]
TRUTH = {number: churned for number, _, _, churned in CUSTOMERS}

TABLES = """
    CREATE TABLE customer (customer_id INTEGER PRIMARY KEY, region TEXT, age INTEGER, churned BOOLEAN);
    CREATE TABLE orders (
        order_id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer, status TEXT, amount INTEGER
    )
"""
BARE_TABLES = TABLES.replace(" PRIMARY KEY", "").replace(" REFERENCES customer", "")

_SLEEP = {
    "postgres": "(SELECT CAST(pg_sleep(600) AS TEXT)) = ''",
    "duckdb": "(SELECT max(hash(range)) FROM range(10000000000000)) > 0",
}


def build(database, tables=TABLES):
    database.run(tables)
    database.insert("customer", CUSTOMERS)
    database.insert("orders", ORDERS)
    return database


def endless(database):
    """A condition that takes longer than any test waits."""
    return _SLEEP[database.dialect]


def is_planted(model):
    """Whether the model is one flawless rule, on a returned order."""
    return [("'returned'" in rule.text, rule.covered, rule.correct) for rule in model.rules] == [
        (True, len(CHURNED), len(CHURNED))
    ]


def predicted(rows):
    """Each prediction by its key, which is one column."""
    return {next(iter(row.values())): row["prediction"] for row in rows}
