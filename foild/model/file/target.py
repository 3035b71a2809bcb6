"""The target in a model file, with its classes and the views that it keeps."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from foild.conditions import Clause
from foild.errors import InputError
from foild.logic.names import MOMENTS, NUMBERS, Column, DataType, TableName, can_join
from foild.logic.target import NUMERIC, Classes, Domain, SharedKey, Target, View
from foild.logic.terms import Value
from foild.query.running.busy import busy_keys_used
from foild.query.views.inlining import in_order
from foild.schema.views import MAX_VIEWS
from foild.syntax.json_node import LARGEST, Node
from foild.syntax.json_terms import Json, Names, column_json, given, require_comparable, table_json


def read_target(node: Node, names: Names) -> Target:
    table = names.table(node)
    key = tuple(names.column(item, table) for item in node["key"].items(1))
    node["key"].require(len(set(key)) == len(key), "names a column twice")
    node["key"].require(all(can_join(each.kind, each.kind) for each in key), "has a type that is no key's")
    cutoff = names.column(node["cutoff"], table) if "cutoff" in node else None
    if cutoff:
        node["cutoff"].require(cutoff.kind in MOMENTS, "must be a date or a timestamp")
    busy = tuple(_shared_key(item, names) for item in node.get("busy", []).items())
    node.require(cutoff or not busy, "has busy keys, and no cut-off")
    target = Target(table, key, cutoff=cutoff, seed=node.get("seed", 0).whole(0, LARGEST), busy=busy)
    entity = tuple(names.column(item, table) for item in node.get("stands_for", []).items())
    target = replace(target, stands_for=entity)
    form = next((form for form in ("label", "negatives", "domains") if form in node), None)
    if form is None:
        node.fail("must have one of: label, negatives, domains")
    node.allow("table", "schema", "key", "cutoff", "seed", "busy", "stands_for", form)
    if form == "label":
        label = names.column(node["label"], table)
        node["label"].require(label.kind not in (DataType.ARRAY, DataType.OPAQUE), f"cannot be {label.kind}")
        return replace(target, label=label)
    node.require(cutoff is None or cutoff.stored in key, "has a cut-off that is not one of its arguments")
    if form == "negatives":
        node[form].allow("table", "schema", "key")
        negatives = names.table(node[form])
        columns = zip(node[form]["key"].items(len(key), len(key)), key, strict=True)
        negative_key = tuple(_like(argument, item, names, negatives) for item, argument in columns)
        return replace(target, negatives=negatives, negative_key=negative_key)
    domains = zip(node[form].items(len(key), len(key)), key, strict=True)
    return replace(target, domains=tuple(_domain(item, names, argument) for item, argument in domains))


def _shared_key(node: Node, names: Names) -> SharedKey:
    node.allow("table", "schema", "key")
    table = names.table(node)
    return SharedKey(table, tuple(sorted(names.column(item, table) for item in node["key"].items(1))))


def _domain(node: Node, names: Names, argument: Column) -> Domain:
    sources = []
    for source in node.items(1):
        table = names.table(source)
        sources.append((table, _like(argument, source, names, table, "table", "schema")))
    return Domain(tuple(sources))


def _like(argument: Column, node: Node, names: Names, table: TableName, *other_fields: str) -> Column:
    """Read a column whose values must be comparable with one argument of a relation."""
    column = names.column(node, table, *other_fields)
    require_comparable(node, column, argument)
    return column


def read_classes(node: Node, target: Target, may_be_number: bool) -> Classes:
    if may_be_number and "number" in node:
        node.allow("number")
        node["number"].require(node["number"].flag(), "must be true")
        node.require(target.label and target.label.kind in NUMBERS, "says number, and the label is none")
        return NUMERIC
    node.allow("binary", "values")
    binary = node["binary"].flag()
    kind = target.label.kind if target.label else DataType.BOOLEAN
    groups = tuple(
        tuple(_label_value(value, kind) for value in group.items(1))
        for group in node["values"].items(2, 2 if binary else None)
    )
    values = [value for group in groups for value in group]
    node["values"].require(len(set(values)) == len(values), "lists a value twice")
    return Classes(groups, binary)


def _label_value(node: Node, kind: DataType) -> Value:
    if kind == DataType.BOOLEAN:
        return node.flag()
    if kind == DataType.INTEGER:
        return node.whole(-LARGEST - 1, LARGEST)
    # Some tools rewrite 1.0 as 1, which must not change the type of the predictions.
    return float(node.number()) if kind in NUMBERS else node.text()


def target_json(target: Target, clauses: Iterable[Clause]) -> Json:
    """Of the busy keys, only those that the `clauses` use are kept."""
    negatives = target.negatives and {
        **table_json(target.negatives),
        "key": list(map(column_json, target.negative_key)),
    }
    return {
        **table_json(target.table),
        "key": list(map(column_json, target.key)),
        **given(
            label=target.label and column_json(target.label),
            cutoff=target.cutoff and column_json(target.cutoff),
            negatives=negatives,
            domains=[
                [table_json(table) | column_json(column) for table, column in domain.sources]
                for domain in target.domains
            ],
            seed=target.seed,
            stands_for=list(map(column_json, target.stands_for)),
            busy=[
                table_json(key.table) | {"key": list(map(column_json, key.columns))}
                for key in busy_keys_used(target, clauses)
            ],
        ),
    }


def views_json(views: Sequence[View]) -> list[dict[str, Any]]:
    return [{"name": view.name, "dialect": view.engine, "sql": view.sql} for view in views]


def read_views(node: Node) -> tuple[View, ...]:
    """Read the views. They are SQL from a file, so each is checked as a task's is."""
    written = []
    for item in node.items(most=MAX_VIEWS):
        item.allow("name", "dialect", "sql")
        written.append((item["name"].text(), item["sql"].text(), item["dialect"].text()))
    if not written:
        return ()
    from foild.query.views.checking import checked_view

    try:
        return in_order(checked_view(*each) for each in written)
    except InputError as error:
        node.fail(f"are refused: {error}")
