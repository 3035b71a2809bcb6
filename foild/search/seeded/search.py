"""Choosing seeds, sharing the effort between them, and turning the best clauses into a rule."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice, repeat
from weakref import WeakKeyDictionary

import numpy as np

from foild.conditions import Clause
from foild.logic.evidence import ClassCounts
from foild.scoring.cache import CoverageCache
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.greedy import GreedySearch
from foild.search.seeded.beth import beth
from foild.search.seeded.bottom import Bottom
from foild.search.seeded.evaluator import Evaluator, Score, evidence_score
from foild.search.seeded.lattice import Lattice
from foild.search.seeded.literals import SeedSites
from foild.search.seeded.skeleton import STRATEGIES, Skeleton
from foild.tuning.variants import Seeded

_sites: WeakKeyDictionary[CoverageCache, SeedSites] = WeakKeyDictionary()


def seed_examples(training: TrainingSet, positive_class: int, rng: np.random.Generator) -> list[int]:
    """The active examples of a class, shuffled. A sample is ordered by its keys, so every engine agrees."""
    among = training.active & (training.classes == positive_class)
    return list(map(int, rng.permutation(np.flatnonzero(among))))


def bottom_of(training: TrainingSet, seed: int) -> Bottom:
    """A seed's bottom clause, not yet saturated."""
    coverage = training.coverage
    if coverage not in _sites:
        _sites[coverage] = SeedSites(coverage.sample, coverage.costs, coverage.paths_from(()))
    return Bottom(_sites[coverage], seed)


def explore(
    training: TrainingSet,
    scorer: RuleScorer,
    seed: int,
    budget: int,
    rng: np.random.Generator,
    score: Score | None = None,
) -> dict[Clause, ClassCounts]:
    """Run RRR in one seed's lattice, and return every clause that it scored, neither tuned nor pruned.

    There are about `budget`; fewer where the lattice is small or the joins are large.
    """
    task = training.problem.task
    evaluator = Evaluator(training.problem, scorer, score or evidence_score(scorer, 1))
    lattice = Lattice(bottom_of(training, seed).saturate())
    skeleton = Skeleton(STRATEGIES["rrr"], lattice, evaluator, rng, guided=task.estimator == "neural")
    _restart(repeat(skeleton), evaluator, task.restart_after or Seeded.cutoff, budget - evaluator.effort)
    scored = evaluator.scored.values()
    return {each.clause: each.counts for each in scored if each.clause and each.counts.total}


class SeededSearch(GreedySearch):
    """It finds clauses its own way, and tidies and compares them as the greedy search does."""

    def __init__(
        self, training: TrainingSet, scorer: RuleScorer, positive_class: int, penalty: float
    ) -> None:
        super().__init__(scorer, penalty)
        self._training = training
        self._task = task = training.problem.task
        self._evaluator = Evaluator(training.problem, scorer, evidence_score(scorer, penalty))
        seed = 0 if task.search_name == "dtd" else task.seed  # the sample alone orders DTD's seeds
        self._rng = np.random.default_rng([seed, positive_class, len(training.focus.without)])
        self._seeds = seed_examples(training, positive_class, self._rng)
        effort = Seeded.effort_for_a_positive * len(self._seeds)
        self._effort = min(max(effort, Seeded.least_effort), Seeded.most_effort)

    def best_clause(self, accept: Callable[[Clause], bool]) -> Clause:
        """A bottom clause holds no rows of a summarised path, so the greedy search covers those."""
        greedy = super().best_clause(accept) if self._training.coverage.has_summaries else ()
        return max(self._from_seeds(accept), greedy, key=self._score)

    def _from_seeds(self, accept: Callable[[Clause], bool]) -> Clause:
        if not (self._seeds and self._evaluator.whole.negatives):
            return ()
        failed: set[Clause] = set()
        for _ in self._beams() if self._task.search_name == "seed" else self._tries():
            finalists = [clause for clause in self._finalists() if clause not in failed]
            if rules := [rule for clause in finalists if (rule := self.tidied(clause, accept))]:
                return max(rules, key=self._score)
            failed.update(finalists)
        return ()

    def _beams(self) -> Iterator[None]:
        """Run BETH, and yield after each round."""
        evaluator, seeds = self._evaluator, iter(self._seeds)
        for _ in range(Seeded.rounds):
            for seed in islice(seeds, Seeded.beth_seeds):
                lattice = Lattice(bottom_of(self._training, seed))
                beth(lattice, evaluator, self._task.beam_width, self._rng, self._effort / Seeded.beth_seeds)
            yield

    def _tries(self) -> Iterator[None]:
        """Run tries, and yield after each round. A round has room for a whole try, however long."""
        task, skeletons = self._task, cycle(self._skeletons())
        default = Seeded.cutoff if STRATEGIES[task.search_name].is_random else self._effort
        cutoff = task.restart_after or default
        for _ in range(Seeded.rounds):
            _restart(skeletons, self._evaluator, cutoff, max(self._effort, cutoff))
            yield

    def _skeletons(self) -> Iterator[Skeleton]:
        """Yield a search for each try. A network knows one bottom clause, so it gets several tries in it."""
        strategy, guided = STRATEGIES[self._task.search_name], self._task.estimator == "neural"
        for seed in self._seeds:
            lattice = Lattice(bottom_of(self._training, seed).saturate())
            skeleton = Skeleton(strategy, lattice, self._evaluator, self._rng, guided)
            yield from repeat(skeleton, Seeded.tries_for_a_network if guided and strategy.is_random else 1)

    def _finalists(self) -> list[Clause]:
        """The best clauses that differ in their counts."""
        leaders: dict[ClassCounts, Clause] = {}
        for each in sorted(self._evaluator.scored.values(), key=lambda each: -each.score):
            if each.counts.positives and each.counts != self._evaluator.whole:
                leaders.setdefault(each.counts, each.clause)
        return list(leaders.values())[: Seeded.finalists]


def _restart(skeletons: Iterator[Skeleton], evaluator: Evaluator, cutoff: int, effort: float) -> None:
    """Try again and again, until the effort is used or several tries in a row find nothing new."""
    limit, idle = evaluator.effort + effort, 0
    while evaluator.effort < limit and idle < Seeded.idle_tries:
        known = len(evaluator.scored)
        for _ in next(skeletons).attempt(cutoff, limit):
            pass
        idle = 0 if len(evaluator.scored) > known else idle + 1
