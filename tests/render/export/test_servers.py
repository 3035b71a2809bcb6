"""SQL for Snowflake, BigQuery and MySQL. None runs here: sqlglot reads it back, and DuckDB runs that."""

from collections import Counter
from dataclasses import replace
from functools import reduce

import duckdb
import pytest
import sqlglot
from hypothesis import settings
from sqlglot import exp

import foild
from foild.conditions import Compare, Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import ROW_NUMBER, Classes, Domain, Target
from foild.logic.terms import Join, Op, Ref
from foild.model.rules import Rule, RuleList
from tests.conditions.test_meaning import expected_predictions, plain_rows
from tests.reference.values import meaning
from tests.render.export.portable import case

SERVERS = ("snowflake", "bigquery", "mysql")
_TIME_PARTS = ("TIME_TO_SEC(", "MICROSECOND(")
ID, WORD = Column("id", DataType.INTEGER), Column("word", DataType.TEXT)
THING = Target(TableName("thing"), (ID,), Column("good", DataType.BOOLEAN))
PARTS = Join(TableName("part"), ((ID, Ref(ID)),))


def one_rule(*body, target=THING, totals=(5, 5)):
    rule = Rule(body, 1, (0, 5), (0, 5))
    return foild.Model(RuleList(target, Classes(((False,), (True,)), True), (rule,), (5, 0), totals, "rules"))


def read_back(sql, dialect):
    def for_duckdb(node):
        """What sqlglot parses, but does not translate."""
        if isinstance(node, exp.Collate):
            return node.this.transform(for_duckdb)
        if isinstance(node, exp.Cast) and node.to.this == exp.DataType.Type.CHARACTER_SET:
            if isinstance(node.this, exp.HexString):
                return exp.Literal.string(bytes.fromhex(node.this.this).decode())
            return exp.Cast(this=node.this.transform(for_duckdb), to=exp.DataType.build("TEXT"))
        if isinstance(node, exp.Mul) and node.this.sql().upper().startswith("UNIX_TIMESTAMP("):
            return sqlglot.parse_one(f"epoch_us({node.find(exp.Column).sql('duckdb')})", "duckdb")
        if isinstance(node, exp.Anonymous | exp.Func) and node.sql().upper().startswith(_TIME_PARTS):
            [time] = node.find_all(exp.Column)
            form = "epoch({})" if "TIME_TO_SEC" in node.sql().upper() else "(microsecond({}) % 1000000)"
            return sqlglot.parse_one(form.format(time.sql("duckdb")), "duckdb")
        return node

    [tree] = sqlglot.parse(sql, dialect)
    for derived in (each for each in tree.find_all(exp.CTE) if each.alias == "foild_derived"):
        halves = ([], [])  # DuckDB wants all the recursive terms on the right of one UNION
        for term in derived.this.flatten():
            halves[any(table.name == derived.alias for table in term.find_all(exp.Table))].append(term)
        derived.set("this", exp.union(*(reduce(exp.union, half).subquery() for half in halves)))
    return tree.transform(for_duckdb).sql("duckdb")


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(settings().max_examples // 2))
def test_read_back_it_predicts_as_the_evaluator_does(seed):
    schema, models = case(seed, any_name=False)
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(f"SET TimeZone = 'UTC'; {schema.sql()}")
        for model, dialect in ((model, dialect) for model in models for dialect in SERVERS):
            try:
                sql = foild.Model(model).to_sql(dialect)
            except foild.InputError as error:
                assert any(why in str(error) for why in ("a relation", "recursive", "negation", "a result"))
                continue
            found = Counter(
                (tuple(map(meaning, key)), (meaning(value), probability))
                for *key, value, probability in plain_rows(connection, read_back(sql, dialect))
            )
            assert found == expected_predictions(schema, model), dialect


@pytest.mark.parametrize(
    ("dialect", "value", "written"),
    [
        ("snowflake", "it's\\\n", r"""e."WORD" = 'it''s\\\n'"""),
        ("bigquery", "it's\\\n", r"e.`word` = 'it\'s\\\n'"),
        ("mysql", "it's", "CONVERT(e.`word` USING utf8mb4) COLLATE utf8mb4_0900_bin = 'it''s'"),
        ("mysql", "a\\", " = CONVERT(X'615c' USING utf8mb4)"),
    ],
)
def test_text_is_written_in_the_engines_own_way(dialect, value, written):
    assert written in one_rule(Test(WORD, Op.EQ, (value,))).to_sql(dialect)


@pytest.mark.parametrize(
    ("dialect", "name", "written"),
    [
        ("snowflake", "order", 'e."ORDER"'),
        ("snowflake", "OrderId", 'e."OrderId"'),
        ("snowflake", 'a "b"', 'e."a ""b"""'),
        ("mysql", "a`b", "e.`a``b`"),
    ],
)
def test_names_are_written_in_the_engines_own_way(dialect, name, written):
    assert written in one_rule(Test(Column(name, DataType.INTEGER), Op.GT, (1,))).to_sql(dialect)


@pytest.mark.parametrize("dialect", SERVERS)
def test_a_filter_is_kept_as_it_was_typed(dialect):
    where = "word <> 'it\\'s'\nAND id > 0"
    assert where in one_rule(Exists(PARTS)).to_sql(dialect, where=where)


_RELATION = Target(TableName("thing"), (ID,), domains=(Domain(((PARTS.table, ID),)),))
_CALL = Exists(PARTS, (Exists(Join(_RELATION.table, ((ID, Ref(ID)),))),))
_FAR = Exists(PARTS, (Exists(PARTS, (Compare(ID, Op.NE, Ref(ID, 2)),), negated=True),), negated=True)
_MANY = [Exists(PARTS, (Test(ID, Op.GT, (number,)),)) for number in range(64)]


@pytest.mark.parametrize(
    ("dialects", "model", "why"),
    [
        ("snowflake bigquery", one_rule(_CALL, target=_RELATION), "recursive"),
        ("snowflake bigquery", one_rule(Exists(PARTS, (_FAR,))), "nested negation"),
        ("mysql sqlite", one_rule(*_MANY), "more than 6"),
        ("bigquery mysql", one_rule(Test(Column("a\nb", DataType.TEXT), Op.IS_NULL)), "the name"),
        ("", one_rule(Test(Column("tags", DataType.ARRAY), Op.HAS, ("a",))), "thing.tags"),
        ("", one_rule(Test(Column("wait", DataType.INTERVAL), Op.GT, (60,))), "thing.wait"),
        ("", one_rule(Test(Column("ID", DataType.INTEGER), Op.GT, (1,))), "differ only in case"),
        ("", one_rule(target=_RELATION, totals=(250_000, 5)), "closed world"),
        ("postgres sqlite", one_rule(target=replace(THING, key=(ROW_NUMBER,))), "--key"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_dialect_cannot_express_is_refused(dialects, model, why):
    assert model.to_sql("duckdb")
    for dialect in dialects.split() or (*SERVERS, "sqlite"):
        with pytest.raises(foild.InputError, match=why) as refusal:
            model.to_sql(dialect)
        assert "\n" not in str(refusal.value)
