"""Sums of trees as they are printed, drawn and explained."""

import math
from dataclasses import replace

import pytest

from foild import Model
from foild.clauses.decision import Leaf, Link, TreeSum
from foild.conditions import Compare, Exists, Test
from foild.logic.names import Column, DataType, TableName
from foild.logic.target import Classes
from foild.logic.terms import Join, Op, Ref, Wording
from foild.render.outline import outline
from tests.render.forests import machines as made
from tests.render.forests.machines import AGE, BOOSTED, COSTS, GLEANER, ID, IS_WORN, NAME, PARTS, TREE, ask
from tests.report import hostile
from tests.report.pages import parse

MAKER = Join(TableName("maker"), ((ID, Ref(NAME)),), single=True, wording=Wording.PARENT, noun="maker")
FAULTS = Join(TableName("fault"), ((NAME, Ref(NAME)),), wording=Wording.CHILD)
GEAR = Test(NAME, Op.EQ, ("gear",))


def over(age):
    return Test(AGE, Op.GT, (age,))


def with_tree(model, tree):
    return replace(model, rules=(), scores=replace(model.scores, trees=(tree,)))


def test_a_tree_prints_as_a_tree():
    assert str(Model(TREE)).split("\n") == [
        "The 3 classes of machine.action, from 4 examples",
        "A tree with 3 leaves.",
        "",
        "it has a part with worn = true?",
        "├─ yes: some such part has replaceable = false?",
        "│  ├─ yes: → sendback    1 of 1 correct (100%)",
        "│  └─ no:  → fix         1 of 1 correct (100%)",
        "└─ no:  → ok             2 of 2 correct (100%)",
    ]


@pytest.mark.parametrize(
    ("above", "asked", "lines"),
    [
        ([Exists(PARTS, (over(1),))], Exists(PARTS, (over(5),)), ["some such part has age > 5"]),
        ([Exists(PARTS, (over(5),))], Exists(PARTS, (over(1),)), ["it has a part with age > 1"]),
        ([Exists(PARTS, (IS_WORN,))], Exists(PARTS, (GEAR,)), ["it has a part with name = 'gear'"]),
        ([Exists(MAKER, (GEAR,))], Exists(MAKER, (over(5), GEAR)), ["its maker has age > 5"]),
        (
            [Exists(PARTS, (GEAR,))],
            Exists(PARTS, (GEAR, Exists(MAKER, (over(5),)))),
            ["there is some such part", "  whose maker has age > 5"],
        ),
        (
            [Exists(PARTS, (Exists(FAULTS, (GEAR,)),))],
            Exists(PARTS, (Exists(FAULTS, (over(5), GEAR)),)),
            ["some such fault has age > 5"],
        ),
        (
            [Exists(PARTS, (Exists(FAULTS),))],
            Exists(PARTS, (Exists(FAULTS, (Compare(AGE, Op.GT, Ref(AGE, 1)),)),)),
            ["it has a part", "  that has a fault with age > part.age"],
        ),
        (
            [Exists(PARTS, (GEAR,)), Exists(PARTS, (IS_WORN,))],
            Exists(PARTS, (over(5), GEAR)),
            ["it has a part with age > 5 and name = 'gear'"],
        ),
        (
            [Exists(PARTS, (GEAR,))],
            Exists(PARTS, (over(5), GEAR), negated=True),
            ["it has no part with age > 5 and name = 'gear'"],
        ),
    ],
)
def test_a_question_is_shortened_only_where_that_cannot_mislead(above, asked, lines):
    leaf = Leaf((1.0, 0.0, 0.0))
    inner = ask((asked,), leaf, leaf)
    root = outline(with_tree(TREE, ask(tuple(above), inner, inner)))
    assert root.yes.lines == lines
    assert "such" not in " ".join(root.no.lines)


def test_a_leaf_is_a_rule_for_the_class_that_it_predicts():
    assert [(r.prolog, r.predicts, r.covered, r.correct, r.probability) for r in Model(TREE).rules] == [
        ("machine_action(A, sendback) :- machine(A), part(A, false, true), !.", "sendback", 1, 1, 0.8),
        ("machine_action(A, fix) :- machine(A), part(A, _, true), !.", "fix", 2, 1, 0.8),
    ]
    clauses = [line for line in Model(TREE).to_prolog().split("\n") if line.startswith("machine_action")]
    assert clauses == [*(rule.prolog for rule in Model(TREE).rules), "machine_action(A, ok) :- machine(A)."]


def test_boosting_lists_importance_direction_and_counts():
    assert Model(BOOSTED).importances == {"it has a part with worn = true": 0.75, "age > 10": 0.25}
    text = " ".join(str(Model(BOOSTED)).split())
    assert "Condition 1 importance 75% more often true: 12 of 16 (75%) it has a part" in text
    assert "Condition 2 importance 25% less often true: 2 of 40 (5%) age > 10" in text
    assert "importance 75% higher: mean 70 over 2 examples" in " ".join(str(Model(COSTS)).split())


def test_gleaner_gives_its_curve_and_the_point_taken():
    points = [(each["recall"], each["precision"], each["taken"]) for each in Model(GLEANER).curve]
    assert points == [(9 / 20, 9 / 10, False), (15 / 20, 15 / 25, True), (1, 20 / 100, False)]
    [taken] = [line for line in str(Model(GLEANER)).split("\n") if line.endswith("taken")]
    assert taken.split()[:3] == ["75%", "60%", "25"]


def test_gleaner_explains_by_the_first_test_passed(duck_machines):
    tests = [Model(GLEANER).explain(duck_machines.source, key)["test"] for key in (1, 3, 4)]
    assert tests == [{"least": 2, "of": 2, "holding": 2}, {"least": 1, "of": 2, "holding": 1}, None]


