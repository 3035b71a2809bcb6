"""The ground network: one random variable for each cell, read from the database as queries reach it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from foild.conditions.aggregate.measure import Measure
from foild.db.backend import Backend
from foild.logic.terms import Value
from foild.model.network.parents import Parent, slot_of
from foild.model.network.program import Network, Variable
from foild.query.cells import Arc, Key, Members, read_slots

MOST_CHILDREN = 2_000  # of one cell, by one arc
MOST_MISSING = 200  # under one mean or share


class Cell(NamedTuple):
    variable: int  # its place in the network
    key: Key


@dataclass
class Input:
    """One parent of one cell, as far as the evidence determines it."""

    slot: int  # if the `missing` cells are left out
    missing: dict[Cell, int] = field(default_factory=dict)  # each with the ways that lead to it
    count: int = 0  # the known values under a mean or share, and their sum
    total: float = 0.0


@dataclass
class Family:
    """A cell's state, or None if it is missing, and its parents."""

    state: int | None
    inputs: list[Input]
    whole: bool = True  # whether every missing parent is listed

    @property
    def missing(self) -> list[Cell]:
        return [cell for each in self.inputs for cell in each.missing]


class Ground:
    def __init__(self, backend: Backend, network: Network, given: Mapping[Cell, Value | None]) -> None:
        """`given` overrides what the database holds. A value of None makes a cell missing."""
        self.network = network
        self.families: dict[Cell, Family] = {}
        self.children: dict[Cell, list[Cell]] = {}
        self.crowded: set[Cell] = set()  # those that may have more children than are listed
        self._backend = backend
        self._given = given
        self._arcs: dict[int, dict[tuple[int, Arc], None]] = defaultdict(dict)  # by the parent's variable
        for place, variable in enumerate(network.variables):
            for _, _, above, arc in self._modelled(variable):
                self._arcs[above][place, arc] = None

    def has_children(self, cell: Cell) -> bool:
        return bool(self._arcs[cell.variable])

    def read_around(self, cells: Iterable[Cell]) -> None:
        """Read the families of these cells and of their children."""
        fresh = [cell for cell in dict.fromkeys(cells) if cell not in self.children]
        self.children |= {cell: [] for cell in fresh}
        for above, keys in _by_variable(fresh).items():
            for below, arc in self._arcs[above]:
                found = defaultdict(list)
                for key, child in arc.children(self._backend, keys, MOST_CHILDREN):
                    found[Cell(above, key)].append(Cell(below, child))
                for cell, children in found.items():
                    self.children[cell] += children
                    self.crowded |= {cell} if len(children) == MOST_CHILDREN else set()
        wanted = dict.fromkeys([*fresh, *(child for cell in fresh for child in self.children[cell])])
        for place, keys in _by_variable(cell for cell in wanted if cell not in self.families).items():
            self._read_families(place, keys)

    def _read_families(self, place: int, keys: Sequence[Key]) -> None:
        variable = self.network.variables[place]
        axes = [each.clauses for each in (variable.own, *variable.parents)]
        for key, (state, *slots) in read_slots(self._backend, variable.rows, keys, axes).items():
            if (cell := Cell(place, key)) in self._given:
                value = self._given[cell]
                state = len(variable.states) if value is None else slot_of(value, variable.states)
            known = state if state < len(variable.states) else None
            self.families[cell] = Family(known, list(map(Input, slots)))
        for index, parent, above, arc in self._modelled(variable):
            source = parent.source
            passing = (source.matching,) if isinstance(source, Measure) and source.matching else ()
            apart = [cell.key for cell in self._given if cell.variable == above]
            found = defaultdict(list)
            for members in arc.members(self._backend, keys, passing, apart, MOST_MISSING):
                found[members.owner].append(members)
            for key, listed in found.items():
                family = self.families[Cell(place, key)]
                family.whole &= len(listed) < MOST_MISSING
                family.inputs[index] = self._input(parent, above, listed, family.inputs[index].slot)

    def _input(self, parent: Parent, above: int, listed: Sequence[Members], slot: int) -> Input:
        """Apply the given evidence to one parent, whose stored values alone put it in `slot`."""
        found, source = Input(slot), self.network.variables[above]
        for members in listed:
            if members.key is None:
                found.count += members.count
                found.total += members.total
            elif (value := self._given.get(Cell(above, members.key))) is None:
                found.missing[Cell(above, members.key)] = members.count
            elif isinstance(parent.source, Measure):
                shared = parent.source.matching and source.amounts(parent.source)
                found.count += members.count
                amount = shared[slot_of(value, source.states)] if shared else float(value)
                found.total += members.count * amount
            else:
                found.slot = slot_of(value, parent.states)
        if isinstance(parent.source, Measure) and found.count:
            found.slot = slot_of(found.total / found.count, parent.states)
        elif isinstance(parent.source, Measure) or found.missing:
            found.slot = len(parent.states)
        return found

    def _modelled(self, variable: Variable) -> Iterator[tuple[int, Parent, int, Arc]]:
        """Yield each parent that reads a modelled column: its index, itself, the column's index, its arc."""
        sources = self.network.sources(variable)
        for index, (parent, source) in enumerate(zip(variable.parents, sources, strict=True)):
            if source:
                arc = Arc(variable.rows, parent.steps, source.target)
                yield index, parent, self.network.variables.index(source), arc


def _by_variable(cells: Iterable[Cell]) -> dict[int, list[Key]]:
    keys = defaultdict(list)
    for cell in cells:
        keys[cell.variable].append(cell.key)
    return keys
