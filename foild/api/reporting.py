"""Gathering what a report shows. A held-out figure comes from a model that never saw those examples."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from foild.api.advice import inferred_links
from foild.api.applying import export_sql
from foild.api.evaluation import Evaluation
from foild.api.fitting import Fit, opened
from foild.api.partition import FoldResult, default_part
from foild.api.running import unless_interrupted
from foild.api.saved import evaluate_saved
from foild.api.validation import Holdout, validate
from foild.clauses.tree import canonical
from foild.errors import FoildError
from foild.model.rules import Fitted, RuleList
from foild.query.counting import count_overlap
from foild.report.findings import Findings, RuleTest, own_findings, summed
from foild.report.page import page
from foild.syntax.english import visible
from foild.task.task import Task

_LEAST_SHARED = 0.7  # of the training examples that either of two rules covers, for them to be counterparts

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Report:
    model: Fitted
    findings: Findings | None
    untested: str = ""  # why there are no findings
    inferred_links: tuple[str, ...] = ()

    def html(self) -> str:
        return page(self.model, self.findings, self.untested, self.inferred_links, export_sql)


def model_page(model: Fitted) -> str:
    return Report(model, own_findings(model)).html()


def fit_for_report(source: object, task: Task) -> tuple[Fit, Report, bool]:
    """Learn as `fit` does, then again without the held-out part. The flag is for an interrupt."""
    with opened(source, task) as session:
        result, interrupted = session.fit(session.problem)
        findings, untested = None, "the run was interrupted"
        try:  # whatever goes wrong here, the model is not lost
            if not interrupted:
                log.info("Learning again, to test on held-out examples")
                findings = findings_from(result.model, [default_part(session.problem).run(session.progress)])
        except KeyboardInterrupt:
            interrupted = True
        except FoildError as error:
            untested = str(error)
    report = Report(result.model, findings, "" if findings else untested, result.inferred_links)
    return result, report, interrupted


def evaluate_for_report(source: object, task: Task, split: Holdout) -> tuple[Evaluation, Report]:
    """With one split, report its own model. With folds, report a model learned from all their examples."""
    with opened(source, replace(task, time_limit=None)) as unhurried:  # the limit is each fold's
        problem = replace(unhurried.problem, task=task)
        session = replace(unhurried, prepared=replace(unhurried.prepared, problem=problem))
        evaluation, rounds = validate(session.prepared, split)
        if split.test_where is not None or (len(rounds) == 1 and split == Holdout()):
            model, warnings = replace(rounds[0].model, held_out=rounds[0].trial), evaluation.warnings
            run = session.run_of(model, warnings, session.prepared.audit.including(rounds[0].suspects))
            model = replace(model, run=run)
            findings = own_findings(model)
        else:
            log.info("Learning from all the folds")
            result = unless_interrupted(session.restarted().fit(rounds[0].part.rejoined(problem)))
            model, of_folds = result.model, {warning for each in rounds for warning in each.warnings}
            others = (each for each in evaluation.warnings if each not in result.warnings)
            warnings = (*result.warnings, *("in some folds, " * (each in of_folds) + each for each in others))
            assert model.run
            model = replace(model, run=replace(model.run, warnings=tuple(map(visible, warnings))))
            names = ("mae", "rmse") if model.classes.numeric else ("accuracy", "auroc", "auprc")
            scores = tuple(getattr(evaluation, name) for name in names)
            findings = replace(findings_from(model, rounds), scores=scores, folds=evaluation.folds)
    return evaluation, Report(model, findings, inferred_links=inferred_links(session.prepared, model))


def saved_for_report(
    model: Fitted, source: object, settings: Mapping[str, Any], split: Holdout
) -> tuple[Evaluation, Report]:
    evaluation, trial = evaluate_saved(model, source, settings, split)
    run = model.run and replace(model.run, warnings=(*map(visible, evaluation.warnings), *model.run.warnings))
    model = replace(model, held_out=trial, run=run)
    return evaluation, Report(model, own_findings(model))


def findings_from(model: Fitted, rounds: Sequence[FoldResult]) -> Findings:
    findings = Findings.of([(each.model, each.trial) for each in rounds])
    complete = all(each.model.complete for each in rounds)
    findings = replace(findings, others=len(rounds), cut_short=not complete)
    if not isinstance(model, RuleList):  # a leaf or a condition means little apart from its own model
        return findings
    matches = [_counterparts(model, each) for each in rounds]
    tests = []
    for index, rule in enumerate(model.rules):
        found = [(each, match[index]) for each, match in zip(rounds, matches, strict=True) if index in match]
        bodies = [each.model.rules[place].body for each, place in found]
        covers = summed([each.trial.covers[place] for each, place in found])
        totals = summed([each.trial.totals for each, _ in found])
        variants = tuple(body for body in bodies if canonical(body) != canonical(rule.body))
        tests.append(RuleTest(covers, totals, len(found), variants))
    otherwise = summed([each.trial.decides[-1] for each in rounds])
    return replace(findings, rules=tuple(tests), otherwise=otherwise)


def _counterparts(model: RuleList, done: FoldResult) -> dict[int, int]:
    """Pair the model's rules with a fold's, the most alike first, judged on training examples only."""
    ours, theirs = model.rules, done.model.rules
    same = [[canonical(one.body) == canonical(other.body) for other in theirs] for one in ours]
    likeness = 2.0 * np.array(same).reshape(len(ours), len(theirs))
    bodies = [rule.body for rule in (*ours, *theirs)]
    # In one statement, recursive rules would build on those of the other model.
    recursive = model.is_recursive or done.model.is_recursive
    if theirs and not likeness.any(axis=1).all() and not recursive:
        train = done.part.train
        overlap = count_overlap(train.backend, train.examples, train.classes, bodies)
        holds = overlap.holds.astype(np.int64)
        both = holds.T @ (holds * overlap.counts.sum(axis=1, keepdims=True))
        either = np.add.outer(both.diagonal(), both.diagonal()) - both
        likeness += (both / np.maximum(either, 1))[: len(ours), len(ours) :]
    pairs: dict[int, int] = {}
    for one, other in sorted(np.argwhere(likeness >= _LEAST_SHARED).tolist(), key=lambda at: -likeness[*at]):
        unpaired = one not in pairs and other not in pairs.values()
        if unpaired and ours[one].describes == theirs[other].describes:
            pairs[one] = other
    return pairs
