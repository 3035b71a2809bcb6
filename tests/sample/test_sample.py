"""On random schemas, what the sample counts in memory is what SQL counts, and learning holds together."""

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import settings

import foild
from foild.api.session import prepare
from foild.clauses.tree import threshold_addresses
from foild.conditions import Aggregate, Exists, simplify
from foild.errors import InputError
from foild.render.sentences import clause_lines
from foild.schema.lookup import spell
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import tune
from foild.sources.connect import connect
from foild.task.task import Task
from tests.reference import Evaluator, random_clause, random_schema

SEEDS = range(settings().max_examples // 5)


def task_of(schema):
    target = schema.target
    return {
        "target": spell(target.table, target.label.name),
        "key": [spell(target.table, column.name) for column in target.key],
        "link": [str(link) for link in schema.links],
        "time": target.cutoff and spell(target.table, target.cutoff.name),
        "infer": False,
        "max_depth": 3,
    }


def prepared_task(database, seed):
    """A random schema that has two classes or more, with each doubt about its dates settled."""
    for attempt in range(20):
        schema = random_schema(random.Random(1000 * seed + attempt), rows=40)
        schema.load(database)
        task = task_of(schema)
        try:
            with connect(database.source) as backend:
                if task["time"]:
                    layout = prepare(backend, Task.of(task | {"time": None})).layout
                    task["event_time"] = [
                        spell(table, dating.choices[0].name)
                        for table, dating in layout.datings.items()
                        if dating.choices
                    ]
                prepare(backend, Task.of(task))
        except InputError:
            continue
        return task
    raise AssertionError("no usable schema")


def some_candidates(matrix, dice, count):
    for index in dice.sample(range(matrix.sets.shape[1]), min(count, matrix.sets.shape[1])):
        group = int(np.searchsorted(matrix.starts, index, side="right")) - 1
        yield index, matrix.groups[group].conditions(index - matrix.starts[group])


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_candidates_count_alike_in_bits_in_arrays_and_in_sql(seed, database, monkeypatch):
    monkeypatch.setattr("foild.db.duck_runner._TEXTS_WORTH_ARROW", 0 if seed % 2 else 10**9)
    dice, task = random.Random(seed), prepared_task(database, seed)
    with connect(database.source) as backend:
        training = TrainingSet.draw(prepare(backend, Task.of(task)).problem)
        sampled, exact = training.sample_scorer(1), training.exact_scorer(1)
        blocks = list(training.coverage.first_matrices())
        for matrix in blocks[:2]:
            deeper = [
                each[0]
                for *_, each in some_candidates(matrix, dice, 8)
                if isinstance(each[0], Exists | Aggregate)
            ]
            blocks += map(training.coverage.refinements, deeper[:2])
        checked = 0
        for matrix in blocks:
            from_bits = sampled.scorer.of_matrix(matrix, ())
            for index, clause in some_candidates(matrix, dice, 6):
                assert tuple(from_bits[:, index]) == sampled.count([clause])[0], clause
                # A raw cut is a value that was seen; only the tuned one is meant to survive rounding in SQL.
                final = tune(sampled, clause)
                if final != clause or not threshold_addresses(clause):
                    assert sampled.count([final]) == exact.count([final]), final
                assert clause_lines(final, training.problem.space.target)
                checked += 1
        assert checked


@pytest.mark.thinned
@pytest.mark.parametrize("seed", SEEDS)
def test_a_learned_model_counts_saves_predicts_and_exports_alike(seed, database, tmp_path, monkeypatch):
    # With no price on conditions, random labels give rules of every shape.
    monkeypatch.setattr("foild.learners.rules.stopping.penalty_weight", lambda totals: 0.05)
    monkeypatch.setattr("foild.tuning.learners.Rules.sure_bits", -20)
    monkeypatch.setattr("foild.tuning.learners.Rules.least_bits_to_stay", 0)
    task = prepared_task(database, seed)
    foild.learn(database.source, max_rules=3, **task).save(tmp_path / "model.json")
    model = foild.load(tmp_path / "model.json")
    exported = Counter((row[-2], row[-1]) for row in database.rows(model.to_sql(database.dialect)))
    assert (
        Counter((row["prediction"], row["probability"]) for row in model.predict(database.source)) == exported
    )
    assert all(0 < rule.correct <= rule.covered for rule in model.rules)


@pytest.mark.parametrize("seed", range(settings().max_examples))
def test_simplifying_keeps_the_meaning(seed):
    dice = random.Random(seed)
    schema = random_schema(dice)
    evaluator = Evaluator(schema)
    for _ in range(5):
        clause = sum((random_clause(dice, schema) for _ in range(dice.randint(1, 3))), ())
        for each in (clause, *((condition,) for condition in clause)):
            simpler = simplify(each)
            assert [evaluator.holds(simpler, row) for row in evaluator.examples] == [
                evaluator.holds(each, row) for row in evaluator.examples
            ], each
