"""Which clauses a bias allows.

Whatever pruning or simplifying makes of an allowed clause is allowed too. That is why an order holds in both
directions, and why a count also allows "no such row".
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

from foild.db.catalog import Table
from foild.logic.names import Column, TableName
from foild.logic.parts import Part
from foild.logic.target import Target
from foild.logic.terms import NULL_TESTS, THRESHOLDS, Function, Join, Op, Path, Value
from foild.schema.bias.declarations import AggregateMode, Declarations, Slot
from foild.schema.bias.limits import Limits
from foild.schema.bias.modes import ComparisonMode, TableMode

_EXTREMES = (Function.MIN, Function.MAX)


@dataclass(frozen=True)
class Row:
    """What the modes allow of one row of a clause."""

    table: TableName
    variables: frozenset[Column]
    tested: frozenset[Column]
    modes: tuple[TableMode, ...] = ()  # those that say so
    inputs: frozenset[Column] = frozenset()  # one that the join left open may equal a variable, but is none
    event_time: Column | None = None


class Biased(Protocol):
    """A condition, as far as a bias needs to know it."""

    def allowed_by(self, bias: "Bias", rows: tuple[Row, ...]) -> bool: ...

    def parts(self) -> tuple[Part, ...]: ...


class Bias:
    def __init__(self, declared: Declarations, target: Target, tables: Mapping[TableName, Table]) -> None:
        self.declared = declared
        self._tables = tables
        self._modes: dict[TableName, list[TableMode]] = {}
        for mode in declared.modes or ():
            self._modes.setdefault(mode.table.name, []).append(mode)
        self.limits = Limits(declared, tables)
        self._constants = {slot: frozenset(values) for slot, values in declared.constants.items()}
        self.row = cache(self._row)
        self.comparisons = cache(self._comparisons)
        heads = [mode for mode in self._modes.get(target.table, ()) if mode.head]
        self.example = self._pooled(
            target.table, heads, frozenset(target.key).union(*(mode.inputs for mode in heads))
        )
        self.anywhere = cache(self._anywhere)

    def allows(self, clause: Sequence[Biased]) -> bool:
        if not all(condition.allowed_by(self, (self.example,)) for condition in clause):
            return False
        return self.limits.hold([part for each in clause for part in each.parts()], self.example.table)

    def rows(self, path: Path) -> list[Row]:
        """The example's, and that of each join."""
        return [self.example, *map(self.row, path)]

    def may_extend(self, path: Path, join: Join) -> bool:
        return self.may_join(self.rows(path), join) and self.limits.hold_along((*path, join))

    def may_join(self, rows: Sequence[Row], join: Join) -> bool:
        """Plain or negated."""
        if self.declared.modes and not self.row(join).modes:
            return False
        return all(
            ref.column in rows[-1 - ref.up].variables
            and self.types_agree((join.table, column), (rows[-1 - ref.up].table, ref.column))
            for column, ref in join.on
        )

    def may_test(self, row: Row, column: Column, op: Op) -> bool:
        """Against constants, whichever they are."""
        column = column.stored
        if column in row.tested:
            return True
        modes = self.comparisons((row.table, column)) if column in row.variables else ()
        return any(op in NULL_TESTS or mode.ordered == (op in THRESHOLDS) for mode in modes)

    def may_compare(self, row: Row, column: Column, op: Op, other_row: Row, other: Column) -> bool:
        slots = (row.table, column), (other_row.table, other)
        own, theirs = column in row.variables, other in other_row.variables
        if not (own and theirs):
            binds = (own and other in other_row.inputs) or (theirs and column in row.inputs)
            return binds and op == Op.EQ and self.types_agree(*slots)
        if self.types_agree(*slots) and (op == Op.EQ or not self.declared.modes):
            return True
        return any(mode.ordered == (op in THRESHOLDS) for mode in self._between(*slots))

    def types_agree(self, one: Slot, other: Slot) -> bool:
        """A column with no type goes with any."""
        types = self.declared.types
        return one not in types or other not in types or types[one] == types[other]

    def are_paired(self, one: Slot, other: Slot) -> bool:
        """Whether the user has said, by a type or a mode, that two columns compare."""
        types = self.declared.types
        same = one in types and types[one] == types.get(other)
        return same or any(all(mode.types) for mode in self._between(one, other))

    def _between(self, one: Slot, other: Slot) -> Iterator[ComparisonMode]:
        own, theirs = self.declared.types.get(one), self.declared.types.get(other)
        for mode in self.declared.comparisons:
            if len(mode.types) == 2 and (all(mode.types) or self.types_agree(one, other)):
                first, second = mode.types
                if any(first in (None, a) and second in (None, b) for a, b in ((own, theirs), (theirs, own))):
                    yield mode

    def _comparisons(self, slot: Slot) -> tuple[ComparisonMode, ...]:
        """The modes that hold a column against constants."""
        fitting = ((None,), (self.declared.types.get(slot),))
        return tuple(mode for mode in self.declared.comparisons if mode.types in fitting)

    def _row(self, join: Join) -> Row:
        entry = frozenset(column for column, _ in join.on)
        modes = [mode for mode in self._modes.get(join.table, ()) if mode.admits(entry)]
        row = self._pooled(join.table, modes, entry if modes else frozenset())
        return replace(row, event_time=join.event_time)

    def _anywhere(self, table: TableName) -> Row:
        """What some row of a table may do."""
        known = self.example.variables if table == self.example.table else frozenset()
        modes = self._modes.get(table, [])
        return self._pooled(table, modes, known.union(*(mode.inputs for mode in modes)))

    def _pooled(self, table: TableName, modes: Sequence[TableMode], known: frozenset[Column]) -> Row:
        """A mode whose inputs are a row's key speaks of that very row, so it needs no join."""
        if not self.declared.modes:
            columns = frozenset(self._tables[table].columns)
            return Row(table, columns, columns)
        variables = known.union(*(mode.outputs for mode in modes))
        further = [
            mode
            for mode in self._modes.get(table, ())
            if mode not in modes and not mode.head and not mode.negated
            if self._tables[table].keys.identify(tuple(column.name for column in mode.inputs & variables))
        ]
        if further:
            return self._pooled(table, [*modes, *further], known)
        tested = frozenset(column for mode in modes for column in mode.tested)
        inputs = frozenset(column for mode in modes for column in mode.inputs)
        return Row(table, variables, tested, tuple(modes), inputs)

    def may_test_against(
        self, row: Row, column: Column, op: Op, values: Sequence[Value], is_window: bool = False
    ) -> bool:
        """An allowed aggregate also allows the tests that it can simplify to: its window, and an extreme."""
        listed = self._constants.get((row.table, column.stored))
        if listed is not None and not listed.issuperset(values):
            return False
        if self.may_test(row, column, op):
            return True
        if op not in THRESHOLDS or not self.declared.aggregates:
            return False
        return is_window or any(self.may_take(function, row, column) for function in _EXTREMES)

    def allows_sign(self, join: Join, negated: bool, countable: Iterable[Join]) -> bool:
        """Whether a join may stand plain or negated: by its modes, or as a count of one of `countable`."""
        entry = frozenset(column for column, _ in join.on)
        signs = {mode.negated for mode in self.row(join).modes if mode.admits(entry)}
        if not signs or negated in signs or (join.single and not negated):
            return True
        return any(self.may_take(Function.COUNT, self.row(each), None) for each in countable)

    def may_take(self, function: Function, row: Row, column: Column | None) -> bool:
        allowed = self.declared.aggregates
        if allowed is None or AggregateMode(function, row.table, column) in allowed:
            return True
        return AggregateMode(function) in allowed and (not column or column in row.variables | row.tested)
