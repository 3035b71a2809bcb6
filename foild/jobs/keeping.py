"""Keeping the current rules while they hold. Many lists fit about equally well, and readers know this one."""

from dataclasses import replace

from foild.api.fitting import Fit, Session
from foild.clauses.written import WrittenRule
from foild.jobs.judging import Incumbent
from foild.jobs.standing import Standing
from foild.learners.scorecard.written import learn_as_written
from foild.learners.written import still_holding
from foild.logic.findings import Verdict
from foild.model.rules import Fitted, RuleList
from foild.query.problem import Problem
from foild.render.audit import findings_in
from foild.render.scorecard import points_of
from foild.task.task import Task

# These choose examples or bound the work. Any other change of the task asks for other rules.
_IMMATERIAL = ("where", "seed", "from", "until", "time_limit", "memory_limit")


def steadied(session: Session, problem: Problem, fresh: Fit, incumbent: Incumbent | None) -> tuple[Fit, bool]:
    """The current rules, counted on these examples; or the fresh ones, if those are clearly better."""
    if not (incumbent and fresh.model.complete and _may_keep(session, incumbent, fresh.model)):
        return fresh, False
    kept, backend = _recounted(problem, incumbent.model), problem.backend
    if not kept.rules:
        return fresh, False
    if Standing.of(backend, problem.examples, fresh.model).clearly_beats(
        Standing.of(backend, problem.examples, kept)
    ):
        return fresh, False
    audit = fresh.model.run.audit if fresh.model.run else ()
    run = session.run_of(kept, fresh.warnings, audit)
    return replace(fresh, model=replace(kept, run=run, question=fresh.model.question)), True


def _may_keep(session: Session, incumbent: Incumbent, fresh: Fitted) -> bool:
    task, old = session.problem.task, incumbent.model
    before, after = (
        {name: value for name, value in each.chosen.items() if name not in _IMMATERIAL}
        for each in (Task.of(incumbent.run["settings"]["task"]), incumbent.task_now)
    )
    left_out = [each for each in session.prepared.audit.findings if each.verdict == Verdict.LEFT_OUT]
    return (
        task.method in ("rules", "scorecard")
        and not task.rules
        and before == after
        and bool(old.rules and fresh.rules)
        and (old.classes.numeric or old.classes == fresh.classes)
        and not findings_in(old.bodies(), old.target.table, left_out)
    )


def _recounted(problem: Problem, model: Fitted) -> Fitted:
    if isinstance(model, RuleList):
        return still_holding(problem, model)
    lines = tuple(WrittenRule(body, "", points=points) for body, points in points_of(model).items())
    return learn_as_written(
        replace(problem, written=lines, not_searched={}, suspects=[]), lambda _: None
    ).model
