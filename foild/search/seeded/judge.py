"""Scoring clauses in batches, each only once, whichever seed's literals make it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from foild.conditions import Clause, Condition, Exists
from foild.logic.arrays import Floats, Mask
from foild.logic.evidence import ClassCounts, evidence
from foild.query.problem import Problem
from foild.scoring.rule_scorer import RuleScorer
from foild.search.seeded.bottom import HEAD, Bottom
from foild.search.seeded.lattice import Pick
from foild.search.seeded.offers import Literal

_BATCH = 64
_BINDINGS_WORTH_A_CLAUSE = 60_000  # looking at so many takes as long as handling a clause at all
_EFFORT_TO_RECALL = 0.2

Score: TypeAlias = Callable[[Floats, Floats, Floats], Floats]
"""From clauses' positives, negatives and cost in bits. It must not rise with the last two."""

Shape: TypeAlias = tuple[int, ...]
"""Names a clause: the numbers of its conditions, which are far quicker to hash than they are."""


@dataclass(frozen=True, slots=True)
class Scored:
    clause: Clause
    tally: ClassCounts
    bits: float
    score: float


def net_evidence(scorer: RuleScorer, penalty: float) -> Score:
    """What the stopping rule asks of a clause."""
    [whole] = scorer.count([()])
    return lambda positives, negatives, bits: evidence(positives, negatives, whole) - penalty * bits


class Judge:
    def __init__(self, problem: Problem, scorer: RuleScorer, score: Score) -> None:
        self.score = score
        [self.whole] = scorer.count([()])
        self.scored: dict[Shape, Scored] = {}
        self.effort = 0.0  # in clauses; one over large joins counts as several. Unlike time, it repeats
        self._problem = problem
        self._scorer = scorer
        self._numbers: dict[tuple[Literal, Shape], int] = {}
        self._conditions: list[Condition] = []
        self._bits: list[float] = []
        self._subset: list[int] = []  # of each condition, until it has been counted once
        self._allowed: dict[Shape, bool] = {(): True}

    def shape(self, bottom: Bottom, pick: Pick) -> Shape:
        bodies: dict[int, set[int]] = {}
        for node in reversed(pick):
            key = bottom.literals[node], (tuple(sorted(bodies[node])) if node in bodies else ())
            if key not in self._numbers:
                self._enter(*key)
            bodies.setdefault(bottom.parents[node], set()).add(self._numbers[key])
        return tuple(sorted(bodies.get(HEAD, ())))

    def clause(self, shape: Shape) -> Clause:
        return tuple([self._conditions[number] for number in shape])

    def allows(self, shape: Shape) -> bool:
        if shape not in self._allowed:
            self._allowed[shape] = self._problem.space.allows(self.clause(shape))
        return self._allowed[shape]

    def count(self, wanted: Iterable[Shape], limit: float = math.inf) -> dict[Shape, Scored]:
        """Score them in order, until the effort reaches `limit`. The first batch is always scored."""
        shapes, end = list(wanted), 0
        while end < len(shapes) and (self.effort < limit or not end):
            batch = shapes[end : end + _BATCH]
            if unknown := [shape for shape in batch if shape not in self.scored]:
                self._count(unknown)
            self.effort += _EFFORT_TO_RECALL * (len(batch) - len(unknown))
            self._problem.backend.checkpoint()
            end += _BATCH
        return {shape: self.scored[shape] for shape in shapes[:end]}

    def may_beat(self, clauses: Sequence[Scored], score: float) -> Mask:
        """Which would beat `score` if they lost every negative, and nothing else."""
        positives = np.array([each.tally.positives for each in clauses], np.float64)
        bits = np.array([each.bits for each in clauses], np.float64)
        return self.score(positives, np.zeros(len(clauses)), bits).round(6) > score

    def _enter(self, literal: Literal, body: Shape) -> None:
        condition = literal.condition
        self._numbers[literal, body] = len(self._conditions)
        self._conditions.append(
            Exists(condition.join, self.clause(body)) if body and isinstance(condition, Exists) else condition
        )
        self._bits.append(literal.bits + sum(self._bits[number] for number in body))
        self._subset.append(literal.binding_count + sum(self._subset[number] for number in body))

    def _count(self, shapes: Sequence[Shape]) -> None:
        self._problem.backend.work.candidates += len(shapes)
        self.effort += len(shapes)
        for number in (number for shape in shapes for number in shape):
            self.effort += self._subset[number] / _BINDINGS_WORTH_A_CLAUSE
            self._subset[number] = 0  # the sample remembers where it holds
        clauses = list(map(self.clause, shapes))
        tallies = self._scorer.count(clauses)
        bits = [round(sum(self._bits[number] for number in shape), 6) for shape in shapes]
        positives, negatives = np.array(tallies, np.float64).T
        scores = self.score(positives, negatives, np.array(bits, np.float64)).round(6).tolist()
        self.scored.update(zip(shapes, map(Scored, clauses, tallies, bits, scores), strict=True))
