"""The model file of a sum of trees."""

import json
import random
from dataclasses import replace

import pytest
import yaml
from jinja2 import Template

from foild import InputError, Model
from foild.clauses.decision import Leaf
from foild.db.dialects.duck import DUCKDB
from foild.model import metrics
from foild.model.file import from_json, load, to_json
from foild.model.file.trees import MAX_DEPTH, MAX_YES_DEPTH
from foild.model.rules import Alike, Trial
from foild.render.dbt import dbt_files
from foild.render.dbt_project import Project
from tests.databases import ROOT
from tests.model.test_file import REMOVE, edited, refusal
from tests.render.forests.machines import BOOSTED, COSTS, MODELS, OLD, TREE, WORN, ask
from tests.report.pages import parse

FOLDER = ROOT / "tests" / "fixtures" / "models"
ROOT = ("sum", "trees", 0)


def document(name):
    return json.loads((FOLDER / f"format1-sum-{name}.json").read_bytes())


@pytest.mark.parametrize("name", MODELS)
def test_format_1_files_still_say_what_they_said(name):
    assert load(FOLDER / f"format1-sum-{name}.json") == MODELS[name]


def test_a_condition_is_stored_once():
    many = replace(COSTS, scores=replace(COSTS.scores, trees=COSTS.scores.trees * 50))
    assert json.dumps(to_json(many)).count('"worn"') == 1


@pytest.mark.parametrize(
    ("name", "place", "value", "problem"),
    [
        ("tree", (*ROOT, 0, "if"), [2], "if[0] must be a whole number from 0 to 1"),
        ("tree", (*ROOT, 4), REMOVE, "ends before each question has both its branches"),
        ("tree", (*ROOT, 0), REMOVE, "comes after the tree's last leaf"),
        ("tree", (*ROOT, 2, "values"), [1.0], "has 1 items, and needs 3"),
        ("tree", (*ROOT, 2, "values"), [0, 0, 1.5], "a probability outside 0 to 1"),
        ("tree", (*ROOT, 2, "counts"), [0, 0, 2], "from 0 to 1"),
        ("tree", (*ROOT, 2, "gain"), 1, 'unknown field "gain"'),
        ("tree", ("rules", 1), REMOVE, "must be the tree's leaves"),
        ("tree", ("rules", 0, "mean"), 1, 'unknown field "mean"'),
        ("tree", ("classes",), {"number": True}, "the label is none"),
        ("tree", ("kind",), "rule list", "unknown field"),
        ("tree", ("method",), "clpbn", "does not go with the kind"),
        ("boosted", ("method",), "tree", "has 2 items, and may have 1"),
        ("boosted", ("sum", "threshold"), 1.5, "must be from 0 to 1"),
        ("costs", ("sum", "link"), "logistic", "where it can be: identity"),
        ("costs", ("sum", "base"), [1e300], "must be from"),
        ("costs", ("held_out", "errors"), REMOVE, 'lacks "errors"'),
        ("gleaner", (*ROOT, 0, "least"), 3, "from 1 to 2"),
        ("gleaner", ("held_out", "groups", 0), REMOVE, "do not add up"),
    ],
)
def test_a_fault_is_named(name, place, value, problem):
    assert problem in refusal(from_json, edited(document(name), place, value))


def places(content, above=()):
    steps = content if isinstance(content, dict) else range(len(content)) if isinstance(content, list) else ()
    for step in steps:
        yield (*above, step)
        yield from places(content[step], (*above, step))


@pytest.mark.parametrize("name", MODELS)
def test_an_edited_file_is_refused_or_else_serves_every_form(name):
    rng, content, loaded = random.Random(0), document(name), 0
    for place in places(content):
        try:
            model = Model(
                from_json(edited(content, place, rng.choice([REMOVE, REMOVE, 0, 1, [], None, "x"])))
            )
        except InputError:
            continue
        loaded += 1
        assert all([str(model), model.to_sql(), model.to_prolog(), model.to_html(), model._repr_html_()])
    assert loaded > 5


@pytest.mark.slow
def test_the_deepest_tree_allowed_serves_every_form_and_a_deeper_one_is_refused(machines):
    def deep(depth, yeses):
        node = Leaf((0.0,))
        for level in range(depth):
            other = Leaf((level + 1.0,))
            node = ask(WORN, node, other) if level < yeses else ask(OLD, other, node)
        scores = replace(COSTS.scores, base=(0.0,), trees=(node,))
        return to_json(replace(COSTS, method="tree", rules=(), held_out=None, scores=scores))

    model = Model(from_json(deep(MAX_DEPTH, MAX_YES_DEPTH)))
    assert [row["prediction"] for row in model.predict(machines)] == [MAX_DEPTH, 0, MAX_DEPTH, MAX_YES_DEPTH]
    assert all([str(model), model.to_prolog(), model.to_html()])
    assert "questions deep" in refusal(from_json, deep(MAX_DEPTH + 1, 0))
    assert "yes branches deep" in refusal(from_json, deep(MAX_YES_DEPTH + 1, MAX_DEPTH))


def test_many_held_out_probabilities_are_merged_and_the_scores_kept():
    rng = random.Random(0)
    chances = [rng.random() ** 4 for _ in range(5_000)]
    groups = tuple(Alike((1 - p, p), int(p > 0.5), (0, 1) if rng.random() < p else (1, 0)) for p in chances)
    totals = tuple(sum(group.counts[index] for group in groups) for index in (0, 1))
    model = replace(BOOSTED, rules=(), held_out=Trial("others", totals, (), (totals,), groups))
    stored = from_json(to_json(model))
    assert 200 < len(stored.held_out.groups) <= 1_000
    exact, merged = (metrics.Outcomes.of_trial(each, each.held_out) for each in (model, stored))
    assert (merged.accuracy(), stored.held_out.areas) == (exact.accuracy(), exact.areas())
    assert merged.areas() == pytest.approx(exact.areas(), abs=0.005)
    shown = [[tile.text for tile in parse(Model(each).to_html()).all(".tile")] for each in (model, stored)]
    assert shown[0] == shown[1]


def test_dbt_tests_the_classes_of_a_tree_and_no_probability_of_a_number():
    def tests(model):
        [described] = yaml.safe_load(
            list(dbt_files(model, DUCKDB, project=Project(version=(1, 11, 0))).values())[2]
        )["models"]
        return [column.get("data_tests") for column in described["columns"][1:]]

    assert tests(COSTS) == [["not_null"], None]
    assert tests(TREE)[0][1]["accepted_values"]["arguments"]["values"] == ["'ok'", "'fix'", "'sendback'"]


def test_the_dbt_model_reads_its_sources_and_predicts(duck_machines):
    template = Template(next(iter(dbt_files(COSTS, DUCKDB).values())))
    sql = template.render(
        source=lambda _, table: f"(FROM {table} WHERE {'false' if table == 'part' else 'true'})"
    )
    # With no parts in the source, nothing is worn.
    assert sorted(row[:2] for row in duck_machines.rows(sql)) == [
        (1, 28.75),
        (2, 18.75),
        (3, 28.75),
        (4, 18.75),
    ]
