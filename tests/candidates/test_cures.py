"""Each cure finds a concept that plain greedy search misses, and stops where its paper says that it does."""

import pytest

import foild
from tests.candidates.concepts import accuracy, learn
from tests.databases import shared

NONE = {"lookahead": "none"}
BEAM = {"lookahead": "none", "search": "beam", "beam_width": 12}
# For each concept: what misses it, and what finds it.
CASES = {
    "in_profile": ([NONE], [{"lookahead": "determinate"}]),
    "in_wallet": (
        [{"lookahead": "determinate"}],
        [{"lookahead": 1}, NONE | {"template": "wallet -> level"}, BEAM],
    ),
    "in_bill": (
        [{"lookahead": 1}],
        [{"lookahead": 2}, {"lookahead": "macros"}, NONE | {"template": ["wallet -> bill", "bill -> state"]}],
    ),
    "parity": ([{}], [{"lookahead": 1}, {"template": "person -> urban and retired"}, BEAM]),
    "parity_of_three": ([{"lookahead": 1}], [{"lookahead": 2}]),
    "parity_in_profile": ([{"lookahead": "macros"}], [{"template": "profile -> married and owner"}]),
}


def cases(side):
    return [
        pytest.param(concept, settings, id=f"{concept}-{'-'.join(map(str, settings.values()))}")
        for concept, sides in CASES.items()
        for settings in sides[side]
    ]


@pytest.mark.parametrize(("concept", "settings"), cases(0))
def test_too_short_a_sight_finds_no_rule(concept, settings, duck_source):
    assert not learn(duck_source, concept, **settings).rules


@pytest.mark.thinned
@pytest.mark.parametrize(("concept", "settings"), cases(1))
def test_a_cure_finds_the_concept(concept, settings, duck_source):
    assert accuracy(duck_source, concept, **settings) == 1


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("concept", "settings"),
    [
        ("in_profile", {"lookahead": "determinate"}),
        ("in_bill", {"lookahead": "macros"}),
        ("parity", BEAM),
        ("parity_of_three", {"lookahead": 2}),
        ("parity_in_profile", {"template": "profile -> married and owner"}),
    ],
)
def test_both_engines_give_the_same_rules(concept, settings, duck_source, postgres_source):
    models = [learn(each, concept, **settings) for each in (duck_source, postgres_source)]
    assert models[0].rules
    assert str(models[0]) == str(models[1])


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("concept", "short", "cure"),
    [
        ("in_profile", NONE, {"lookahead": "determinate"}),
        ("in_bill", {"lookahead": 1}, {"lookahead": "macros"}),
        ("parity", NONE, {"lookahead": 1}),
        ("in_wallet", NONE, NONE | {"template": "wallet -> *"}),
    ],
)
def test_trees_take_the_same_cures(concept, short, cure, duck_source):
    assert accuracy(duck_source, concept, method="tree", **short) == 0.5
    assert accuracy(duck_source, concept, method="tree", **cure) == 1


def test_a_beam_prunes_the_steps_that_led_nowhere(duck_source):
    [rule] = learn(duck_source, "in_wallet", **BEAM).rules
    assert rule.text == "it has a wallet with level = 'high'"


@pytest.mark.thinned
@pytest.mark.parametrize(
    "cure", [{"lookahead": "macros"}, NONE | {"template": "car -> length and roof"}, BEAM]
)
def test_the_eastbound_trains_have_a_short_closed_car(cure):
    trains, task = shared("data", "trains"), {"target": "train.direction", "positive": "east"}
    assert not foild.learn(trains, **task, **NONE).rules
    [rule] = foild.learn(trains, **task, **cure).rules
    assert (rule.correct, rule.covered) == (5, 5)


@pytest.mark.thinned
@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("wallet", "write a table, an arrow"),
        ("-> level", "write a table, an arrow"),
        ("wallet -> level and", "a name is missing"),
        ("wallet -> bill -> state", "more than one arrow"),
        ('"wallet -> level', "not closed"),
        ("walet -> level", 'Did you mean "wallet"'),
        ("wallet -> levl", 'no column or linked table "levl". Did you mean "level"'),
        ("wallet -> level = 'high'", "the search picks the test"),
        ("person -> bill", 'no join from "person" to "bill"'),
        ("person -> parity", 'may not test "person.parity"'),
        ("* -> level", r"only \* can follow"),
        ("person -> *, *, *, *, *", "the most is 4"),
    ],
)
def test_a_bad_template_is_refused_by_name(template, words, duck_source):
    with pytest.raises(foild.InputError, match=words) as caught:
        learn(duck_source, "parity", template=template)
    assert str(caught.value).startswith(f"--template {template!r}: ")


def test_templates_that_add_nothing_to_the_default_are_named(duck_source):
    model = learn(duck_source, "in_wallet", template=["wallet -> level", "* -> *"])
    assert any("adds nothing to the default lookahead" in warning for warning in model.warnings)


@pytest.mark.parametrize("ignoring", [{"method": "foil-d"}, {"method": "gleaner"}, {"search": "rrr"}])
@pytest.mark.parametrize("cure", [{"lookahead": 1}, {"template": "wallet -> level"}])
def test_a_search_that_would_ignore_a_cure_refuses_it(ignoring, cure, duck_source):
    with pytest.raises(foild.InputError, match="takes no --lookahead"):
        learn(duck_source, "in_wallet", **ignoring, **cure)
