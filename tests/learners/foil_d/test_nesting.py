"""A nested clause means what its flat literals mean."""

import operator

from hypothesis import given
from hypothesis import strategies as st

from foild.clauses.literals import Compared, Joined, Tested, Variable
from foild.clauses.nesting import depth, nest
from foild.conditions import Compare, Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.terms import Join, Op, Ref

COLUMNS = A, B = Column("a", DataType.INTEGER), Column("b", DataType.INTEGER)
OPS = {Op.EQ: operator.eq, Op.NE: operator.ne, Op.GT: operator.gt, Op.LT: operator.lt}
ROWS = [dict(zip(COLUMNS, row, strict=True)) for row in [(0, 1), (0, 2), (1, 1), (1, 3), (2, 0), (3, 2)]]


def joined(row, *pairs, negated=False):
    join = Join(TableName("r"), tuple((own, Ref(variable.column)) for own, variable in pairs))
    return Joined(row, join, tuple(variable for _, variable in pairs), negated)


@st.composite
def bodies(draw):
    rows, body = [0], []
    for number in range(1, draw(st.integers(2, 7))):
        variables = st.builds(Variable, st.sampled_from(rows.copy()), st.sampled_from(COLUMNS))
        sort = draw(st.sampled_from(["join", "join", "negated", "test", "compare"]))
        if sort == "test":
            body.append(Tested(draw(st.sampled_from(rows)), Test(B, Op.NE, (draw(st.integers(0, 3)),))))
        elif sort == "compare":
            body.append(Compared(draw(variables), draw(st.sampled_from(list(OPS))), draw(variables)))
        else:
            columns = draw(st.sampled_from([[A], [B], [A, B]]))
            body.append(joined(number, *((own, draw(variables)) for own in columns), negated=sort != "join"))
            rows += [number] * (sort == "join")
    return body


def flat_holds(body, rows):
    if not body:
        return True
    literal, *rest = body
    given_values = [rows[variable.row][variable.column] for variable in literal.inputs]
    if isinstance(literal, Tested):
        return given_values[0] != literal.test.values[0] and flat_holds(rest, rows)
    if isinstance(literal, Compared):
        return OPS[literal.op](*given_values) and flat_holds(rest, rows)
    matches = [row for row in ROWS if [row[own] for own in literal.columns] == given_values]
    if literal.negated:
        return not matches and flat_holds(rest, rows)
    return any(flat_holds(rest, rows | {literal.row: row}) for row in matches)


def tree_holds(condition, rows):
    if isinstance(condition, Test):
        return rows[-1][condition.column] != condition.values[0]
    if isinstance(condition, Compare):
        other = rows[-1 - condition.other.up][condition.other.column]
        return OPS[condition.op](rows[-1][condition.column], other)
    return condition.negated != any(
        all(row[own] == rows[-1 - ref.up][ref.column] for own, ref in condition.join.on)
        and all(tree_holds(inner, [*rows, row]) for inner in condition.body)
        for row in ROWS
    )


@given(bodies())
def test_nesting_keeps_the_meaning(body):
    clause = nest(body)
    for example in ({A: a, B: b} for a in range(4) for b in range(4)):
        assert all(tree_holds(condition, [example]) for condition in clause) == flat_holds(body, {0: example})


def test_literals_stand_as_high_as_their_variables_allow():
    left, right = joined(1, (A, Variable(0, A))), joined(2, (A, Variable(0, B)))
    on_example, on_left = Test(A, Op.NE, (1,)), Test(B, Op.NE, (2,))
    body = [left, right, Tested(1, on_left), Tested(0, on_example)]
    assert set(nest(body)) == {on_example, Exists(left.join, (on_left,)), Exists(right.join)}
    assert depth(body) == 1
    assert depth([*body, Compared(Variable(2, B), Op.EQ, Variable(1, B))]) == 2
