"""Gleaner (Goadrich, Oliphant and Shavlik 2004): clauses of every recall, combined as "at least L of K"."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice

import numpy as np

from foild.clauses.decision import Leaf, Link, Question, TreeSum
from foild.conditions import Clause, simplify
from foild.errors import InputError
from foild.learners.ensembles.members import finished, first_rule, nothing_found, shared_training_set
from foild.learners.ensembles.patterns import Patterns, leaf_of, listed
from foild.learners.outcome import Learned, Report, uncounted_forest
from foild.logic.arrays import Floats
from foild.logic.evidence import evidence
from foild.query.problem import Problem
from foild.query.scores import Scores, graded
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.seeded import explore, seed_examples
from foild.search.tuning import plainest
from foild.tuning.variants import Ensembles

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Gleaning:
    """The best clause that one seed led to, in one bin of recall."""

    body: Clause
    bin: int
    worth: float  # precision times recall
    proven: bool  # its evidence is beyond chance


def learn(problem: Problem, report: Report) -> Learned:
    task = problem.task
    if not problem.classes.binary:
        raise InputError(
            f'--method gleaner ranks one class against the rest, but "{problem.space.target}" has'
            f" {len(problem.classes)}. Name one with --positive"
        )
    training = shared_training_set(problem)
    rng = np.random.default_rng(task.seed)
    gleaned: list[Gleaning] = []
    for number, seed in enumerate(
        islice(cycle(seed_examples(training, 1, rng)), task.members or Ensembles.gleaner_seeds), 1
    ):
        log.info("Searching from seed %d", number)
        gleaned += _glean(training, seed, rng)
        if any(each.proven for each in gleaned) and (
            number.bit_count() == 1 or number % Ensembles.gleaner_seeds == 0
        ):
            report(
                uncounted_forest(problem, _combined(training, _binned(gleaned, task.max_rules), final=False))
            )
    if not gleaned or not (any(each.proven for each in gleaned) or first_rule(training)):
        return nothing_found(training)
    bins = _binned(gleaned, task.max_rules)
    scores = _combined(training, bins, final=True)
    used = set(scores.clauses())
    return finished(training, scores, [bodies[0] for bodies in bins.values() if bodies[0] in used])


def at_least(patterns: Patterns, bodies: Sequence[Clause], recall: float) -> Question:
    """The L whose recall comes nearest to the one wanted; of two as near, the greater."""
    holding = np.sum([patterns.truth(body) for body in bodies], axis=0)
    positives = patterns.grouped(holding, len(bodies) + 1)[::-1, 1].cumsum()
    distances = abs(positives[:-1] / positives[-1] - recall).round(9)
    return Question(tuple(bodies), len(bodies) - int(distances.argmin()))


def _best_question(patterns: Patterns, bodies: Sequence[Clause], recall: float) -> Question:
    """Of a bin's K best clauses, for the K that does best. Unlucky seeds would otherwise outvote the rest."""

    def worth(question: Question) -> float:
        counts = question.answers(patterns.truth) @ patterns.counts
        return round(float(patterns.probabilities(counts)[1] * counts[1]), 6)

    sizes = sorted({min(math.ceil(1.5**power), len(bodies)) for power in range(20)}, reverse=True)
    return max((at_least(patterns, bodies[:size], recall) for size in sizes), key=worth)


def _glean(training: TrainingSet, seed: int, rng: np.random.Generator) -> list[Gleaning]:
    scorer = training.sample_scorer(1)
    [whole], ratio = scorer.count([()]), scorer.weights.negatives / scorer.weights.positives

    def worth(positives: Floats, negatives: Floats, bits: Floats) -> Floats:
        """One imagined negative keeps flukes down, and the cost settles ties."""
        precision = positives / (positives + (negatives + 1) * ratio)
        return precision * positives / whole.positives * (1 - bits / 2_000)

    scored = explore(training, scorer, seed, Ensembles.clauses_a_seed, rng, worth)
    bodies = list(scored)
    positives, negatives = np.array(list(scored.values())).reshape(-1, 2).T
    bits = np.array(list(map(scorer.cost, bodies)))
    worths, earned = worth(positives, negatives, bits).round(9), evidence(positives, negatives, whole)
    bins = np.ceil(Ensembles.gleaner_bins * positives / whole.positives).astype(int) - 1
    best: dict[int, Gleaning] = {}
    for index in np.argsort(-worths, kind="stable").tolist():
        if earned[index] > 0 and (place := int(bins[index])) not in best:
            proven = earned[index] >= bits[index] + Ensembles.gleaner_proof_bits
            best[place] = Gleaning(_plainly(scorer, bodies[index]), place, worths[index], proven)
    return list(best.values())


