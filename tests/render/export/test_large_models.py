"""Sums of trees that are too wide or too deep for SQLite to take as they stand."""

import math
import sqlite3
from contextlib import closing

import pytest

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.conditions import Aggregate, Exists, Test
from foild.conditions.aggregate.measure import Measure, Step
from foild.db.dialects.registry import find_dialect
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import NUMERIC, Classes, Target
from foild.logic.terms import Function, Join, Op, Ref
from foild.model.forest import Forest
from foild.render.sql import model_sql

ID, X = Column("id", DataType.INTEGER), Column("x", DataType.INTEGER)


@pytest.fixture
def sqlite():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("CREATE TABLE t (id int, x int, y int)")
        connection.execute("INSERT INTO t (id, x) VALUES (0, NULL), (1, 3), (2, 25), (3, 99)")
        yield connection


def predicted(sqlite, scores, classes=NUMERIC):
    target = Target(TableName("t"), (ID,), Column("y", DataType.INTEGER))
    totals = (1,) * len(classes)
    model = Forest(target, classes, (), totals, totals, "boost", scores=scores)
    return [row[1] for row in sorted(sqlite.execute(model_sql(model, find_dialect("sqlite"))))]


def above(value):
    return Question(((Test(X, Op.GT, (value,)),),))


def test_seventy_tables_are_joined(sqlite):
    trees = []
    for number in range(70):
        owner = number % 3
        sqlite.execute(f"CREATE TABLE k{number} AS SELECT {owner} AS id UNION ALL SELECT {owner}")
        join = Join(TableName(f"k{number}"), ((ID, Ref(ID)),))
        twice = Aggregate(Measure(Function.COUNT, (Step(join),)), Op.GE, 2)
        for condition in [Exists(join), twice][: 1 + (number < 3)]:
            trees.append(Split(Question(((condition,),)), Leaf((1.0,)), Leaf((0.0,))))
    assert predicted(sqlite, TreeSum((0.0,), tuple(trees), Link.IDENTITY)) == [25, 24, 24, 0]


def test_a_tree_may_say_yes_forty_times(sqlite):
    node = Leaf((40.0,))
    for value in reversed(range(40)):
        node = Split(above(value), node, Leaf((float(value),)))
    assert predicted(sqlite, TreeSum((0.0,), (node,), Link.IDENTITY)) == [0, 3, 25, 40]


def test_each_class_is_summed_once_for_an_example(sqlite):
    calls = []
    sqlite.create_function("exp", 1, lambda value: calls.append(value) or math.exp(value), deterministic=True)
    tree = Split(above(10), Leaf((0.0, 1.0, 2.0)), Leaf((2.0, 1.0, 0.0)))
    scores = TreeSum((0.0,) * 3, (tree,), Link.LOGISTIC)
    assert predicted(sqlite, scores, Classes(((7,), (8,), (9,)), binary=False)) == [7, 7, 9, 9]
    assert len(calls) == 4 * 3
