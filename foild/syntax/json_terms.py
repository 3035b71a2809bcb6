"""Tables, columns, joins and constants in the model file. Each name here is part of the format for good."""

import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from foild.logic.moments import STORED_MOMENTS
from foild.logic.names import (
    MOMENTS,
    UUID_PATTERN,
    WORDS,
    Column,
    DataType,
    Ignored,
    TableName,
    Traits,
    can_hold,
    can_join,
)
from foild.logic.target import Target
from foild.logic.terms import SECONDS_PER_DAY, Clock, Join, Ref, Value, Wording
from foild.logic.thresholds import LONGEST_INTERVAL
from foild.logic.time_forms import Encoding, Period
from foild.syntax.json_node import Node, shown

MAX_NESTING = 32
_TIME_FIELDS = "holds", "end_of", "delay", "day"
_TRAIT_FIELDS = "ignores", "collation", "recollated", "money"
_LONGEST_DELAY = 1e10
_LARGEST_REAL, _SMALLEST_REAL = 3.4028235e38, 1e-45
_RANGES = {
    **dict.fromkeys(MOMENTS, STORED_MOMENTS),
    DataType.TIME: (0, SECONDS_PER_DAY),
    DataType.INTERVAL: (-LONGEST_INTERVAL, LONGEST_INTERVAL),
    DataType.REAL: (-_LARGEST_REAL, _LARGEST_REAL),
}
Json: TypeAlias = dict[str, Any]


def given(**fields: object) -> Json:
    """The optional fields that differ from their defaults, all of which are empty, zero or false."""
    return {name: value for name, value in fields.items() if value}


def table_json(table: TableName) -> Json:
    return {"table": table.name, **given(schema=table.schema)}


def column_json(column: Column) -> Json:
    _, encoding, ends, delay, to_day = column.form
    as_time = given(
        holds=encoding != Encoding.NATIVE and encoding.value,
        end_of=ends != Period.MOMENT and ends.value,
        delay=delay,
        day=to_day,
    )
    ignores, collation, recollated, is_money = column.traits
    traits = given(
        ignores=ignores != Ignored.NOTHING and ignores.value,
        collation=list(collation),
        recollated=recollated,
        money=is_money,
    )
    return {"column": column.name, "type": column.stored.kind.value, **as_time, **traits}


def ref_json(ref: Ref) -> Json:
    return column_json(ref.column) | given(up=ref.up)


def join_json(join: Join) -> Json:
    return {
        **table_json(join.table),
        "on": [column_json(column) | {"equals": ref_json(ref)} for column, ref in join.on],
        **given(
            single=join.single,
            clocks=[
                column_json(clock.column) | given(via=list(map(join_json, clock.via)))
                for clock in join.clocks
            ],
            wording=join.wording != Wording.COLUMNS and join.wording.value,
            noun=join.noun,
        ),
    }


