"""Choosing seeds, sharing the effort between them, and turning the best clauses into a rule."""

from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from foild.estimate.pool import Pool
from foild.estimate.sample.summaries import Summaries
from foild.estimate.scorer import Scorer
from foild.logic.clause import Clause
from foild.logic.evidence import Tally, evidence
from foild.search.greedy import GreedySearch
from foild.search.protocol import Search
from foild.search.seeded.beth import beth
from foild.search.seeded.bottom import Bottom
from foild.search.seeded.judge import Judge, Score
from foild.search.seeded.lattice import Lattice
from foild.search.seeded.offers import Sites
from foild.search.seeded.skeleton import STRATEGIES, Skeleton

CUTOFF = 300
_EFFORT = 2_500  # clauses in one round
_ROUNDS = 2  # a further one runs only if no rule has been found
_BETH_SEEDS = 3
_TRIES_FOR_A_NETWORK = 3
_FINALISTS = 4

_sites: WeakKeyDictionary[Summaries, Sites] = WeakKeyDictionary()


def seed_examples(pool: Pool, describes: int, rng: np.random.Generator) -> list[int]:
    """The pool's examples of a class, shuffled. A sample is ordered by key, so every engine agrees."""
    seeds: list[int] = rng.permutation(
        np.flatnonzero(pool.active & (pool.summaries.sample.classes == describes))
    ).tolist()
    return seeds


def bottom_of(pool: Pool, seed: int) -> Bottom:
    """Not yet saturated."""
    summaries = pool.summaries
    if summaries not in _sites:
        _sites[summaries] = Sites(summaries.sample, summaries.costs, summaries.paths_from(()))
    return Bottom(_sites[summaries], seed)


def net_evidence(whole: Tally, price: float) -> Score:
    return lambda positives, negatives, bits: evidence(positives, negatives, whole) - price * bits


def explore(
    pool: Pool, scorer: Scorer, seed: int, budget: int, rng: np.random.Generator, score: Score | None = None
) -> dict[Clause, Tally]:
    """Run RRR in one seed's lattice, and return every clause that it scored, as it was scored.

    There are about `budget`; fewer where the lattice is small or the joins are large.
    """
    task = pool.problem.task
    judge = Judge(pool.problem, scorer, score or net_evidence(scorer.count([()])[0], 1))
    lattice = Lattice(bottom_of(pool, seed).saturate())
    skeleton = Skeleton(STRATEGIES["rrr"], lattice, judge, rng, guided=task.estimator == "neural")
    _restart(lambda: skeleton, judge, task.restart_after or CUTOFF, budget)
    return {each.clause: each.tally for each in judge.scored.values() if each.clause and each.tally.total}


def seeded_search(pool: Pool, scorer: Scorer, describes: int, price: float) -> Search:
    return _SeededSearch(pool, scorer, describes, price)


class _SeededSearch:
    def __init__(self, pool: Pool, scorer: Scorer, describes: int, price: float) -> None:
        self._pool = pool
        self._task = task = pool.problem.task
        self._greedy = GreedySearch(scorer, price)
        self._scorer = scorer
        self._judge = Judge(pool.problem, scorer, net_evidence(scorer.count([()])[0], price))
        # DTD takes its seeds in one fixed order.
        dice = 0 if task.search_name == "dtd" else task.seed
        self._rng = np.random.default_rng([dice, describes, len(pool.focus.without)])
        self._seeds = seed_examples(pool, describes, self._rng)

    def best_clause(self, accept: Callable[[Clause], bool]) -> Clause:
        judge, scorer = self._judge, self._scorer
        if not (self._seeds and judge.whole.negatives):
            return ()
        tried: set[Tally] = set()
        for _ in self._rounds():
            leaders: dict[Tally, Clause] = {}
            for each in sorted(judge.scored.values(), key=lambda each: -each.score):
                if len(leaders) < _FINALISTS and each.clause and each.tally.positives:
                    leaders.setdefault(each.tally, each.clause)
            rules = [
                self._greedy.tidied(leaders[each], accept)
                for each in leaders
                if each not in tried
            ]
            tried.update(leaders)
            if rules := list(filter(None, rules)):
                return max(rules, key=self._greedy._worth)
        return ()

    def _rounds(self) -> Iterator[None]:
        judge, task = self._judge, self._task
        if task.search_name == "seed":
            for start in range(0, min(len(self._seeds), _ROUNDS * _BETH_SEEDS), _BETH_SEEDS):
                for seed in self._seeds[start : start + _BETH_SEEDS]:
                    beth(Lattice(bottom_of(self._pool, seed)), judge, task.beam_width, _EFFORT / _BETH_SEEDS)
                yield
        else:
            skeletons = self._skeletons()
            cutoff = task.restart_after or (CUTOFF if STRATEGIES[task.search_name].is_random else _EFFORT)
            for _ in range(_ROUNDS):
                _restart(lambda: next(skeletons), judge, cutoff, max(_EFFORT, cutoff))
                yield

    def _skeletons(self) -> Iterator[Skeleton]:
        """One for each try. A network knows one bottom clause, so it is given several tries in it."""
        strategy, guided = STRATEGIES[self._task.search_name], self._task.estimator == "neural"
        made = []
        for seed in self._seeds:
            lattice = Lattice(bottom_of(self._pool, seed).saturate())
            made.append(Skeleton(strategy, lattice, self._judge, self._rng, guided))
            yield from made[-1:] * (_TRIES_FOR_A_NETWORK if guided and strategy.is_random else 1)
        while True:
            yield from made


def _restart(next_skeleton: Callable[[], Skeleton], judge: Judge, cutoff: int, effort: float) -> None:
    """Try again and again, until the effort is used or tries find nothing new."""
    limit, idle = judge.effort + effort, 0
    while judge.effort < limit and idle < 3:
        before = judge.effort
        for _ in next_skeleton().attempt(cutoff):
            if judge.effort >= limit:
                break
        idle = 0 if judge.effort > before else idle + 1
        judge.effort += 10
