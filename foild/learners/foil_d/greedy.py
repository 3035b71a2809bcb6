"""FOIL's inner loop: grow one rule by the literal of greatest gain, then prune it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

from foild.clauses.literals import Body, Literal, is_needed
from foild.clauses.nesting import nest
from foild.learners.foil_d.estimators import Estimates, scorer_for
from foild.learners.foil_d.literals import LiteralSpace
from foild.learners.foil_d.noise import Draft, is_affordable, pays
from foild.learners.foil_d.recursion import RecursionGuard
from foild.learners.foil_d.scorer import LiteralSet, ScoredLiteral
from foild.logic.evidence import ClassCounts
from foild.query.problem import Problem
from foild.query.tuples.counts import matched
from foild.query.tuples.sets import Tuples, TupleStore
from foild.tuning.variants import FoilD

_NO_GAIN = 1e-7
_Step: TypeAlias = tuple[Literal, float, Tuples]  # a literal, its length in bits, and the tuples after it


class RuleSearch:
    def __init__(self, problem: Problem) -> None:
        self.literals = LiteralSpace(problem.space)
        self.store = TupleStore(problem, self.literals.head)
        self.guard = RecursionGuard(problem.backend, self.literals)
        self._recursive, self._work = problem.task.recursive, problem.backend.work
        self._openings = 0  # the literals that tied for first place in the latest rule
        self._estimates = Estimates(problem, self.store, network=problem.task.estimator == "bayesnet")
        self.scorer = scorer_for(problem, self.store, self._estimates)

    def attempts(self, uncovered: Tuples, everything: ClassCounts) -> Iterator[Draft]:
        """Yield the greedy rule, pruned; then one from each literal that tied with its first."""
        for opening in range(FoilD.openings):
            draft = self.grow(uncovered, everything, opening)
            yield self._prune(draft, uncovered) if draft.covers.positives else draft
            if opening + 1 >= self._openings:
                return

    def grow(self, uncovered: Tuples, everything: ClassCounts, opening: int = 0) -> Draft:
        """Add literals until no negative is left, or until more of them would only describe noise.

        `opening` is the rank of the first one.
        """
        draft = settled = Draft((), (), uncovered.examples)
        tuples, idle = uncovered, 0
        tried: set[tuple[object, ...]] = set()
        with self.store.tables.scope():
            while tuples.negative.size and draft.chosen < FoilD.most_literals and idle <= FoilD.patience:
                candidates = self.candidates(draft.body, tuples)
                rank = None if draft.chosen else opening
                step = self._lookup(draft, tuples, candidates, tried) or self._best(tuples, candidates, rank)
                if step is None:
                    break
                literal, bits, extended = step
                if tuples is not uncovered:
                    self.store.drop(tuples)
                if bits:
                    idle = idle + 1 if extended.negative.examples == tuples.negative.examples else 0
                tuples = extended
                longer = Draft((*draft.body, literal), (*draft.bits, bits), tuples.examples)
                if not tuples.positive.size:  # the estimate was wrong
                    return settled if settled.precise else longer
                if not is_affordable(longer, everything):
                    break
                draft = longer
                unpaid = sum(draft.bits[len(settled.body) :])
                if not settled.precise or pays(settled.covers, draft.covers, unpaid):
                    settled = draft
                elif draft.chosen - settled.chosen >= FoilD.patience:
                    break
        return settled

    def _prune(self, draft: Draft, uncovered: Tuples) -> Draft:
        """Drop the literals that later ones made needless, the last first."""
        for index in reversed(range(len(draft.body))):
            body = (*draft.body[:index], *draft.body[index + 1 :])
            if not body or is_needed(draft.body[index], body) or not self.guard.allows(body):
                continue
            negatives = self.store.covered(uncovered.negative, nest(body))
            if negatives and not draft.covers.negatives:
                continue  # a rule that covers no negative must stay so
            covers = ClassCounts(self.store.covered(uncovered.positive, nest(body)), negatives)
            shorter = Draft(body, (*draft.bits[:index], *draft.bits[index + 1 :]), covers)
            if negatives == draft.covers.negatives or (
                shorter.precise and not pays(covers, draft.covers, draft.bits[index])
            ):
                draft = shorter
        return draft

    def candidates(self, body: Body, tuples: Tuples) -> LiteralSet:
        found = self.literals.candidates(body, tuples.variables)
        joins = self._estimates.affordable(tuples, found.joins)
        if self._recursive and not self.guard.call_in(body):
            calls = self.literals.recursive_calls(body, tuples.variables)
            joins += [call for call in calls if self.guard.allows((*body, call))]
        return replace(found, joins=joins)

    def _lookup(
        self, draft: Draft, tuples: Tuples, candidates: LiteralSet, tried: set[tuple[object, ...]]
    ) -> _Step | None:
        """FOIL's determinate literals: a row that every positive names by its key comes at no cost.

        It gains nothing itself, so no other step would bring in its columns.
        """
        if len(draft.body) - draft.chosen >= FoilD.most_lookups:
            return None
        for literal in candidates.joins:
            name = literal.join.table, literal.columns, literal.inputs
            new = self.literals.new_variables(literal)
            if new and name not in tried and literal.is_lookup:
                tried.add(name)
                if matched(self.store, tuples, tuples.positive, literal) == tuples.positive.size and (
                    extended := self.store.extend(tuples, literal, new)
                ):
                    return literal, 0.0, extended
        return None

    def _best(self, tuples: Tuples, candidates: LiteralSet, opening: int | None) -> _Step | None:
        joins = self._work.joins
        ranked = self.scorer.rank(tuples, candidates)
        one_by_one = sum(1 if literal.negated else 3 for literal in candidates.joins)
        self._work.joins_skipped += max(one_by_one - (self._work.joins - joins), 0)
        choices = len(candidates.joins) + len(candidates.filters) + 2 * len(candidates.features)
        self._work.candidates += choices
        useful = list(self._useful(ranked))
        if opening is not None:
            self._openings = sum(each.gain > useful[0].gain - _NO_GAIN for each in useful)
        for best in useful[opening:]:
            if extended := self.store.extend(tuples, best.literal, self.literals.new_variables(best.literal)):
                return best.literal, 1 + math.log2(choices * best.constants), extended
        return None

    def _useful(self, ranked: list[ScoredLiteral]) -> Iterator[ScoredLiteral]:
        """Yield the literals that gain, then those whose new variables may lead to a gain."""
        yield from (each for each in ranked if each.gain > _NO_GAIN)
        gainless = (each for each in ranked if each.gain <= _NO_GAIN)
        yield from (each for each in gainless if self.literals.new_variables(each.literal))