class Names:
    """Reads tables and columns, and sees that a column has one type throughout the file."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[TableName, str], DataType] = {}

    def table(self, node: Node) -> TableName:
        return TableName(node["table"].name(), node["schema"].name() if "schema" in node else "")

    def column(self, node: Node, table: TableName, *other_fields: str) -> Column:
        node.allow("column", "type", *_TIME_FIELDS, *_TRAIT_FIELDS, *other_fields)
        column = Column(node["column"].name(), node["type"].choice(list(DataType)))
        column = replace(column, traits=_read_traits(node, column.kind))
        known = self._kinds.setdefault((table, column.name), column.kind)
        if known != column.kind:
            node.fail(f"makes {shown(column.name)} {column.kind}, but elsewhere it is {known}")
        if not any(name in node for name in _TIME_FIELDS):
            return column
        encoding = node.get("holds", Encoding.NATIVE.value).choice(list(Encoding))
        node.require(can_hold(column.kind, encoding), f"is {column.kind}, which cannot hold that time")
        node.require(sum(name in node for name in _TIME_FIELDS[1:]) <= 1, "moves its time in two ways")
        time = column.as_time(encoding, node.get("end_of", Period.MOMENT.value).choice(list(Period)))
        if "delay" in node:
            return time.delayed(float(node["delay"].number(1, _LONGEST_DELAY)))
        return time.day if node.get("day", False).flag() else time


@dataclass(frozen=True)
class JsonScope:
    """Reads the terms of a condition. Whatever gets through can be written as SQL, English and Prolog."""

    names: Names
    target: Target
    rows: tuple[TableName, ...]  # the tables of the enclosing rows, outermost first

    def entering(self, table: TableName) -> "JsonScope":
        return replace(self, rows=(*self.rows, table))

    def column(self, node: Node, *other_fields: str) -> Column:
        target, rows = self.target, self.rows
        column = self.names.column(node, rows[-1], *other_fields)
        if target.label is None and (len(rows) == 1 or (rows[-1] == rows[0] and not target.cutoff)):
            node.require(column.stored in target.key, "is not an argument of the target relation")
        return column

    def date_before_cutoff(self, node: Node, *other_fields: str) -> Column:
        column = self.column(node, *other_fields)
        node.require(self.target.cutoff, "needs a cut-off, and the target has none")
        node.require(column.kind in MOMENTS, "must be a date or a timestamp")
        return column

    def ref(self, node: Node, *, near: bool = False) -> Ref:
        """If `near`, it may name only the last row."""
        up = node.get("up", 0).whole(0, 0 if near else len(self.rows) - 1)
        return Ref(replace(self, rows=self.rows[: len(self.rows) - up]).column(node, "up"), up)

    def join(self, node: Node, *, near: bool = False) -> Join:
        node.allow("table", "schema", "on", "single", "clocks", "wording", "noun")
        inner = self.entering(self.names.table(node))
        on = []
        for pair in node["on"].items(1):
            column, ref = inner.column(pair, "equals"), self.ref(pair["equals"], near=near)
            require_comparable(pair, column, ref.column)
            pair.require(not (column.is_converted or ref.column.is_converted), "must join columns as stored")
            on.append((column, ref))
        return Join(
            inner.rows[-1],
            tuple(on),
            node.get("single", False).flag(),
            tuple(map(inner._clock, node.get("clocks", []).items())),
            node.get("wording", Wording.COLUMNS.value).choice(list(Wording)),
            node.get("noun", "").text(),
        )

    def _clock(self, node: Node) -> Clock:
        scope, via = self, []
        for hop in node.get("via", []).items(most=MAX_NESTING):
            hop.require("clocks" not in hop, "leads to a clock, so it can have none of its own")
            via.append(scope.join(hop, near=True))
            scope = scope.entering(via[-1].table)
        return Clock(scope.date_before_cutoff(node, "via"), tuple(via))


def _read_traits(node: Node, kind: DataType) -> Traits:
    traits = Traits(
        node.get("ignores", Ignored.NOTHING.value).choice(list(Ignored)),
        tuple(each.name() for each in node["collation"].items(2, 2)) if "collation" in node else (),
        node.get("recollated", False).flag(),
        node.get("money", False).flag(),
    )
    is_text = kind in (DataType.TEXT, DataType.SYMBOL)
    node.require(is_text or traits == Traits(is_money=traits.is_money), f"is {kind}, which has no collation")
    node.require(kind == DataType.DECIMAL or not traits.is_money, f"is {kind}, which cannot be money")
    node.require(traits.collation or traits.ignores != Ignored.COLLATION, "must name its collation")
    return traits


def require_comparable(node: Node, column: Column, other: Column) -> None:
    fits = can_join(column.kind, other.kind) or column.kind == other.kind == DataType.INTERVAL
    node.require(fits, f"compares {column.kind} with {other.kind}")


def read_constant(node: Node, kind: DataType) -> Value:
    if kind == DataType.BOOLEAN:
        return node.flag()
    if kind in WORDS or kind == DataType.ARRAY:
        text = node.text()
        is_valid = kind != DataType.UUID or re.fullmatch(UUID_PATTERN, text)
        node.require(is_valid, "must be a UUID in lower case, with hyphens")
        return text
    number = node.number(*_RANGES.get(kind, ()))
    underflows = kind == DataType.REAL and 0 < abs(number) < _SMALLEST_REAL
    node.require(not underflows, "is out of range for its column")
    return number
