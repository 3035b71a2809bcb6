"""Fragments for a notebook: no script, no style that reaches outside, and the notebook's own colours."""

from collections.abc import Mapping
from typing import Any

from foild.model.claims import claim
from foild.model.rules import RuleList
from foild.report.cards import summary_of
from foild.report.figures import Share
from foild.report.findings import own_findings
from foild.report.templating import render


def model_fragment(model: RuleList) -> str:
    findings, predicted = own_findings(model), model.outcomes()[-1][0]
    return render(
        "model_cell.html",
        model=model,
        findings=findings,
        rules=[summary_of(model, findings, index) for index in range(len(model.rules))],
        otherwise=claim(model, predicted),
        rest=Share(model.otherwise[predicted], sum(model.otherwise)),
    )


def evaluation_fragment(evaluation: Mapping[str, Any]) -> str:
    return render("evaluation_cell.html", evaluation=evaluation)
