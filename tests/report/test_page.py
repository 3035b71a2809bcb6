"""What the report says, and that making it changes nothing else."""

import re
from dataclasses import replace
from pathlib import Path

import duckdb
import pytest

import foild
from foild.errors import FoildError
from foild.learners.rules import covering as covering
from foild.model.metrics import Outcomes as Groups
from foild.report.findings import curves_of
from tests.fixtures.format1 import LABELLED, MODELS
from tests.report import hostile
from tests.report.pages import figures, parse, read
from tests.shop import CHURNED, CUSTOMERS, TARGET, TRUTH


def statement(part, dialect):
    engine = {"duckdb": "DuckDB", "postgres": "PostgreSQL"}[dialect]
    [found] = [each for each in part.all("details") if engine in each.one("summary").text]
    return found.one("code").raw


@pytest.mark.thinned
def test_a_report_leaves_the_model_as_it_is_and_its_sql_runs(cli, shop):
    plain = cli("learn", shop.source, "--target", TARGET, "-o", "plain.json")
    assert cli("learn", shop.source, "--target", TARGET, "-o", "model.json", "--report", "r.html") == plain
    assert Path("model.json").read_bytes() == Path("plain.json").read_bytes()
    page = read("r.html")
    rule = page.one("#rule-1")
    assert "status = 'returned'" in rule.one(".sentence").text
    assert figures(rule, "training") == ["100% 63 of 63", "100% 63 of 63", "3.8\xd7 over 26%"]
    assert figures(rule, "held")[0] in ("100% 15 of 15", "100% 16 of 16")
    assert {key for (key,) in shop.rows(statement(rule, shop.dialect))} == CHURNED
    assert {row[0]: row[1] for row in shop.rows(statement(page.one("#sql"), shop.dialect))} == TRUTH
    joins, skipped = re.search(r"(\d+) joins? run.* (\d+) joins? skipped", plain.out).groups()
    assert [each.text for each in page.one("#work").all("b")][1:] == [joins, skipped]
    for name in ("r.html", "model.json"):
        assert str(shop.source) not in Path(name).read_text("utf-8")


def test_training_figures_are_never_called_held_out(model):
    page = parse(model.to_html())
    assert "Nothing was held out" in page.text
    assert page.all(".held") == []


def test_folds_test_every_example_once(cli, duck_shop):
    flags = "evaluate", duck_shop.source, "--target", TARGET, "--folds", 3
    assert cli(*flags, "--report", "r.html") == cli(*flags)
    page = read("r.html")
    assert figures(page.one("#rule-1"), "held")[0] == "100% 63 of 63"
    assert "Found again in 3 of 3 folds" in page.text
    assert [row.all("td")[0].text for row in page.one("#folds").one("tbody").all("tr")] == ["80"] * 3


def test_one_split_shows_its_own_model(cli, duck_shop):
    cli("evaluate", duck_shop.source, "--target", TARGET, "--test-where", "age > 60", "--report", "r.html")
    old = sum(churned and age > 60 for _, _, age, churned in CUSTOMERS)
    rule = read("r.html").one("#rule-1")
    assert figures(rule, "held")[0] == f"100% {old} of {old}"
    assert figures(rule, "training")[0] == f"100% {63 - old} of {63 - old}"


def test_examples_in_no_fold_stay_out_of_the_report(cli, duck_shop):
    Path("folds.csv").write_text("customer_id,fold\n" + "".join(f"{n},{n % 2}\n" for n in range(1, 201)))
    cli("evaluate", duck_shop.source, "--target", TARGET, "--folds-file", "folds.csv", "--report", "r.html")
    assert "learned from 200 examples" in read("r.html").text


def test_a_rule_that_needs_the_held_out_examples_is_not_found_again(cli, duck):
    duck.run(
        "CREATE TABLE sale (id INT PRIMARY KEY, day DATE, door TEXT, size INT, won BOOLEAN);"
        "INSERT INTO sale SELECT range, DATE '2024-01-01' + CAST(range AS INT), door, size,"
        " door = 'new' OR size > 70"
        " FROM (SELECT range, if(range >= 300 AND range % 3 = 0, 'new', 'old') AS door,"
        " if(range = 301, 75, range * 37 % 50 + 50 * (range % 7 = 0)::INT * 2) AS size FROM range(400))"
    )
    cli("learn", duck.source, "--target", "sale.won", "--time", "day", "--report", "r.html")
    cards = {card.one(".sentence").text.split()[0]: card for card in read("r.html").all(".rule")}
    assert "not found again" in cards["door"].text
    assert figures(cards["door"], "held") == []
    assert len(figures(cards["size"], "held")) == 3


