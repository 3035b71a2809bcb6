"""The report: one page that needs nothing outside itself."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from markupsafe import Markup

from foild.conditions.base import joins
from foild.model.forest import Forest
from foild.model.metrics import Outcomes
from foild.model.rules import Fitted, RuleList
from foild.render.claims import amount, claim, percent
from foild.render.tables import threshold_table
from foild.report.cards import card_of, statements
from foild.report.figures import Share, score
from foild.report.findings import Curves, Findings, Scores, curves_of, on_training, scores_of
from foild.report.templating import render, source
from foild.report.trees import forest_view
from foild.syntax.english import either, label, visible

_CLASSES_DRAWN = 20
_UNEVEN, _TOP = 0.3, 0.1  # shares of the examples: the rarer class, and those ranked highest


@dataclass(frozen=True)
class ClassCurves:
    name: str
    examples: int
    training: Curves | None
    held_out: Curves | None


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    remarks: list[str]


def page(
    model: Fitted,
    findings: Findings | None,
    untested: str,
    inferred_links: Sequence[str],
    model_sql: Callable[[Fitted, str], str],
) -> str:
    """The report's HTML. `untested` says why there are no findings; `model_sql` takes a dialect's name."""
    training, script, style = on_training(model), source("copy.js"), source("page.css")
    tested = findings.tested if findings else training
    used = [join for body in model.bodies() for join in joins(body)]
    if isinstance(model, RuleList):
        template, own = "rules.html", otherwise_view(model, findings)
        own["cards"] = [card_of(model, findings, index) for index in range(len(model.rules))]
    else:
        assert isinstance(model, Forest)
        template, own, style = "forest.html", forest_view(model), style + source("forest.css")
    return render(
        template,
        **own,
        style=Markup(style),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        model=model,
        listed=isinstance(model, RuleList),
        title=_title(model),
        tables=len({model.target.table, *(join.table for join in used)}),
        base_rate=Share(model.totals[1], sum(model.totals)) if model.classes.binary else None,
        findings=findings,
        untested=visible(untested),
        tiles=tiles_of(model, findings, training),
        undated=any(clock.via for join in used for clock in join.clocks),
        classes=_curves(model, training, findings.tested if findings else None),
        thresholds=threshold_table(each._asdict() for each in (tested.thresholds() if tested else ())),
        statements=statements(lambda dialect: model_sql(model, dialect.name)),
        inferred=inferred_links,
    )


def tiles_of(model: Fitted, findings: Findings | None, training: Outcomes | None) -> list[Tile]:
    if findings and model.classes.numeric:
        names = ("MAE", "mean absolute error"), ("RMSE", "root mean squared error")
        errors = zip(names, findings.scores, strict=True)
        return [Tile(name, amount(value or 0), [meaning]) for (name, meaning), value in errors]
    if not (tested := findings.tested if findings else training):
        return []
    beside = {"training": scores_of(training)} if findings and training else {}
    beside["no rules"] = _constant_scores(tested)
    scores = findings.scores if findings else scores_of(tested)
    tiles = [
        Tile(name, score(scores[place]), [f"{which} {score(each[place])}" for which, each in beside.items()])
        for place, name in enumerate(("Accuracy", "AUROC", "AUPRC"))
    ]
    is_uneven = model.classes.binary and min(model.totals) < _UNEVEN * sum(model.totals)
    if not is_uneven or not tested.rankable():
        return tiles
    # Always guessing the commoner class is accurate here, so accuracy comes last.
    top, base = tested.rate_at_the_top(_TOP), float(tested.counts[:, 1].sum() / tested.counts.sum())
    lift = Tile(
        f"Lift in the top {percent(_TOP)}",
        f"{top / base:.1f}\N{MULTIPLICATION SIGN}",
        [f"{percent(top)} against {percent(base)}"],
    )
    return [lift, *tiles[1:], tiles[0]]


def otherwise_view(model: RuleList, findings: Findings | None) -> dict[str, Any]:
    """The template's values for the examples that meet no rule."""
    predicted = model.outcomes()[-1][0]
    return {
        "otherwise": claim(model, predicted),
        "rest": Share(model.otherwise[predicted], sum(model.otherwise)),
        "held_out_rest": findings and Share(findings.otherwise[predicted], sum(findings.otherwise)),
    }


def _curves(model: Fitted, training: Outcomes | None, held_out: Outcomes | None) -> list[ClassCurves]:
    if not model.bodies() or not (training or held_out):
        return []
    by_size = sorted(range(len(model.classes)), key=lambda index: -model.totals[index])
    return [
        ClassCurves(
            either(list(map(label, model.classes.groups[index]))),
            model.totals[index],
            curves_of(training, index) if training else None,
            curves_of(held_out, index) if held_out else None,
        )
        for index in ([1] if model.classes.binary else by_size[:_CLASSES_DRAWN])
    ]


def _title(model: Fitted) -> str:
    if model.classes.binary:
        return f"When {claim(model, 1)}"
    verb = "Estimating" if model.classes.numeric else "Predicting"
    label = "the label" if model.question else visible(str(model.target))
    return f"{'Rules for' if isinstance(model, RuleList) else verb} {label}"


def _constant_scores(tested: Outcomes) -> Scores:
    """The best scores that one answer for every example would get."""
    totals = tested.counts.sum(axis=0)
    shares = (totals / max(totals.sum(), 1)).tolist()
    rates = [shares[index] for index in tested.rankable()]
    return max(shares), 0.5 if rates else None, fmean(rates) if rates else None
