"""Conditions that repeat or imply each other become one."""

import pytest

from foild.conditions import Aggregate, Exists, Test, simplify
from foild.conditions.aggregate.measure import Measure, Step
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Function, Join, Op, Ref

X = Column("x", DataType.INTEGER)


CHILD = Join(TableName("child"), ((X, Ref(X)),))


@pytest.mark.parametrize(
    ("clause", "expected"),
    [
        ((Test(X, Op.GT, (1,)), Test(X, Op.GT, (3,)), Test(X, Op.NOT_NULL)), (Test(X, Op.GT, (3,)),)),
        ((Test(X, Op.NE, (1,)), Test(X, Op.NE, (2,))), (Test(X, Op.NE, (1, 2)),)),
        ((Test(X, Op.EQ, (1, 2, 5)), Test(X, Op.LT, (5,))), (Test(X, Op.EQ, (1, 2)),)),
        ((Exists(CHILD), Exists(CHILD, (Test(X, Op.GT, (1,)),))), (Exists(CHILD, (Test(X, Op.GT, (1,)),)),)),
        ((Aggregate(Measure(Function.COUNT, (Step(CHILD),)), Op.LE, 0),), (Exists(CHILD, negated=True),)),
    ],
)
def test_redundant_conditions_become_one(clause, expected):
    assert simplify(clause) == expected
