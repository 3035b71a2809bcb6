"""The ways to narrow a clause by one step."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TypeGuard

import numpy as np

from foild.clauses.tree import splice
from foild.conditions import Aggregate, Exists
from foild.conditions.base import Clause, Condition, joins, simplify
from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts, evidence
from foild.scoring.scorer import Candidate, Merit, Scorer
from foild.search.tuning import tune
from foild.search.worth import merit_within, net_worth

_TESTS_DEEPENED = 3
_AGGREGATES_DEEPENED = 2
_MOST_DEEPENINGS = 6
CLOSE_BITS = 8.0


@dataclass(frozen=True)
class Move:
    clause: Clause
    net: float  # bits earned over the clause that it narrows


def is_better(worth: float, than: float, bits: float = 1.0, share: float = 0.02) -> bool:
    """A change must gain clearly, or the search would wander among equals."""
    return worth >= than + max(bits, share * than)


def can_revise(condition: Condition, sees_every_path: bool) -> TypeGuard[Exists | Aggregate]:
    """Whether more can be said inside it. Where every path is seen, a parent's tests are new conditions."""
    if not isinstance(condition, Exists | Aggregate):
        return False
    return not sees_every_path or not all(join.single for join in joins((condition,)))


class Moves:
    def __init__(self, scorer: Scorer, spare: int = 0) -> None:
        """`spare` asks for so many further moves of each kind, even if they gain nothing."""
        self._scorer = scorer
        self._spare = spare
        self.from_clause = cache(self._from_clause)

    def _from_clause(self, clause: Clause) -> list[Move]:
        """Best first. A move is a new condition, or a further literal in one of the clause's joins."""
        scorer, every_path = self._scorer, self._scorer.sees_every_path
        merit = (_any_narrowing if self._spare else merit_within)(scorer.count([clause])[0])
        additions = scorer.additions(clause, merit)
        narrowed = list(self._with_new_conditions(clause, additions))
        narrowed += [tune(scorer, clause + each.conditions, len(clause)) for each in additions[: self._spare]]
        for index, condition in enumerate(clause):
            if can_revise(condition, every_path) and isinstance(condition, Exists) and not condition.negated:
                others = splice(clause, (index,))
                narrowed += [
                    others + each.conditions
                    for each in scorer.revisions(others, condition, merit, [False])[: max(2, self._spare)]
                ]
        narrowed += scorer.bare_joins(clause) if self._spare else []
        clauses = [each for each in dict.fromkeys(map(simplify, narrowed)) if each != clause]
        moves = [Move(each, round(net_worth(scorer, each, clause), 6)) for each in clauses]
        return sorted(moves, key=lambda move: -move.net)

    def deepened(self, context: Clause, added: Clause) -> Clause:
        """Improve one condition while it splits `context` better.

        A join is tried both ways at each step. That is how NOT EXISTS over a conjunction is found, since a
        further test inside it widens the clause.
        """
        scorer = self._scorer
        merit = merit_within(scorer.count([context])[0])
        worth = net_worth(scorer, context + added, context)
        for _ in range(_MOST_DEEPENINGS):
            condition = added[0]
            if len(added) > 1 or not can_revise(condition, scorer.sees_every_path):
                break
            if not (candidates := scorer.revisions(context, condition, merit, [False, True])):
                break
            revised = simplify(tune(scorer, context + candidates[0].conditions, len(context))[len(context) :])
            revised_worth = net_worth(scorer, context + revised, context)
            if not is_better(revised_worth, worth):
                break
            added, worth = revised, revised_worth
        return context + added

    def _with_new_conditions(self, context: Clause, candidates: list[Candidate]) -> Iterator[Clause]:
        """Tune the leaders, and deepen each that can still win. Aggregates, the dearest, go last."""
        tests = [each for each in candidates if not isinstance(each.conditions[0], Aggregate)]
        aggregates = [each for each in candidates if isinstance(each.conditions[0], Aggregate)]
        best = candidates[0].net if candidates else 0.0
        fewer = self._scorer.is_expensive
        for candidate in (*tests[: _TESTS_DEEPENED - fewer], *aggregates[: _AGGREGATES_DEEPENED - fewer]):
            if candidate.net < min(best / 2, best - CLOSE_BITS):
                continue
            clause = tune(self._scorer, context + candidate.conditions, len(context))
            if candidate.net > 0:
                clause = self.deepened(context, simplify(clause[len(context) :]))
            best = max(best, net_worth(self._scorer, clause, context))
            yield clause


def _any_narrowing(tally: ClassCounts) -> Merit:
    """Evidence, however little, for the candidates that keep a positive and drop some example."""

    def merit(positives: Floats, negatives: Floats) -> Floats:
        narrows = (positives > 0) & (positives + negatives < tally.total)
        return np.where(narrows, evidence(positives, negatives, tally), -np.inf)

    return merit
