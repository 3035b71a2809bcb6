import json
import re
import shutil

import pytest

import foild
from foild.api.session import survey
from foild.errors import InputError
from foild.sources.connect import connect
from foild.task.task import Task
from tests.databases import ROOT, shared
from tests.schema.bias.conftest import BRANCHES, CUSTOMERS, PURCHASES

CLOSING = {town for town, closing in BRANCHES if closing}


def used(model, tmp_path):
    """Every condition and join in a model's file, however deep it stands."""
    model.save(tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text())
    nodes = [{name: part for name, part in document.items() if name not in ("target", "run")}]
    for node in nodes:
        nodes += [
            each
            for each in (node.values() if isinstance(node, dict) else node)
            if isinstance(each, dict | list)
        ]
    return [node for node in nodes if isinstance(node, dict)]


@pytest.fixture(scope="module")
def opened(duck_bank, tmp_path_factory):
    copy = shutil.copy(duck_bank.source, tmp_path_factory.mktemp("opened"))
    with connect(copy) as backend:
        yield backend, backend.reflect()


def constants(nodes):
    found = {}
    for node in nodes:
        if tested := node.get("test") or node.get("age"):
            found.setdefault(tested["column"], set()).update(node.get("values", ()))
    return found


def labelled(sql):
    """A task whose label is a condition on the customer, c."""
    view = f"SELECT id, city, budget, {sql} AS y FROM customer AS c"
    views = {"who": {"sql": view, "key": "id", "links": "id = customer.id"}}
    return {"target": "who.y", "positive": True, "views": views, "exclude": "customer", "infer": False}


def is_perfect(model, positives):
    return sum(rule.correct for rule in model.rules[:1]) == model.rules[0].covered == positives


@pytest.mark.thinned
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "rules"},
        {"method": "foil-d"},
        {"method": "tree"},
        {"method": "boost", "members": 8},
        {"search": "beam"},
        {"search": "seed"},
        {"method": "clpbn"},
    ],
    ids=lambda settings: next(iter(settings.values())),
)
def test_every_method_keeps_to_the_bias(duck_bank, tmp_path, settings):
    """The label rests on a sum, a missing row, a hidden column and a threshold of 41: none may be used."""
    own = "FROM purchase WHERE customer_id = c.id"
    task = labelled(
        f"EXISTS (SELECT 1 {own} AND price > 41) OR (budget > 55 AND NOT EXISTS (SELECT 1 {own}))"
        f" OR coalesce((SELECT sum(pieces) {own}), 0) > 36"
    )
    bias = {
        "modes": ["who(+who, _, _, _)", "1: purchase(customer_id=+who, channel=#, price=#)"],
        "constants": {"purchase.price": [20, 45], "purchase.channel": ["web"]},
    }
    nodes = used(foild.learn(duck_bank.source, **task, **settings, bias=bias), tmp_path)
    found = constants(nodes)
    assert 45 in found.pop("price") <= {20, 45}
    assert found in ({}, {"channel": {"web"}})
    assert not any("aggregate" in node or "compare" in node for node in nodes)
    if settings.get("method", "rules") in ("rules", "foil-d"):  # a tree's branches negate
        assert not any("none" in node for node in nodes)
        assert all(len(node["if"]) == 1 for node in nodes if "if" in node)


def test_negation_and_aggregates_need_their_modes(duck_bank):
    none = labelled("NOT EXISTS (SELECT 1 FROM purchase WHERE customer_id = c.id AND channel = 'web')")
    modes = ["who(+who, _, _, _)", "purchase(customer_id=+who, channel=#)"]
    buyers = {row[1] for row in PURCHASES if row[3] == "web"}
    assert "has no" not in str(foild.learn(duck_bank.source, **none, bias={"modes": modes}))
    negated = foild.learn(duck_bank.source, **none, bias={"modes": [modes[0], f"not {modes[1]}"]})
    assert is_perfect(negated, len(CUSTOMERS) - len(buyers))

    much = labelled("coalesce((SELECT sum(pieces) FROM purchase WHERE customer_id = c.id), 0) > 20")
    summed = foild.learn(
        duck_bank.source, **much, bias={"modes": modes, "aggregates": "sum(purchase.pieces)"}
    )
    assert is_perfect(summed, sum(sum(p[5] for p in PURCHASES if p[1] == c[0]) > 20 for c in CUSTOMERS))
    without = foild.learn(duck_bank.source, **much, max_rules=1, max_depth=1, bias={"aggregates": []})
    assert without.rules
    assert "sum of" in summed.rules[0].text
    assert "sum of" not in str(without)


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_columns_of_one_type_join_and_compare(bank, method):
    task = labelled("city IN (SELECT town FROM branch WHERE closing)") | {"method": method}
    model = foild.learn(bank.source, **task, bias={"types": {"place": ["who.city", "branch.town"]}})
    assert "closing" in model.rules[0].text
    assert is_perfect(model, sum(row[2] in CLOSING for row in CUSTOMERS))

    task |= labelled("EXISTS (SELECT 1 FROM purchase WHERE customer_id = c.id AND price > c.budget)")
    modes = ["who(+who, _, -money, _)", "purchase(customer_id=+who, price=-money)"]
    model = foild.learn(bank.source, **task, bias={"modes": [*modes, "+money > +money"]})
    assert is_perfect(model, sum(any(p[1] == c[0] and p[4] > c[3] for p in PURCHASES) for c in CUSTOMERS))
    assert "price >" not in str(foild.learn(bank.source, **task, bias={"modes": modes}))


