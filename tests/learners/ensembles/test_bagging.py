"""Weights, bags, seeds and the voting threshold."""

from dataclasses import replace

import numpy as np
import pytest

import foild
from foild.clauses.decision import splits
from foild.conditions import Test
from foild.learners.ensembles.members import bootstrap, shared_training_set
from foild.learners.rules import proposals
from foild.learners.rules.covering import cover_sample
from foild.logic.names import Column, DataType
from foild.logic.terms import Op
from foild.scoring.training_set import TrainingSet
from tests.learners.ensembles.conftest import problem_of, task

VISITS, AGE = Column("visits", DataType.INTEGER), Column("age", DataType.INTEGER)


def test_weights_count_as_real_copies_do(duck, bank):
    """Each client counts once for each visit, so a quarter do not count at all."""
    duck.run(
        f"ATTACH '{bank.source}' AS bank (READ_ONLY);"
        "CREATE TABLE client AS SELECT * REPLACE (4 * client_id + copy AS client_id)"
        " FROM bank.client, range(3) AS copies(copy) WHERE copy < visits;"
        "CREATE TABLE payment AS SELECT 4 * client_id + copy AS client_id, paid, failed"
        " FROM bank.payment JOIN bank.client USING (client_id), range(3) AS copies(copy) WHERE copy < visits"
    )
    linked = {"key": "client_id", "link": "payment.client_id=client.client_id"}
    with problem_of(bank, **task()) as problem, problem_of(duck, **task(**linked)) as copied:
        training, real = TrainingSet.draw(problem), TrainingSet.draw(copied)
        visits = sum(
            training.coverage.holds((Test(VISITS, Op.GT, (each,)),)).astype(int) for each in range(3)
        )
        training = training.weighted(visits)
        weighted, reference = training.scorer(1), real.scorer(1)
        assert tuple(training.sampled()) == copied.totals

        older = (Test(AGE, Op.GT, (40.0,)),)
        for context in ((), older):
            offered = weighted.additions(context)
            clauses = [context + each.conditions for each in offered]
            assert len(clauses) > 3
            assert [each.sums for each in offered] == weighted.count(clauses) == reference.count(clauses)
        cuts, real_cuts = weighted.scan(older, (0,)), reference.scan(older, (0,))
        for part in ("low", "high", "histogram"):
            assert getattr(cuts, part).tolist() == getattr(real_cuts, part).tolist()
        assert list(cover_sample(training)) == list(cover_sample(real)) != []


def test_a_bag_is_as_large_as_each_class_and_leaves_out_a_third(bank):
    with problem_of(bank, **task("tier")) as problem:
        training, rng = shared_training_set(problem), np.random.default_rng(0)
        bags = np.array([bootstrap(training, rng) for _ in range(50)])
        assert tuple(training.weighted(bags[0]).sampled()) == problem.totals
    assert (bags == 0).mean() == pytest.approx(np.exp(-1), abs=0.01)
    assert bags.any(axis=0).all()


def test_all_that_is_offered_from_a_seed_is_true_of_it(bank):
    with problem_of(bank, **task()) as problem:
        training, firsts = shared_training_set(problem), set()
        for anchor in range(8):
            member = replace(training, anchor=anchor)
            scorer, seed = member.scorer(1), member.seed_example(1)
            offered = scorer.additions(())
            assert all(training.coverage.holds(each.conditions)[seed] for each in offered)
            rule = proposals.Proposer([1]).next_rule(member)[1]
            if rule:
                assert training.coverage.holds(rule.body)[seed]
                firsts.add(rule.body)
    assert len(firsts) > 1


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["bagging", "seeds", "vote", "tan"])
def test_no_other_threshold_makes_fewer_training_errors(bank, learned, method):
    labels = dict(bank.rows("SELECT client_id, leaves FROM client"))
    rows = list(learned(method).predict(bank.source, where="leaves IS NOT NULL"))
    errors = [
        sum((row["probability"] > cut) != labels[row["client_id"]] for row in rows)
        for cut in {0, *(row["probability"] for row in rows)}
    ]
    assert sum(row["prediction"] != labels[row["client_id"]] for row in rows) == min(errors)


def test_bagged_theories_differ_and_follow_the_seed(bank, learned):
    def theories(model):
        return [tuple(split.question for split in splits(tree)) for tree in model._rules.scores.trees]

    other = foild.learn(bank.source, **task(method="bagging", members=4, seed=1))
    assert len(theories(other)) == 4
    assert len(set(theories(other))) > 1
    assert theories(other) != theories(learned("bagging"))


def test_seeds_refuse_a_search_that_leaves_nothing_to_chance(bank):
    with pytest.raises(foild.InputError, match="would repeat one theory"):
        foild.learn(bank.source, **task(method="seeds", search="dtd"))


def test_a_class_is_searched_again_after_its_upper_tier(bank, monkeypatch):
    """Class 1 gives a tier and then nothing. Class 2 goes on until half of the examples are gone."""
    rule, tier, half = ((Test(AGE, Op.GT, (age,)),) for age in (70.0, 72.0, 45.0))
    searched = []

    def acceptable_clause(training, scorer, describes, known):
        searched.append((describes, len(training.focus.without)))
        return (
            (half if describes == 2 else ()) if training.focus.without else (rule if describes == 1 else ())
        )

    monkeypatch.setattr(proposals, "acceptable_clause", acceptable_clause)
    monkeypatch.setattr(proposals, "upper_tier", lambda training, scorer, body: tier if body == rule else ())
    with problem_of(bank, **task("tier")) as problem:
        training, proposer = TrainingSet.draw(problem), proposals.Proposer([1, 2])
        assert proposer.next_rule(training)[1].body == tier
        del proposer._found[2]
        training = training.without((Test(AGE, Op.EQ, (20,)),))
        assert proposer.next_rule(training)[1].body == half
        proposer.next_rule(training.without((Test(VISITS, Op.GT, (1.0,)),)))
    assert (1, 2) in searched
