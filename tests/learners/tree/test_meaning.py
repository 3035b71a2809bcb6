"""What a logical decision tree means: the paper's machines, the scope of a row, and the no side."""

import pytest

import foild
from foild.api.session import prepare
from foild.clauses.decision import splits
from foild.conditions import Exists, Test
from foild.learners.tree.thresholds import ThresholdTuner
from foild.logic.terms import Op
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task

MACHINES = """
    CREATE TABLE machine (machine_id INTEGER PRIMARY KEY, action TEXT);
    CREATE TABLE part (part TEXT PRIMARY KEY);
    CREATE TABLE not_replaceable (part TEXT PRIMARY KEY REFERENCES part);
    CREATE TABLE worn (machine_id INTEGER REFERENCES machine, part TEXT REFERENCES part);
    INSERT INTO part VALUES ('gear'), ('chain'), ('engine'), ('control_unit');
    INSERT INTO not_replaceable VALUES ('engine'), ('control_unit')
"""


def add_machines(database, machines, first=0):
    numbered = list(enumerate(machines, first))
    database.insert("machine", [(number, action) for number, (action, _) in numbered])
    database.insert("worn", [(number, part) for number, (_, parts) in numbered for part in parts])


def predicted(model, database, where=None):
    rows = sorted(model.predict(database.source, where=where), key=lambda row: row["machine_id"])
    return [row["prediction"] for row in rows]


def test_the_papers_four_machines(database):
    database.run(MACHINES)
    add_machines(
        database,
        [
            ("keep", ["gear", "chain"]),
            ("sendback", ["engine", "chain"]),
            ("sendback", ["control_unit"]),
            ("keep", ["chain"]),
        ],
    )
    model = foild.learn(database.source, target="machine.action", method="tree")
    [rule] = model.rules
    assert (rule.predicts, rule.covered, rule.correct) == ("sendback", 2, 2)
    assert "worn" in rule.text and "not_replaceable" in rule.text
    assert any("chance" in warning for warning in model.warnings)
    add_machines(database, [(None, []), (None, ["gear"]), (None, ["gear", "chain", "control_unit"])], first=4)
    assert predicted(model, database, "machine_id >= 4") == ["keep", "keep", "sendback"]


def test_a_node_refines_the_row_above_and_its_no_side_denies_the_whole_query(database):
    """The paper's Figure 3. A machine with parts of both kinds has a replaceable one, yet goes to "yes"."""
    database.run(MACHINES)
    kinds = [
        *[("ok", [])] * 3,
        ("fix", ["gear"]),
        ("fix", ["gear", "chain"]),
        ("sendback", ["engine", "chain"]),
        ("sendback", ["control_unit"]),
    ]
    add_machines(database, kinds * 5)
    model = foild.learn(database.source, target="machine.action", method="tree", lookahead="none")
    [root] = model._rules.scores.trees
    [worn], [refined] = root.question.clauses[0], root.yes.question.clauses[0]
    assert worn == Exists(worn.join) and worn.join.table.name == "worn"
    assert refined.join == worn.join and [part.join.table.name for part in refined.body] == [
        "not_replaceable"
    ]
    assert [(rule.predicts, rule.covered, rule.correct) for rule in model.rules[:1]] == [("sendback", 10, 10)]
    assert [(sum(rule.covers), sum(rule.decides)) for rule in model._rules.rules] == [(10, 10), (20, 10)]
    assert sum(model._rules.otherwise) == 15
    assert predicted(model, database) == [action for action, _ in kinds * 5]


@pytest.fixture
def parts(duck):
    """A machine fails if one part is both hot and loose. Others have a hot part and another that is loose."""
    duck.run("""
        CREATE TABLE machine (machine_id INTEGER PRIMARY KEY, fails BOOLEAN);
        CREATE TABLE part (machine_id INTEGER REFERENCES machine, hot BOOLEAN, loose BOOLEAN)
    """)
    kinds = [[(1, 1), (0, 0)], [(1, 0), (0, 1)], [(0, 1), (0, 0)], [(0, 1), (0, 1)], [(1, 1), (0, 1)]] * 20
    duck.insert("machine", [(number, (1, 1) in kind) for number, kind in enumerate(kinds)])
    duck.insert("part", [(number, *map(bool, part)) for number, kind in enumerate(kinds) for part in kind])
    return duck


@pytest.mark.parametrize(
    ("settings", "tests_by_node"),
    [
        ({}, [2]),
        ({"lookahead": 1}, [1, 2]),
        ({"lookahead": "none", "search": "beam"}, [2]),
        ({"lookahead": "none"}, []),
    ],
)
def test_a_node_goes_as_far_as_its_lookahead_or_beam(parts, settings, tests_by_node):
    model = foild.learn(
        parts.source, target="machine.fails", method="tree", bias={"aggregates": []}, **settings
    )
    [root] = model._rules.scores.trees
    assert [len(split.question.clauses[0][0].body) for split in splits(root)] == tests_by_node
    if tests_by_node:
        assert predicted(model, parts) == [True, False, False, False, True] * 20


def test_the_bias_limits_the_whole_query_and_not_one_node(parts):
    parts.run("UPDATE machine SET fails = machine_id % 5 IN (1, 4)")  # a hot part, and a cold loose one
    settings = {"target": "machine.fails", "method": "tree"}
    free = foild.learn(parts.source, bias={"aggregates": []}, **settings)
    bound = foild.learn(parts.source, bias={"aggregates": [], "max_uses": {"part": 1}}, **settings)
    assert max(len(rule.body) for rule in free._rules.rules) == 2
    assert max(len(rule.body) for rule in bound._rules.rules) == 1


def test_the_rows_of_one_example_share_its_weight_in_discretisation(duck):
    duck.run("""
        CREATE TABLE machine (machine_id INTEGER PRIMARY KEY, fails BOOLEAN);
        CREATE TABLE part (machine_id INTEGER REFERENCES machine, heat DOUBLE PRECISION)
    """)
    # By rows, the first machine's would put the best bound between 8 and 9.
    machines = [(False, [7, 8] * 20), *[(False, [1])] * 6, *[(True, [5])] * 3, *[(True, [9])] * 3]
    duck.insert("machine", [(number, fails) for number, (fails, _) in enumerate(machines)])
    duck.insert("part", [(number, heat) for number, (_, heats) in enumerate(machines) for heat in heats])
    task = Task.of({"target": "machine.fails"})
    with connect(duck.source, task.access) as backend:
        problem = prepare(backend, task).problem
        path = tuple(problem.space.extensions(()))
        [heat] = problem.space.at(path).features
        first, *later = ThresholdTuner(TrainingSet.draw(problem)).bounds(path, Test(heat, Op.NOT_NULL))
    assert (first, sorted(later)) == ((1, 5), [(5, 7), (8, 9)])
