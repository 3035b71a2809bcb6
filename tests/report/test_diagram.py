"""The drawing of a rule's joins stays legible, and the schema that a model keeps stays small."""

import random
from itertools import combinations

import duckdb
import pytest

import foild
from foild.conditions import Compare, Exists
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Join, Op, Ref
from foild.model.rules import SchemaLink
from foild.report.diagram import diagram_of
from foild.report.route import Route

ID, OWNER = Column("id", DataType.INTEGER), Column("owner", DataType.INTEGER)
LOAN, ACCOUNT, MOVE = TableName("loan"), TableName("account"), TableName("move")
LINKS = [SchemaLink(child, ("owner",), ACCOUNT, ("id",)) for child in (LOAN, MOVE)]


def tangle(count, seed):
    """A rule that reads so many tables, with self-joins and cycles."""
    dice = random.Random(seed)
    tables = [TableName(f"t{n}" + "_long" * dice.randrange(7)) for n in range(count)]
    parents = {n: dice.randrange(n) for n in range(1, count)}

    def body(n, depth):
        parts = [
            Exists(Join(tables[child], ((OWNER, Ref(ID)),)), body(child, depth + 1), dice.random() < 0.2)
            for child in parents
            if parents[child] == n
        ]
        parts += [Exists(Join(tables[n], ((OWNER, Ref(OWNER)),)))] * (dice.random() < 0.2)
        return (*parts, *[Compare(ID, Op.NE, Ref(ID, depth))] * (depth > 1 and dice.random() < 0.2))

    return tables, body(0, 0)


@pytest.mark.parametrize("count", range(1, 16))
def test_every_table_is_drawn_apart_and_in_the_frame(count):
    for seed in range(10):
        tables, body = tangle(count, seed)
        diagram = diagram_of(Route(body, tables[0], ()), ())
        assert {box.full_name for box in diagram.boxes} == set(map(str, tables))
        for box in diagram.boxes:
            assert 0 <= box.x <= diagram.width - box.width
            assert 0 <= box.y <= diagram.height - box.height
        for one, other in combinations(diagram.boxes, 2):
            assert one.x + one.width < other.x or one.y + one.height < other.y
        for x, y in (edge.middle for edge in diagram.edges):
            assert 8 <= x <= diagram.width - 8
            assert 8 <= y <= diagram.height - 8
            assert not any(0 < x - box.x < box.width and 0 < y - box.y < box.height for box in diagram.boxes)


def test_a_join_between_siblings_is_drawn_through_their_parent():
    route = Route((Exists(Join(MOVE, ((OWNER, Ref(OWNER)),))),), LOAN, LINKS)
    assert [(leg.tables, leg.text) for leg in route.legs] == [
        ((LOAN, ACCOUNT, MOVE), "loan.owner = move.owner")
    ]
    roles = {box.name: box.role for box in diagram_of(route, LINKS).boxes}
    assert roles == {"loan": "home", "account": "passed", "move": "read"}


def test_a_join_on_two_rows_closes_a_cycle():
    closing = Exists(Join(MOVE, ((OWNER, Ref(ID)), (ID, Ref(ID, 1)))))
    route = Route((Exists(Join(ACCOUNT, ((ID, Ref(OWNER)),)), (closing,)),), LOAN, LINKS)
    assert [leg.tables for leg in route.legs] == [(LOAN, ACCOUNT), (ACCOUNT, MOVE), (LOAN, MOVE)]


def test_a_model_keeps_little_of_a_large_schema():
    connection = duckdb.connect()
    connection.execute(
        "CREATE TABLE hub (id INT PRIMARY KEY, hot BOOLEAN);"
        "INSERT INTO hub SELECT range, range % 3 = 0 FROM range(90);"
        + "".join(f"CREATE TABLE spoke{n} (hub INT REFERENCES hub);" for n in range(40))
        + "INSERT INTO spoke9 SELECT id FROM hub WHERE hot"
    )
    links = foild.learn(connection, target="hub.hot", infer=False, max_depth=1)._rules.run.links
    assert len(links) == 21
    assert links[0].child.name == "spoke9"
