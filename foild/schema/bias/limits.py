"""How often one clause may join a table, or test a column."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from foild.db.catalog import Table
from foild.logic.names import TableName
from foild.logic.parts import Branch, Part, Read
from foild.logic.terms import Join, Path
from foild.schema.bias.declarations import Declarations, Slot, spelled


class _Use(NamedTuple):
    """A join, by the columns that it enters; or a test, by those that it reads."""

    is_join: bool
    slots: frozenset[Slot]

    def meets(self, other: "_Use") -> bool:
        return self.is_join == other.is_join and not self.slots.isdisjoint(other.slots)


class Limits:
    def __init__(self, declared: Declarations, tables: Mapping[TableName, Table]) -> None:
        self._tables = tables
        self._most = [
            *_pooled(_of_modes(declared)),
            *((_Use(False, frozenset([slot])), most) for slot, most in declared.max_tests.items()),
            *(
                (_Use(True, frozenset((table, column) for column in tables[table].columns)), most)
                for table, most in declared.max_joins.items()
            ),
        ]

    def hold(self, parts: Sequence[Part], home: TableName) -> bool:
        return not self._most or self._hold(list(_uses(parts, [home])))

    def hold_along(self, path: Path) -> bool:
        return not self._most or self._hold(list(map(_entry, path)))

    def described(self) -> Iterator[tuple[str, int]]:
        for use, most in self._most:
            names = sorted(map(spelled, use.slots))
            table = min(use.slots)[0]
            if use.is_join and len(use.slots) == len(self._tables[table].columns):
                yield f"joins to {table}", most
            else:
                yield f"{'joins by' if use.is_join else 'tests on'} {' or '.join(names)}", most

    def _hold(self, uses: Sequence[_Use]) -> bool:
        return all(len(uses) <= most or sum(map(limited.meets, uses)) <= most for limited, most in self._most)


def _of_modes(declared: Declarations) -> Iterator[tuple[_Use, int | None]]:
    modes = declared.modes or ()
    for mode in modes:
        if not mode.head:
            yield _Use(True, frozenset((mode.table.name, column) for column in mode.inputs)), mode.most
    variables = {(mode.table.name, column) for mode in modes for column in mode.variables}
    for each in declared.comparisons:
        slots = (slot for slot in variables if None in each.types or declared.types.get(slot) in each.types)
        yield _Use(False, frozenset(slots)), each.most


def _pooled(limits: Iterable[tuple[_Use, int | None]]) -> list[tuple[_Use, int]]:
    """A literal may fit several modes, so those that overlap share the sum of their uses."""
    pools: list[tuple[_Use, int | None]] = []
    for use, most in limits:
        for other, more in [pool for pool in pools if pool[0].meets(use)]:
            pools.remove((other, more))
            use, most = _Use(use.is_join, use.slots | other.slots), most and more and most + more
        pools.append((use, most))
    return [(use, most) for use, most in pools if most and use.slots]


def _entry(join: Join) -> _Use:
    return _Use(True, frozenset((join.table, column) for column, _ in join.on))


def _uses(parts: Sequence[Part], rows: Sequence[TableName]) -> Iterator[_Use]:
    """The two ends of an interval are one use of their column. Aggregating the column is another."""
    for column, _ in {
        (part.column, part.op is None) for part in parts if isinstance(part, Read) and not part.other
    }:
        yield _Use(False, frozenset([(rows[-1], column)]))
    for part in parts:
        if isinstance(part, Branch):
            yield _entry(part.join)
            yield from _uses(part.inside, [*rows, part.join.table])
        elif other := part.other:
            yield _Use(False, frozenset([(rows[-1], part.column), (rows[-1 - other.up], other.column)]))