def _plainly(scorer: RuleScorer, body: Clause) -> Clause:
    """It covers the same examples: tuning its thresholds would change its bin."""
    body = plainest(scorer, body)
    simpler = simplify(body)
    return simpler if scorer.count([simpler])[0].total else body  # merged joins may be too large to count


def _binned(gleaned: Sequence[Gleaning], most: int | None) -> dict[int, list[Clause]]:
    """Each bin's distinct clauses, best first. Under a limit, every bin gets one before any gets two."""
    bins: dict[int, list[Clause]] = {}
    ranks: dict[Clause, int] = {}
    for each in sorted(gleaned, key=lambda each: -each.worth):
        if each.body not in ranks:
            ranks[each.body] = len(bins.setdefault(each.bin, []))
            bins[each.bin].append(each.body)
    kept = set(sorted(ranks, key=ranks.__getitem__)[:most])
    return {
        place: [body for body in bins[place] if body in kept]
        for place in sorted(bins)
        if bins[place][0] in kept
    }


def _combined(training: TrainingSet, bins: dict[int, list[Clause]], final: bool) -> TreeSum:
    """One decision list. Each of its prefixes is a point of the precision-recall curve."""
    patterns = Patterns.of_sample(training, list(chain(*bins.values())))
    questions = [
        _best_question(patterns, bodies, (place + 0.5) / Ensembles.gleaner_bins)
        for place, bodies in bins.items()
    ]
    questions = _most_precise_first(patterns, questions)
    counts = patterns.grouped(patterns.first(questions), len(questions) + 1)
    judge = patterns
    if final and not training.is_exact:
        counts = _counted_exactly(training.problem, questions)
        judge = Patterns({}, counts, np.ones(2))
    probabilities = _never_rising(judge, counts)
    leaves = [leaf_of(each, binary=True) for each in probabilities]
    if final:
        leaves = [
            replace(leaf, counts=tuple(map(int, each))) for leaf, each in zip(leaves, counts, strict=True)
        ]
    model = TreeSum((0.0,), (patterns.with_gains(listed(questions, leaves)),), Link.IDENTITY)
    if (recall := training.problem.task.recall) is None:
        return model
    return replace(model, threshold=_threshold_for(recall, counts[:, 1], probabilities[:, 1]))


def _most_precise_first(patterns: Patterns, questions: Sequence[Question]) -> list[Question]:
    """Each is judged on the examples that the earlier ones leave. One that adds no positive goes."""
    answers = {question: question.answers(patterns.truth) for question in questions}
    left, ordered = patterns.truth(()), []
    while adding := {
        question: patterns.probabilities(counts)[1].round(9)
        for question, yes in answers.items()
        if (counts := (yes & left) @ patterns.counts)[1]
    }:
        ordered.append(max(adding, key=adding.__getitem__))
        left &= ~answers[ordered[-1]]
    return ordered


def _counted_exactly(problem: Problem, questions: Sequence[Question]) -> Floats:
    """Leaf by class, from one query in which each leaf predicts its own place."""
    places = listed(questions, [Leaf((float(place),)) for place in range(len(questions) + 1)])
    model = TreeSum((0.0,), (places,), Link.IDENTITY)
    scores = Scores(problem.backend.dialect, problem.examples, model, problem.classes)
    counts = np.zeros((len(questions) + 1, 2))
    for (place,), _, actual, number in graded(problem.backend, scores, sum(problem.totals)):
        counts[round(place), actual] += number
    return counts


def _never_rising(patterns: Patterns, counts: Floats) -> Floats:
    """Each leaf's probabilities. Leaves that are out of order share theirs, so a threshold cuts the list."""
    runs: list[list[int]] = []

    def shares(run: list[int]) -> Floats:
        return patterns.probabilities(counts[run].sum(axis=0)).round(7)

    for place in range(len(counts)):
        runs.append([place])
        while len(runs) > 1 and shares(runs[-1])[1] >= shares(runs[-2])[1]:
            runs[-2:] = [runs[-2] + runs[-1]]
    return np.array([shares(run) for run in runs for _ in run])


def _threshold_for(recall: float, positives: Floats, probabilities: Floats) -> float:
    """Just under the first leaf at which the list has found that share of the positives."""
    last = probabilities[(positives.cumsum() >= recall * positives.sum() - 1e-9).argmax()]
    below = probabilities[probabilities < last].max(initial=0)
    return round(float(last + below) / 2, 9)
