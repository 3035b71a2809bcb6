"""Gathering what a report shows. A held-out figure comes from a model that never saw those examples."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.api.advice import inferred_links
from foild.api.applying import export_sql
from foild.api.evaluation import Evaluation
from foild.api.fitting import Fit, Opened, opened
from foild.api.holdout import Round, default_part
from foild.api.validation import Split, validate
from foild.clauses.tree import canonical
from foild.conditions.base import joins
from foild.errors import FoildError
from foild.model.rules import Fitted, RuleList
from foild.query.counting import count_overlap
from foild.report.findings import Findings, RuleTest, own_findings, summed
from foild.report.page import page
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
                findings = _findings(result.model, [default_part(session.problem).run(session.progress)])
        except KeyboardInterrupt:
            interrupted = True
        except FoildError as error:
            untested = str(error)
    return (
        result,
        Report(result.model, findings, "" if findings else untested, result.inferred_links),
        interrupted,
    )


def evaluate_for_report(source: object, task: Task, split: Split) -> tuple[Evaluation, Report]:
    """One split reports its own model. Folds report one learned from all their examples."""
    with opened(source, replace(task, time_limit=None)) as unhurried:  # the limit is each fold's
        problem = replace(unhurried.problem, task=task)
        session = replace(unhurried, prepared=replace(unhurried.prepared, problem=problem))
        validated = validate(session.prepared, split)
        evaluation, rounds = validated.evaluation, validated.rounds
        if split.test_where is not None:
            model, warnings = replace(rounds[0].model, held_out=rounds[0].trial), evaluation.warnings
            findings = own_findings(model)
        else:
            result = _from_all(session, rounds)
            model, of_folds = result.model, {warning for each in rounds for warning in each.warnings}
            others = (each for each in evaluation.warnings if each not in result.warnings)
            warnings = (*result.warnings, *("in some folds, " * (each in of_folds) + each for each in others))
            names = ("mae", "rmse") if model.classes.numeric else ("accuracy", "auroc", "auprc")
            scores = tuple(getattr(evaluation, name) for name in names)
            findings = replace(_findings(model, rounds), scores=scores, folds=evaluation.folds)
    model = replace(model, run=session.run_of(model, warnings))
    return evaluation, Report(model, findings, inferred_links=inferred_links(session.prepared, model))


def _from_all(session: Opened, rounds: Sequence[Round]) -> Fit:
    log.info("Learning from all the folds")
    result, interrupted = session.restarted().fit(rounds[0].part.rejoined(session.problem))
    if interrupted:
        raise KeyboardInterrupt
    return result


def _findings(model: Fitted, rounds: Sequence[Round]) -> Findings:
    findings = replace(
        Findings.of([(each.model, each.trial) for each in rounds]),
        others=len(rounds),
        cut_short=not all(each.model.complete for each in rounds),
    )
    if not isinstance(model, RuleList):  # a leaf or a condition means little apart from its own model
        return findings
    matches = [_counterparts(model, each) for each in rounds]
    tests = []
    for index, rule in enumerate(model.rules):
        found = [(each, match[index]) for each, match in zip(rounds, matches, strict=True) if index in match]
        bodies = [each.model.rules[place].body for each, place in found]
        tests.append(
            RuleTest(
                summed([each.trial.covers[place] for each, place in found]),
                summed([each.trial.totals for each, _ in found]),
                len(found),
                tuple(body for body in bodies if canonical(body) != canonical(rule.body)),
            )
        )
    return replace(
        findings, rules=tuple(tests), otherwise=summed([each.trial.decides[-1] for each in rounds])
    )


def _counterparts(model: RuleList, done: Round) -> dict[int, int]:
    """Pair rules with the round's, most alike first. The held-out examples have no say in it."""
    ours, theirs = model.rules, done.model.rules
    likeness = np.array(
        [[2.0 * (canonical(one.body) == canonical(other.body)) for other in theirs] for one in ours]
    ).reshape(len(ours), len(theirs))
    bodies = [rule.body for rule in (*ours, *theirs)]
    # In one statement, recursive rules would build on those of the other model.
    recursive = not model.target.label and any(
        join.table == model.target.table for body in bodies for join in joins(body)
    )
    if theirs and not likeness.any(axis=1).all() and not recursive:
        train = done.part.train
        overlap = count_overlap(train.backend, train.examples, train.classes, bodies)
        holds = overlap.holds.astype(np.int64)
        both = holds.T @ (holds * overlap.counts.sum(axis=1, keepdims=True))
        either = np.add.outer(both.diagonal(), both.diagonal()) - both
        likeness += (both / np.maximum(either, 1))[: len(ours), len(ours) :]
    pairs: dict[int, int] = {}
    for one, other in sorted(np.argwhere(likeness >= _LEAST_SHARED).tolist(), key=lambda at: -likeness[*at]):
        if (
            ours[one].describes == theirs[other].describes
            and one not in pairs
            and other not in pairs.values()
        ):
            pairs[one] = other
    return pairs
