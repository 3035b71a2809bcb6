"""The audit of leaks in words: as warnings, as data, and beside the rules that it concerns."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from foild.conditions.base import Clause, joins
from foild.logic.findings import Finding, Verdict
from foild.logic.names import TableName
from foild.model.needs import columns_in
from foild.model.rules import Fitted, WithoutSuspects
from foild.render.claims import amount
from foild.schema.lookup import spell
from foild.syntax.english import visible

_OPENINGS = {
    Verdict.LEFT_OUT: "left out",
    Verdict.HIDDEN: "read as NULL until known",
    Verdict.SUSPECT: "suspect",
}


def name_of(finding: Finding) -> str:
    return spell(finding.table, finding.column or None)


def flag_for(finding: Finding) -> str:
    """What to paste to leave a suspect out, or to let anything else in."""
    option = "--exclude" if finding.verdict == Verdict.SUSPECT else "--known-in-advance"
    return finding.remedy or f"{option} {shlex.quote(name_of(finding))}"


def audit_warnings(findings: Iterable[Finding]) -> Iterator[str]:
    """One for each piece of evidence, with every name in full."""
    ordered = sorted(
        findings, key=lambda each: (list(Verdict).index(each.verdict), each.evidence, each.subject)
    )
    for (verdict, evidence), group in groupby(ordered, key=lambda each: (each.verdict, each.evidence)):
        alike = list(group)
        names = ", ".join(map(name_of, alike)) + (" each" if len(alike) > 1 else "")
        if verdict == Verdict.SUSPECT:
            advice = f"If it is not known beforehand, use {' '.join(map(flag_for, alike))}"
        else:
            advice = f"If it is known beforehand, use {flag_for(alike[0])}" + " and so on" * (len(alike) > 1)
        yield f"{_OPENINGS[verdict]}: {names} {evidence}. {advice}"


def audit_records(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    return [
        {
            "name": name_of(each),
            "verdict": each.verdict.value,
            "evidence": each.evidence,
            "flag": flag_for(each),
        }
        for each in findings
    ]


def suspects_in(
    model: Fitted, bodies: Sequence[Clause], findings: Iterable[Finding] | None = None
) -> list[Finding]:
    """Those that these clauses use: of `findings`, or else of the model's own audit."""
    findings = (model.run.audit if model.run else ()) if findings is None else findings
    suspects = [each for each in findings if each.verdict == Verdict.SUSPECT]
    return findings_in(bodies, model.target.table, suspects) if suspects else []


def findings_in(bodies: Sequence[Clause], home: TableName, findings: Iterable[Finding]) -> list[Finding]:
    used = {(table, column.name) for body in bodies for table, column in columns_in(body, [home])}
    used |= {(join.table, "") for body in bodies for join in joins(body)}
    return [each for each in findings if each.subject in used]


def suspect_notes(model: Fitted, suspects: Iterable[Finding]) -> list[str]:
    scores = model.run and model.run.without_suspects
    score = f" {scores_in_words(scores)}." if scores else ""
    return [
        visible(f"suspect: {name_of(each)} {each.evidence}.{score} To leave it out: {flag_for(each)}")
        for each in suspects
    ]


def scores_in_words(scores: WithoutSuspects) -> str:
    written = (
        amount(each) if scores.measure == "mae" else f"{each:.2f}"
        for each in (scores.with_them, scores.without)
    )
    return "Held-out {} is {} with the suspects, and {} without".format(scores.measure.upper(), *written)
