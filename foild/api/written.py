"""Reading the user's own rules against a task, and auditing them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from foild.api.prepared import Prepared
from foild.clauses.written import WrittenRule
from foild.errors import InputError
from foild.language.rows import Setting
from foild.language.rule_file import Entry, split_rules
from foild.language.statements import read_rule
from foild.logic.findings import Verdict
from foild.model.atomic import quoted
from foild.render.audit import findings_in
from foild.task.methods import ModelForm
from foild.task.task import MAX_RULES, Task
from foild.task.task_file import read_text


def with_rule_file(task: Task, survey: Callable[[Task], Prepared]) -> Prepared:
    """A file that holds a scorecard chooses the method."""
    assert task.rules
    origin = quoted(task.rules)
    found = split_rules(read_text(task.rules, "the file of rules"), origin)
    if not (found.entries or task.extend):
        raise InputError(f"{origin} holds no rule. Write one on a line, such as: age > 60")
    if len(found.entries) > MAX_RULES:
        raise InputError(f"{origin} holds {len(found.entries):,} rules, and the limit is {MAX_RULES}")
    if found.is_scorecard and task.method == Task.method:
        task = replace(task, method="scorecard")
    if found.is_scorecard and task.spec.form is not ModelForm.SCORECARD:
        raise InputError(f"{origin} holds a scorecard, so leave out --method {task.method}")
    return with_written(survey(task), found.entries)


def with_written(prepared: Prepared, entries: Sequence[Entry]) -> Prepared:
    """A written rule may use what the audit keeps from the search. That then counts as a suspect."""
    problem, audit = prepared.problem, prepared.audit
    written = tuple(
        WrittenRule(
            read_rule(each.passage, Setting(problem.space)), each.passage.place, each.heading, each.points
        )
        for each in entries
    )
    used = findings_in([each.body for each in written], problem.space.target.table, audit.findings)
    findings = tuple(
        replace(each, verdict=Verdict.SUSPECT) if each in used and each.verdict == Verdict.LEFT_OUT else each
        for each in audit.findings
    )
    return replace(
        prepared, problem=replace(problem, written=written), audit=replace(audit, findings=findings)
    )
