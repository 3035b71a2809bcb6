"""Each lookahead offers the candidates that its paper defines, with the right counts."""

import random
from collections import defaultdict
from itertools import combinations_with_replacement

import pytest

from foild.api.session import prepare
from foild.candidates import conjunction_lookahead, lookahead
from foild.clauses.tree import size, threshold_addresses
from foild.conditions import Exists
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task
from tests.candidates.bank import CHILDREN, FACTS, VALUES, candidates, matrices, spelled
from tests.sample.test_sample import prepared_task, some_candidates

HAPPY = {key for key, _, happy in FACTS["customer"] if happy}


def precomputed_tables():
    """The paper's T: for each type and constant, the predicates that hold with it as their input."""
    tables = defaultdict(lambda: defaultdict(set))
    for table, (column, values) in VALUES.items():
        for value in values:
            tables[column][value].add(f"{column}={value}")
            if len(values) > 2:
                tables[column][value] |= {f"{column}<>{other}" for other in values if other != value}
        for child in CHILDREN[table]:
            for _, owner, _ in FACTS[child]:
                tables[table][owner].add(f"{child}()")
    return tables


def compute_counts(bindings_of):
    """Figure 1. `bindings_of` runs the extended clause on an example, and gives its new variables by type."""
    tables, counts = precomputed_tables(), defaultdict(lambda: [0, 0])
    for example, _, happy in FACTS["customer"]:
        if bindings := bindings_of(example):
            holds = {""}
            for binding in bindings:
                for kind, constant in binding.items():
                    holds |= tables[kind][constant]
            for feature in holds:
                counts[feature][happy] += 1
    return counts


def counts_in(training, matrix):
    return {
        spelled(clause): [len(keys - HAPPY), len(keys & HAPPY)]
        for clause, keys in candidates(training, matrix)
    }


def test_the_features_of_a_first_join_have_the_counts_of_figure_1(source):
    expected = compute_counts(
        lambda example: [
            {"account": key, "balance": balance}
            for key, owner, balance in FACTS["account"]
            if owner == example
        ]
    )
    found = counts_in(*matrices(source))
    assert len(expected) == 9
    assert {feature: found[f"account({feature})"] for feature in expected} == expected


def test_the_features_of_a_join_within_a_clause_have_the_counts_of_figure_1(source):
    expected = compute_counts(
        lambda example: [
            {"card": card, "brand": brand}
            for key, owner, balance in FACTS["account"]
            for card, account, brand in FACTS["card"]
            if (owner, balance, account) == (example, "high", key)
        ]
    )
    found = counts_in(*matrices(source, refinements="account(balance=high)"))
    assert len(expected) == 3
    assert {feature: found[f"account(balance=high, card({feature}))"] for feature in expected} == expected


def conditions(table, literals):
    """By brute force, the rows of a table for which each single condition of so many literals holds."""
    found = set()
    if literals == 1:
        position = 1 if table == "customer" else 2
        for value in VALUES[table][1]:
            found.add(frozenset(row[0] for row in FACTS[table] if row[position] == value))
            found.add(frozenset(row[0] for row in FACTS[table] if row[position] != value))
    for child in CHILDREN[table]:
        for rows in conjunctions(child, literals - 1):
            owners = frozenset(owner for key, owner, _ in FACTS[child] if key in rows)
            found |= {owners, frozenset(row[0] for row in FACTS[table]) - owners}
    return found


def conjunctions(table, literals):
    if not literals:
        return {frozenset(row[0] for row in FACTS[table])}
    return {
        first & rest
        for length in range(1, literals + 1)
        for rest in conjunctions(table, literals - length)
        for first in conditions(table, length)
    }


@pytest.mark.parametrize("depth", range(4))
def test_a_fixed_depth_tries_every_conjunction_of_one_literal_more(depth, duck_source):
    training, matrix = matrices(duck_source, lookahead=depth)
    offered = candidates(training, matrix)
    assert max(size(clause) for clause, _ in offered) == depth + 1
    [everyone] = conjunctions("customer", 0)
    sets = {keys for _, keys in offered}
    sets |= {
        everyone - keys for (_, keys), negatable in zip(offered, matrix.negatable, strict=True) if negatable
    }
    expected = set().union(*(conjunctions("customer", literals + 1) for literals in range(depth + 1)))
    assert expected - sets <= {frozenset(), everyone}
    assert not training.coverage.warnings()


