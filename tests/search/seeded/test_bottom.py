"""A bottom clause is true of its seed, and clauses are drawn from it uniformly."""

import random
from collections import Counter
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest

from foild.clauses.tree import walk
from foild.conditions import Compare, Exists, Test
from foild.conditions.exists import chain
from foild.render.sentences import clause_lines
from foild.search.seeded import seed_examples
from foild.search.seeded.bottom import HEAD
from foild.search.seeded.lattice import UniformClauses
from foild.search.seeded.search import bottom_of
from foild.tuning.variants import Seeded
from tests.reference import Evaluator
from tests.sample.test_sample import prepared_task
from tests.search.seeded.conftest import SETTINGS, training_set_of

WHOLE_SHOP = SETTINGS | {"exclude": "customer.dice", "max_depth": 3}


def as_clause(bottom, under=HEAD):
    nodes = [node for node, parent in enumerate(bottom.parents) if parent == under]
    conditions = [bottom.literals[node].condition for node in nodes]
    return tuple(
        Exists(each.join, as_clause(bottom, node), each.negated) if isinstance(each, Exists) else each
        for node, each in zip(nodes, conditions, strict=True)
    )


def some_bottoms(training, count):
    seeds = seed_examples(training, 1, np.random.default_rng(0))[:count]
    return {seed: bottom_of(training, seed).saturate() for seed in seeds}


def reference_for(database, space):
    tables = {}
    for name, relation in space.relations.items():
        rows = database.rows(f"SELECT * FROM {name.name}")
        tables[name] = SimpleNamespace(
            rows=[dict(zip(relation.table.columns, row, strict=True)) for row in rows]
        )
    return Evaluator(SimpleNamespace(tables=tables, target=space.target))


def test_a_bottom_clause_is_true_of_its_seed_before_the_cut_off_and_alike_on_both_engines(
    duck_shop, postgres_shop
):
    found = []
    for database in (duck_shop, postgres_shop):
        with training_set_of(database, **WHOLE_SHOP) as training:
            space, [key] = training.problem.space, training.problem.space.target.key
            keys = training.coverage.sample.examples.rows.categorical(key)
            bottoms = some_bottoms(training, 3)
            found.append({keys.value(keys.codes[seed]): as_clause(each) for seed, each in bottoms.items()})
    assert list(found[0].items()) == list(found[1].items())
    reference = reference_for(duck_shop, space)
    examples = {example[key]: example for example in reference.examples}
    for seed, clause in found[0].items():
        assert examples[seed][reference.LABEL] is True
        assert reference.holds(clause, examples[seed])
        assert not reference.holds(clause, examples[(seed + 1) % len(examples)])
    conditions = [condition for clause in found[0].values() for _, condition in walk(clause)]
    joins = [each.join for each in conditions if isinstance(each, Exists)]
    columns = {each.column.name for each in conditions if isinstance(each, Test | Compare)}
    assert {"age", "channel", "placed", "qty", "category"} <= columns
    assert not {"label", "dice"} & columns
    assert all(join.clocks for join in joins if join.table.name in ("orders", "ticket"))


@pytest.mark.thinned
@pytest.mark.parametrize("number", [1, 2])
def test_odd_types_nulls_and_repeated_rows_give_one_bottom_clause_on_both_engines(number, duck, postgres):
    found = []
    for database in (duck, postgres):
        with training_set_of(database, **prepared_task(database, number) | {"max_depth": 2}) as training:
            clauses = {seed: as_clause(bottom) for seed, bottom in some_bottoms(training, 3).items()}
            assert all(clause and training.coverage.holds(clause)[seed] for seed, clause in clauses.items())
            found.append([clause_lines(clause, training.problem.space.target) for clause in clauses.values()])
    assert found[0] == found[1] != []


def test_saturation_keeps_to_its_depth_its_recall_and_its_size(duck_shop):
    with training_set_of(duck_shop, **WHOLE_SHOP | {"max_depth": 2}) as training:
        bottoms = some_bottoms(training, 6)
        small = bottom_of(training, next(iter(bottoms))).saturate(most=1)
    assert not any(isinstance(literal.condition, Exists) for literal in small.literals)
    kept = Counter(
        (seed, parent, chain(literal.path), literal.condition)
        for seed, bottom in bottoms.items()
        for parent, literal in zip(bottom.parents, bottom.literals, strict=True)
        if isinstance(literal.condition, Exists)
    )
    assert max(count for (_, parent, *_), count in kept.items() if parent == HEAD) == Seeded.recalls[0]
    items = [count for (*_, join), count in kept.items() if join.join.table.name == "item"]
    assert max(items) == Seeded.recalls[1]
    assert max(len(literal.path) for bottom in bottoms.values() for literal in bottom.literals) == 2


def legal_subsets(parents, longest):
    subsets = (each for size in range(longest + 1) for each in combinations(range(len(parents)), size))
    return [each for each in subsets if all(parents[node] in (HEAD, *each) for node in each)]


@pytest.mark.parametrize("number", range(8))
def test_legal_clauses_are_counted_as_enumeration_counts_them(number):
    seed = random.Random(number)
    parents = [seed.randrange(HEAD, node) for node in range(2 * number)]
    lengths = Counter(map(len, legal_subsets(parents, 4)))
    assert UniformClauses(parents, 4).counts.round().tolist() == [lengths[size] for size in range(5)]


def test_each_legal_clause_is_drawn_as_often():
    parents = [HEAD, HEAD, HEAD, 2, 2, 4, 4, HEAD, 7]
    legal, clauses, rng = legal_subsets(parents, 4), UniformClauses(parents, 4), np.random.default_rng(0)
    drawn = Counter(clauses.draw(rng) for _ in range(80 * len(legal)))
    assert set(drawn) == set(legal)
    chi_square, freedom = sum((count - 80) ** 2 / 80 for count in drawn.values()), len(legal) - 1
    assert chi_square < freedom + 3 * (2 * freedom) ** 0.5
