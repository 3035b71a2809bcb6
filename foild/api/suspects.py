"""Measuring what a model owes to the columns that the audit suspects."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from foild.api.partition import FoldResult, default_part
from foild.api.running import SILENT, stopping
from foild.errors import FoildError
from foild.logic.findings import Finding, Verdict
from foild.model.rules import WithoutSuspects
from foild.query.problem import Problem
from foild.schema.build import build_space

log = logging.getLogger("foild")


def score_without(
    problem: Problem, findings: Sequence[Finding], seconds: float | None
) -> WithoutSuspects | None:
    """Learn twice more and test, with the suspects and without. None if examples or `seconds` are too few."""
    log.info("Learning again, to see what the suspect columns are worth")
    problem = replace(problem, task=replace(problem.task, time_limit=None))
    with problem.backend.resumable(), suppress(FoildError), stopping(problem.backend, seconds):
        part = default_part(problem)
        trusting = part.run(SILENT)
        if trusting.model.complete:
            doubting = replace(part, train=_without(part.train, findings)).run(SILENT)
            if doubting.model.complete and None not in (scores := (_score(trusting), _score(doubting))):
                measure = "mae" if problem.classes.numeric else "auroc"
                return WithoutSuspects(measure, *(round(each or 0, 6) for each in scores))
    return None


def _without(problem: Problem, findings: Sequence[Finding]) -> Problem:
    layout, suspects = problem.space.layout, [each for each in findings if each.verdict == Verdict.SUSPECT]
    assert layout
    columns = {
        (each.table, layout.tables[each.table].column(each.column)) for each in suspects if each.column
    }
    layout = replace(
        layout,
        excluded_tables=layout.excluded_tables | {each.table for each in suspects if not each.column},
        excluded_columns=layout.excluded_columns | columns,
    )
    space = build_space(layout, problem.task, problem.profiler, problem.backend.rows_keep_order)
    return replace(
        problem, task=replace(problem.task, include=()), space=replace(space, target=problem.space.target)
    )


def _score(done: FoldResult) -> float | None:
    if done.trial.errors:
        return done.trial.errors.mae
    return (done.tested.areas() or (None,))[0]
