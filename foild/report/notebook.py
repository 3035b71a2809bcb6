"""Fragments for a notebook: no script, no style that reaches outside, and the notebook's own colours."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from foild.model.forest import Forest
from foild.model.rules import Fitted, RuleList
from foild.render.check import sections
from foild.render.summary import title
from foild.render.tables import threshold_table
from foild.report.cards import summary_of
from foild.report.findings import own_findings
from foild.report.page import otherwise_view, tiles_of
from foild.report.templating import render, source
from foild.report.trees import forest_view


def model_fragment(model: Fitted) -> str:
    if isinstance(model, Forest):
        return _forest_fragment(model)
    assert isinstance(model, RuleList)
    findings = own_findings(model)
    rules = [summary_of(model, findings, index) for index in range(len(model.rules))]
    otherwise = otherwise_view(model, findings)
    return render("model_cell.html", model=model, findings=findings, rules=rules, **otherwise)


def _forest_fragment(model: Forest) -> str:
    style = "".join(f".foild-cell {rule}\n" for rule in source("forest.css").splitlines())
    return render(
        "forest_cell.html",
        **forest_view(model),
        model=model,
        title=title(model),
        style=Markup(style.replace(", .", ", .foild-cell .")),
        scores=[(tile.name, tile.value) for tile in tiles_of(model, own_findings(model), None)],
    )


def evaluation_fragment(evaluation: Mapping[str, Any]) -> str:
    return render(
        "evaluation_cell.html", evaluation=evaluation, thresholds=threshold_table(evaluation["thresholds"])
    )


def check_fragment(check: Mapping[str, Any]) -> str:
    return render("check_cell.html", sections=list(sections(check)), warnings=check["warnings"])