def test_a_vote_says_how_many_it_takes_and_lists_only_its_voters():
    stumps = tuple(ask((over(age),), Leaf((1.0,)), Leaf((0.0,)), age) for age in (1, 2, 10))
    scores = TreeSum((-2.0,), stumps, Link.LOGISTIC, 0.3)  # one vote gives .27, and two give .5
    text = str(Model(replace(BOOSTED, method="vote", scores=scores)))
    assert "on 2 or more votes" in text
    assert ("age > 10" in text, "worn" in text) == (True, False)


def test_a_model_that_was_stopped_early_still_shows_what_it_has():
    stopped = Model(replace(BOOSTED, rules=(), complete=False))
    for text in (str(stopped), parse(stopped.to_html()).text, parse(stopped._repr_html_()).text):
        assert "age > 10" in text
        assert "Incomplete" in text
    bare = replace(COSTS, method="tree", rules=(), held_out=None, scores=TreeSum((43.75,), (), Link.IDENTITY))
    for text in (str(Model(bare)), parse(Model(bare).to_html()).text):
        assert "every example gets 43.75" in text


def test_the_report_draws_the_tree_and_scores_it_from_its_leaves():
    page = parse(Model(TREE).to_html())
    rows = [(len(row.all(".rail")), row.text) for row in page.one("#tree").all(".row")]
    assert rows == [
        (0, "it has a part with worn = true"),
        (0, "yes some such part has replaceable = false"),
        (1, "yes sendback 1 of 1 correct (100%)"),
        (1, "no fix 1 of 1 correct (100%)"),
        (0, "no ok 2 of 2 correct (100%)"),
    ]
    assert page.all(".tile")[0].text == "Accuracy, training 1.000 no rules 0.500"


def test_the_report_gives_held_out_figures_and_claims_no_others():
    assert [tile.one("b").text for tile in parse(Model(COSTS).to_html()).all(".tile")] == ["7.5", "9.25"]
    page = parse(Model(GLEANER).to_html())
    # Of 24 pairs, 2 * 6 + 4 are in order and 2 + 4 are tied. In training, 9 + 6 + 70 of 100 are right.
    lift, auroc, _, accuracy = page.all(".tile")  # the classes are uneven, so the lift leads
    assert [tile.one("b").text for tile in (accuracy, auroc)] == ["0.700", f"{19 / 24:.3f}"]
    assert lift.text == "Lift in the top 10%, held out 2.5\N{MULTIPLICATION SIGN} 100% against 40%"
    assert "training 0.850" in accuracy.text
    assert page.one(".taken").text.startswith("75%60%")
    assert page.one("#conditions").all("td")[-1].text == "3 of 4 (75%)"
    untested = parse(Model(BOOSTED).to_html())
    assert (untested.all(".tile"), untested.all("#curves")) == ([], [])


@pytest.mark.parametrize("method", ["tree", "boost"])
def test_hostile_names_make_no_element(method):
    test = Test(Column(hostile.COLUMN, DataType.TEXT), Op.EQ, (hostile.VALUE,))
    tree = ask((test,), Leaf((0.9,), (1, 9)), Leaf((0.1,), (79, 11)), 1.0)
    model = replace(
        with_tree(GLEANER, tree),
        target=made.target(hostile.LABEL, DataType.TEXT),
        classes=Classes(tuple((value,) for value in hostile.CLASSES), binary=True),
        method=method,
        held_out=None,
    )
    for html, scripts in ((Model(model).to_html(), 1), (Model(model)._repr_html_(), 0)):
        tags = [each.tag for each in parse(html).walk()]
        assert (hostile.TAGS & set(tags), tags.count("script")) == (set(), scripts)
        assert hostile.COLUMN in parse(html).raw


def test_explain_follows_the_tree(machines):
    first, second, last = (Model(TREE).explain(machines, key) for key in (1, 2, 4))
    assert (second["prediction"], second["probability"], second["leaf"]) == ("fix", 0.8, 2)
    assert [step["holds"] for step in second["path"]] == [True, False]
    assert [row["name"] for row in first["rules"][0]["evidence"][1]["rows"]] == ["engine"]
    assert (last["prediction"], last["leaf"], last["rules"]) == ("ok", 3, [])


def test_explain_gives_each_answer_its_effect(machines):
    found = Model(COSTS).explain(machines, 2)
    assert (found["prediction"], found["probability"]) == (43.75 + 10 - 5, None)
    assert [(each["text"], each["holds"], each["effect"]) for each in found["reasons"]] == [
        ("age > 10", False, (10 - 5) - (35 + 5)),
        ("it has a part with worn = true", True, 10 + 20),
    ]
    effect = Model(BOOSTED).explain(machines, 1)["reasons"][0]["effect"]
    assert effect == pytest.approx(1 / (1 + math.exp(-1)) - 1 / (1 + math.exp(2)))


def test_the_command_line_predicts_and_explains_a_number(cli, duck_machines):
    Model(COSTS).save("costs.json")
    assert cli("predict", "costs.json", duck_machines.source).out.split() == [
        "id,prediction,probability",
        *("1,83.75,", "2,48.75,", "3,28.75,", "4,18.75,"),
    ]
    lines = cli("explain", "costs.json", duck_machines.source, 2).out.split("\n")
    assert (lines[0], lines[4]) == ("id = 2: prediction 48.75", "-35  no   age > 10?")
    Model(TREE).save("tree.json")
    assert "no   some such part has replaceable = false?\n→ fix" in (
        cli("explain", "tree.json", duck_machines.source, 2).out
    )