def test_a_counterpart_in_other_words_is_shown_with_its_own_figures(cli, duck):
    duck.run(
        "CREATE TABLE sale (id INT PRIMARY KEY, day DATE, early BOOLEAN, steady BOOLEAN, won BOOLEAN);"
        "INSERT INTO sale SELECT range, DATE '2024-01-01' + CAST(range AS INT),"
        " range % 4 = 0 OR (range >= 300 AND range % 4 = 1), range % 4 = 0 OR range % 60 = 2 AND range < 300,"
        " range % 4 = 0 FROM range(400)"
    )
    flags = "--target", "sale.won", "--time", "day", "--max-rules", 1
    duck.run("UPDATE sale SET early = true WHERE id % 60 = 2 AND id < 120")
    cli("learn", duck.source, *flags, "--report", "r.html")
    rule = read("r.html").one("#rule-1")
    assert "steady" in rule.one(".sentence").text
    assert rule.one(".variant").text == "early = true"
    assert figures(rule, "held")[0] == "50% 25 of 50"


@pytest.mark.parametrize(
    ("failure", "status"), [(FoildError("the server left"), 0), (KeyboardInterrupt(), 130)]
)
def test_a_failed_second_search_loses_no_model(cli, duck_shop, monkeypatch, failure, status):
    def learn(problem, report, real=covering.learn):
        if sum(problem.totals) < len(TRUTH):
            raise failure
        return real(problem, report)

    monkeypatch.setattr(covering, "learn", learn)
    outcome = cli.run("learn", duck_shop.source, "--target", TARGET, "-o", "m.json", "--report", "r.html")
    assert outcome.status == status
    assert "no held-out figures" in outcome.err
    assert foild.load("m.json").complete
    assert "Nothing was held out: the" in read("r.html").text


def test_a_recursive_relation(cli, duck):
    links = [(n, n + 1) for n in range(8)] + [(2, 9), (9, 10)]
    duck.run(
        "CREATE TABLE node (id INT PRIMARY KEY); INSERT INTO node FROM range(11);"
        "CREATE TABLE link (a INT REFERENCES node, b INT REFERENCES node);"
        f"INSERT INTO link VALUES {str(links)[1:-1]};"
        "CREATE TABLE reach (a INT REFERENCES node, b INT REFERENCES node);"
        "INSERT INTO reach WITH RECURSIVE r AS"
        " (FROM link UNION SELECT r.a, link.b FROM r JOIN link ON r.b = link.a)"
        " FROM r"
    )
    cli("learn", duck.source, "--pos", "reach", "--method", "foil-d", "--recursive", "--report", "r.html")
    page = read("r.html")
    assert page.one("h1").text == "When reach(a, b) holds"
    assert "foil-d keeps no runner-up" in page.text
    derived = {row for rule in page.all(".rule") for row in duck.rows(statement(rule, "duckdb"))}
    assert derived == set(duck.rows("FROM reach"))


def test_many_classes_and_no_rule(cli):
    Path("data").mkdir()
    rows = (f"{n},{'abc'[n % 3]},{n % 3},{'xy'[n // 3 % 2]}\n" for n in range(120))
    Path("data/part.csv").write_text("part_id,grade,bin,coin\n" + "".join(rows))
    cli("learn", "data", "--target", "part.grade", "--report", "data/r.html")
    assert len(read("data/r.html").one("#curves").all("svg")) == 6
    cli("learn", "data", "--target", "part.coin", "--exclude", "part_id", "--report", "data/r.html")
    page = read("data/r.html")
    assert "No rule was found in 120 examples" in page.text
    assert "no rule was found" in page.one("#warnings").text


