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
from foild.learners.rules.covering import cover_sample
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
class KeptClause:
    """The best clause that one seed led to, in one bin of recall."""

    body: Clause
    bin: int
    score: float  # precision times recall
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
    gleaned: list[KeptClause] = []
    # A bottom clause holds no rows of a summarised path, so the default learner's rules speak for those.
    greedy = [rule.body for rule in cover_sample(training)] if training.coverage.has_summaries else []
    seeds = islice(cycle(seed_examples(training, 1, rng)), task.members or Ensembles.gleaner_seeds)
    for number, seed in enumerate(seeds, 1):
        log.info("Searching from seed %d", number)
        gleaned += _glean(training, seed, rng, greedy if number == 1 else [])
        is_due = number.bit_count() == 1 or number % Ensembles.gleaner_seeds == 0
        if is_due and any(each.proven for each in gleaned):
            so_far = _combined(training, _binned(gleaned, task.max_rules), final=False)
            report(uncounted_forest(problem, so_far))
    if not gleaned or not (any(each.proven for each in gleaned) or first_rule(training)):
        return nothing_found(training)
    bins = _binned(gleaned, task.max_rules)
    scores = _combined(training, bins, final=True)
    used = set(scores.clauses())
    return finished(training, scores, [bodies[0] for bodies in bins.values() if bodies[0] in used])


def at_least(patterns: Patterns, bodies: Sequence[Clause], recall: float) -> Question:
    """Ask whether at least L of the clauses hold, for the greatest L whose recall is nearest to `recall`."""
    holding = np.sum([patterns.truth(body) for body in bodies], axis=0)
    positives = patterns.grouped(holding, len(bodies) + 1)[::-1, 1].cumsum()
    distances = abs(positives[:-1] / positives[-1] - recall).round(9)
    return Question(tuple(bodies), len(bodies) - int(distances.argmin()))


def _best_question(patterns: Patterns, bodies: Sequence[Clause], recall: float) -> Question:
    """Ask about a bin's K best clauses, for the best K. Unlucky seeds would otherwise outvote the rest."""

    def score(question: Question) -> float:
        counts = question.answers(patterns.truth) @ patterns.counts
        return round(float(patterns.probabilities(counts)[1] * counts[1]), 6)

    sizes = {min(math.ceil(Ensembles.gleaner_growth**power), len(bodies)) for power in range(20)}
    return max((at_least(patterns, bodies[:size], recall) for size in sorted(sizes)[::-1]), key=score)


def _glean(
    training: TrainingSet, seed: int, rng: np.random.Generator, given: Sequence[Clause]
) -> list[KeptClause]:
    scorer = training.sample_scorer(1)
    [whole], ratio = scorer.count([()]), scorer.weights.negatives / scorer.weights.positives

    def score(positives: Floats, negatives: Floats, bits: Floats) -> Floats:
        """Precision times recall. One imagined negative keeps flukes down, and the cost settles ties."""
        precision = positives / (positives + (negatives + 1) * ratio)
        return precision * positives / whole.positives * (1 - bits / Ensembles.gleaner_tie_bits)

    scored = explore(training, scorer, seed, Ensembles.clauses_a_seed, rng, score)
    scored |= zip(given, scorer.count(given), strict=True)
    bodies = list(scored)
    positives, negatives = np.array(list(scored.values())).reshape(-1, 2).T
    bits = np.array(list(map(scorer.cost, bodies)))
    scores, earned = score(positives, negatives, bits).round(9), evidence(positives, negatives, whole)
    bins = np.ceil(Ensembles.gleaner_bins * positives / whole.positives).astype(int) - 1
    best: dict[int, KeptClause] = {}
    for index in np.argsort(-scores, kind="stable").tolist():
        if earned[index] > 0 and (place := int(bins[index])) not in best:
            proven = earned[index] >= bits[index] + Ensembles.gleaner_proof_bits
            best[place] = KeptClause(_simplified(scorer, bodies[index]), place, scores[index], proven)
    return list(best.values())


def _simplified(scorer: RuleScorer, body: Clause) -> Clause:
    """Simplify a clause but keep its coverage: tuning its thresholds would change its bin."""
    body = plainest(scorer, body)
    simpler = simplify(body)
    return simpler if scorer.coverage.fits(simpler) else body  # merged joins may be too large to count


def _binned(gleaned: Sequence[KeptClause], most: int | None) -> dict[int, list[Clause]]:
    """Each bin's distinct clauses, best first. Under a limit, every bin gets one before any gets two."""
    bins: dict[int, list[Clause]] = {}
    ranks: dict[Clause, int] = {}
    for each in sorted(gleaned, key=lambda each: -each.score):
        if each.body not in ranks:
            ranks[each.body] = len(bins.setdefault(each.bin, []))
            bins[each.bin].append(each.body)
    kept = set(sorted(ranks, key=ranks.__getitem__)[:most])
    return {place: left for place in sorted(bins) if (left := [body for body in bins[place] if body in kept])}


def _combined(training: TrainingSet, bins: dict[int, list[Clause]], final: bool) -> TreeSum:
    """One decision list. Each of its prefixes is a point of the precision-recall curve."""
    patterns = Patterns.of_sample(training, list(chain(*bins.values())))
    questions = [
        _best_question(patterns, bodies, (place + 0.5) / Ensembles.gleaner_bins)
        for place, bodies in bins.items()
    ]
    questions = _most_precise_first(patterns, questions)
    counts = patterns.grouped(patterns.first(questions), len(questions) + 1)
    if recount := final and not training.is_exact:
        counts = _counted_exactly(training.problem, questions)
    probabilities = _never_rising(Patterns({}, counts, np.ones(2)) if recount else patterns, counts)
    leaves = [leaf_of(each, binary=True) for each in probabilities]
    if final:
        leaves = [Leaf(leaf.values, tuple(map(int, each))) for leaf, each in zip(leaves, counts, strict=True)]
    model = patterns.sum_of([listed(questions, leaves)], binary=True)
    if (recall := training.problem.task.recall) is None:
        return model
    return replace(model, threshold=_threshold_for(recall, counts[:, 1], probabilities[:, 1]))


def _most_precise_first(patterns: Patterns, questions: Sequence[Question]) -> list[Question]:
    """Order by precision on the examples that earlier questions leave. Drop any that adds no positive."""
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
    """Count each leaf's examples by class, in one query in which each leaf predicts its own place."""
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
    """A threshold just under the first leaf at which the list reaches `recall`."""
    last = probabilities[(positives.cumsum() >= recall * positives.sum() - 1e-9).argmax()]
    below = probabilities[probabilities < last].max(initial=0)
    return round(float(last + below) / 2, 9)
