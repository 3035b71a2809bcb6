"""A measure in the model file, and in Prolog."""

from dataclasses import replace
from itertools import takewhile

from foild.conditions.aggregate.measure import OF_NUMBERS, Measure, Step
from foild.conditions.base import clause_json, prolog_goals, read_condition
from foild.conditions.test import Test
from foild.logic.names import ORDERED, DataType
from foild.logic.terms import Function
from foild.syntax import prolog
from foild.syntax.json_node import Node
from foild.syntax.json_terms import MAX_NESTING, Json, JsonScope, column_json, given, join_json
from foild.syntax.prolog import PrologScope, Text, call, together

_MOST_LAST = 1_000_000


def measure_goal(measure: Measure, scope: PrologScope, amount: prolog.Variable) -> Text:
    """A goal that binds `amount` to the measure, or to NULL."""
    scope, goals = scope.apart(), []
    for step in measure.steps:
        scope, joined = scope.entering(step.join)
        goals += joined + prolog_goals(step.tests, scope)
    name, values, rows = measure.function.value, scope.rows[-1].values, together(goals)
    operands: list[prolog.Variable | Text] = []
    if measure.dated_step is not None:
        date = scope.rows[measure.date[0] + 1].values[measure.date[1]]
        operands += [date] * (measure.function in (Function.LATEST, Function.SINCE))
        rows = call("among_last", str(measure.last), date, rows) if measure.last else rows
    if measure.function == Function.SINCE and scope.cutoff:
        operands.append(scope.cutoff)
    elif measure.matching:
        operands.append(together(measure.matching.prolog_checks(values[measure.matching.column], scope)))
        name = "latest_is" if measure.function == Function.LATEST else name
    elif measure.column:
        operands.append(scope.rows[-1 - measure.up].values[measure.column])
    return call("measure", call(name, *operands) if operands else name, rows, amount)


def measure_json(measure: Measure) -> Json:
    column, matching = measure.column, measure.matching
    return {
        "aggregate": measure.function.value,
        **given(
            of=column and column_json(column),
            matching=matching and matching.to_json(),
            last=measure.last,
            up=measure.up,
        ),
        "path": steps_json(measure.steps),
    }


def steps_json(steps: tuple[Step, ...]) -> list[Json]:
    return [{"join": join_json(step.join), **given(where=clause_json(step.tests))} for step in steps]


def read_measure(node: Node, scope: JsonScope, *other_fields: str) -> Measure:
    function = node["aggregate"].choice(list(Function))
    operands = _operand_fields(function)
    node.allow("aggregate", "path", "last", "up", *operands, *other_fields)
    if operands:
        node.require(sum(name in node for name in operands) == 1, f"needs one {' or '.join(operands)}")
    steps, scope = read_steps(node, "path", scope)
    lookups = sum(1 for _ in takewhile(lambda step: step.join.single, reversed(steps[1:])))
    up = node.get("up", 0).whole(0, lookups if "of" in node else 0)
    column = (
        replace(scope, rows=scope.rows[: len(scope.rows) - up]).column(node["of"]) if "of" in node else None
    )
    if column:
        fits = column.kind != DataType.OPAQUE if function == Function.DISTINCT else column.kind in ORDERED
        node["of"].require(fits, f"is {column.kind}, which has no {function}")
    matching = read_test(node["matching"], scope) if "matching" in node else None
    measure = Measure(function, steps, column, matching, node.get("last", 0).whole(0, _MOST_LAST), up)
    node.require(not up or function in OF_NUMBERS, "reads a row before the last, which it cannot")
    if is_of_latest := function in (Function.LATEST, Function.SINCE):
        node.require(not measure.last, "is of the latest rows already")
    if is_of_latest or measure.last:
        node.require(measure.dated_step is not None, "needs a step with many rows and its own clock")
    return measure


def read_steps(node: Node, field: str, scope: JsonScope) -> tuple[tuple[Step, ...], JsonScope]:
    """Also returns the scope of the last step's rows."""
    node.require(len(scope.rows) == 1, "is an aggregate, which stands only at the top of a rule")
    steps = []
    for step in node[field].items(1, MAX_NESTING):
        step.allow("join", "where")
        join = scope.join(step["join"], near=True)
        scope = scope.entering(join.table)
        steps.append(Step(join, tuple(read_test(test, scope) for test in step.get("where", []).items())))
    return tuple(steps), scope


def read_events(node: Node, field: str, scope: JsonScope) -> tuple[Measure, JsonScope]:
    """The count of some steps' rows, which must have their own date."""
    steps, scope = read_steps(node, field, scope)
    count = Measure(Function.COUNT, steps)
    node[field].require(count.own_date, "must end in a step with many rows and its own clock")
    return count, scope


def read_test(node: Node, scope: JsonScope) -> Test:
    test = read_condition(node, scope, among=Test)
    assert isinstance(test, Test)
    return test


def _operand_fields(function: Function) -> tuple[str, ...]:
    match function:
        case Function.COUNT | Function.SINCE:
            return ()
        case Function.SHARE:
            return ("matching",)
        case Function.LATEST:
            return "of", "matching"
        case Function.DISTINCT | Function.SUM | Function.MEAN | Function.MIN | Function.MAX:
            return ("of",)
