"""The learning of one run: test a model on held-out examples, judge it, and then refit it."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

from foild.api.fitting import Fit, Session, opened
from foild.api.partition import FoldResult, Partition, default_part, given_part
from foild.api.reporting import Report, findings_from
from foild.api.running import unless_interrupted
from foild.api.trials import trial_of
from foild.api.validation import figures_of
from foild.jobs.baseline import baseline_of
from foild.jobs.definition import ERRORS, SCORES, Definition
from foild.jobs.judging import Incumbent, Verdict, judge
from foild.jobs.keeping import steadied
from foild.jobs.tables import Record
from foild.model.metrics import Outcomes
from foild.model.rules import Fitted
from foild.query.problem import Problem
from foild.report.findings import own_findings
from foild.syntax.english import label
from foild.task.job_settings import EMPTY, INCOMPLETE
from foild.task.task import Task

REFITTED, KEPT = "learned again from all the examples", "the rules of run {}, counted afresh"

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Trained:
    fit: Fit  # of the run's model
    tested: Fitted  # the model that `scores` describe, with its counts on the held-out examples
    how: str | None  # how the run's model came about, if not by plain learning from the training part
    scores: Record
    comparison: Record | None
    baseline: Record
    rejection: str  # empty if it has passed
    report: Report


def train(source: str, task: Task, definition: Definition, incumbent: Incumbent | None) -> Trained:
    with opened(source, task) as session:
        problem, test_where = session.problem, definition.test_where
        part = default_part(problem) if test_where is None else given_part(problem, test_where)
        fit = unless_interrupted(session.fit(part.train))
        has_something_to_lose = bool(incumbent or definition.publish)
        if incumbent and not incumbent.answers(session, fit.model):
            log.warning("run %d predicts another label, or no longer fits the source", incumbent.run["run"])
            incumbent = None
        # Rules that were refitted have seen held-out examples, so only a fresh fit can be tested.
        may_keep = (
            incumbent if incumbent and not (definition.refit or incumbent.run["tested_model"]) else None
        )
        fit, is_kept = steadied(session, part.train, fit, may_keep)
        trial = part.trial(fit.model)
        tested = replace(fit.model, held_out=trial)
        verdict = judge(session, part, tested, trial, incumbent)
        scores = {
            name: value for name, value in figures_of(tested, trial).items() if name in (*SCORES, *ERRORS)
        }
        allowed = (*definition.allow, *(() if has_something_to_lose else (EMPTY, INCOMPLETE)))
        rejection = "; ".join([*definition.missed_gates(scores), *_faults(verdict, allowed)])
        fit, report, learned_from = (
            replace(fit, model=tested),
            Report(tested, own_findings(tested)),
            part.train,
        )
        if definition.refit and not rejection and (refitted := _refitted(session, part, fit, incumbent)):
            (fit, is_kept, report), learned_from = refitted, problem
        how = KEPT.format(incumbent.run["run"]) if incumbent and is_kept else None
        how = how or (REFITTED if fit.model is not tested else None)
        baseline = baseline_of(problem, learned_from.examples, fit.model, verdict.standings)
        definition.request().check(fit.model)
        fit = replace(fit, warnings=(*fit.warnings, *_on_one_class(problem, fit.model, definition)))
    return Trained(fit, tested, how, scores, verdict.comparison, baseline, rejection, report)


def _faults(verdict: Verdict, allowed: tuple[str, ...]) -> list[str]:
    for name in (each for each in allowed if each in verdict.faults):
        log.warning("the model is taken, though %s", verdict.faults[name])
    return [f"{fault} (see --allow {name})" for name, fault in verdict.faults.items() if name not in allowed]


def _on_one_class(problem: Problem, model: Fitted, definition: Definition) -> Iterator[str]:
    if model.classes.numeric:
        return
    outcomes = Outcomes.of_trial(model, trial_of(problem.backend, problem.examples, model, ""))
    predicted = outcomes.predicted
    if definition.threshold is not None:
        predicted = (outcomes.probabilities[:, 1] >= definition.threshold).astype(int)
    if len(classes := set(predicted[outcomes.counts.any(axis=1)].tolist())) == 1:
        yield from definition.on_one_class(model, label(model.classes.value(classes.pop())))


def _refitted(
    session: Session, part: Partition, tested: Fit, incumbent: Incumbent | None
) -> tuple[Fit, bool, Report] | None:
    log.info("Learning again from all the examples")
    fresh = unless_interrupted(session.restarted().fit(session.problem))
    if (tested.model.complete and not fresh.model.complete) or (
        tested.model.bodies() and not fresh.model.bodies()
    ):
        log.warning("the refit was cut short or found no rule, so the tested model is taken")
        return None
    fit, is_kept = steadied(session, session.problem, fresh, incumbent)
    assert tested.model.held_out
    done = FoldResult(part, tested.model, tested.model.held_out, (), 0.0, 0, 0, [])
    return (
        fit,
        is_kept,
        Report(fit.model, findings_from(fit.model, [done]), inferred_links=fit.inferred_links),
    )
