"""Scoring clauses in batches, each only once, whichever seed's literals make it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from foild.conditions import Exists
from foild.conditions.base import Clause, Condition
from foild.logic.arrays import Floats, Mask
from foild.logic.evidence import ClassCounts, evidence
from foild.query.problem import Problem
from foild.scoring.rule_scorer import RuleScorer
from foild.search.seeded.bottom import HEAD, Bottom
from foild.search.seeded.lattice import Pick
from foild.search.seeded.literals import SeedLiteral
from foild.tuning.variants import Seeded

Score: TypeAlias = Callable[[Floats, Floats, Floats], Floats]
"""Scores clauses from their positives, negatives and cost in bits. It must not rise with the last two."""

ClauseKey: TypeAlias = tuple[int, ...]
"""A clause as the numbers of its conditions, which hash far faster than the conditions do."""


@dataclass(frozen=True, slots=True)
class ScoredClause:
    clause: Clause
    counts: ClassCounts
    bits: float
    score: float


def evidence_score(scorer: RuleScorer, penalty: float) -> Score:
    """The score that the stopping rule uses: a clause's evidence, less its penalised description length."""
    [whole] = scorer.count([()])
    return lambda positives, negatives, bits: evidence(positives, negatives, whole) - penalty * bits


class Evaluator:
    def __init__(self, problem: Problem, scorer: RuleScorer, score: Score) -> None:
        self.score = score
        [self.whole] = scorer.count([()])
        self.scored: dict[ClauseKey, ScoredClause] = {}
        self.effort = 0.0  # in clauses; one over large joins counts as several. Unlike time, it is exact
        self._problem, self._scorer = problem, scorer
        self._numbers: dict[tuple[SeedLiteral, ClauseKey], int] = {}
        self._conditions: list[Condition] = []
        self._bits: list[float] = []
        self._unread: list[int] = []  # each condition's bindings, until it is first counted
        self._allowed: dict[ClauseKey, bool] = {(): True}

    def key(self, bottom: Bottom, pick: Pick) -> ClauseKey:
        bodies: dict[int, set[int]] = {}
        for node in reversed(pick):
            nested = bottom.literals[node], (tuple(sorted(bodies[node])) if node in bodies else ())
            if nested not in self._numbers:
                self._enter(*nested)
            bodies.setdefault(bottom.parents[node], set()).add(self._numbers[nested])
        return tuple(sorted(bodies.get(HEAD, ())))

    def clause(self, key: ClauseKey) -> Clause:
        return tuple([self._conditions[number] for number in key])

    def allows(self, key: ClauseKey) -> bool:
        if key not in self._allowed:
            self._allowed[key] = self._problem.space.allows(self.clause(key))
        return self._allowed[key]

    def count(self, wanted: Iterable[ClauseKey], limit: float = math.inf) -> dict[ClauseKey, ScoredClause]:
        """Score them in order, until the effort reaches `limit`. The first batch is always scored."""
        keys, end = list(wanted), 0
        while end < len(keys) and (self.effort < limit or not end):
            batch = keys[end : end + Seeded.batch]
            if unknown := [key for key in batch if key not in self.scored]:
                self._count(unknown)
            self.effort += Seeded.effort_if_known * (len(batch) - len(unknown))
            self._problem.backend.checkpoint()
            end += Seeded.batch
        return {key: self.scored[key] for key in keys[:end]}

    def may_beat(self, clauses: Sequence[ScoredClause], score: float) -> Mask:
        """Which clauses would beat `score` if they lost every negative, and nothing else."""
        positives = np.array([each.counts.positives for each in clauses], np.float64)
        bits = np.array([each.bits for each in clauses], np.float64)
        return self.score(positives, np.zeros(len(clauses)), bits).round(6) > score

    def _enter(self, literal: SeedLiteral, body: ClauseKey) -> None:
        condition = literal.condition
        if body and isinstance(condition, Exists):
            condition = Exists(condition.join, self.clause(body))
        self._numbers[literal, body] = len(self._conditions)
        self._conditions.append(condition)
        self._bits.append(literal.bits + sum(self._bits[number] for number in body))
        self._unread.append(literal.binding_count + sum(self._unread[number] for number in body))

    def _count(self, keys: Sequence[ClauseKey]) -> None:
        self._problem.backend.work.candidates += len(keys)
        self.effort += len(keys)
        for number in (number for key in keys for number in key):
            self.effort += self._unread[number] / Seeded.bindings_a_clause
            self._unread[number] = 0  # the sample remembers where it holds
        clauses = list(map(self.clause, keys))
        counts = self._scorer.count(clauses)
        bits = [round(sum(self._bits[number] for number in key), 6) for key in keys]
        positives, negatives = np.array(counts, np.float64).T
        scores = self.score(positives, negatives, np.array(bits, np.float64)).round(6).tolist()
        self.scored.update(zip(keys, map(ScoredClause, clauses, counts, bits, scores), strict=True))
