"""A model as JSON. Every name written here is part of the format, and stays readable for good."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeAlias

from foild.conditions.base import Clause, clause_json
from foild.model.file.question import question_json
from foild.model.file.target import target_json, views_json
from foild.model.file.trees import Numbering, scores_json
from foild.model.forest import Forest
from foild.model.metrics import coarsened
from foild.model.needs import used_views
from foild.model.rules import Fitted, Run, RunnerUp, Trial
from foild.syntax.json_terms import Json, given, table_json
from foild.task.methods import ModelForm

_Spelling: TypeAlias = Callable[[Clause], list[Any]]

FORMAT = "foild model"
VERSION = 1
RULE_LIST = "rule list"
SUM_OF_TREES = "sum of trees"
NETWORK = "network"
MOST_GROUPS = 1_000  # of held-out examples, from which a report draws its curves
WORK = ("candidates", "joins", "full_joins", "joins_skipped")


def to_json(model: Fitted) -> Json:
    kind = RULE_LIST
    if isinstance(model, Forest):
        kind = NETWORK if model.form is ModelForm.NETWORK else SUM_OF_TREES
    numbering = Numbering()
    clause: _Spelling = numbering.clause if kind == SUM_OF_TREES else _clause
    classes = {"binary": model.classes.binary, "values": list(map(list, model.classes.groups))}
    rules = [
        {
            "if": clause(rule.body),
            "describes": int(rule.describes),
            "covers": _counts(rule.covers),
            "decides": _counts(rule.decides),
            **({} if rule.mean is None else {"mean": float(rule.mean)}),
            **given(witnesses=rule.witnesses, fragile=rule.fragile),
            **given(runners_up=[_runner_up(other, clause) for other in rule.runners_up]),
        }
        for rule in model.rules
    ]
    own: Json = {}
    if kind == NETWORK:
        from foild.model.file.network import variables_json
        from foild.model.network.program import Network

        assert isinstance(model, Network)
        own = {"variables": variables_json(model)}
    elif isinstance(model, Forest):
        scores = scores_json(model.scores, numbering.clause)
        own = {"conditions": _clause(tuple(numbering.conditions)), "sum": scores}
    held_out = model.held_out and _trial(coarsened(model, model.held_out, MOST_GROUPS))
    return {
        "format": FORMAT,
        "version": VERSION,
        "kind": kind,
        "method": model.method,
        "complete": model.complete,
        "target": target_json(model.target, model.bodies()),
        "classes": {"number": True} if model.classes.numeric else classes,
        "examples": _counts(model.totals),
        **given(
            views=views_json(used_views(model)), question=model.question and question_json(model.question)
        ),
        **own,
        "rules": rules,
        "otherwise": _counts(model.otherwise),
        **given(held_out=held_out, run=model.run and _run(model.run)),
    }


def _clause(clause: Clause) -> list[Json]:
    return clause_json(clause)


def _runner_up(other: RunnerUp, clause: _Spelling) -> Json:
    conditions, covers = clause(other.conditions), _counts(other.covers)
    return {"replaces": other.replaces, "if": conditions, "covers": covers, "basis": other.basis.value}


def _trial(trial: Trial) -> Json:
    counts = zip(trial.covers, trial.decides, strict=False)
    groups = [
        {"probabilities": list(one.probabilities), "predicted": one.predicted, "counts": _counts(one.counts)}
        for one in trial.groups
    ]
    areas = trial.areas and dict(zip(("auroc", "auprc"), trial.areas, strict=True))
    return {
        "which": trial.which,
        "examples": _counts(trial.totals),
        "rules": [{"covers": _counts(covers), "decides": _counts(decides)} for covers, decides in counts],
        "otherwise": _counts(trial.decides[-1]),
        **given(groups=groups, areas=areas, errors=trial.errors and asdict(trial.errors)),
    }


def _run(run: Run) -> Json:
    links = [
        {
            "from": table_json(link.child) | {"columns": list(link.child_columns)},
            "to": table_json(link.parent) | {"columns": list(link.parent_columns)},
        }
        for link in run.links
    ]
    work = {name: int(getattr(run, name)) for name in WORK}
    audit = [
        table_json(each.table)
        | {"verdict": each.verdict.value, "evidence": each.evidence}
        | given(column=each.column, remedy=each.remedy)
        for each in run.audit
    ]
    scores = run.without_suspects and asdict(run.without_suspects)
    return work | given(warnings=list(run.warnings), links=links, audit=audit, without_suspects=scores)


def _counts(counts: tuple[int, ...]) -> list[int]:
    return list(map(int, counts))
