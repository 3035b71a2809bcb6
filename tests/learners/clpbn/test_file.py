"""A network in a model file."""

import copy
import json

import pytest

import foild
from foild.errors import InputError
from foild.model.file.decode import from_json
from foild.model.file.encode import to_json

GRADE, SATISFACTION, INTELLIGENCE, RANKING = range(4)


@pytest.fixture
def document(school_model):
    return json.loads(json.dumps(to_json(school_model._rules)))


def test_a_loaded_network_is_saved_as_it_was(example, document):
    assert document == json.loads((example[0] / "school.json").read_text())


def reverse_an_arc(variables):

    rows = [variables[GRADE]["counts"][0], *[[0, 0, 0]] * 3]
    rows[0] = [sum(column) for column in zip(*variables[GRADE]["counts"], strict=True)]
    variables[GRADE] |= {"parents": [variables[SATISFACTION]["states"]], "counts": rows}


def make_a_sum(variables):
    for [condition] in variables[RANKING]["parents"][0]:
        condition["aggregate"] = "sum"


def keep_one_state(variables):
    variables[RANKING] |= {"parents": [variables[INTELLIGENCE]["states"][:1]], "counts": [[1, 1], [1, 1]]}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda v: v.clear(), "variables has 0 items"),
        (lambda v: v.append(v[RANKING]), "name a column twice"),
        (lambda v: v[GRADE].update(table=[]), 'unknown field "table"'),
        (lambda v: v[GRADE]["counts"].pop(), "counts has 8 items, and needs 9"),
        (lambda v: v[GRADE]["counts"][0].__setitem__(0, -1), "must be a whole number"),
        (lambda v: v[GRADE]["counts"][0].__setitem__(0, 10**6), "do not add up"),
        (lambda v: v[INTELLIGENCE].update(counts=[[0, 0]]), "at least one row"),
        (lambda v: v[INTELLIGENCE].update(typical=[1, 2]), "no ranges"),
        (lambda v: v[INTELLIGENCE].update(states=v[RANKING]["states"]), "must test the column itself"),
        (lambda v: v[INTELLIGENCE]["states"].append(v[INTELLIGENCE]["states"][0]), "states that overlap"),
        (lambda v: v[INTELLIGENCE]["states"].append(v[RANKING]["states"][0]), "comparisons of one value"),
        (lambda v: v[GRADE]["parents"][0].reverse(), "must have the states of"),
        (lambda v: v[RANKING]["parents"][0].reverse(), "states that overlap"),
        (reverse_an_arc, "depends on itself"),
        (make_a_sum, "has a condition on a modelled column"),
        (keep_one_state, "has a condition on a modelled column"),
    ],
)
def test_damage_is_named(document, damage, message):
    damage(document["variables"])
    with pytest.raises(InputError, match=f"is damaged: .*{message}"):
        from_json(document)


def places(content, path=()):
    yield path
    items = (
        content.items()
        if isinstance(content, dict)
        else enumerate(content)
        if isinstance(content, list)
        else ()
    )
    for key, each in items:
        yield from places(each, (*path, key))


def test_no_wrong_value_gets_through_as_another_error(document):
    refused = 0
    document["variables"][RANKING + 1 :] = []
    for number, (*path, last) in enumerate(list(places(document["variables"][RANKING]))[1:]):
        changed = copy.deepcopy(document)
        holder = changed["variables"][RANKING]
        for key in path:
            holder = holder[key]
        holder[last] = (None, [], "x", 1.5, {}, True)[number % 6]
        try:
            model = foild.Model(from_json(changed))
            assert str(model) and model.to_prolog()
        except InputError:
            refused += 1
    assert refused > 50
