"""Laying a route out on the schema: tables in columns, by their distance from the examples."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import TypeAlias

from foild.logic.names import TableName
from foild.model.rules import SchemaLink
from foild.report.route import Route
from foild.report.shapes import Box, Point, wire_below, wire_between
from foild.syntax.english import visible

_Pair: TypeAlias = tuple[TableName, TableName]

_TABLES_SHOWN = 8  # more only if the rule itself needs them
_COLUMNS_SHOWN = 3
_LEGS_SHOWN = 5
_LONGEST_NAME = 22
_LETTER, _SMALL_LETTER = 7.3, 6.4  # widths in the page's monospaced font
_GAP, _SPAN, _LOOP, _LANE, _MARGIN = 12, 52, 30, 20, 4


@dataclass(frozen=True)
class Edge:
    path: str
    legs: str  # their numbers; empty for a link that the rule does not follow
    middle: Point
    arrows: list[str]
    negated: bool


@dataclass(frozen=True)
class Diagram:
    width: float
    height: float
    boxes: list[Box]
    edges: list[Edge]


def diagram_of(route: Route, links: Sequence[SchemaLink]) -> Diagram:
    followed: dict[_Pair, list[int]] = defaultdict(list)
    used, tree = {route.home}, []
    for number, leg in enumerate(route.legs, 1):
        for pair in pairwise(leg.tables):
            followed[pair].append(number)
            if not used.issuperset(pair):
                tree.append(pair if pair[0] in used else pair[::-1])
                used.update(pair)
    linked = [(link.child, link.parent) for link in links if link.child != link.parent]
    outward = [pair for one in linked for pair in (one, one[::-1]) if pair[1] not in used]
    shown = set(
        [table for layer in _layers(used, outward) for table in layer][: max(_TABLES_SHOWN, len(used))]
    )
    # A table that the rule uses stands where the rule first reaches it, even if a shorter way leads there.
    layers = _layers({route.home}, [pair for pair in tree + outward if shown.issuperset(pair)])
    depths = {table: depth for depth, layer in enumerate(layers) for table in layer}
    boxes = {table: _box(table, route, table in used) for table in depths}
    labels = [_listed(followed[pair] + followed.get(pair[::-1], [])) for pair in followed]
    span = _SPAN + _SMALL_LETTER * max(map(len, labels), default=0)
    _place(layers, boxes, {one for one, other in followed if one == other}, span)

    bottom = max(box.y + box.height for box in boxes.values())
    edges: list[Edge] = []
    for pair in dict.fromkeys(
        (min(pair), max(pair)) for pair in (*followed, *linked) if shown.issuperset(pair)
    ):
        one, other = sorted(pair, key=lambda table: (boxes[table].x, boxes[table].y))
        forward, back = followed.get((one, other), []), followed.get((other, one), []) * (one != other)
        if depths[other] - depths[one] > 1:
            bottom += _LANE
            wire = wire_below(boxes[one], boxes[other], bottom - 4)
        else:
            wire = wire_between(boxes[one], boxes[other])
        legs = _listed(forward + back)
        edges.append(
            Edge(
                wire.path,
                legs,
                next((spot for spot in wire.spots if _is_free(spot, legs, edges)), wire.spots[0]),
                [head for head, taken in zip(wire.heads, (forward, back), strict=True) if taken],
                bool(legs) and all(route.legs[number - 1].negated for number in forward + back),
            )
        )
    right = max(
        [box.x + box.width for box in boxes.values()] + [edge.middle[0] + _reach(edge.legs) for edge in edges]
    )
    edges.sort(key=lambda edge: bool(edge.legs))  # the rule's own go on top
    return Diagram(round(right + _MARGIN), round(bottom + _MARGIN + 2), list(boxes.values()), edges)


def _layers(start: Iterable[TableName], steps: Sequence[_Pair]) -> list[list[TableName]]:
    """Breadth first. Each table goes near those that lead to it, which keeps lines from crossing."""
    layers, seen = [sorted(start)], set(start)
    while True:
        places = {table: place for place, table in enumerate(layers[-1])}
        reached: dict[TableName, set[int]] = defaultdict(set)
        for one, other in steps:
            if one in places and other not in seen:
                reached[other].add(places[one])
        if not reached:
            return layers
        layers.append(sorted(reached, key=lambda table: (fmean(reached[table]), table)))
        seen.update(reached)


def _reach(legs: str) -> float:
    """Half the width of a label."""
    return 6 + 3 * len(legs)


def _is_free(spot: Point, legs: str, edges: Sequence[Edge]) -> bool:
    return all(
        abs(spot[0] - edge.middle[0]) >= _reach(legs) + _reach(edge.legs)
        or abs(spot[1] - edge.middle[1]) >= 17
        for edge in edges
        if edge.legs
    )


def _box(table: TableName, route: Route, used: bool) -> Box:
    columns = [_clipped(name) for name in route.tested.get(table, [])]
    if len(columns) > _COLUMNS_SHOWN + 1:
        columns[_COLUMNS_SHOWN:] = [f"and {len(columns) - _COLUMNS_SHOWN} more"]
    role = (
        "home" if table == route.home else "read" if table in route.tested else "passed" if used else "other"
    )
    box = Box(_clipped(str(table)), visible(str(table)), columns, role)
    box.width = 20 + round(
        max([_cells(box.name) * _LETTER, *(_cells(each) * _SMALL_LETTER for each in columns)])
    )
    return box


def _place(
    layers: list[list[TableName]], boxes: Mapping[TableName, Box], looped: set[TableName], span: float
) -> None:
    def room(table: TableName) -> float:
        return boxes[table].height + _GAP + _LOOP * (table in looped)

    tallest = max(sum(map(room, layer)) for layer in layers)
    x: float = _MARGIN
    for layer in layers:
        width = max(56, *(boxes[table].width for table in layer))
        y = _MARGIN + (tallest - sum(map(room, layer))) / 2
        for table in layer:
            box = boxes[table]
            box.x, box.y, box.width = x, y + _LOOP * (table in looped), width
            y += room(table)
        x += width + round(span)


def _listed(legs: Iterable[int]) -> str:
    numbers = list(map(str, sorted(set(legs))))
    return ",".join(numbers[:_LEGS_SHOWN]) + "\N{HORIZONTAL ELLIPSIS}" * (len(numbers) > _LEGS_SHOWN)


def _clipped(name: str) -> str:
    name = visible(name)
    return name if len(name) <= _LONGEST_NAME else f"{name[:13]}\N{HORIZONTAL ELLIPSIS}{name[-8:]}"


def _cells(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
