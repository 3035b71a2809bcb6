"""What foild prints, it reads."""

import math
import random
from dataclasses import replace

import pytest

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.clauses.tree import threshold_addresses, threshold_at, with_threshold
from foild.conditions import Aggregate, simplify
from foild.language.rows import Setting
from foild.language.rule_file import split_rules
from foild.language.statements import read_rule
from foild.logic.terms import Function, Op
from foild.logic.thresholds import Threshold
from foild.model.forest import Forest
from foild.render.rule_file import rule_file_text
from foild.render.scorecard import points_of
from foild.render.sentences import clause_text
from foild.render.text import model_text
from tests.language.spoken import spoken_clauses, spoken_schema
from tests.reference import Evaluator

SEEDS = range(30)


def read_back(text, space):
    entries = split_rules(text, "the text").entries
    return [(inclusive(read_rule(each.passage, Setting(space))), each.points) for each in entries]


def inclusive(clause):
    """A count "over 2" is printed as "at least 3"."""

    def spelled(each):
        if (
            isinstance(each, Aggregate)
            and each.measure.function == Function.COUNT
            and each.op in (Op.GT, Op.LT)
        ):
            is_above = each.op == Op.GT
            value = math.floor(each.value) + 1 if is_above else math.ceil(each.value) - 1
            return replace(each, op=Op.GE if is_above else Op.LE, value=value)
        return each

    return simplify(map(spelled, clause))


def rule_list(seed):
    evaluator, bodies = Evaluator(spoken_schema(seed)[0]), list(dict.fromkeys(spoken_clauses(seed, 8)))
    model = evaluator.model(bodies, evaluator.classes(), [1] * len(bodies))
    return replace(model, target=spoken_schema(seed)[1].target)


def with_a_second_band(clause):
    for address in threshold_addresses(clause)[:1]:
        op, value = threshold_at(clause, address).threshold
        if isinstance(value, int | float) and 2 <= value < 1e6 and value == int(value):
            return [clause, simplify(with_threshold(clause, address, Threshold(op, value * 2)))]
    return [clause]


def scorecard(seed):
    listed, rng = rule_list(seed), random.Random(seed)
    bodies = dict.fromkeys(
        each for body in filter(None, listed.bodies()) for each in with_a_second_band(body)
    )
    trees = (Split(Question((body,)), Leaf((rng.randint(-9, 9) / 4,)), Leaf((0.0,))) for body in bodies)
    scores = TreeSum((0.0,), tuple(trees), Link.LOGISTIC, point=0.25)
    return Forest(**vars(listed) | {"method": "scorecard"}, scores=scores)


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_is_read_as_it_was_printed_or_exported(seed):
    space, listed, card = spoken_schema(seed)[1], rule_list(seed), scorecard(seed)
    for written in (model_text, rule_file_text):
        assert read_back(written(listed), space) == [(inclusive(body), None) for body in listed.bodies()]
        assert read_back(written(card), space) == [
            (inclusive(body), each) for body, each in points_of(card).items()
        ]
    for body in listed.bodies():
        assert read_back(clause_text(body, space.target), space) == [(inclusive(body), None)]