@pytest.mark.parametrize("name", MODELS)
def test_a_file_with_nothing_but_rules_makes_a_page(name):
    model = foild.Model(MODELS[name])
    page = parse(model.to_html())
    assert len(page.all(".rule")) == len(model.rules)
    assert ("Incomplete" in page.text) == ("Incomplete" in model._repr_html_()) == (not model.complete)


def test_a_constant_that_one_engine_cannot_hold_costs_only_its_sql():
    first = LABELLED.rules[0]
    rule = replace(first, body=(replace(first.body[0], values=("a\0b",)),))
    page = parse(foild.Model(replace(LABELLED, rules=(rule,))).to_html())
    assert "There is none" in page.one("#sql").text


@pytest.mark.parametrize("command", ["learn", "evaluate"])
def test_a_report_replaces_no_input(cli, duck_shop, command):
    flags = command, duck_shop.source, "--target", TARGET, "--report"
    assert "one of the inputs" in cli.refuses(*flags, duck_shop.source)
    assert "folder does not exist" in cli.refuses(*flags, "missing/r.html")
    assert "cannot write" in cli.refuses(*flags, "")


def test_a_report_does_not_replace_the_model(cli, duck_shop):
    assert "both" in cli.refuses("learn", duck_shop.source, "--target", TARGET, "-o", "x", "--report", "./x")


def test_hostile_names_and_values_stay_text(cli):
    source = hostile.build(Path("hostile.duckdb"))
    flags = [word for name, value in hostile.SETTINGS.items() for word in (f"--{name}", value)]
    cli("evaluate", source, *flags, "--test-where", "twin <> '<img>' AND rowid > 80", "--report", "r.html")
    page, model = read("r.html"), foild.learn(source, **hostile.SETTINGS)
    cell = parse(model._repr_html_())
    for part in (page, cell):
        assert not hostile.TAGS & {each.tag for each in part.walk()}
        assert not [name for each in part.walk() for name in each.attributes if name.startswith("on")]
        for name in (hostile.HOME, hostile.CHILD, hostile.LABEL, hostile.COLUMN, hostile.CLASSES[1]):
            assert name in part.text
    assert (len(page.all("script")), len(cell.all("script"))) == (1, 0)
    assert f"twin = '{hostile.CLASSES[1]}'" in page.one(".others").text
    with duckdb.connect(str(source)) as connection:
        keys = connection.sql(statement(page.one("#rule-1"), "duckdb")).fetchall()
    assert {key for (key,) in keys} == hostile.POSITIVES


def test_a_page_refers_to_nothing_outside_itself(model):
    page = parse(model.to_html())
    assert not [each for each in page.walk() if {"src", "href"} & each.attributes.keys()]
    assert not re.search(r"url\(|@import", page.one("style").raw)


def test_notebook_styles_stay_in_their_cell(model, duck_shop):
    evaluation = foild.evaluate(duck_shop.source, target=TARGET, folds=2)
    for shown, says in ((model, f"{len(CHURNED)} of {len(CHURNED)}"), (evaluation, "Mean")):
        cell = parse(shown._repr_html_()).one(".foild-cell")
        selectors = ",".join(re.findall(r"([^{}]+)\{", cell.one("style").raw)).split(",")
        assert all(selector.strip().startswith(".foild-cell") for selector in selectors)
        assert says in cell.all("table")[0].text


def test_the_curves_are_scikit_learns(model):
    from sklearn.metrics import precision_recall_curve, roc_curve

    counts = [[1, 9], [7, 4], [0, 0], [30, 2]]
    rules = [replace(model._rules.rules[0], decides=decides) for decides in ((2, 8), (0, 9), (5, 5))]
    tested = Groups.of(replace(model._rules, rules=tuple(rules)), counts)
    truth = [label for group in counts for label in (0, 1) for _ in range(group[label])]
    scores = tested.probabilities[:, 1].repeat([sum(group) for group in counts])
    curves = curves_of(tested, 1)
    wrong, found, _ = roc_curve(truth, scores, drop_intermediate=False)
    precision, recall, _ = precision_recall_curve(truth, scores)
    assert curves.roc.line == list(zip(wrong, found, strict=True))
    assert curves.precision_recall.marks == list(zip(recall, precision, strict=True))[-2::-1]
