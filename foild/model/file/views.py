"""The views that a model keeps. They are SQL from a file, so each is checked as a task's is."""

from collections.abc import Sequence
from typing import Any

from foild.errors import InputError
from foild.logic.target import View
from foild.query.views.inlining import in_order
from foild.schema.views import MAX_VIEWS
from foild.syntax.json_node import Node


def views_json(views: Sequence[View]) -> list[dict[str, Any]]:
    return [{"name": view.name, "dialect": view.engine, "sql": view.sql} for view in views]


def read_views(node: Node) -> tuple[View, ...]:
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
