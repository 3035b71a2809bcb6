"""Drawing a rule's joins on the schema: tables as boxes, in columns by their distance from the examples."""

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
from foild.syntax.english import visible

_Pair: TypeAlias = tuple[TableName, TableName]

_TABLES_SHOWN = 8  # more only if the rule itself needs them
_COLUMNS_SHOWN = 3
_LEGS_SHOWN = 5
_LONGEST_NAME = 22
_LETTER, _SMALL_LETTER = 7.3, 6.4  # widths in the page's monospaced font
_GAP, _SPAN, _LOOP, _LANE, _MARGIN = 12, 52, 30, 20, 4
Point: TypeAlias = tuple[float, float]

_HEIGHT, _LINE = 28, 14
_OFF_CENTRE = 8  # keeps a line clear of those to the next column


@dataclass
class Box:
    name: str
    full_name: str
    columns: list[str]
    role: str  # home, read, passed or other
    x: float = 0
    y: float = 0
    width: float = 0

    @property
    def height(self) -> float:
        return _HEIGHT + _LINE * len(self.columns)


@dataclass(frozen=True)
class Wire:
    path: str
    spots: list[Point]  # where its label may go, best first
    heads: tuple[str, str]  # an arrowhead at its end, and one at its start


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
    nearest = [table for layer in _layers(used, outward) for table in layer]
    shown = set(nearest[: max(_TABLES_SHOWN, len(used))])
    # A table that the rule uses stands where the rule first reaches it, even if a shorter way leads there.
    layers = _layers({route.home}, [pair for pair in tree + outward if shown.issuperset(pair)])
    depths = {table: depth for depth, layer in enumerate(layers) for table in layer}
    boxes = {table: _box(table, route, table in used) for table in depths}
    labels = [_listed(followed[pair] + followed.get(pair[::-1], [])) for pair in followed]
    span = _SPAN + _SMALL_LETTER * max(map(len, labels), default=0)
    _place(layers, boxes, {one for one, other in followed if one == other}, span)

    bottom = max(box.y + box.height for box in boxes.values())
    edges: list[Edge] = []
    drawn = (pair for pair in (*followed, *linked) if shown.issuperset(pair))
    for pair in dict.fromkeys((min(pair), max(pair)) for pair in drawn):
        one, other = sorted(pair, key=lambda table: (boxes[table].x, boxes[table].y))
        forward, back = followed.get((one, other), []), followed.get((other, one), []) * (one != other)
        if depths[other] - depths[one] > 1:
            bottom += _LANE
            wire = _wire_below(boxes[one], boxes[other], bottom - 4)
        else:
            wire = _wire_between(boxes[one], boxes[other])
        legs = _listed(forward + back)
        middle = next((spot for spot in wire.spots if _is_free(spot, legs, edges)), wire.spots[0])
        arrows = [head for head, taken in zip(wire.heads, (forward, back), strict=True) if taken]
        negated = bool(legs) and all(route.legs[number - 1].negated for number in forward + back)
        edges.append(Edge(wire.path, legs, middle, arrows, negated))
    label_ends = [edge.middle[0] + _half_width(edge.legs) for edge in edges]
    right = max([box.x + box.width for box in boxes.values()] + label_ends)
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


def _half_width(legs: str) -> float:
    """Half the width of a label."""
    return 6 + 3 * len(legs)


def _is_free(spot: Point, legs: str, edges: Sequence[Edge]) -> bool:
    return all(
        abs(spot[0] - edge.middle[0]) >= _half_width(legs) + _half_width(edge.legs)
        or abs(spot[1] - edge.middle[1]) >= 17
        for edge in edges
        if edge.legs
    )


def _box(table: TableName, route: Route, used: bool) -> Box:
    columns = [_clipped(name) for name in route.tested.get(table, [])]
    if len(columns) > _COLUMNS_SHOWN + 1:
        columns[_COLUMNS_SHOWN:] = [f"and {len(columns) - _COLUMNS_SHOWN} more"]
    role = "read" if table in route.tested else "passed" if used else "other"
    name = _clipped(str(table))
    width = 20 + round(max([_cells(name) * _LETTER, *(_cells(each) * _SMALL_LETTER for each in columns)]))
    return Box(name, visible(str(table)), columns, "home" if table == route.home else role, width=width)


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
    """A text's width in letters of a monospaced font."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _wire_between(one: Box, other: Box) -> Wire:
    """A line between two boxes. `one` is in the column before `other`, above it, or the same box."""
    x, y = one.x + one.width, one.y + one.height / 2
    end_x, end_y = other.x, other.y + other.height / 2
    if one is other:
        x, y = one.x + one.width / 2 - 20, one.y
        loop, head = f"M{x:g} {y:g}c-4 -28 44 -28 40 0", f"M{x + 40:g} {y:g}l-4.5 -7h9z"
        return Wire(loop, [(x + 20, y - 21)], (head, ""))
    if one.x == other.x:
        y, end_y, out = y + _OFF_CENTRE, end_y - _OFF_CENTRE, x + min(30 + (end_y - y) / 12, 46)
        path = f"M{x:g} {y:g}C{out:g} {y:g} {out:g} {end_y:g} {x:g} {end_y:g}"
        spots = [_along((x, out, out, x), y, end_y, share) for share in (0.5, 0.38, 0.62, 0.28, 0.72)]
        return Wire(path, spots, (_head(x, end_y, 1), _head(x, y, 1)))
    centre = (x + end_x) / 2
    path = f"M{x:g} {y:g}h6C{centre:g} {y:g} {centre:g} {end_y:g} {end_x - 6:g} {end_y:g}h6"
    # Lines leave a table in a bunch, so a sloping one is labelled where they have parted.
    shares = 0.5 if abs(end_y - y) < _LINE else 0.64, 0.76, 0.4, 0.25
    spots = [_along((x + 6, centre, centre, end_x - 6), y, end_y, share) for share in shares]
    return Wire(path, spots, (_head(end_x, end_y, -1), _head(x, y, 1)))


def _wire_below(one: Box, other: Box, lane: float) -> Wire:
    """A line that passes under the columns between two boxes, at the height `lane`."""
    x, y = one.x + one.width, one.y + one.height / 2 + _OFF_CENTRE
    end_x, end_y = other.x, other.y + other.height / 2 + _OFF_CENTRE
    path = f"M{x:g} {y:g}h7q5 0 5 5V{lane - 5:g}q0 5 5 5H{end_x - 17:g}q5 0 5 -5V{end_y + 5:g}q0 -5 5 -5h7"
    return Wire(path, [((x + end_x) / 2, lane)], (_head(end_x, end_y, -1), _head(x, y, 1)))


def _along(xs: tuple[float, float, float, float], y: float, end_y: float, share: float) -> Point:
    """A point of a cubic curve that is level at both ends."""
    rest = 1 - share
    weights = rest**3, 3 * rest**2 * share, 3 * rest * share**2, share**3
    x = sum(weight * each for weight, each in zip(weights, xs, strict=True))
    return round(x, 1), round(y + (end_y - y) * (weights[2] + weights[3]), 1)


def _head(x: float, y: float, side: int) -> str:
    return f"M{x:g} {y:g}l{7 * side} -4.5v9z"