def test_columns_of_different_types_do_not_compare(duck_bank):
    task = labelled("EXISTS (SELECT 1 FROM purchase WHERE customer_id = c.id AND price > c.budget)")
    assert "price > who.budget" in str(foild.learn(duck_bank.source, **task, max_rules=1))
    types = {"a": "who.budget", "b": "purchase.price"}
    assert "who.budget" not in str(foild.learn(duck_bank.source, **task, max_rules=1, bias={"types": types}))


def test_maximum_uses_bound_each_rule(duck_bank):
    has = "EXISTS (SELECT 1 FROM purchase WHERE customer_id = c.id AND channel = '{}')"
    task = labelled(f"{has.format('web')} AND {has.format('shop')}") | {"max_depth": 1, "max_rules": 1}

    def most(**limits):
        model = foild.learn(duck_bank.source, **task, bias={"aggregates": [], "max_uses": limits})
        return max(rule.text.count("channel") for rule in model.rules)

    assert (most(purchase=2), most(purchase=1), most(**{"purchase.channel": 1})) == (2, 1, 1)


@pytest.mark.thinned
def test_constants_come_from_a_query(bank, tmp_path):
    task = labelled("EXISTS (SELECT 1 FROM purchase WHERE customer_id = c.id AND made >= DATE '2024-05-03')")
    months = "SELECT CAST(date_trunc('month', made) AS DATE) FROM purchase"
    model = foild.learn(bank.source, **task, max_rules=1, bias={"constants": {"purchase": {"made": months}}})
    assert "2024-05-01" in model.rules[0].text


@pytest.mark.thinned
def test_a_recursive_rule_keeps_to_its_modes(database):
    """Both relations are views. An input that is not joined by gives no new variable."""
    database.run("CREATE TABLE node (n INTEGER)")
    database.insert("node", [(n,) for n in range(2, 16)])
    database.run("ANALYZE")
    views = {
        "parent": "SELECT CAST(floor(n * 0.5) AS INTEGER) AS a, n AS b FROM node",
        "above": "WITH RECURSIVE r (x, y) AS (SELECT a, b FROM parent UNION SELECT x, b FROM r JOIN parent"
        " ON a = y) SELECT x, y FROM r",
    }
    task = {"pos": "above", "views": views, "method": "foil-d", "recursive": True, "infer": False}
    modes = ["modeh(1, above(+p, +p))", "modeb(*, above(+p, +p))"]
    model = foild.learn(database.source, **task, bias={"modes": [*modes, "parent(+p, -p)"]})
    found = {row[:2] for row in database.rows(model.to_sql(database.dialect)) if row[2]}
    assert found == {(n >> up, n) for n in range(2, 16) for up in range(1, n.bit_length())}
    assert "above#2" in str(model)
    if database.dialect == "duckdb":
        closed = foild.learn(database.source, **task, max_rules=2, bias={"modes": [*modes, "parent(+p, +p)"]})
        assert "above#2" not in str(closed)


def test_inspect_shows_the_effect(duck_bank, cli, tmp_path):
    (tmp_path / "task.toml").write_text('''
        target = "customer.gone"
        [bias]
        modes = """
        % as Aleph has them
        :- modeh(1, customer(+who, _, _, _, #class)).
        :- modeb(*, purchase(-bought, +who, _,
                             #channel, -money, _)).  :- modeb(1, gteq(+money, #int)).
        rmode(2: branch(+place, #)).
        """
        constants = { purchase.channel = ["web", "shopp"] }
    ''')
    shown = cli("inspect", duck_bank.source, "--task", "task.toml")
    for line in (
        "in no mode: as_of, city, budget",
        "purchase, by customer_id: tests channel, price; passes on id",
        "type who: customer.id, purchase.customer_id",
        "aggregates: none",
        "at most 2 in a rule: joins by branch.town",
    ):
        assert line in shown.out
    assert 'no rule can use "rmode(2: branch(+place, #))' in shown.err
    assert "holds 'shopp'. Did you mean \"shop\"?" in shown.err


