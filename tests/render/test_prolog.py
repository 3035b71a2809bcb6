"""The Prolog export. tests/conditions/test_meaning.py checks its meaning on random schemas."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from foild.conditions import AgeTest, Aggregate, Exists, Test
from foild.conditions.aggregate.measure import Measure, Step
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Classes, Domain, Target
from foild.logic.terms import Function, Join, Op, Ref
from foild.model.rules import Rule, RuleList
from foild.render.prolog import program, rule_clauses
from foild.render.prolog.vocabulary import Vocabulary
from tests.fixtures.format1 import ID, LABELLED, MODELS, RECURSIVE, SINK, SOURCE
from tests.reference.prolog import needs_swipl, predicate_names, prolog_predictions, swipl
from tests.render.forests.machines import GLEANER

FLAG = Classes(((False,), (True,)), binary=True)
OWNER, WORD = Column("owner", DataType.INTEGER), Column("word", DataType.TEXT)
THING = TableName("thing")


def model_of(*bodies, target=None):
    rules = tuple(Rule(body, 1, (0, 4), (0, 4)) for body in bodies)
    target = target or Target(THING, (ID,), Column("good", DataType.BOOLEAN))
    return RuleList(target, FLAG, rules, (4, 0), (4, 4), "rules")


def children(table):
    return Join(table, ((OWNER, Ref(ID)),))


def positives(folder, model, rows):
    return sorted(key for key, (value, _) in prolog_predictions(folder, model, rows) if value)


def test_a_rule_reads_as_in_the_literature():
    body = (
        Test(Column("length", DataType.TEXT), Op.EQ, ("short",)),
        Test(Column("closed", DataType.BOOLEAN), Op.EQ, (True,)),
    )
    car = children(TableName("car"))
    target = Target(TableName("eastbound"), (ID,), domains=(Domain(((TableName("train"), ID),)),))
    no_heavy_car = Exists(car, (Test(Column("weight", DataType.DOUBLE), Op.GT, (2.5,)),), negated=True)
    model = model_of((Exists(car, body),), (no_heavy_car,), target=target)
    assert rule_clauses(model) == [
        "eastbound(A) :- car(true, short, A, _).",
        "eastbound(A) :- \\+ (car(_, _, A, B), gt(B, 2.5)).",
    ]
    assert "%   car(closed: boolean, length: text, owner: integer, weight: double)\n" in program(model)


def test_the_program_holds_each_rule_on_one_line():
    lines = program(LABELLED).split("\n")
    assert all(clause in lines for clause in rule_clauses(LABELLED))


@needs_swipl
def test_programs_load_without_warnings_and_without_facts(tmp_path):
    for model in MODELS.values():
        assert swipl(tmp_path, [program(model)], "(prediction(_, _, _) -> true ; write(none))") == "none"


@needs_swipl
def test_facts_written_as_the_header_says_give_the_decision_list(tmp_path):
    day, cutoff = Column("day", DataType.DATE), Column("asof", DataType.DATE)
    target = Target(THING, (ID,), Column("good", DataType.BOOLEAN), cutoff)
    model = model_of((AgeTest(day, Op.LE, (30,)),), (Test(WORD, Op.NE, ("x",)),), target=target)
    model = replace(model, rules=(model.rules[0], replace(model.rules[1], decides=(1, 2))))
    facts = """
        thing(1, date(2024, 3, 1), date(2024, 1, 31), y).
        thing(2, date(2024, 3, 1), date(2024, 1, 30), null).
        thing(3, date(2024, 3, 1), date(2024, 3, 1), @(null)).
    """
    printed = swipl(tmp_path, [program(model), facts], "forall(prediction(K, V, P), writeln(K/V/P))")
    # (4 + 1) / (4 + 2), (2 + 1) / (3 + 2) and (0 + 1) / (4 + 2)
    assert printed.split() == ["[1]/true/0.833333333", "[2]/true/0.6", "[3]/false/0.166666667"]


@needs_swipl
def test_recursion_ends_on_a_cycle_and_ignores_the_listed_positives(tmp_path):
    links = [(1, 2), (2, 3), (3, 2), (4, None), (None, 1)]
    rows = {
        TableName("node"): [{ID: number} for number in (1, 2, 3, 4)],
        TableName("link"): [{SOURCE: one, SINK: other} for one, other in links],
        TableName("reach"): [{SOURCE: 3, SINK: 4}],
    }
    reachable = [(1, 2), (1, 3), (2, 2), (2, 3), (3, 2), (3, 3)]
    assert positives(tmp_path, RECURSIVE, rows) == reachable
    last_link = Exists(Join(TableName("link"), ((SOURCE, Ref(SINK)), (SINK, Ref(SINK, 1)))))
    left = (Exists(Join(TableName("reach"), ((SOURCE, Ref(SOURCE)),)), (last_link,)),)
    model = replace(RECURSIVE, rules=(replace(RECURSIVE.rules[1], body=left), RECURSIVE.rules[0]))
    assert positives(tmp_path, model, rows) == reachable


@needs_swipl
def test_sums_are_exact_and_count_duplicates(tmp_path):
    price, sale = Column("price", DataType.DECIMAL), TableName("sale")
    total = Measure(Function.SUM, (Step(children(sale)),), price)
    model = model_of((Aggregate(total, Op.GE, 0.3), Aggregate(total, Op.LE, 0.3)))
    prices = [(1, "0.1"), (1, "0.1"), (1, "0.1"), (2, "0.1"), (2, "0.2"), (3, "0.1")]
    rows = {
        THING: [{ID: number} for number in (1, 2, 3)],
        sale: [{OWNER: owner, price: Decimal(text)} for owner, text in prices],
    }
    assert positives(tmp_path, model, rows) == [(1,), (2,)]


@needs_swipl
def test_names_and_values_stay_text(tmp_path):
    texts = [
        "'). :- halt(3). %",
        "a\n:- halt(3).\n",
        "*/",
        "/*",
        "\\",
        "é日本😀",
        "\0\r\u2028",
        "X",
        "_",
        "[]",
        "{}",
    ]
    texts += [
        ",",
        "|",
        ":-",
        "-->",
        "$",
        "@(null)",
        "1",
        "dynamic",
        "mod",
        "table",
        "end_of_file",
        "db_is",
        "is",
    ]
    bodies, rows = [], {THING: [{ID: number} for number in range(len(texts) + 1)]}
    for number, text in enumerate(texts):
        table, column = TableName(text), Column(text, DataType.TEXT)
        tests = (Test(column, Op.EQ, (text,)), Test(column, Op.EQ, (text, "other")))
        bodies.append((Exists(children(table), tests),))
        rows[table] = [{OWNER: number, column: text}, {OWNER: len(texts), column: f"{text} "}]
    target = Target(THING, (ID,), Column(texts[1], DataType.BOOLEAN))
    found = positives(tmp_path, model_of(*bodies, target=target), rows)
    assert found == [(number,) for number in range(len(texts))]


@needs_swipl
def test_tables_may_be_named_like_any_predicate_that_is_already_there(tmp_path):
    listing = """
        forall((predicate_property(user:Head, visible), functor(Head, Name, Arity), Arity > 0,
                atom(Name), \\+ sub_atom(Name, 0, 1, _, '$')),
               format('~w ~w~n', [Name, Arity]))
    """
    lines = swipl(tmp_path, [program(RECURSIVE)], listing).splitlines()
    taken = {(name, int(arity)) for name, arity in (line.rsplit(" ", 1) for line in lines)}
    assert {("length", 2), ("is", 2), ("atom", 1), ("known", 1), ("member", 2)} <= taken
    day = Column("day", DataType.DATE)
    while taken:  # a name has one arity in each round
        arities = dict(sorted(taken))
        taken -= set(arities.items())
        body, rows = (
            [Test(day, Op.EQ, (0, 86_400))],
            {THING: [{ID: n, day: date(1970, 1, 1)} for n in (1, 2)]},
        )
        for name, arity in arities.items():
            others = [Column(f"c{number}", DataType.DOUBLE) for number in range(1, arity)]
            body.append(Exists(children(TableName(name)), tuple(Test(each, Op.GT, (0,)) for each in others)))
            rows[TableName(name)] = [{OWNER: 1} | dict.fromkeys(others, 0.5)]
        steps = (Step(body[1].join),)
        body += [Aggregate(Measure(each, steps, OWNER), Op.GE, 1) for each in (Function.MEAN, Function.MAX)]
        assert positives(tmp_path, model_of(tuple(body)), rows) == [(1,)]


@needs_swipl
def test_no_table_takes_a_name_that_a_sum_of_trees_needs(tmp_path):
    names, vocabulary = predicate_names(tmp_path, program(GLEANER)), Vocabulary(GLEANER)
    assert {"between", "foild_leaf", "member"} <= names
    assert [name for name in names if vocabulary.name(name) == name] == []
