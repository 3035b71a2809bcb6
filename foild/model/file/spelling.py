"""Targets and conditions as JSON. Every name written here is part of the format, and stays for good."""

from typing import Any, TypeAlias

from foild.logic.clause import Aggregate, Compare, Condition, Exists, Join, Ref, Step, Test, Wording
from foild.logic.names import Column, TableName
from foild.logic.target import Target

Json: TypeAlias = dict[str, Any]


def given(**fields: object) -> Json:
    """The optional fields that differ from their defaults, all of which are empty, zero or false."""
    return {name: value for name, value in fields.items() if value}


def table_json(table: TableName) -> Json:
    return {"table": table.name, **given(schema=table.schema)}


def _column(column: Column) -> Json:
    return {"column": column.name, "type": column.kind.value}


def _ref(ref: Ref) -> Json:
    return _column(ref.column) | given(up=ref.up)


def target_json(target: Target) -> Json:
    negatives = target.negatives and {
        **table_json(target.negatives),
        "key": list(map(_column, target.negative_key)),
    }
    return {
        **table_json(target.table),
        "key": list(map(_column, target.key)),
        **given(
            label=target.label and _column(target.label),
            cutoff=target.cutoff and _column(target.cutoff),
            negatives=negatives,
            domains=[
                [table_json(table) | _column(column) for table, column in domain.sources]
                for domain in target.domains
            ],
            seed=target.seed,
        ),
    }


def _join(join: Join) -> Json:
    return {
        **table_json(join.table),
        "on": [_column(column) | {"equals": _ref(ref)} for column, ref in join.on],
        **given(
            single=join.single,
            clocks=[_column(clock.column) | given(via=list(map(_join, clock.via))) for clock in join.clocks],
            wording=join.wording != Wording.COLUMNS and join.wording.value,
            noun=join.noun,
        ),
    }


def _step(step: Step) -> Json:
    return {"join": _join(step.join), **given(where=list(map(condition_json, step.tests)))}


def condition_json(condition: Condition) -> Json:
    match condition:
        case Test(column, op, values, age):
            return {"age" if age else "test": _column(column), "op": op.value, **given(values=list(values))}
        case Compare(column, op, other):
            return {"compare": _column(column), "op": op.value, "with": _ref(other)}
        case Exists(join, body, negated):
            return {
                "none" if negated else "some": _join(join),
                **given(where=list(map(condition_json, body))),
            }
        case Aggregate(measure, op, value):
            return {
                "aggregate": measure.function.value,
                **given(
                    of=measure.column and _column(measure.column),
                    matching=measure.matching and condition_json(measure.matching),
                ),
                "path": list(map(_step, measure.steps)),
                "op": op.value,
                "value": value,
            }
