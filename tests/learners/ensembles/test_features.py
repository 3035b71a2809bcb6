"""`export --to features`, against SQL written by hand."""

import re
from dataclasses import replace

import pytest

import foild
from foild.conditions import Test
from foild.logic.names import Column, DataType
from foild.logic.terms import Op
from foild.render.features import feature_columns
from tests.learners.ensembles.conftest import FAILED, task


@pytest.fixture
def rules(learned):
    return learned("rules")


def test_rules_and_their_aggregates_become_named_columns(any_bank, rules):
    sql = rules.to_features(any_bank.dialect, where="age > 30")
    names = "count_payment_failed_is_true_gt_2, age_gt_50_plan_is_b, count_payment_failed_is_true"
    assert list(feature_columns(rules._rules)) == names.split(", ")
    assert any_bank.rows(f"SELECT client_id, {names} FROM ({sql}) AS v ORDER BY 1") == any_bank.rows(
        f"SELECT client_id, CAST({FAILED} >= 3 AS INTEGER), CAST(plan = 'b' AND age > 50 AS INTEGER),"
        f" {FAILED} FROM client c WHERE age > 30 ORDER BY 1"
    )


def test_a_forest_gives_each_of_its_clauses_once_and_the_printed_ones_first(learned):
    model = learned("bagging")._rules
    exported = [each for each in feature_columns(model).values() if isinstance(each, tuple)]
    assert exported[: len(model.rules)] == [rule.body for rule in model.rules]
    assert sorted(map(repr, exported)) == sorted(map(repr, model.scores.clauses()))


def test_names_are_distinct_short_and_plain(rules):
    model, first = rules._rules, rules._rules.rules[0]
    values = ["a b", "A-B", 'x"; DROP TABLE client', "é" * 80, "é" * 81, "!", "?"]
    bodies = [(Test(Column("9 lives", DataType.TEXT), Op.EQ, (value,)),) for value in values]
    bodies.append((Test(Column("client", DataType.TEXT), Op.EQ, ("id",)),))
    target = replace(model.target, key=(Column("Client_Is_Id", DataType.INTEGER),))
    odd = replace(model, target=target, rules=tuple(replace(first, body=body) for body in bodies))
    names = list(feature_columns(odd))
    assert len({*names, "client_is_id"}) == len(bodies) + 1
    assert all(re.fullmatch(r"[a-z]\w*", name) and len(name.encode()) <= 63 for name in names)


def test_a_recursive_model_has_features(duck):
    duck.run(
        "CREATE TABLE node AS SELECT i AS id FROM range(7) AS r(i); ALTER TABLE node ADD PRIMARY KEY (id);"
        "CREATE TABLE edge (a BIGINT REFERENCES node, b BIGINT REFERENCES node);"
        "CREATE TABLE reach (a BIGINT REFERENCES node, b BIGINT REFERENCES node);"
        "INSERT INTO edge SELECT id, id + 1 FROM node WHERE id < 6;"
        "INSERT INTO reach SELECT x.id, y.id FROM node x, node y WHERE x.id < y.id"
    )
    model = foild.learn(duck.source, pos="reach", method="foil-d", recursive=True)
    covered = {row[:2] for row in duck.rows(model.to_features()) if any(row[2:])}
    assert covered == set(duck.rows("FROM reach"))


def test_a_model_with_no_rule_has_none(bank):
    with pytest.raises(foild.InputError, match="no feature to export"):
        foild.learn(bank.source, **task("coin")).to_features()
