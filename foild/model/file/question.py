"""A question in a model file. Its conditions are stored as a rule's are, so its texts are only shown."""

from dataclasses import replace

from foild.conditions.aggregate.forms import measure_json, read_measure
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import clause_json, read_clause
from foild.logic.names import YEARS_1_TO_9999, Column
from foild.logic.schedule import Span
from foild.query.questions import CUTOFF, LABEL, Dated, Label, Question, Timing, label_kind
from foild.syntax.json_node import Node
from foild.syntax.json_terms import Json, JsonScope, column_json, given, table_json

_LONGEST = 10**10
_MOST_LENGTHS = 100


def question_json(question: Question) -> Json:
    timing = question.timing
    return {
        "for_each": table_json(question.entity),
        "predict": question.predict,
        "labels": [given(seconds=length) | _label_json(label) for length, label in question.labels],
        **given(
            when=question.when, eligible=clause_json(question.eligible), names_cutoff=question.names_cutoff
        ),
        **given(timing=timing and _timing_json(timing)),
    }


def _label_json(label: Label) -> Json:
    if isinstance(label, Column):
        return {"value": column_json(label)}
    return {"number": measure_json(label)} if isinstance(label, Measure) else {"if": clause_json(label)}


def _timing_json(timing: Timing) -> Json:
    return {
        "within": given(**vars(timing.within)),
        "every": given(**vars(timing.every)),
        "first": timing.first,
        "last": timing.last,
        "labelled_by": list(map(dated_json, timing.labelled_by)),
        "others": list(map(dated_json, timing.others)),
    }


def dated_json(dated: Dated) -> Json:
    return table_json(dated.table) | column_json(dated.column) | given(before=dated.before)


def read_dated(node: Node, scope: JsonScope) -> Dated:
    table = scope.names.table(node)
    column = scope.entering(table).date_before_cutoff(node, "table", "schema", "before")
    return Dated(table, column, node["before"].number(-1e12, 1e12) if "before" in node else None)


def read_question(node: Node, scope: JsonScope) -> Question:
    node.allow("for_each", "predict", "when", "eligible", "labels", "timing", "names_cutoff")
    node["for_each"].allow("table", "schema")
    target, entity = scope.target, scope.names.table(node["for_each"])
    timing = _timing(node["timing"], scope) if "timing" in node else None
    if timing:
        is_cutoff = (
            target.cutoff and target.key[1:][-1:] == (target.cutoff.stored,) and target.cutoff.name == CUTOFF
        )
        node.require(is_cutoff and target.label and target.label.name == LABEL, "does not fit the target")
    else:
        node.require(target.table == entity and target.label, "does not fit the target")
    of_labels = scope if timing else replace(scope, target=replace(target, cutoff=None))
    labels = tuple(
        (each.get("seconds", 0).number(0, _LONGEST), _label(each, of_labels))
        for each in node["labels"].items(1, _MOST_LENGTHS)
    )
    is_whole = [length for length, _ in labels] == (timing.within.lengths() if timing else [0])
    fits = all(target.label and label_kind(label) == target.label.kind for _, label in labels)
    node["labels"].require(
        is_whole and fits, "must be one of the target's type for each length of the window"
    )
    eligible = read_clause(node.get("eligible", []), scope)
    texts = node["predict"].text(), node.get("when", "").text()
    return Question(entity, *texts, eligible, labels, timing, node.get("names_cutoff", False).flag())


def _label(node: Node, scope: JsonScope) -> Label:
    form = next((form for form in ("value", "number") if form in node), "if")
    node.allow("seconds", form)
    if form == "value":
        return scope.column(node[form])
    return read_measure(node[form], scope) if form == "number" else read_clause(node[form], scope)


def _timing(node: Node, scope: JsonScope) -> Timing:
    node.allow("within", "every", "first", "last", "labelled_by", "others")

    def span(given: Node) -> Span:
        given.allow("seconds", "months")
        read = Span(given.get("seconds", 0).whole(0, _LONGEST), given.get("months", 0).whole(0, 1_200))
        given.require(bool(read.seconds) != bool(read.months), "must have seconds or months")
        return read

    return Timing(
        span(node["within"]),
        span(node["every"]),
        node["first"].number(*YEARS_1_TO_9999),
        node["last"].number(*YEARS_1_TO_9999),
        tuple(read_dated(each, scope) for each in node["labelled_by"].items(1)),
        tuple(read_dated(each, scope) for each in node["others"].items()),
    )
