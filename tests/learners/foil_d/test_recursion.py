"""Recursive rules: the guard while learning, and WITH RECURSIVE afterwards."""

import pytest

from foild.conditions import Compare, Exists
from foild.db.dialects.duck import DUCKDB
from foild.db.dialects.postgres import POSTGRES
from foild.errors import InputError
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Domain, Target
from foild.logic.terms import Join, Op, Ref
from foild.query.examples import Examples
from foild.query.prediction import predictions
from tests.learners.foil_d.tasks import LINKS, closure, customers, network, relation, run, values

A, B = Column("a", DataType.TEXT), Column("b", DataType.TEXT)
NODES = Domain(((TableName("node"), Column("id", DataType.TEXT)),))
REACH = Target(TableName("can_reach"), (A, B), domains=(NODES, NODES))
LINK = TableName("linked_to")
DIRECT = (Exists(Join(LINK, ((A, Ref(A)), (B, Ref(B))))),)
CALL = Exists(Join(REACH.table, ((A, Ref(B)), (B, Ref(B, 1)))))
ONWARD = (Exists(Join(LINK, ((A, Ref(A)),)), (CALL,)),)


def predicted(database, target, bodies):
    dialect = DUCKDB if database.dialect == "duckdb" else POSTGRES
    outcomes = [(True, 1.0)] * len(bodies) + [(False, 0.0)]
    rows = database.rows(predictions(dialect, Examples(target), bodies, outcomes).sql)
    return sorted((int(a), int(b)) for a, b, prediction, _ in rows if prediction)


def test_learned_rules_derive_the_relation_on_cyclic_data_without_the_stored_positives(database):
    model = run(database.source, **network(database)).model
    database.run("DELETE FROM can_reach; INSERT INTO linked_to VALUES ('8', '3'), ('2', '2')")
    database.run("INSERT INTO can_reach VALUES ('5', '7'), ('2', '0')")
    bodies = [rule.body for rule in model.rules]
    assert predicted(database, model.target, bodies) == closure([*LINKS, (8, 3), (2, 2)])


def test_a_recursive_rule_alone_derives_nothing(database):
    network(database)
    assert predicted(database, REACH, [ONWARD]) == []


def test_rules_may_swap_compare_and_negate_the_arguments(database):
    network(database)
    swapped = (Exists(Join(REACH.table, ((A, Ref(B)), (B, Ref(A))))),)
    assert predicted(database, REACH, [DIRECT, swapped]) == sorted(LINKS + [(b, a) for a, b in LINKS])
    at_an_end = (Compare(A, Op.EQ, Ref(B)), Exists(Join(LINK, ((A, Ref(B)),)), negated=True))
    ends = [(2, 2), (5, 5), (8, 8)]
    expected = sorted(ends + [(a, b) for a, b in closure(LINKS) if (b, b) in ends])
    assert predicted(database, REACH, [at_an_end, ONWARD]) == expected


def test_derivation_passes_through_values_that_no_example_holds(database):
    network(database)
    relation(database, "apart", ["node"] * 2, [(8, 0)])
    database.run("DELETE FROM can_reach WHERE NOT (a = '0' AND b = '8')")
    listed = Target(REACH.table, (A, B), negatives=TableName("apart"), negative_key=(A, B))
    assert predicted(database, listed, [DIRECT, ONWARD]) == [(0, 8)]


@pytest.mark.thinned
def test_two_recursive_rules_share_one_order(database):
    values(database, "person", range(31))
    fathers, mothers = ([(2 * child + side, child) for child in range(15)] for side in (1, 2))
    relation(database, "father", ["person"] * 2, fathers)
    relation(database, "mother", ["person"] * 2, mothers)
    relation(database, "ancestor", ["person"] * 2, closure(fathers + mothers))
    learned = run(database.source, pos="ancestor", recursive=True)
    assert set(learned.rules) == {
        rule
        for parent in ("father", "mother")
        for rule in (f"{parent}(a=X0, b=X1)", f"{parent}(a=X2, b=X1), ancestor(a=X0, b=X2)")
    }
    bodies = [rule.body for rule in learned.model.rules]
    assert predicted(database, learned.model.target, bodies) == closure(fathers + mothers)


def test_recursion_along_a_cycle_is_refused_with_the_reason(duck):
    learned = run(duck.source, **network(duck, [*LINKS, (8, 4)]))
    assert not any("can_reach" in rule for rule in learned.rules)
    assert any("cycle" in warning for warning in learned.warnings)


def test_a_symmetric_relation_is_not_defined_by_itself(duck):
    values(duck, "person", range(12))
    couples = [(i, i ^ 1) for i in range(8)]
    relation(duck, "married", ["person"] * 2, couples)
    relation(duck, "knows", ["person"] * 2, [*couples, *((i, i ^ 2) for i in range(12))])
    assert not any("married" in rule for rule in run(duck.source, pos="married", recursive=True).rules)


def test_the_target_is_no_background_unless_asked(duck):
    network(duck)
    assert not any("can_reach" in rule for rule in run(duck.source, pos="can_reach").rules)


def test_recursion_needs_a_relation(duck):
    with pytest.raises(InputError, match="--pos"):
        run(duck.source, **customers(duck, 50), recursive=True)


@pytest.mark.parametrize("body", [ONWARD * 2, (Exists(ONWARD[0].join, (CALL,), negated=True),)])
def test_recursion_that_sql_cannot_derive_is_refused(body):
    with pytest.raises(InputError, match="once at most"):
        predictions(DUCKDB, Examples(REACH), [DIRECT, body], [(True, 1.0), (True, 1.0), (False, 0.0)])
