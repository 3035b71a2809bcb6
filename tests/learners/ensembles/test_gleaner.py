"""Gleaner against counting by hand."""

import random
from collections import Counter

import numpy as np
import pytest

import foild
from foild.clauses.decision import leaves, splits
from foild.learners.ensembles.gleaner import at_least
from foild.learners.ensembles.patterns import Patterns
from tests.learners.ensembles.conftest import task, truth_table


@pytest.mark.parametrize("seed", range(20))
def test_l_is_the_one_whose_recall_is_nearest(seed):
    dice = random.Random(seed)
    clauses, wanted = [(number,) for number in range(dice.randint(1, 6))], dice.random()
    examples = [({each for each in clauses if dice.random() < 0.4}, number % 2) for number in range(40)]
    holds = {each: np.array([each in holding for holding, _ in examples]) for each in clauses}
    patterns = Patterns(holds, np.eye(2)[[label for _, label in examples]], np.ones(2))

    def distance(least):
        return abs(sum(label for holding, label in examples if len(holding) >= least) / 20 - wanted)

    assert at_least(patterns, clauses, wanted).least == min(range(len(clauses), 0, -1), key=distance)


@pytest.mark.usefixtures("small_samples")
def test_leaves_count_every_example_though_a_sample_was_searched(any_bank):
    model = foild.learn(any_bank.source, **task(method="gleaner", members=4))
    [tree], clauses = model._rules.scores.trees, model._rules.scores.clauses()
    questions = [split.question for split in splits(tree)]
    labels, found = dict(any_bank.rows("SELECT client_id, leaves FROM client")), Counter()
    for client, *flags in truth_table(any_bank, model):
        holding = {clause for clause, flag in zip(clauses, flags, strict=True) if flag}
        answers = [len(holding & set(each.clauses)) >= each.least for each in questions]
        found[[*answers, True].index(True), labels[client]] += 1
    assert any(1 < each.least < len(each.clauses) for each in questions)
    assert [leaf.counts for leaf, _ in leaves(tree)] == [
        (found[place, False], found[place, True]) for place in range(len(questions) + 1)
    ]


@pytest.mark.thinned
@pytest.mark.parametrize("recall", [0.6, 1])
def test_recall_picks_the_first_point_of_the_curve_that_reaches_it(bank, learned, recall):
    curve = learned("gleaner").curve
    assert len(curve) > 3
    point = next(each for each in curve if each["recall"] >= recall)
    model = foild.learn(bank.source, **task(method="gleaner", members=4, recall=recall))
    leavers = {client for (client,) in bank.rows("SELECT client_id FROM client WHERE leaves")}
    rows = model.predict(bank.source, where="leaves IS NOT NULL")
    flagged = {row["client_id"] for row in rows if row["prediction"]}
    assert len(flagged & leavers) / len(leavers) == pytest.approx(point["recall"])
    assert len(flagged & leavers) / len(flagged) == pytest.approx(point["precision"])


def test_many_classes_need_one_to_be_named(bank):
    with pytest.raises(foild.InputError, match=r"has 3\. Name one with --positive"):
        foild.learn(bank.source, **task("tier", method="gleaner"))