@pytest.mark.parametrize(
    ("bias", "message"),
    [
        ({"mode": []}, 'Did you mean "modes"'),
        ({"seed": 1}, 'put "seed" above'),
        ({"modes": []}, "no mode for a table"),
        ({"modes": [3]}, "list of texts"),
        ({"modes": "brnch(+a, #)"}, 'Did you mean "branch"'),
        ({"modes": "branch(+a)"}, r"needs 2 arguments \(town, closing\), not 1"),
        ({"modes": "branch(twon=+a)"}, 'Did you mean "town"'),
        ({"modes": "branch(town=+a, #)"}, "Name all, or none"),
        ({"modes": "branch(+a, yes)"}, '"yes" has no mark'),
        ({"modes": "branch(-a, #)"}, "no argument is an input"),
        ({"modes": "branch(+a, #"}, "nothing looks like"),
        ({"modes": "0: branch(+a, #)"}, "0 uses"),
        ({"modes": "rmode(3: (branch(+A, B), branch(A, #)))"}, "several literals"),
        ({"modes": ":- modeh(1, active(+drug))."}, "can be left out"),
        ({"modes": ":- determination(a/1, b/2)."}, "is not needed"),
        ({"modes": "customer(id=+a, gone=#)"}, '"gone" is the label'),
        ({"modes": ["branch(+place, #)", "+plaice = #"]}, 'Did you mean "place"'),
        ({"modes": ["branch(+place, #)", "+place < #"]}, "has no order"),
        ({"modes": ["branch(+a, #)", "branch(+b, _)"]}, 'two types, "a" and "b"'),
        ({"modes": "type(branch(a, a))"}, "no mode for a table"),
        ({"types": {"a": ["branch.town", "purchase.made"]}}, "Give them a type each"),
        ({"types": {"a": ["branch.twon"]}}, 'in the type "a".*Did you mean "town"'),
        ({"types": {"modes": ["branch(+a, #)"]}}, r"right under \[bias\]"),
        ({"aggregates": "meen(purchase.price)"}, 'Did you mean "mean"'),
        ({"aggregates": "sum(purchase.channel)"}, "has no sum"),
        ({"max_uses": {"purchse": 1}}, 'Did you mean "purchase"'),
        ({"max_uses": {"purchase": 0}}, "whole number from 1"),
        ({"constants": {"purchase.price": ["a"]}}, "must be finite numbers, not 'a'"),
        ({"constants": {"purchase.made": [3]}}, "dates in quotes"),
        ({"constants": {"purchase.price": []}}, "are none"),
        ({"constants": {"purchase.channel": "web"}}, "must be a SELECT"),
        ({"constants": {"purchase.price": "SELECT id FROM purchase"}}, "more than 250"),
        ({"constants": {"purchase.price": "SELECT id, price FROM purchase"}}, "one column, not 2"),
    ],
)
def test_a_mistake_in_the_bias_is_named(opened, bias, message):
    with pytest.raises(InputError, match=message) as error:
        survey(opened[0], Task(target="customer.gone", infer=False, bias=bias), opened[1])
    assert "\n" not in str(error.value)


def test_tilde_modes_find_the_eastbound_trains():
    modes = ["rmode(2: car(C, +T, _, #, #, #, #, _))", "rmode(1: cargo(+C, #, #))"]
    model = foild.learn(
        shared("data", "trains"), target="train.direction", positive="east", bias={"modes": modes}
    )
    [rule] = model.rules
    assert "length = 'short' and roof = 'closed'" in rule.text  # Michalski's answer


def test_the_manuals_translation_prints_what_it_says(cli, tmp_path):
    page = (ROOT / "docs" / "how-to" / "bias.md").read_text()
    *_, task, printed = re.findall(r"```\w*\n(.*?)```", page, re.DOTALL)
    (tmp_path / "task.toml").write_text(task)
    shown = cli("inspect", shared("data", "mutagenesis"), "--task", "task.toml")
    assert shown.out.endswith(printed.partition("\n")[2])  # below the command
    assert all("task.json is not read" in line for line in shown.err.splitlines())  # it holds no table
