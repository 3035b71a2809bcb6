"""The shape of the SELECT for DuckDB and PostgreSQL, and keys that are awkward for it."""

from dataclasses import replace

import pytest

import foild
from foild.conditions import AgeTest, Compare, Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import ROW_NUMBER, Domain, Target
from foild.logic.terms import Clock, Join, Op, Ref
from foild.sources.connect import connect
from foild.syntax import expressions
from tests.render.export.test_servers import ID, PARTS, THING, one_rule

DAY = Column("day", DataType.DATE)
NOTES = Join(TableName("note"), ((ID, Ref(ID, 1)),))


def chosen(database, model):
    return sorted(key for key, holds, _ in database.rows(model.to_sql(database.dialect)) if holds)


@pytest.mark.parametrize("by_comparison", [False, True])
def test_a_nested_join_on_an_outer_key_is_no_cross_join(database, by_comparison):
    database.run(
        "CREATE TABLE thing (id INT); INSERT INTO thing VALUES (1), (2), (3);"
        "CREATE TABLE part (id INT, day DATE); INSERT INTO part VALUES (1, '2024-01-01'), (2, '2024-01-01');"
        "CREATE TABLE note (id INT); INSERT INTO note VALUES (2), (3)"
    )
    inner = Exists(PARTS, (Exists(NOTES),), negated=True)
    if by_comparison:
        same_day = replace(PARTS, on=((DAY, Ref(DAY)),))
        inner = Exists(same_day, (Compare(ID, Op.EQ, Ref(ID, 1)), Exists(NOTES)), negated=True)
    model = one_rule(Exists(PARTS, (inner,)))
    assert "CROSS JOIN" not in model.to_sql(database.dialect)
    assert chosen(database, model) == [1]


def test_a_window_tests_the_cutoff_once():
    recent = Exists(replace(PARTS, clocks=(Clock(DAY),)), (AgeTest(DAY, Op.LE, (30,)),))
    sql = one_rule(recent, target=replace(THING, cutoff=DAY)).to_sql()
    assert (sql.count('"day" < '), sql.count('"day" >= ')) == (1, 1)


def test_a_subquery_is_indented_beyond_the_line_that_opens_it():
    big = Test(ID, Op.GT, (1,))
    nested = Exists(PARTS, (Exists(PARTS, (big,)), big, Exists(PARTS, (big, Exists(PARTS)), negated=True)))
    lines, opened = one_rule(nested).to_sql().splitlines(), []
    for line in lines:
        indent = len(line) - len(line.lstrip())
        if line.lstrip().startswith(")"):
            assert indent == opened.pop()
        assert not opened or indent > opened[-1]
        opened += [indent] * line.endswith("(")


@pytest.mark.parametrize(
    ("sql_type", "stored", "asked"),
    [
        ("DECIMAL(38, 0)", [2**53, 2**53 + 1, 10**20, 10**20 + 1, 0], [2**53 + 1, "1e20", "0.0"]),
        ("DECIMAL(38, 2)", [2**60, f"{2**60}.5", "-0.5", "0.5", 10], [f"{2**60}.500", "-0.50", 10]),
        ("DECIMAL(20, 20)", ["0.1", "0.10000000000000000001"], ["0.10000000000000000001"]),
        ("UBIGINT", [2**64 - 1, 2**64 - 2], [2**64 - 2]),
        ("UHUGEINT", [2**128 - 1, 2**128 - 2], [2**128 - 1]),
    ],
)
def test_long_keys_are_told_apart(database, sql_type, stored, asked):
    if sql_type.startswith("U") and database.dialect == "postgres":
        sql_type = "NUMERIC"
    rows = ", ".join(f"('{each}')" for each in stored)
    database.run(f"CREATE TABLE thing (id {sql_type}); INSERT INTO thing VALUES {rows}")
    with connect(database.source) as backend:
        listed = expressions.one_of(backend.dialect, "", [Column("id", DataType.DECIMAL)], [asked])
        assert backend.rows(f"SELECT count(*) FROM thing WHERE {listed}") == [(len(asked),)]


@pytest.mark.parametrize("name", ["foild_rule", "FOILD_RULE", "foild_label", "foild_", "matched"])
def test_a_key_may_be_named_like_a_working_column(database, name):
    database.run(f'CREATE TABLE thing ("{name}" INT); INSERT INTO thing VALUES (1), (5)')
    key = Column(name, DataType.INTEGER)
    model = one_rule(Test(key, Op.GT, (2,)), target=replace(THING, key=(key,)))
    assert [(row[name], row["prediction"]) for row in model.predict(database.source)] == [
        (1, False),
        (5, True),
    ]


@pytest.mark.parametrize("name", ["prediction", "Probability", "foild_row", "foild_label"])
def test_a_name_that_foild_needs_is_refused(database, name):
    database.run(f'CREATE TABLE thing ("{name}" INT); INSERT INTO thing VALUES (7)')
    key = Column(name, DataType.INTEGER)
    target = replace(THING, key=(ROW_NUMBER if name == ROW_NUMBER.name else key,))
    if name == "foild_label":
        target = Target(THING.table, (key,), domains=(Domain(((THING.table, key),)),))
    with pytest.raises(foild.InputError, match=f'"{name}".*Rename it in a view'):
        one_rule(target=target).predict(database.source)


def test_the_command_line_prints_each_form(cli, model, model_file):
    assert cli("export", model_file, "--dialect", "mysql").out.strip() == model.to_sql("mysql")
    assert cli("export", model_file, "--to", "html").out.strip() == foild.load(model_file).to_html().strip()
    assert "--dialect goes with" in cli.refuses("export", model_file, "--to", "html", "--dialect", "mysql")