def test_a_fixed_depth_tries_conjunctions_within_a_join(duck_source):
    found = counts_in(*matrices(duck_source, refinements="account()", lookahead=1))
    literals = ["balance=high", "card()", "no loan()"]
    for one, other in combinations_with_replacement(literals, 2):
        assert (f"account({one}, {other})" in found) == (one != other)
    assert "account(card(brand=gold))" in found
    assert "account(balance=high, card(brand=gold))" not in found


@pytest.mark.parametrize(
    ("settings", "offered", "withheld"),
    [
        ({"lookahead": "none"}, ["region=east", "account()"], ["account(balance=high)"]),
        # Every customer has an account, or several, but many an account has no card.
        (
            {"lookahead": "macros"},
            ["account(balance=high)", "account(card())"],
            ["account()", "account(card(brand=gold))"],
        ),
        ({"lookahead": "determinate"}, ["account()"], ["account(balance=high)"]),
        (
            {"lookahead": "none", "template": "account -> card"},
            ["account()", "account(card())"],
            ["account(balance=high)", "account(loan())", "account(card(brand=gold))"],
        ),
        (
            {"lookahead": "none", "template": ["ACCOUNT -> Balance and card", '"card" -> brand']},
            ["account(balance=high, card())", "account(balance=low, card(brand=gold))"],
            ["account(balance=high)", "account(balance=high, loan())"],
        ),
        (
            {"lookahead": "none", "template": "* -> *"},
            ["account(balance=high)", "account(loan())"],
            ["account(loan(purpose=car))"],
        ),
        (
            {"lookahead": 1, "template": "loan -> *"},
            ["account(loan(purpose=car))"],
            ["account(card(brand=gold))"],
        ),
        (
            {"template": "account -> card, loan"},
            ["account(card(), loan())", "account(card(brand=gold))"],
            ["account(balance=high, card())"],
        ),
    ],
)
def test_what_a_first_step_may_add(settings, offered, withheld, duck_source):
    found = counts_in(*matrices(duck_source, **settings))
    assert [each for each in (*offered, *withheld) if each in found] == offered


def test_a_lookahead_keeps_to_its_room_and_says_so(duck_source, monkeypatch):
    monkeypatch.setattr(lookahead, "FIRST_ROOM", conjunction_lookahead.FIRST_ROOM._replace(candidates=20))
    training, matrix = matrices(duck_source, lookahead=2)
    assert 0 < sum(len(group) for group in matrix.groups if group.are_conjunctions) <= 2 * 20
    assert "only some of its conjunctions" in training.coverage.warnings()[0]


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(2))
def test_on_random_schemas_conjunctions_count_alike_in_bits_in_arrays_and_in_sql(seed, database, monkeypatch):
    for room in ("FIRST_ROOM", "LATER_ROOM"):
        monkeypatch.setattr(lookahead, room, conjunction_lookahead.Room(6, 600, 1 << 20, 1 << 20))
    monkeypatch.setattr(conjunction_lookahead, "_MOST_OPERANDS", 256)
    dice, task = random.Random(seed), prepared_task(database, seed)
    with connect(database.source) as backend:
        training = TrainingSet.draw(prepare(backend, Task.of(task | {"lookahead": 2 + seed % 2})).problem)
        sampled, exact = training.sample_scorer(1), training.exact_scorer(1)
        first = training.coverage.first_matrices()[0]
        joined = [each[0] for _, each in some_candidates(first, dice, 30) if isinstance(each[0], Exists)]
        for matrix in (first, *map(training.coverage.refinements, joined[:2])):
            from_bits = sampled.scorer.of_matrix(matrix, ())
            tried = dict(some_candidates(matrix, dice, 60))
            assert [tuple(from_bits[:, index]) for index in tried] == sampled.count(list(tried.values()))
            # A raw cut is a value that was seen, and is not meant to survive rounding in SQL.
            plain = [clause for clause in tried.values() if not threshold_addresses(clause)][:4]
            assert sampled.count(plain) == exact.count(plain)
