"""A small random bank, after the example of Struyf, Davis and Page (2006), as facts and as tables."""

import random

import numpy as np

from foild.api.session import prepare
from foild.conditions import Exists
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task

SCHEMA = """
CREATE TABLE customer (customer_id INT PRIMARY KEY, region TEXT, happy BOOLEAN);
CREATE TABLE account (account_id INT PRIMARY KEY, customer_id INT REFERENCES customer, balance TEXT);
CREATE TABLE card (card_id INT PRIMARY KEY, account_id INT REFERENCES account, brand TEXT);
CREATE TABLE loan (loan_id INT PRIMARY KEY, account_id INT REFERENCES account, purpose TEXT);
"""
VALUES = {
    "customer": ("region", ("east", "west")),
    "account": ("balance", ("high", "medium", "low")),
    "card": ("brand", ("gold", "plain")),
    "loan": ("purpose", ("car", "house")),
}
CHILDREN = {"customer": ("account",), "account": ("card", "loan"), "card": (), "loan": ()}


def _facts():
    dice = random.Random(0)
    facts = {"customer": [(key, dice.choice(("east", "west")), dice.random() < 0.4) for key in range(70)]}
    for parent, table, sizes in (
        ("customer", "account", (1, 2, 3)),
        ("account", "card", (0, 1, 2)),
        ("account", "loan", (0, 0, 1, 2)),
    ):
        owners = [row[0] for row in facts[parent] for _ in range(dice.choice(sizes))]
        facts[table] = [(key, owner, dice.choice(VALUES[table][1])) for key, owner in enumerate(owners)]
    return facts


FACTS = _facts()


def build(database):
    database.run(SCHEMA)
    for table, rows in FACTS.items():
        database.insert(table, rows)


def matrices(source, refinements=None, **settings):
    """The training set, and its first matrix of tests; or that of the refinements of one candidate."""
    with connect(source) as backend:
        training = TrainingSet.draw(
            prepare(backend, Task.of({"target": "customer.happy", **settings})).problem
        )
        matrix = training.coverage.first_matrices()[0]
        if refinements:
            [[base]] = [
                clause for clause, _ in candidates(training, matrix) if spelled(clause) == refinements
            ]
            matrix = training.coverage.refinements(base)
        return training, matrix


def candidates(training, matrix):
    """Each candidate, with the keys of the customers that its bits stand for."""
    rows = training.coverage.sample.examples.rows
    keys = rows.categorical(training.problem.space.target.key[0])
    keys = np.array([int(keys.levels[code]) for code in keys.codes])
    holds = np.unpackbits(np.ascontiguousarray(matrix.sets.T).view(np.uint8), axis=1, bitorder="little")
    clauses = [group.conditions(index) for group in matrix.groups for index in range(len(group))]
    return [
        (clause, frozenset(keys[bits[: len(keys)] > 0].tolist()))
        for clause, bits in zip(clauses, holds, strict=True)
    ]


def spelled(clause):
    """Such as `account(balance=high, card())`."""
    return ", ".join(
        sorted(
            f"{'no ' * each.negated}{each.join.table}({spelled(each.body)})"
            if isinstance(each, Exists)
            else f"{each.column.name}{each.op}{each.values[0]}"
            for each in clause
        )
    )
