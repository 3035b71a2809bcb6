"""Making a model of the user's own list of rules, and learning more beside them."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foild.clauses.written import WrittenRule
from foild.learners.leaks import too_good
from foild.learners.outcome import Learned, Learner, Report, blank, counted
from foild.learners.rules.ordering import best_order
from foild.model.rules import Counts, Fitted, Rule, RuleList
from foild.query.counting import count_overlap
from foild.query.entities import find_entity
from foild.query.flags import Flags
from foild.query.prediction import uncovered
from foild.query.problem import Problem
from foild.query.running.busy import measured_for_clauses
from foild.render.claims import claim
from foild.scoring.training_set import TrainingSet

log = logging.getLogger("foild")


def keeping_written(learner: Learner) -> Learner:
    """The written rules come first, as they stand. With --extend, `learner` gets the examples they leave."""

    def learn(problem: Problem, report: Report) -> Learned:
        log.info("Counting the written rules")
        model = _with_witnesses(problem, _counted(problem, ()))
        report(model)
        audit_written(problem)
        warnings = list(_idle_rules(problem.written, model))
        if not problem.task.extend:
            return Learned(model, tuple(warnings))
        room = problem.task.max_rules and problem.task.max_rules - len(model.rules)
        if sum(map(bool, model.otherwise)) < 2 or (room is not None and room < 1):
            why = (
                "--max-rules has no room" if room is not None and room < 1 else "they leave nothing to learn"
            )
            return Learned(model, (*warnings, f"no rule was added to the written ones, as {why}"))
        rest = replace(_left_by(problem, model), task=replace(problem.task, max_rules=room))
        more = learner(rest, lambda _: None)
        extended = _with_witnesses(problem, _counted(problem, more.model.rules))
        return Learned(
            extended, (*warnings, *(f"beside the written rules, {each}" for each in more.warnings))
        )

    return learn


def still_holding(problem: Problem, model: RuleList) -> RuleList:
    """An earlier list, counted afresh, less the rules that no longer earn their place."""
    examples = measured_for_clauses(problem.backend, problem.examples, model.bodies())
    overlap = count_overlap(problem.backend, examples, problem.classes, model.bodies())
    order = best_order(overlap, [rule.describes for rule in model.rules], problem.classes.binary)
    kept = counted(problem, [(rule.body, rule.describes) for rule in model.rules], overlap, order)
    rules = (
        replace(rule, fragile=model.rules[at].fragile) for rule, at in zip(kept.rules, order, strict=True)
    )
    return _with_witnesses(problem, replace(kept, rules=tuple(rules)))


def audit_written(problem: Problem) -> None:
    """Note the columns that are too good to be true, as every learner does before its search."""
    log.info("Looking for leaks")
    training = TrainingSet.draw(problem)
    training.coverage.first_matrices()
    problem.suspects.extend(too_good(training))


def _counted(problem: Problem, learned: tuple[Rule, ...]) -> RuleList:
    bodies = [each.body for each in problem.written] + [each.body for each in learned]
    examples = measured_for_clauses(problem.backend, problem.examples, bodies)
    overlap, empty = count_overlap(problem.backend, examples, problem.classes, bodies), blank(problem)
    classes = [
        _described(empty, each.heading, tuple(overlap.covered(index).tolist()))
        for index, each in enumerate(problem.written)
    ]
    classes += [each.describes for each in learned]
    model = counted(problem, list(zip(bodies, classes, strict=True)), overlap, range(len(bodies)))
    fragile = {each.body for each in learned if each.fragile}
    return replace(model, rules=tuple(replace(each, fragile=each.body in fragile) for each in model.rules))


def _described(model: Fitted, heading: str, covers: Counts) -> int:
    """The class that the heading names, or else the one that the rule's examples are richest in."""
    said, indices = " ".join(heading.casefold().split()) + " ", range(len(model.classes))
    claims = {claim(model, index, how): index for how in ("more often", "") for index in indices}
    claims |= {claim(model, 1, "less often"): 0} if model.classes.binary else {}
    for text in sorted(claims, key=len, reverse=True):
        if said.startswith(start := f"{text.casefold()} ") and not said.startswith(f"{start}in "):
            return claims[text]
    excess = np.array(covers) - sum(covers) * np.array(model.totals) / sum(model.totals)
    return int(excess[1] >= 0) if model.classes.binary else int(excess.argmax())


def _with_witnesses(problem: Problem, model: RuleList) -> RuleList:
    if not model.rules or not (entity := find_entity(problem)):
        return model
    flags = Flags(problem, model.bodies(), entity)
    worth = (flags.witnesses(index, rule.describes) for index, rule in enumerate(model.rules))
    rules = (
        replace(rule, witnesses=round(each, 1) if round(each) < sum(rule.covers) else None)
        for rule, each in zip(model.rules, worth, strict=True)
    )
    return replace(model, rules=tuple(rules))


def _idle_rules(written: tuple[WrittenRule, ...], model: RuleList) -> Iterator[str]:
    for each, rule in zip(written, model.rules, strict=True):
        if not any(rule.covers):
            yield f"{each.place}: the rule holds for no example. Check its values, whose letter case counts"
        elif not any(rule.decides):
            yield f"{each.place}: the rule decides nothing, as those above it take all its examples"


def _left_by(problem: Problem, model: RuleList) -> Problem:
    if not model.rules:
        return problem
    backend = problem.backend
    query = uncovered(backend.dialect, problem.examples, model.bodies())
    key = ", ".join(backend.dialect.quote(column.name) for column in model.target.key)
    kept = f"({key}) IN (SELECT {key} FROM {backend.hold(query.sql, query.joins)} AS uncovered)"
    return replace(problem, examples=problem.examples.where(kept), totals=model.otherwise, written=())
