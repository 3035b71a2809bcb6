"""Reading clauses from JSON. Whatever gets through can be turned into SQL, text and Prolog."""

import re
from collections.abc import Sequence

from foild.logic.clause import (
    SECONDS_PER_DAY,
    THRESHOLDS,
    Aggregate,
    Clause,
    Clock,
    Compare,
    Condition,
    Exists,
    Function,
    Join,
    Measure,
    Op,
    Ref,
    Step,
    Test,
    Value,
    Wording,
)
from foild.logic.names import (
    MOMENTS,
    ORDERED,
    UUID_PATTERN,
    WORDS,
    YEARS_1_TO_9999,
    Column,
    DataType,
    TableName,
    can_join,
)
from foild.logic.target import Target
from foild.syntax.json_node import Node, shown

MAX_NESTING = 32

_EQUALITIES = frozenset({Op.EQ, Op.NE})
_NULL_TESTS = frozenset({Op.IS_NULL, Op.NOT_NULL})
_MEMBERSHIPS = frozenset({Op.HAS, Op.LACKS})
_UUID = re.compile(UUID_PATTERN)
_MOST_DAYS = 10_000 * 366
_LARGEST_REAL, _SMALLEST_REAL = 3.4028235e38, 1e-45
_RANGES = {
    **dict.fromkeys(MOMENTS, (YEARS_1_TO_9999[0], YEARS_1_TO_9999[1] + 0.9999)),
    DataType.TIME: (0, SECONDS_PER_DAY),
    DataType.INTERVAL: (-9e12, 9e12),  # 63 bits of microseconds
    DataType.REAL: (-_LARGEST_REAL, _LARGEST_REAL),
}
_OPERANDS = {
    Function.COUNT: (),
    Function.SINCE: (),
    Function.SHARE: ("matching",),
    Function.LATEST: ("of", "matching"),
}


