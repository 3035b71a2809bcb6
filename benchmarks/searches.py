"""The seeded searches against the default, and against the claims of their papers.

python -m benchmarks.searches [--shared ../shared] [beth] [restarts] [network] [fits]
"""

import argparse
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import foild
from benchmarks.accuracy import folder_task
from benchmarks.tables import row, table
from foild.api.session import prepare
from foild.scoring.training_set import TrainingSet
from foild.search.seeded import explore, seed_examples
from foild.search.seeded.beth import beth
from foild.search.seeded.evaluator import Evaluator, evidence_score
from foild.search.seeded.guide import Inputs
from foild.search.seeded.lattice import Lattice, UniformClauses
from foild.search.seeded.neural import NeuralNetwork
from foild.search.seeded.search import bottom_of
from foild.search.seeded.skeleton import STRATEGIES, Skeleton
from foild.sources.connect import connect
from foild.task.task import Task

ATOMS = "mutagenesis, atoms and bonds"  # without the four columns that nearly settle the label
_STUDIED = ("mutagenesis", ATOMS, "uwcse")
_FITTED = ("mutagenesis", "student_loan", "financial", "uwcse")
_SEARCHES = ("greedy", "seed", *STRATEGIES, "neural")
_ALEPH_NODES = 5_000
_STEP_EFFORT = 667  # what a fit gives BETH where there are 50 positives or more
_CUTOFFS = (30, 100, 500, 2_000)
_RUNS = 24


def settings_for(search: str) -> dict[str, Any]:
    return {"estimator": search} if search == "neural" else {"search": search}


@contextmanager
def training_set_of(data: Path, name: str) -> Iterator[TrainingSet]:
    folder = data / name.split(",")[0]
    settings = folder_task(folder) | ({"exclude": ["ind1", "inda", "logp", "lumo"]} if name == ATOMS else {})
    task = Task.of(settings)
    with connect(folder, task.access) as backend:
        yield TrainingSet.draw(prepare(backend, task).problem)


def evaluator_of(training: TrainingSet) -> Evaluator:
    scorer = training.scorer(1)
    return Evaluator(training.problem, scorer, evidence_score(scorer, 1))


def best_score(evaluator: Evaluator) -> float:
    return max(each.score for each in evaluator.scored.values())


def beth_against_bottom_clauses(data: Path) -> None:
    """From the same seeds, with the paper's beam of 4 and its limit on the other's nodes."""
    table("Data", "Search", "Clauses a seed", "Literals built", "Best score, bits")
    for name in _STUDIED:
        with training_set_of(data, name) as training:
            for search in ("seed", "dtd"):
                rng, results = np.random.default_rng(0), []
                for seed in seed_examples(training, 1, rng)[:6]:
                    bottom, evaluator = bottom_of(training, seed), evaluator_of(training)
                    if search == "seed":
                        beth(Lattice(bottom), evaluator, 4, rng, _STEP_EFFORT)
                    else:
                        skeleton = Skeleton(STRATEGIES[search], Lattice(bottom.saturate()), evaluator, rng)
                        list(skeleton.attempt(_ALEPH_NODES))
                    results.append((len(evaluator.scored), len(bottom), best_score(evaluator)))
                clauses, literals, score = np.mean(results, axis=0)
                row(name, search, f"{clauses:,.0f}", f"{literals:,.0f}", f"{score:.1f}")


def cost_of_a_try(skeleton: Skeleton, enough: float) -> tuple[int, bool]:
    """The clauses scored until one is good enough, and whether one was."""
    cost = 0
    for batch in skeleton.attempt(_CUTOFFS[-1]):
        for scored in batch:
            cost += 1
            if scored.score >= enough:
                return cost, True
    return cost, False


def expected_cost(tries: Sequence[tuple[int, bool]], cutoff: int) -> float:
    """With a restart after each `cutoff` clauses. Tries are independent, so it is cost over success."""
    successes = sum(found and cost <= cutoff for cost, found in tries)
    return sum(min(cost, cutoff) for cost, _ in tries) / successes if successes else np.inf


def restarts(data: Path) -> None:
    """The mean clauses to reach 80% of the best score that BETH finds from six seeds."""
    table("Data", "Search", "Tries that succeed", *(f"Cutoff {cutoff:,}" for cutoff in _CUTOFFS))
    for name in _STUDIED:
        with training_set_of(data, name) as training:
            rng, evaluator = np.random.default_rng(0), evaluator_of(training)
            seeds = seed_examples(training, 1, rng)[:_RUNS]
            for seed in seeds[:6]:
                beth(Lattice(bottom_of(training, seed)), evaluator, 5, rng, _STEP_EFFORT)
            enough = 0.8 * best_score(evaluator)
            lattices = [Lattice(bottom_of(training, seed).saturate()) for seed in seeds]
            for search, strategy in STRATEGIES.items():
                tries = [cost_of_a_try(Skeleton(strategy, each, evaluator, rng), enough) for each in lattices]
                costs = [expected_cost(tries, cutoff) for cutoff in _CUTOFFS]
                succeed = f"{sum(found for _, found in tries)} of {len(tries)}"
                row(name, search, succeed, *(f"{cost:,.0f}" if cost < np.inf else "none" for cost in costs))


