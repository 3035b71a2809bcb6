"""The table of methods: what a task may combine, and what the manual says of it."""

import json

import pytest

import foild
from foild.api.running import learner_for
from foild.task.methods import ESTIMATORS, LOOKAHEADS, METHODS, SEARCHES
from foild.task.task import SETTINGS, Task
from tests.databases import ROOT
from tests.shop import TARGET


def listed(values, every=()):
    lacking = [each for each in every if each not in values]
    if every and len(lacking) < len(values):
        return f"All but {listed(lacking)}" if lacking else "All"
    return ", ".join(f"`{each}`" for each in values)


def table_of_options():
    rows = [
        [
            "`--method`",
            "What it is",
            "`--search`",
            "`--estimator`",
            "For a number",
            "`--lookahead`",
            "Its own settings",
        ],
        *(
            [
                f"`{method.name}`",
                method.title,
                listed(method.searches.values, SEARCHES),
                listed(method.estimators.values, ESTIMATORS),
                listed(method.numeric_estimators),
                listed(method.lookaheads.values, LOOKAHEADS) if method.takes_templates else "Its own",
                listed([f"--{name}" for name in method.settings]),
            ]
            for method in METHODS.values()
        ),
    ]
    first, *others = ("|" + "".join(f" {cell} |" if cell else " |" for cell in row) for row in rows)
    return "\n".join([first, "|" + "---|" * len(rows[0]), *others])


def test_the_manual_has_the_table():
    table = table_of_options()
    if f"\n\n{table}\n\n" not in (ROOT / "docs" / "explanation" / "methods.md").read_text():
        pytest.fail(f"docs/explanation/methods.md must hold this table:\n\n{table}", pytrace=False)


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_row_names_only_what_exists(method):
    assert callable(learner_for(method.name))
    assert set(method.settings) <= set(SETTINGS)
    assert set(method.numeric_estimators) <= set(method.estimators.values)
    assert bool(method.numeric_estimators) == method.estimates_numbers


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_its_defaults_spelled_out(method):
    search = "rrr" if method == "gleaner" else "greedy"
    defaults = {"lookahead": "features", "estimator": "auto", "beam_width": 5, "template": [], "also": []}
    task = Task.of({"method": method, "search": search, "regression": False, "recursive": False, **defaults})
    assert not task.may_regress


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"regression": True}, "--regression goes with --method scorecard, tree or boost"),
        ({"recall": 0}, "--recall goes with --method gleaner"),
        (
            {"method": "tree", "members": 3},
            "goes with --method boost, bagging, seeds, gleaner or decorate",
        ),
        ({"method": "tree", "recursive": True}, "--recursive goes with --method foil-d"),
        (
            {"method": "boost", "estimator": "exact"},
            "one sample.*Use --estimator auto or histogram or bayesnet",
        ),
        ({"method": "foil-d", "search": "beam"}, "greedily, so it takes no --search beam. Leave it out"),
        ({"method": "foil-d", "template": "a -> b"}, "one literal at a time.*--template. Leave it out"),
        ({"method": "gleaner", "search": "greedy"}, "searches by rrr"),
        ({"method": "gleaner", "lookahead": 1}, "follows seed examples"),
        ({"method": "clpbn", "restart_after": 9}, "--restart-after goes with --search dtd"),
    ],
)
def test_a_refusal_gives_the_cause_and_what_to_do(settings, words):
    with pytest.raises(foild.InputError, match=words):
        Task.of(settings)


def test_a_model_of_an_unknown_method_loads_as_a_sum_of_trees(duck_shop, tmp_path):
    path = tmp_path / "model.json"
    boosted = foild.learn(duck_shop.source, target=TARGET, method="boost", members=3)
    boosted.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"method": "newer"}))
    model = foild.load(path)
    assert model.method == "newer"
    assert str(model) == str(boosted).replace("Boosting: the sum", "The sum") != str(boosted)
    assert model.predict(duck_shop.source) == boosted.predict(duck_shop.source)
