"""A sum of trees with more join paths than SQLite allows in one SELECT."""

import sqlite3

from foild.logic.clause import Aggregate, Exists, Function, Join, Measure, Op, Ref, Step
from foild.logic.decision import Leaf, Link, Question, Split, TreeSum
from foild.logic.names import Column, Kind, TableName
from foild.logic.target import NUMERIC, Target
from foild.model.forest import Forest
from foild.model.sql import find_dialect, model_sql

ID = Column("id", Kind.INTEGER)


def test_sqlite_runs_a_model_of_seventy_tables():
    connection = sqlite3.connect(":memory:")
    connection.executescript("CREATE TABLE t (id int, y real); INSERT INTO t (id) VALUES (0), (1), (2), (3)")
    trees = []
    for number in range(70):
        owner = number % 3
        connection.executescript(f"CREATE TABLE k{number} AS SELECT {owner} AS id UNION ALL SELECT {owner}")
        join = Join(TableName(f"k{number}"), ((ID, Ref(ID)),))
        twice = Aggregate(Measure(Function.COUNT, (Step(join),)), Op.GE, 2)
        for condition in [Exists(join), twice][: 1 + (number < 3)]:
            trees.append(Split(Question(((condition,),)), Leaf((1.0,)), Leaf((0.0,))))
    target = Target(TableName("t"), (ID,), Column("y", Kind.DOUBLE))
    scores = TreeSum((0.0,), tuple(trees), Link.IDENTITY)
    model = Forest(target, NUMERIC, (), (4,), (4,), "boost", scores=scores)
    rows = connection.execute(model_sql(model, find_dialect("sqlite"))).fetchall()
    assert sorted(rows) == [(0, 25, None), (1, 24, None), (2, 24, None), (3, 0, None)]
