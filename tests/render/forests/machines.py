"""Machines with worn parts, after Blockeel and De Raedt's example, and models of them made by hand."""

from dataclasses import replace

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.conditions import Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import NUMERIC, Classes, Target
from foild.logic.terms import Join, Op, Ref, Wording
from foild.model.forest import Forest
from foild.model.rules import Alike, Errors, Rule, Trial

ID, OWNER = Column("id", DataType.INTEGER), Column("machine_id", DataType.INTEGER)
AGE, NAME = Column("age", DataType.INTEGER), Column("name", DataType.TEXT)
PARTS = Join(TableName("part"), ((OWNER, Ref(ID)),), wording=Wording.CHILD)
IS_WORN = Test(Column("worn", DataType.BOOLEAN), Op.EQ, (True,))
IS_FIXED = Test(Column("replaceable", DataType.BOOLEAN), Op.EQ, (False,))
WORN, BEYOND_REPAIR = (Exists(PARTS, (IS_WORN,)),), (Exists(PARTS, (IS_FIXED, IS_WORN)),)
OLD = (Test(AGE, Op.GT, (10,)),)

# Machine 2 has a worn part and a part that cannot be replaced, but they are not the same one.
SQL = """
    CREATE TABLE machine (id INTEGER PRIMARY KEY, age INTEGER, action TEXT, fails BOOLEAN, cost INTEGER);
    CREATE TABLE part (machine_id INTEGER REFERENCES machine, name TEXT, worn BOOLEAN, replaceable BOOLEAN);
    INSERT INTO machine VALUES
        (1, 12, 'sendback', true, 90), (2, 3, 'fix', true, 50),
        (3, 20, 'ok', false, 25), (4, 1, 'ok', false, 10);
    INSERT INTO part VALUES
        (1, 'engine', true, false), (1, 'gear', true, true),
        (2, 'gear', true, true), (2, 'engine', false, false), (3, 'wheel', false, true)
"""


def ask(clause, yes, no, gain=0.0):
    return Split(Question((clause,)), yes, no, gain)


def target(label, kind):
    return Target(TableName("machine"), (ID,), Column(label, kind))


_ACTIONS = ask(
    WORN,
    ask(BEYOND_REPAIR, Leaf((0.1, 0.1, 0.8), (0, 0, 1)), Leaf((0.1, 0.8, 0.1), (0, 1, 0)), 1.0),
    Leaf((0.9, 0.05, 0.05), (2, 0, 0)),
    3.0,
)
TREE = Forest(
    target("action", DataType.TEXT),
    Classes((("ok",), ("fix",), ("sendback",)), binary=False),
    (Rule(BEYOND_REPAIR, 2, (0, 0, 1), (0, 0, 1)), Rule(WORN, 2, (0, 1, 1), (0, 1, 0))),
    (2, 0, 0),
    (2, 1, 1),
    "tree",
    scores=TreeSum((0.0, 0.0, 0.0), (_ACTIONS,), Link.IDENTITY),
)

_COSTS = (
    ask(WORN, ask(OLD, Leaf((35.0,)), Leaf((10.0,)), 1.0), Leaf((-20.0,)), 6.0),
    ask(OLD, Leaf((5.0,)), Leaf((-5.0,)), 1.0),
)
COSTS = Forest(
    target("cost", DataType.INTEGER),
    NUMERIC,
    (Rule(WORN, 0, (2,), (2,), mean=70.0), Rule(OLD, 0, (2,), (1,), mean=57.5)),
    (1,),
    (4,),
    "boost",
    held_out=Trial("others", (5,), ((3,), (1,)), ((3,), (0,), (2,)), errors=Errors(7.5, 9.25)),
    scores=TreeSum((43.75,), _COSTS, Link.IDENTITY),
)

_EITHER = (WORN, OLD)
_POINTS = Split(
    Question(_EITHER, 2),
    Leaf((0.9,), (1, 9)),
    Split(Question(_EITHER, 1), Leaf((0.4,), (9, 6)), Leaf((0.1,), (70, 5))),
)
_GROUPS = Alike((0.1, 0.9), 1, (0, 2)), Alike((0.6, 0.4), 1, (2, 1)), Alike((0.9, 0.1), 0, (4, 1))
GLEANER = Forest(
    target("fails", DataType.BOOLEAN),
    Classes(((False,), (True,)), binary=True),
    (Rule(WORN, 1, (4, 12), (4, 12)),),
    (76, 8),
    (80, 20),
    "gleaner",
    held_out=Trial("others", (6, 4), ((1, 3),), ((1, 3), (5, 1)), _GROUPS),
    scores=TreeSum((0.0,), (_POINTS,), Link.IDENTITY, 0.25),
)

_ODDS = ask(WORN, Leaf((2.0,)), Leaf((-1.0,)), 3.0), ask(OLD, Leaf((-0.5,)), Leaf((0.25,)), 1.0)
BOOSTED = replace(
    GLEANER,
    rules=(*GLEANER.rules, Rule(OLD, 0, (38, 2), (36, 0))),
    otherwise=(40, 8),
    method="boost",
    held_out=None,
    scores=TreeSum((-0.5,), _ODDS, Link.LOGISTIC),
)

MODELS = {"tree": TREE, "costs": COSTS, "gleaner": GLEANER, "boosted": BOOSTED}
