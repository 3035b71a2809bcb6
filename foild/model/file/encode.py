"""A model as JSON. Every name written here is part of the format, and stays readable for good."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, TypeAlias

from foild.logic.clause import Aggregate, Clause, Compare, Condition, Exists, Join, Ref, Step, Test, Wording
from foild.logic.names import Column, TableName
from foild.logic.target import Target
from foild.model.file.trees import Numbering, scores_json
from foild.model.file.views import views_json
from foild.model.forest import Forest
from foild.model.metrics import coarsened
from foild.model.needs import used_views
from foild.model.rules import Fitted, Run, RunnerUp, Trial

Json: TypeAlias = dict[str, Any]
_Spelling: TypeAlias = Callable[[Clause], list[Any]]

FORMAT = "foild model"
VERSION = 1
RULE_LIST = "rule list"
SUM_OF_TREES = "sum of trees"
NETWORK = "network"
MOST_GROUPS = 1_000  # of held-out examples, from which a report draws its curves
WORK = ("candidates", "joins", "full_joins", "joins_skipped")


def to_json(model: Fitted) -> Json:
    kind = (
        RULE_LIST if not isinstance(model, Forest) else NETWORK if model.method == "clpbn" else SUM_OF_TREES
    )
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
            **_given(runners_up=[_runner_up(other, clause) for other in rule.runners_up]),
        }
        for rule in model.rules
    ]
    own: Json = {}
    if kind == NETWORK:
        from foild.model.network import Network
        from foild.model.network_file import variables_json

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
        "target": target_json(model.target),
        "classes": {"number": True} if model.classes.numeric else classes,
        "examples": _counts(model.totals),
        **_given(views=views_json(used_views(model))),
        **own,
        "rules": rules,
        "otherwise": _counts(model.otherwise),
        **_given(held_out=held_out, run=model.run and _run(model.run)),
    }


def _clause(clause: Clause) -> list[Json]:
    return list(map(condition_json, clause))


def _runner_up(other: RunnerUp, clause: _Spelling) -> Json:
    return {
        "replaces": other.replaces,
        "if": clause(other.conditions),
        "covers": _counts(other.covers),
        "basis": other.basis.value,
    }


def _trial(trial: Trial) -> Json:
    return {
        "which": trial.which,
        "examples": _counts(trial.totals),
        "rules": [
            {"covers": _counts(covers), "decides": _counts(decides)}
            for covers, decides in zip(trial.covers, trial.decides, strict=False)
        ],
        "otherwise": _counts(trial.decides[-1]),
        **_given(
            groups=[
                {
                    "probabilities": list(each.probabilities),
                    "predicted": each.predicted,
                    "counts": _counts(each.counts),
                }
                for each in trial.groups
            ],
            areas=trial.areas and dict(zip(("auroc", "auprc"), trial.areas, strict=True)),
            errors=trial.errors and asdict(trial.errors),
        ),
    }


def _run(run: Run) -> Json:
    links = [
        {
            "from": _table(link.child) | {"columns": list(link.child_columns)},
            "to": _table(link.parent) | {"columns": list(link.parent_columns)},
        }
        for link in run.links
    ]
    work = {name: int(getattr(run, name)) for name in WORK}
    return work | _given(warnings=list(run.warnings), links=links)


def _given(**fields: object) -> Json:
    """The optional fields that differ from their defaults, all of which are empty, zero or false."""
    return {name: value for name, value in fields.items() if value}


def _counts(counts: tuple[int, ...]) -> list[int]:
    return list(map(int, counts))


def _table(table: TableName) -> Json:
    return {"table": table.name, **_given(schema=table.schema)}


def _column(column: Column) -> Json:
    return {"column": column.name, "type": column.kind.value}


def _ref(ref: Ref) -> Json:
    return _column(ref.column) | _given(up=ref.up)


def target_json(target: Target) -> Json:
    negatives = target.negatives and {
        **_table(target.negatives),
        "key": list(map(_column, target.negative_key)),
    }
    return {
        **_table(target.table),
        "key": list(map(_column, target.key)),
        **_given(
            label=target.label and _column(target.label),
            cutoff=target.cutoff and _column(target.cutoff),
            negatives=negatives,
            domains=[
                [_table(table) | _column(column) for table, column in domain.sources]
                for domain in target.domains
            ],
            seed=target.seed,
        ),
    }


def _join(join: Join) -> Json:
    return {
        **_table(join.table),
        "on": [_column(column) | {"equals": _ref(ref)} for column, ref in join.on],
        **_given(
            single=join.single,
            clocks=[_column(clock.column) | _given(via=list(map(_join, clock.via))) for clock in join.clocks],
            wording=join.wording != Wording.COLUMNS and join.wording.value,
            noun=join.noun,
        ),
    }


def _step(step: Step) -> Json:
    return {"join": _join(step.join), **_given(where=list(map(condition_json, step.tests)))}


def condition_json(condition: Condition) -> Json:
    match condition:
        case Test(column, op, values, age):
            return {"age" if age else "test": _column(column), "op": op.value, **_given(values=list(values))}
        case Compare(column, op, other):
            return {"compare": _column(column), "op": op.value, "with": _ref(other)}
        case Exists(join, body, negated):
            return {
                "none" if negated else "some": _join(join),
                **_given(where=list(map(condition_json, body))),
            }
        case Aggregate(measure, op, value):
            return {
                "aggregate": measure.function.value,
                **_given(
                    of=measure.column and _column(measure.column),
                    matching=measure.matching and condition_json(measure.matching),
                ),
                "path": list(map(_step, measure.steps)),
                "op": op.value,
                "value": value,
            }
