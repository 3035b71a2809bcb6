"""The ways to narrow a clause by one step."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import TypeGuard

from foild.clauses.tree import splice
from foild.conditions import Exists, Measured
from foild.conditions.base import Clause, Condition, joins, simplify
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.splitter import ScoredSplit
from foild.search.generalising import score_over
from foild.search.tuning import tune
from foild.tuning.learners import Rules


@dataclass(frozen=True)
class Move:
    clause: Clause
    score: float  # bits earned over the clause that it narrows


def is_better(score: float, than: float, bits: float = 1.0, share: float = 0.02) -> bool:
    """Whether a score is clearly higher. Without a margin, a search would wander among equals."""
    return score >= than + max(bits, share * than)


def can_revise(condition: Condition, sees_every_path: bool) -> TypeGuard[Exists | Measured]:
    """Whether a condition has refinements. If every path is seen, a parent's tests are new conditions."""
    if not isinstance(condition, Exists | Measured):
        return False
    return not sees_every_path or not all(join.single for join in joins((condition,)))


class Moves:
    def __init__(self, scorer: RuleScorer, spare: int = 0) -> None:
        """`spare` asks for so many further moves of each kind, even if they gain nothing."""
        self._scorer = scorer
        self._spare = spare
        self.from_clause = cache(self._from_clause)

    def _from_clause(self, clause: Clause) -> list[Move]:
        """Best first. A move is a new condition, or a further literal in one of the clause's joins."""
        scorer, every_path = self._scorer, self._scorer.coverage.sees_every_path
        criterion = scorer.criterion(clause, any_narrowing=bool(self._spare))
        additions = scorer.additions(clause, criterion)
        narrowed = list(self._with_new_conditions(clause, additions))
        narrowed += [tune(scorer, clause + each.conditions, len(clause)) for each in additions[: self._spare]]
        for index, condition in enumerate(clause):
            if can_revise(condition, every_path) and isinstance(condition, Exists) and not condition.negated:
                others = splice(clause, (index,))
                revisions = scorer.revisions(others, condition, [False], criterion)
                narrowed += [others + each.conditions for each in revisions[: max(2, self._spare)]]
        narrowed += scorer.coverage.bare_joins(clause) if self._spare else []
        clauses = [each for each in dict.fromkeys(map(simplify, narrowed)) if each != clause]
        moves = [Move(each, round(score_over(scorer, each, clause), 6)) for each in clauses]
        return sorted(moves, key=lambda move: -move.score)

    def deepened(self, context: Clause, added: Clause) -> Clause:
        """Improve one condition while it splits `context` better.

        A join is tried both ways at each step. That is how NOT EXISTS over a conjunction is found, since a
        further test inside it widens the clause.
        """
        scorer = self._scorer
        score = score_over(scorer, context + added, context)
        while True:
            condition = added[0]
            if len(added) > 1 or not can_revise(condition, scorer.coverage.sees_every_path):
                break
            if not (candidates := scorer.revisions(context, condition, [False, True])):
                break
            revised = simplify(tune(scorer, context + candidates[0].conditions, len(context))[len(context) :])
            revised_score = score_over(scorer, context + revised, context)
            if not is_better(revised_score, score):
                break
            scorer.coverage.refinement_paid()
            added, score = revised, revised_score
        return context + added

    def _with_new_conditions(self, context: Clause, candidates: list[ScoredSplit]) -> Iterator[Clause]:
        """Tune the leaders, and deepen each that can still win. Aggregates are the slowest, and go last."""
        tests = [each for each in candidates if not isinstance(each.conditions[0], Measured)]
        aggregates = [each for each in candidates if isinstance(each.conditions[0], Measured)]
        best = candidates[0].score if candidates else 0.0
        fewer = self._scorer.is_expensive
        leaders = tests[: Rules.tests_deepened - fewer] + aggregates[: Rules.aggregates_deepened - fewer]
        for candidate in leaders:
            if candidate.score < min(best / 2, best - Rules.close_bits):
                continue
            clause = tune(self._scorer, context + candidate.conditions, len(context))
            if candidate.score > 0:
                clause = self.deepened(context, simplify(clause[len(context) :]))
            best = max(best, score_over(self._scorer, clause, context))
            yield clause
