"""One round of covering: proposing a rule from the sample, and confirming it on the whole tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.clauses.tree import size
from foild.conditions import Clause
from foild.learners.rules.runners_up import runners_up
from foild.learners.rules.stopping import acceptable_clause, is_fragile
from foild.learners.rules.tiers import next_band, upper_tier
from foild.logic.evidence import ClassCounts, entropy
from foild.model.rules import Counts, RunnerUp
from foild.query.counting import count_overlap
from foild.scoring.rule_scorer import RuleScorer
from foild.scoring.training_set import TrainingSet
from foild.search.choice import search_for
from foild.search.greedy import GreedySearch
from foild.search.resampling import hides_negatives, narrow, sharpen
from foild.tuning.evidence import Witnesses
from foild.tuning.learners import Rules


@dataclass(frozen=True)
class Proposal:
    body: Clause
    describes: int
    covers: Counts = ()  # exact, once confirmed
    decides: Counts = ()  # of those that earlier rules left, as far as the sample tells
    runners_up: tuple[RunnerUp, ...] = ()
    witnesses: float | None = None
    fragile: bool = False
    broadest: Clause = ()  # the clause of which it is an upper tier, or else itself


class Proposer:
    """Finds the next rule for some classes. With several, it remembers what it found for those that lost."""

    def __init__(self, classes: Sequence[int]) -> None:
        self._classes = classes
        # Bodies, the narrowest first, with the number of examples then left; None for the coming round's.
        self._found: dict[int, tuple[list[Clause], float | None]] = {}

    def next_rule(self, training: TrainingSet) -> tuple[TrainingSet, Proposal | None]:
        """The most precise acceptable rule; and the training set, whose sample may have had to grow."""
        while True:
            scorers = {index: training.scorer(index) for index in self._classes if training.sampled()[index]}
            bodies = {index: self._body(training, scorer, index) for index, scorer in scorers.items()}
            precisions = {
                index: scorers[index].count([body])[0].scaled(scorers[index].weights).smoothed_precision
                for index, body in bodies.items()
                if body
            }
            uncertain = any(each.leaders_overlapped for each in scorers.values())
            if (precisions and not uncertain) or not (larger := training.enlarged()):
                break
            training, self._found = larger, {}
        if not precisions:
            self._found = {}
            return training, None
        best = max(precisions, key=precisions.__getitem__)
        (_, *broader), _ = self._found.pop(best)
        body = bodies[best]
        while len(broader) < Rules.most_tiers and (tier := upper_tier(training, scorers[best], body)):
            body, broader = tier, [body, *broader]
        if broader:
            self._found[best] = broader, None  # they come next, with no new search
        return training, Proposal(body, best, broadest=[body, *broader][-1])

    def forget(self) -> None:
        self._found = {}

    def _body(self, training: TrainingSet, scorer: RuleScorer, describes: int) -> Clause:
        """A rule's body for one class: one found before, if it still serves. Empty if there is none."""
        left = float(training.estimated().sum())
        known, left_then = self._found.get(describes, ([], math.inf))
        left_then = left if left_then is None else left_then
        stale = left < Rules.stale * left_then
        if not (stale or known):
            return ()
        known = [] if stale else known
        body = acceptable_clause(training, scorer, describes, known)
        if not body and training.problem.classes.binary and describes:
            body = next_band(training, scorer)
        bodies = known[known.index(body) :] if body in known else [body] * bool(body)
        self._found[describes] = bodies, left if stale else left_then
        return body


def or_lowering(training: TrainingSet, raising: Proposal | None, proposer: Proposer) -> Proposal | None:
    """A rule for a segment where positives are rare, if that says it better than one for all the rest."""
    problem, everyone = training.problem, training.estimated()
    if not (problem.classes.binary and problem.space.target.label and everyone.all()):
        return raising
    if raising:
        covered = training.estimated(raising.body)
        is_broad = covered.sum() > Rules.nearly_everyone * everyone.sum()
        if not is_broad or 2 * covered[0] / covered.sum() < everyone[0] / everyone.sum():
            return raising
    lowering = proposer.next_rule(replace(training, room=0))[1]
    if not lowering or 2 * training.estimated(lowering.body).sum() > everyone.sum():
        proposer.forget()
        return raising
    if (
        raising
        and _score(training, lowering.broadest, 0) < _score(training, raising.body, 1) - Rules.close_bits
    ):
        proposer.forget()
        return raising
    return lowering


def _score(training: TrainingSet, body: Clause, describes: int) -> float:
    scorer = training.sample_scorer(describes)
    return scorer.evidence(body) - scorer.cost(body)


def appraised(training: TrainingSet, rule: Proposal) -> Proposal:
    """Add what is printed beside a confirmed rule, in the training set where it was found."""
    covered, witnesses = training.coverage.holds(rule.body), None
    if dependence := training.dependence(rule.describes):
        effect = dependence.design_effect(covered, sum(rule.covers) / max(int(covered.sum()), 1))
        witnesses = max(round(sum(rule.covers) / effect), 1) if effect > 1 + Witnesses.least_excess else None
    fragile = is_fragile(training, training.sample_scorer(rule.describes), rule.body)
    rivals = runners_up(training, rule.body, rule.describes)
    return replace(rule, runners_up=rivals, witnesses=witnesses, fragile=fragile)


def confirmed(training: TrainingSet, proposal: Proposal) -> Proposal | None:
    """Settle on the whole tables what a sample cannot: thresholds, hidden negatives, and the counts."""
    body, describes, problem = proposal.body, proposal.describes, training.problem
    if training.is_exact and training.is_drawn_from_all:
        covers = np.bincount(training.classes[training.coverage.holds(body)], minlength=len(problem.classes))
        return Proposal(body, describes, tuple(covers.tolist()), tuple(map(int, training.sampled(body))))
    for look in range(Rules.closer_looks + 1):
        body = body if training.is_exact else sharpen(training, body, describes)
        covers = count_overlap(problem.backend, problem.examples, problem.classes, [body]).covered(0)
        exact = ClassCounts(covers[describes], covers.sum() - covers[describes])
        narrower = body
        if look < Rules.closer_looks and hides_negatives(training, body, describes, exact):
            narrower = narrow(training, body, describes)
        if narrower == body or not training.sample_scorer(describes).count([narrower])[0].positives:
            break
        body = narrower
    if not exact.positives or not training.sampled(body)[describes]:
        return None
    decides = np.minimum(covers, training.estimated(body).round()) if training.focus.without else covers
    return Proposal(body, describes, tuple(covers.tolist()), tuple(map(int, decides)))


def flawless_rule(training: TrainingSet) -> Proposal | None:
    """A short rule that fits every example, where there are too few for anything to be significant."""
    problem = training.problem
    if not problem.classes.binary or entropy(problem.totals) > Rules.tiny_bits or problem.totals[1] < 2:
        return None
    scorer = training.scorer(1)

    def is_flawless(body: Clause) -> bool:
        return size(body) <= Rules.flawless_literals and scorer.count([body]) == [(problem.totals[1], 0)]

    beam = problem.task.search_name == "beam"
    search = search_for(training, scorer, 1, penalty=0) if beam else GreedySearch(scorer, penalty=0)
    body = search.best_clause(is_flawless)
    return Proposal(body, 1) if body else None