class Names:
    """Reads tables and columns, and sees that a column has one type throughout the file."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[TableName, str], DataType] = {}

    def table(self, node: Node) -> TableName:
        return TableName(node["table"].name(), node["schema"].name() if "schema" in node else "")

    def column(self, node: Node, table: TableName, *other_fields: str) -> Column:
        node.allow("column", "type", *other_fields)
        column = Column(node["column"].name(), node["type"].choice(list(DataType)))
        known = self._kinds.setdefault((table, column.name), column.kind)
        if known != column.kind:
            node.fail(f"makes {shown(column.name)} {column.kind}, but elsewhere it is {known}")
        return column


class ClauseReader:
    """`rows` are the tables of the enclosing rows, outermost first."""

    def __init__(self, names: Names, target: Target) -> None:
        self._names = names
        self._target = target

    def body(self, node: Node, rows: Sequence[TableName]) -> Clause:
        node.require(len(rows) <= MAX_NESTING + 1, f"is nested more than {MAX_NESTING} joins deep")
        return tuple(self._condition(item, rows) for item in node.items())

    def _condition(self, node: Node, rows: Sequence[TableName]) -> Condition:
        if "test" in node or "age" in node:
            return self._test(node, rows)
        if "compare" in node:
            return self._compare(node, rows)
        if "aggregate" in node:
            node.require(len(rows) == 1, "is an aggregate, which stands only at the top of a rule")
            return self._aggregate(node)
        tag = "none" if "none" in node else "some"
        node.require(tag in node, "must have one of: test, age, compare, some, none, aggregate")
        node.allow(tag, "where")
        join = self._join(node[tag], rows)
        return Exists(join, self.body(node.get("where", []), [*rows, join.table]), tag == "none")

    def _column(self, node: Node, rows: Sequence[TableName], *other_fields: str) -> Column:
        column = self._names.column(node, rows[-1], *other_fields)
        if self._target.label is None and (
            len(rows) == 1 or (rows[-1] == rows[0] and not self._target.cutoff)
        ):
            node.require(column in self._target.key, "is not an argument of the target relation")
        return column

    def _ref(self, node: Node, rows: Sequence[TableName], farthest: int) -> Ref:
        up = node.get("up", 0).whole(0, farthest)
        return Ref(self._column(node, rows[: len(rows) - up], "up"), up)

    def _dated(self, node: Node, column: Column) -> None:
        node.require(self._target.cutoff, "needs a cut-off, and the target has none")
        node.require(column.kind in MOMENTS, "must be a date or a timestamp")

    def _test(self, node: Node, rows: Sequence[TableName]) -> Test:
        age = "age" in node
        tag = "age" if age else "test"
        node.allow(tag, "op", "values")
        column = self._column(node[tag], rows)
        if age:
            self._dated(node[tag], column)
        op = node["op"].choice(_NULL_TESTS | (THRESHOLDS if age else _operators(column.kind)))
        count = 0 if op in _NULL_TESTS else 1
        values = node.get("values", []).items(count, None if op in _EQUALITIES else count)
        if age:
            return Test(column, op, tuple(value.number(-_MOST_DAYS, _MOST_DAYS) for value in values), age)
        return Test(column, op, tuple(_constant(value, column.kind) for value in values))

    def _compare(self, node: Node, rows: Sequence[TableName]) -> Compare:
        node.allow("compare", "op", "with")
        column, other = self._column(node["compare"], rows), self._ref(node["with"], rows, len(rows) - 1)
        require_comparable(node, column, other.column)
        ordered = {column.kind, other.column.kind} <= ORDERED
        return Compare(column, node["op"].choice(_EQUALITIES | THRESHOLDS if ordered else _EQUALITIES), other)

    def _join(self, node: Node, rows: Sequence[TableName], *, onward: bool = False) -> Join:
        """If `onward`, it may refer only to the row before it."""
        node.allow("table", "schema", "on", "single", "clocks", "wording", "noun")
        table = self._names.table(node)
        on = []
        for pair in node["on"].items(1):
            column = self._column(pair, [*rows, table], "equals")
            ref = self._ref(pair["equals"], rows, 0 if onward else len(rows) - 1)
            require_comparable(pair, column, ref.column)
            on.append((column, ref))
        return Join(
            table,
            tuple(on),
            node.get("single", False).flag(),
            tuple(self._clock(clock, [*rows, table]) for clock in node.get("clocks", []).items()),
            node.get("wording", Wording.COLUMNS.value).choice(list(Wording)),
            node.get("noun", "").text(),
        )

    def _clock(self, node: Node, rows: Sequence[TableName]) -> Clock:
        via = []
        for hop in node.get("via", []).items(most=MAX_NESTING):
            hop.require("clocks" not in hop, "leads to a clock, so it can have none of its own")
            via.append(self._join(hop, rows, onward=True))
            rows = [*rows, via[-1].table]
        column = self._column(node, rows, "via")
        self._dated(node, column)
        return Clock(column, tuple(via))

    def _aggregate(self, node: Node) -> Aggregate:
        function = node["aggregate"].choice(list(Function))
        operands = _OPERANDS.get(function, ("of",))
        node.allow("aggregate", "path", "op", "value", *operands)
        if operands:
            node.require(sum(name in node for name in operands) == 1, f"needs one {' or '.join(operands)}")
        rows, steps = [self._target.table], []
        for step in node["path"].items(1, MAX_NESTING):
            step.allow("join", "where")
            join = self._join(step["join"], rows, onward=True)
            rows.append(join.table)
            steps.append(Step(join, tuple(self._test(test, rows) for test in step.get("where", []).items())))
        column = self._column(node["of"], rows) if "of" in node else None
        if column and (
            column.kind == DataType.OPAQUE if function == Function.DISTINCT else column.kind not in ORDERED
        ):
            node["of"].fail(f"is {column.kind}, which has no {function}")
        matching = self._test(node["matching"], rows) if "matching" in node else None
        measure = Measure(function, tuple(steps), column, matching)
        if function in (Function.LATEST, Function.SINCE):
            node.require(measure.dated_step is not None, "needs a step with many rows and its own clock")
        return Aggregate(measure, node["op"].choice(_EQUALITIES | THRESHOLDS), node["value"].number())


def require_comparable(node: Node, column: Column, other: Column) -> None:
    fits = can_join(column.kind, other.kind) or column.kind == other.kind == DataType.INTERVAL
    node.require(fits, f"compares {column.kind} with {other.kind}")


def _operators(kind: DataType) -> frozenset[Op]:
    if kind in ORDERED:
        return _EQUALITIES | THRESHOLDS
    return {DataType.ARRAY: _MEMBERSHIPS, DataType.OPAQUE: frozenset[Op]()}.get(kind, _EQUALITIES)


def _constant(node: Node, kind: DataType) -> Value:
    if kind == DataType.BOOLEAN:
        return node.flag()
    if kind in WORDS or kind == DataType.ARRAY:
        text = node.text()
        node.require(
            kind != DataType.UUID or _UUID.fullmatch(text), "must be a UUID in lower case, with hyphens"
        )
        return text
    number = node.number(*_RANGES.get(kind, ()))
    node.require(
        kind != DataType.REAL or not 0 < abs(number) < _SMALLEST_REAL, "is out of range for its column"
    )
    return number
