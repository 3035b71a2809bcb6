"""Scoring clauses in batches, each only once, whichever seed's literals make it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from foild.estimate.scorer import Scorer
from foild.logic.clause import Clause, Condition, Exists
from foild.logic.evidence import Floats, Tally
from foild.query.problem import Problem
from foild.search.seeded.bottom import HEAD, Bottom
from foild.search.seeded.lattice import Pick
from foild.search.seeded.offers import Literal

_BATCH = 64
_BINDINGS_WORTH_A_CLAUSE = 100_000  # looking at so many takes as long as handling a clause at all

Score: TypeAlias = Callable[[Floats, Floats, Floats], Floats]
"""From clauses' positives, negatives and cost in bits. It must not rise with the last two."""

Shape: TypeAlias = tuple[int, ...]
"""Names a clause: the numbers of its conditions, which are far quicker to hash than they are."""


@dataclass(frozen=True, slots=True)
class Scored:
    clause: Clause
    tally: Tally
    bits: float
    score: float


class Judge:
    def __init__(self, problem: Problem, scorer: Scorer, score: Score) -> None:
        self.score = score
        [self.whole] = scorer.count([()])
        self.scored: dict[Shape, Scored] = {}
        self.effort = 0.0  # in clauses; one over large joins counts as several
        self._problem = problem
        self._scorer = scorer
        self._numbers: dict[tuple[Literal, Shape], int] = {}
        self._conditions: list[Condition] = []
        self._refused: set[Shape] = set()

    def shape(self, bottom: Bottom, pick: Pick) -> Shape:
        bodies: dict[int, set[int]] = {}
        for node in reversed(pick):
            key = bottom.literals[node], tuple(sorted(bodies.get(node, ())))
            if key not in self._numbers:
                condition = key[0].condition
                if isinstance(condition, Exists) and key[1]:
                    condition = Exists(condition.join, self.clause(key[1]))
                self._numbers[key] = len(self._conditions)
                self._conditions.append(condition)
            bodies.setdefault(bottom.parents[node], set()).add(self._numbers[key])
        return tuple(sorted(bodies.get(HEAD, ())))

    def clause(self, shape: Shape) -> Clause:
        return tuple(self._conditions[number] for number in shape)

    def allows(self, shape: Shape) -> bool:
        if shape not in self.scored and shape not in self._refused:
            if not self._problem.space.allows(self.clause(shape)):
                self._refused.add(shape)
        return shape not in self._refused

    def count(self, bottom: Bottom, picks: dict[Shape, Pick]) -> None:
        """Afterwards, `scored` holds each."""
        unknown = [shape for shape in picks if shape not in self.scored]
        for start in range(0, len(unknown), _BATCH):
            self._count(unknown[start : start + _BATCH])
        bindings = sum(bottom.literals[node].bindings for shape in unknown for node in picks[shape])
        self.effort += len(unknown) + bindings / _BINDINGS_WORTH_A_CLAUSE

    def _count(self, shapes: Sequence[Shape]) -> None:
        self._problem.backend.checkpoint()
        self._problem.backend.work.candidates += len(shapes)
        clauses = list(map(self.clause, shapes))
        tallies, bits = self._scorer.count(clauses), list(map(self._scorer.cost, clauses))
        positives, negatives = np.array(tallies, np.float64).T
        scores = self.score(positives, negatives, np.array(bits)).round(6).tolist()
        self.scored.update(zip(shapes, map(Scored, clauses, tallies, bits, scores), strict=True))
