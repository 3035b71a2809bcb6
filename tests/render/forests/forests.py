"""Random sums of trees, and what they predict by nested loops."""

import math
from dataclasses import replace

import pytest

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.logic.names import DataType
from foild.logic.target import NUMERIC
from foild.model.forest import Forest
from tests.reference import Evaluator
from tests.reference.values import meaning


def random_forests(rng, listed):
    """A tree, boosted trees and votes over the bodies of a list of rules; and a number, if the label is."""
    bodies = [rule.body for rule in listed.rules]
    outputs = 1 if listed.classes.binary else len(listed.classes)

    def grown(depth, values, several=True):
        if not depth or rng.random() < 0.15:
            return Leaf(values())
        clauses = tuple(rng.sample(bodies, rng.choice((1, 1, min(3, len(bodies)))) if several else 1))
        question = Question(clauses, rng.randint(1, len(clauses)))
        return Split(question, *(grown(depth - 1, values, several) for _ in "yn"), gain=rng.random())

    def chances(members=1):
        weights = [rng.random() for _ in range(len(listed.classes))]
        return tuple(weight / sum(weights) / members for weight in weights)[-outputs:]

    def forest(method, base, trees, link, threshold=0.5, classes=listed.classes, totals=listed.totals):
        scores = TreeSum(base, tuple(trees), link, threshold)
        return Forest(listed.target, classes, (), totals, totals, method, scores=scores)

    def steps(count=outputs):
        return tuple(rng.uniform(-2, 2) for _ in range(count))

    zeros = (0.0,) * outputs
    yield forest("tree", zeros, [grown(3, chances, several=False)], Link.IDENTITY)
    boosted = forest("boost", steps(), [grown(2, steps) for _ in range(4)], Link.LOGISTIC)
    yield replace(boosted, rules=listed.rules, otherwise=listed.otherwise)
    yield forest("bagging", zeros, [grown(2, lambda: chances(3)) for _ in range(3)], Link.IDENTITY, 0.4)
    if listed.target.label and listed.target.label.kind == DataType.INTEGER:
        number = {"classes": NUMERIC, "totals": (sum(listed.totals),)}
        for method, count in (("tree", 1), ("boost", 3)):
            trees = [grown(2, lambda: steps(1), several=False) for _ in range(count)]
            yield forest(method, (10.0,), trees, Link.IDENTITY, **number)


def answer(model, holds):
    """The prediction and the probability, where `holds` says whether a clause does."""
    scores, classes = model.scores, model.classes
    sums = list(scores.base)
    for node in scores.trees:
        while isinstance(node, Split):
            node = node.yes if sum(map(holds, node.question.clauses)) >= node.question.least else node.no
        sums = [one + other for one, other in zip(sums, node.values, strict=True)]
    if classes.numeric:
        return sums[0], None
    if scores.link == Link.LOGISTIC:
        odds = list(map(math.exp, sums))
        sums = [each / (sum(odds) + classes.binary) for each in odds]
    index = int(sums[0] > scores.threshold) if classes.binary else sums.index(max(sums))
    return classes.value(index), max(sums)


def assert_predicts(schema, model, found):
    """`found` has each example's key, prediction and probability, as their meanings."""
    evaluator = Evaluator(schema, model.target)
    expected = {
        evaluator.key(example): answer(model, lambda clause, row=example: evaluator.holds(clause, row))
        for example in evaluator.examples
    }
    found = list(found)
    assert len(found) == len(expected)
    for key, (value, probability) in found:
        if model.classes.numeric:
            assert (float(value), probability) == (pytest.approx(expected[key][0]), None)
        else:
            assert (value, probability) == (meaning(expected[key][0]), pytest.approx(expected[key][1]))
