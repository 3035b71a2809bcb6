"""The report: one page that needs nothing outside itself."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from markupsafe import Markup

from foild.logic.tree import joins
from foild.model.claims import claim
from foild.model.metrics import Tested
from foild.model.rules import RuleList
from foild.model.values import either, label, visible
from foild.report.cards import card_of, statements
from foild.report.curves import Curves, curves_of
from foild.report.figures import Share
from foild.report.findings import Findings, Scores, on_training, scores_of
from foild.report.templating import render, source

_CLASSES_DRAWN = 20


@dataclass(frozen=True)
class ClassCurves:
    name: str
    examples: int
    training: Curves | None
    held_out: Curves | None


def page(
    model: RuleList,
    findings: Findings | None,
    untested: str,
    inferred_links: Sequence[str],
    model_sql: Callable[[RuleList, str], str],
) -> str:
    """`untested` says why there are no findings. `model_sql` spells a model in the dialect of that name."""
    training, script = on_training(model), source("copy.js")
    predicted, binary = model.outcomes()[-1][0], model.classes.binary
    used = [join for rule in model.rules for join in joins(rule.body)]
    tables = {model.target.table, *(join.table for join in used)}
    described = [1] if binary else sorted(range(len(model.classes)), key=lambda index: -model.totals[index])
    return render(
        "page.html",
        style=Markup(source("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        model=model,
        title=_title(model),
        tables=len(tables),
        base_rate=Share(model.totals[1], sum(model.totals)) if binary else None,
        findings=findings,
        untested=visible(untested),
        training=scores_of(training),
        blind=_blind(findings.tested if findings else training),
        cards=[card_of(model, findings, index) for index in range(len(model.rules))],
        otherwise=claim(model, predicted),
        rest=Share(model.otherwise[predicted], sum(model.otherwise)),
        held_out_rest=findings and Share(findings.otherwise[predicted], sum(findings.otherwise)),
        undated=any(clock.via for join in used for clock in join.clocks),
        classes=[
            ClassCurves(
                either(list(map(label, model.classes.groups[index]))),
                model.totals[index],
                curves_of(training, index),
                curves_of(findings.tested, index) if findings else None,
            )
            for index in described[:_CLASSES_DRAWN]
        ],
        statements=statements(lambda dialect: model_sql(model, dialect.name)),
        inferred=inferred_links,
    )


def _title(model: RuleList) -> str:
    return f"When {claim(model, 1)}" if model.classes.binary else f"Rules for {visible(str(model.target))}"


def _blind(tested: Tested) -> Scores:
    """What the same answer for every example would score, at best."""
    totals = tested.counts.sum(axis=0)
    shares = (totals / max(totals.sum(), 1)).tolist()
    rates = [shares[index] for index in tested.rankable()]
    return max(shares), 0.5 if rates else None, fmean(rates) if rates else None
