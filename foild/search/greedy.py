"""Top-down search for one clause: grow it a condition at a time, then prune and revise it."""

import math
from collections.abc import Callable

from foild.clauses.tree import size, splice, walk
from foild.conditions import Clause, Exists, Measured, simplify
from foild.logic.evidence import ClassCounts, evidence_of
from foild.scoring.rule_scorer import RuleScorer
from foild.search.generalising import base_for, score_over, simpler_forms
from foild.search.moves import Moves, is_better
from foild.search.pruning import matters, prune
from foild.search.tuning import tune
from foild.tuning.learners import Rules


class GreedySearch:
    def __init__(self, scorer: RuleScorer, penalty: float = 1.0) -> None:
        """A part of a clause is kept if its evidence is at least `penalty` times its cost."""
        self._scorer = scorer
        self._penalty = penalty
        self._moves = Moves(scorer)

    def best_clause(self, accept: Callable[[Clause], bool]) -> Clause:
        """The best acceptable clause that the first few moves lead to; empty if there is none."""
        scorer, moves = self._scorer, self._moves.from_clause(())
        finished: list[Clause] = []
        promising = self._penalty < 1 or (moves and moves[0].score > 0)
        for move in moves[: Rules.openings if promising and not scorer.is_expensive else 1]:
            if move.score < moves[0].score - max(Rules.close_bits, 0.1 * moves[0].score):
                break
            # A move that an earlier clause already implies would lead to that clause again.
            implied = any(len(set(scorer.count([done, done + move.clause]))) == 1 for done in finished)
            if not implied and self._pays(move.clause, (), Rules.on_trust):
                clause = self._widen(self._complete(move.clause), accept)
                finished += filter(None, [clause or self.tidied(move.clause, accept)])
                if clause and self._has_strayed(clause, move.clause):
                    finished += filter(None, [self.tidied(move.clause, accept)])
        return max(finished, key=self._score, default=())

    def best_pair(self, accept: Callable[[Clause], bool]) -> Clause:
        """The best acceptable clause one step on from a leading condition, which may not pay alone."""
        scorer = self._scorer
        firsts = [each.conditions for each in scorer.additions(())[: Rules.pair_openings]]
        pairs = [
            simplify(tune(scorer, first + second.conditions))
            for first in firsts
            for second in scorer.additions(first)[:1]
        ]
        pairs += [self._moves.deepened((), first) for first in firsts]
        return self.tidied(max(pairs, key=self._score), accept) if pairs else ()

    def sees_a_signal(self, bits: float) -> bool:
        """Whether some single condition's evidence exceeds its full cost by so many bits."""
        scorer = self._scorer
        return any(
            scorer.evidence(move.clause) >= scorer.cost(move.clause) + bits
            for move in self._moves.from_clause(())
        )

    def narrowed(self, clause: Clause) -> Clause:
        """Add to a clause the conditions whose evidence clearly exceeds their cost. None is taken away."""
        while size(clause) < Rules.most_literals and (moves := self._moves.from_clause(clause)):
            now, after = self._scorer.count([clause, moves[0].clause])
            if moves[0].score < Rules.close_bits or not matters(self._scorer, after, now):
                break
            clause = moves[0].clause
        return clause

    def tidied(self, clause: Clause, accept: Callable[[Clause], bool]) -> Clause:
        """Tune and prune a clause, and widen it until it is acceptable; empty if it never is."""
        return self._widen(self._tune_and_prune(clause), accept)

    def _has_strayed(self, clause: Clause, opening: Clause) -> bool:
        """Whether growing has traded most of a graded effect for a corner of it, which luck would pick.

        A crisp rule may be one of several that share an opening, and so may keep less.
        """
        scorer = self._scorer
        part, whole = (each.scaled(scorer.weights) for each in scorer.count([clause, ()]))
        is_crisp = 1 - part.precision <= Rules.crisp * (1 - whole.precision)
        least = Rules.kept_if_crisp if is_crisp else Rules.kept_of_opening
        return self._penalty == 1 and scorer.evidence(clause) < least * scorer.evidence(opening)

    def _complete(self, clause: Clause) -> Clause:
        clause = self._tune_and_prune(self._grow(clause))
        for _ in range(Rules.most_revisions):
            revised = self._revise(clause)
            if revised == clause:
                break
            clause = self._tune_and_prune(self._grow(simplify(revised)))
        return clause

    def _grow(self, clause: Clause) -> Clause:
        """Take the best move while it pays, or while only the last one did not."""
        paid = True
        while size(clause) < Rules.most_literals:
            [now] = self._scorer.count([clause])
            if not now.negatives or not (moves := self._moves.from_clause(clause)):
                break
            narrower = moves[0].clause
            pays = self._earns_its_place(narrower, clause)
            # Pruning could not undo a move that only drops values from a set, so that is never on trust.
            trusted = paid and self._scorer.cost(narrower) >= self._scorer.cost(clause)
            if not pays and not (trusted and self._pays(narrower, clause, Rules.on_trust)):
                break
            clause, paid = narrower, pays
        return clause

    def _tune_and_prune(self, clause: Clause) -> Clause:
        clause = prune(self._scorer, simplify(tune(self._scorer, clause)), self._penalty)
        tuned = simplify(tune(self._scorer, clause))
        return clause if tuned == clause else prune(self._scorer, tuned, self._penalty)

    def _widen(self, clause: Clause, accept: Callable[[Clause], bool]) -> Clause:
        """Generalise a clause that covers too little until it is acceptable. Empty if it never is."""
        for _ in range(2 * Rules.most_literals):
            if not clause or accept(clause):
                return clause
            forms = (simplify(form) for form, _ in simpler_forms(clause))
            clause = self._tune_and_prune(max(forms, key=self._score))
        return ()

    def _revise(self, clause: Clause) -> Clause:
        """Choose each part again, now that the others are known. Returns at the first gain."""
        scorer = self._scorer
        for address, condition in walk(clause):
            base, others = base_for(clause, address), splice(clause, address[:1])
            criterion = scorer.criterion(base)
            outer = splice(clause, address)[address[0]] if len(address) > 1 else None
            options = []
            if outer is None:
                options = [others + each.conditions for each in scorer.additions(others, criterion)[:1]]
                if isinstance(condition, Measured) or (isinstance(condition, Exists) and condition.negated):
                    options.append(self._moves.deepened(others, (condition,)))
            elif isinstance(outer, Exists) and not (isinstance(condition, Exists) and condition.body):
                candidates = scorer.revisions(others, outer, [outer.negated], criterion)
                options = [others + each.conditions for each in candidates[:1]]
            for option in options:
                better = is_better(score_over(scorer, option, base), score_over(scorer, clause, base))
                if better and not self._is_less_precise(option, clause):
                    return option
        return clause

    def _is_less_precise(self, option: Clause, clause: Clause) -> bool:
        """Whether `option` is surely less precise. A broader clause can have more evidence and be worse."""
        new, old = self._scorer.count([option, clause])
        both = ClassCounts(new.positives + old.positives, new.negatives + old.negatives)
        return evidence_of(old, both) >= Rules.less_precise_bits

    def _earns_its_place(self, clause: Clause, base: Clause) -> bool:
        after, before = self._scorer.count([clause, base])
        return self._pays(clause, base) and matters(self._scorer, after, before)

    def _pays(self, clause: Clause, base: Clause, share: float = 1.0) -> bool:
        """Whether the evidence for `clause` within `base` covers a `share` of the penalty for the rest."""
        earned = self._scorer.evidence(clause, base)
        cost = self._scorer.cost(clause) - self._scorer.cost(base)
        return earned > 0 and earned >= share * self._penalty * cost

    def _score(self, clause: Clause) -> float:
        """A whole rule's evidence less its cost. Its parts have each been penalised already."""
        if not clause:
            return -math.inf
        return round(self._scorer.merit(clause) - self._scorer.cost(clause), 6)
