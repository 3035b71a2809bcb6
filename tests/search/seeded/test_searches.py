"""What defines each seeded search, and what all of them promise."""

from dataclasses import replace

import numpy as np
import pytest

import foild
from foild.clauses.tree import size
from foild.errors import InputError, Stopped
from foild.search.seeded import explore, seed_examples
from foild.search.seeded.beth import beth
from foild.search.seeded.evaluator import Evaluator, evidence_score
from foild.search.seeded.lattice import Lattice
from foild.search.seeded.search import bottom_of
from foild.search.seeded.skeleton import STRATEGIES, Skeleton
from tests.search.seeded.conftest import RULE, SETTINGS, training_set_of
from tests.search.seeded.test_bottom import legal_subsets

CHOICES = [{"search": name} for name in ("seed", *STRATEGIES)] + [{"estimator": "neural"}]


def a_seed(training):
    return seed_examples(training, 1, np.random.default_rng(0))[0]


def evaluator_of(training):
    return Evaluator(training.problem, training.scorer(1), evidence_score(training.scorer(1), 1))


def steps(training, name, seed, cutoff):
    lattice = Lattice(bottom_of(training, a_seed(training)).saturate())
    skeleton = Skeleton(STRATEGIES[name], lattice, evaluator_of(training), np.random.default_rng(seed))
    return [batch for batch in skeleton.attempt(cutoff) if batch]


@pytest.mark.thinned
@pytest.mark.parametrize("choice", CHOICES, ids=lambda choice: next(iter(choice.values())))
def test_the_planted_rule_is_found_alike_on_both_engines(choice, duck_shop, postgres_shop):
    one, other = (foild.learn(each.source, **SETTINGS, **choice) for each in (duck_shop, postgres_shop))
    assert str(one) == str(other)
    assert one.stats["candidates"] == other.stats["candidates"]  # so the search took the same course
    assert [rule.text for rule in one.rules] == ["it has an order with channel = 'web' and total > 250"]
    assert [(one.rules[0].covered,)] == duck_shop.rows(f"SELECT count(*) FROM customer c WHERE {RULE}")


def test_dtd_prunes_and_yet_finds_the_best_clause_that_enumeration_does(training):
    bottom, everything, evaluator = (
        bottom_of(training, a_seed(training)).saturate(),
        evaluator_of(training),
        evaluator_of(training),
    )
    everything.count({everything.key(bottom, pick) for pick in legal_subsets(bottom.parents, 2)})
    list(Skeleton(STRATEGIES["dtd"], Lattice(bottom, 2), evaluator, np.random.default_rng(0)).attempt(10**6))
    best, found = (max(each.score for each in one.scored.values()) for one in (everything, evaluator))
    assert found == best > 0
    assert len(evaluator.scored) < len(everything.scored)


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_try_keeps_to_its_cutoff_and_only_dtd_ignores_the_dice(name, training):
    first, again, other = (steps(training, name, seed, 30) for seed in (1, 1, 2))
    assert sum(map(len, first)) == 30
    assert first == again
    assert (first == other) == (name == "dtd")
    assert (first[0][0].clause == ()) == (name in ("dtd", "rtd"))


@pytest.mark.parametrize("name", ["rrr", "gsat", "walksat"])
def test_rrr_moves_on_from_the_best_so_far_gsat_from_the_best_neighbour_walksat_from_any(
    name, training, monkeypatch
):
    chosen, neighbours = [], Skeleton._neighbours
    monkeypatch.setattr(
        Skeleton, "_neighbours", lambda self, *both: chosen.append(both[1]) or neighbours(self, *both)
    )
    lattice = Lattice(bottom_of(training, a_seed(training)).saturate())
    best_of_all, from_the_last, best_of_last = [], [], []
    for seed in range(4):
        chosen.clear()
        skeleton = Skeleton(STRATEGIES[name], lattice, evaluator_of(training), np.random.default_rng(seed))
        left = []
        for batch, taken in zip(list(skeleton.attempt(600)), chosen, strict=False):
            left += batch
            best_of_all.append(taken.score == max(each.score for each in left))
            from_the_last.append(taken in batch)
            best_of_last.append(all(taken.score >= each.score for each in batch))
            left.remove(taken)
    assert all(best_of_all) == (name == "rrr")
    assert all(from_the_last) == (name != "rrr")
    assert all(best_of_last) == (name != "walksat")


def test_a_radial_search_also_widens_its_start(training):
    for start, neighbours in (steps(training, "rrr", seed, 50)[:2] for seed in range(3)):
        assert size(neighbours[0].clause) < size(start[0].clause)


def test_beth_tries_only_what_covers_its_seed_and_builds_no_whole_bottom_clause(duck_shop):
    with training_set_of(
        duck_shop, **SETTINGS | {"exclude": ["customer.dice", "customer.store_id"]}
    ) as training:
        seed, tested = a_seed(training), []
        whole = bottom_of(training, seed).saturate(most=10**6)
        for width in (1, 2):
            bottom, evaluator = bottom_of(training, seed), evaluator_of(training)
            beth(Lattice(bottom), evaluator, width, np.random.default_rng(0), 1_000)
            tested.append(len(evaluator.scored))
            assert all(training.coverage.holds(each.clause)[seed] for each in evaluator.scored.values())
            assert len(bottom) < len(whole)
    assert tested[0] < tested[1]


def test_exploring_gives_each_clause_the_counts_that_sql_does(shop):
    with training_set_of(shop, **SETTINGS) as training:
        found = explore(training, training.scorer(1), a_seed(training), 200, np.random.default_rng(0))
        some = list(found)[::20]
        assert 100 < len(found) < 300
        assert training.exact_scorer(1).count(some) == [found[clause] for clause in some]


def test_no_clause_that_the_bias_forbids_is_scored(training, monkeypatch):
    monkeypatch.setattr(type(training.problem.space), "allows", lambda _, clause: size(clause) <= 2)
    for estimator in ("auto", "neural"):
        problem = replace(training.problem, task=replace(training.problem.task, estimator=estimator))
        found = explore(
            replace(training, problem=problem),
            training.scorer(1),
            a_seed(training),
            100,
            np.random.default_rng(0),
        )
        assert max(map(size, found)) == 2


def test_a_search_notices_that_time_is_up(training):
    lattice, backend = Lattice(bottom_of(training, a_seed(training)).saturate()), training.problem.backend
    batches = Skeleton(STRATEGIES["rrr"], lattice, evaluator_of(training), np.random.default_rng(0)).attempt(
        10**6
    )
    next(batches)
    with backend.resumable():
        backend.stop()
        with pytest.raises(Stopped):
            next(batches)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"estimator": "neural", "search": "greedy"}, "needs a bottom clause"),
        ({"estimator": "neural", "search": "seed"}, "needs a bottom clause"),
        ({"estimator": "neural", "method": "tree"}, "--method tree does not use"),
        ({"restart_after": 10}, "--restart-after goes with"),
    ],
)
def test_settings_that_could_have_no_effect_are_refused(settings, words, duck_shop):
    with pytest.raises(InputError, match=words):
        foild.learn(duck_shop.source, **SETTINGS, **settings)
