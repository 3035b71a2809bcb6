"""The default learner: FOIL's covering loop, counting examples, made fit for noisy data."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from foild.errors import Stopped
from foild.learners.diagnostics import sample_warnings, why_no_rule
from foild.learners.outcome import Learned, Report, blank, counted
from foild.learners.rules.ordering import best_order
from foild.learners.rules.proposals import (
    Proposal,
    Proposer,
    appraised,
    confirmed,
    flawless_rule,
    or_lowering,
)
from foild.learners.scorecard.advice import on_a_scorecard
from foild.logic.evidence import entropy
from foild.logic.target import Classes
from foild.model.rules import Fitted, Rule, RuleList
from foild.query.counting import count_overlap
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Rules

log = logging.getLogger("foild")


def learn(problem: Problem, report: Report) -> Learned:
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem)
    warnings = sample_warnings(training)
    rules: list[Proposal] = []
    for rule in _cover(training):
        rules.append(rule)
        report(_so_far(problem, rules))
        if len(rules) == (problem.task.max_rules or Rules.max_rules):
            break
    if not rules and (flawless := flawless_rule(training)):
        rules = [replace(flawless, fragile=True)]
        warnings.append(
            f"the rule fits all {sum(problem.totals)} examples, but with so few, chance could explain it"
        )
    model = _counted_exactly(problem, rules)
    warnings += training.coverage.warnings()
    with suppress(Stopped):  # the rules are complete without it
        warnings += on_a_scorecard(training, model)
    return Learned(model, (*warnings, *([] if model.rules else [why_no_rule(problem)])))


def _cover(training: TrainingSet) -> Iterator[Proposal]:
    """Yield rules until no acceptable one is left, setting aside the examples that each covers."""
    faint = Rules.faint_share * entropy(training.problem.totals)
    for described in _turns(training.problem.classes):
        proposer, lowering = Proposer(described), Proposer([0])
        while True:
            log.info("Searching for rule %d", len(training.focus.without) + 1)
            training, found = proposer.next_rule(training)
            if (found := or_lowering(training, found, lowering)) and (rule := confirmed(training, found)):
                yield appraised(training, rule)
                training = training.without(rule.body)
                if rule.describes in described and 2 * rule.covers[rule.describes] > sum(rule.covers):
                    # sharp rules repay a closer search
                    training.coverage.allow_more_refinements()
            elif training.gain_from_redrawing()[described].max() >= Rules.worth_redrawing:
                training = training.redrawn()  # a rare rule's examples are now a larger part of those left
            elif training.explained < faint and (wider := training.widened()):
                training, proposer = wider, Proposer(described)
            else:
                break


def cover_sample(training: TrainingSet) -> Iterator[Proposal]:
    """The same on a weighted sample alone, for a member of an ensemble: its rules are not confirmed."""
    for described in _turns(training.problem.classes):
        proposer, barren = Proposer(described), 0
        while True:
            if rule := proposer.next_rule(training)[1]:
                yield rule
                training = training.without(rule.body)
            elif training.anchor is not None and (barren := barren + 1) < Rules.barren_seeds:
                training = replace(training, anchor=training.anchor + 1)
            else:
                break


def _turns(classes: Classes) -> list[list[int]]:
    """As in RIPPER, the commonest class goes last: "otherwise" usually describes it for free."""
    return [[1]] if classes.binary else [list(range(1, len(classes))), [0]]


def _counted_exactly(problem: Problem, rules: Sequence[Proposal]) -> RuleList:
    log.info("Counting the rules exactly")
    overlap = count_overlap(problem.backend, problem.examples, problem.classes, [rule.body for rule in rules])
    order = best_order(overlap, [rule.describes for rule in rules], problem.classes.binary)
    model = counted(problem, [(rule.body, rule.describes) for rule in rules], overlap, order)
    kept = (
        replace(rule, runners_up=found.runners_up, witnesses=found.witnesses, fragile=found.fragile)
        for rule, found in zip(model.rules, (rules[index] for index in order), strict=True)
    )
    return replace(model, rules=tuple(kept))


def _so_far(problem: Problem, proposals: Sequence[Proposal]) -> Fitted:
    """The model to fall back on, with no further query. Only the sample tells how its rules overlap."""
    rules = tuple(Rule(each.body, each.describes, each.covers, each.decides) for each in proposals)
    otherwise = (
        max(total - sum(rule.decides[index] for rule in rules), 0)
        for index, total in enumerate(problem.totals)
    )
    return replace(blank(problem), rules=rules, otherwise=tuple(otherwise))