def network_errors(training: TrainingSet, seed: int, rng: np.random.Generator) -> list[float]:
    """The RMS error in (P - N - length + 1) / positives, of the network and of two other ways to guess.

    As in the paper, 1,000 clauses of up to 6 literals are drawn uniformly, and a tenth is held out.
    """
    bottom, evaluator = bottom_of(training, seed).saturate(), evaluator_of(training)
    clauses = UniformClauses(bottom.parents, 6)
    picks = {evaluator.key(bottom, pick): pick for pick in (clauses.draw(rng) for _ in range(1_000))}
    scored = list(evaluator.count(picks).values())
    inputs, counts = Inputs(bottom).of(list(picks.values())), np.array([each.counts for each in scored])
    tested = len(scored) // 10
    network = NeuralNetwork(inputs.shape[1], 2, rng)
    network.fit(inputs[tested:], counts[tested:] / evaluator.whole)
    half = replace(training, active=rng.random(len(training.active)) < 0.5).scorer(1)
    sampled = np.array(half.count([each.clause for each in scored[:tested]])) / half.count([()])
    guesses = (
        network.predict(inputs[:tested]) * evaluator.whole,
        counts[tested:].mean(axis=0),
        sampled * evaluator.whole,
    )
    errors = [(guess - counts[:tested]) @ [1, -1] / evaluator.whole.positives for guess in guesses]
    return [float(np.sqrt(np.mean(each**2))) for each in errors]


def network(data: Path) -> None:
    table("Data", "RMS error: network", "Always the mean", "Counting half the examples")
    for name in _STUDIED[:2]:
        with training_set_of(data, name) as training:
            rng = np.random.default_rng(0)
            errors = [network_errors(training, seed, rng) for seed in seed_examples(training, 1, rng)[:10]]
            row(name, *(f"{error:.3f}" for error in np.mean(errors, axis=0)))
    table("Data", "RRR from one seed", "Clauses counted", "Best score, bits", "CPU seconds")
    for name in _STUDIED:
        with training_set_of(data, name) as training:
            scorer = training.scorer(1)
            score = evidence_score(scorer, 1)
            for estimator in ("auto", "neural"):
                task = replace(training.problem.task, estimator=estimator)
                guided = replace(training, problem=replace(training.problem, task=task))
                rng, results = np.random.default_rng(0), []
                for seed in seed_examples(training, 1, rng)[:8]:
                    started = time.process_time()
                    found = explore(guided, scorer, seed, 700, rng)
                    seconds = time.process_time() - started
                    bits = np.array(list(map(scorer.cost, found)))
                    positives, negatives = np.array(list(found.values())).T
                    results.append((len(found), score(positives, negatives, bits).max(), seconds))
                clauses, best, seconds = np.mean(results, axis=0)
                row(name, estimator, f"{clauses:.0f}", f"{best:.1f}", f"{seconds:.2f}")


def fits(data: Path) -> None:
    """Three folds. Clauses are those of the search alone, without the leak check and the runners-up."""
    evaluators: list[Evaluator] = []

    def watched(*arguments: Any) -> Evaluator:
        evaluators.append(Evaluator(*arguments))
        return evaluators[-1]

    table("Data", "Search", "Accuracy", "AUPRC", "Literals", "Clauses a fit", "CPU seconds a fit")
    for name in _FITTED:
        for search in _SEARCHES:
            evaluators.clear()
            started = time.process_time()
            with patch("foild.search.seeded.search.Evaluator", watched):
                result = foild.evaluate(
                    data / name, folds=3, **folder_task(data / name), **settings_for(search)
                )
            clauses = sum(len(evaluator.scored) for evaluator in evaluators) / 3
            figures = f"{result.accuracy:.3f}", f"{result.auprc:.3f}", f"{result.literals:.1f}"
            seconds = (time.process_time() - started) / 3
            row(name, search, *figures, f"{clauses:,.0f}" if evaluators else "", f"{seconds:.1f}")


def main() -> None:
    parts = {"beth": beth_against_bottom_clauses, "restarts": restarts, "network": network, "fits": fits}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=f"of {', '.join(parts)}")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    arguments = parser.parse_args()
    logging.getLogger("foild").setLevel(logging.ERROR)
    for name in arguments.parts:
        parts[name](arguments.shared / "data")


if __name__ == "__main__":
    main()
