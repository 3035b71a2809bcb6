"""The probabilities of a cell's states, from the part of the ground network that bears on it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from foild.conditions.aggregate.measure import Measure
from foild.logic.arrays import Floats
from foild.model.network.elimination import SMALLEST, Factor, marginal
from foild.model.network.ground import Cell, Ground, Input
from foild.model.network.parents import Parent, slot_of

MOST_HIDDEN = 100  # missing cells in one query
_MOST_OBSERVED = 10_000  # past so many children, no further missing cell is taken in
_MOST_SUMS = 200  # different values that the missing cells under one mean may add up to


@dataclass(frozen=True)
class Posterior:
    probabilities: Floats
    exact: bool  # false if a bound left some of the network out


def posteriors(ground: Ground, asked: Sequence[Cell]) -> Iterator[Posterior]:
    """Yield each cell's posterior. The queries grow their networks in step, so that they share SQL."""
    parts = [_Subnetwork(ground, cell) for cell in asked]
    while frontier := [cell for part in parts for cell in part.frontier]:
        ground.read_around(frontier)
        for part in parts:
            part.grow()
    tables = list(map(ground.network.table, ground.network.variables))
    return (part.posterior(tables) for part in parts)


class _Subnetwork:
    """The missing cells that the asked one is linked to, nearest first. A known cell ends a chain."""

    def __init__(self, ground: Ground, asked: Cell) -> None:
        self._ground = ground
        self._hidden = {asked: None}
        self._observed: dict[Cell, None] = {}  # the children of those
        self._whole = True
        self.frontier = [asked]

    def grow(self) -> None:
        ground, reached = self._ground, []
        for cell in self.frontier:
            self._whole &= cell not in ground.crowded
            reached += ground.families[cell].missing
            for child in ground.children[cell]:
                if ground.families[child].state is None:
                    reached += [child] if ground.has_children(child) else []
                elif child not in self._observed:
                    self._observed[child] = None
                    reached += ground.families[child].missing
        fresh = [cell for cell in dict.fromkeys(reached) if cell not in self._hidden]
        room = MOST_HIDDEN - len(self._hidden) if len(self._observed) < _MOST_OBSERVED else 0
        self.frontier = fresh[:room]
        self._whole &= len(self.frontier) == len(fresh)
        self._hidden |= dict.fromkeys(self.frontier)

    def posterior(self, tables: Sequence[Floats]) -> Posterior:
        """Where elimination would be too large, the farther cells are left out, as a NULL parent is."""
        hidden = list(self._hidden)
        while True:
            factors = _Factors(self._ground, tables, hidden)
            for cell in self._relevant(hidden):
                factors.add(cell)
            if (found := marginal(factors.merged(), 0)) is not None:
                return Posterior(found, self._whole and factors.whole and len(hidden) == len(self._hidden))
            assert len(hidden) > 1
            hidden = hidden[: len(hidden) * 2 // 3]

    def _relevant(self, hidden: Sequence[Cell]) -> list[Cell]:
        """The asked cell, the evidence, and their ancestors. Any other cell sums to one."""
        families, unseen = self._ground.families, set(hidden[1:])
        among = {*hidden}
        cells = [hidden[0], *(c for c in self._observed if not among.isdisjoint(families[c].missing))]
        for cell in cells:
            for parent in families[cell].missing:
                if parent in unseen:
                    unseen.remove(parent)
                    cells.append(parent)
        return cells


class _Factors:
    def __init__(self, ground: Ground, tables: Sequence[Floats], hidden: Sequence[Cell]) -> None:
        self.whole = True
        self._ground, self._tables = ground, tables
        self._numbers = {cell: number for number, cell in enumerate(hidden)}
        self._further = count(len(hidden))
        self._rows: Counter[tuple[int, tuple[int | None, ...], tuple[int, ...]]] = Counter()
        self._sums: list[Factor] = []
        self._means: dict[Hashable, int] = {}

    def add(self, cell: Cell) -> None:
        """Add a cell's table as a factor, sliced at the states that the evidence fixes."""
        family, variable = self._ground.families[cell], self._ground.network.variables[cell.variable]
        self.whole &= family.whole
        slots: list[int | None] = []
        scope = []
        for parent, given in zip(variable.parents, family.inputs, strict=True):
            hidden = sorted(given.missing.keys() & self._numbers.keys(), key=self._numbers.__getitem__)
            slots.append(None if hidden else given.slot)
            if hidden:
                is_mean = isinstance(parent.source, Measure)
                scope.append(self._mean(parent, given, hidden) if is_mean else self._numbers[hidden[0]])
        scope += [self._numbers[cell]] if family.state is None else []
        self._rows[cell.variable, (*slots, family.state), tuple(scope)] += 1

    def merged(self) -> list[Factor]:
        """Return the factors. Those of one scope are multiplied first, in logs, as there may be thousands."""
        logs: dict[tuple[int, ...], float | Floats] = defaultdict(float)
        for (variable, (*slots, state), scope), times in self._rows.items():
            at = [slice(-1) if slot is None else slot for slot in slots]
            table = self._tables[variable][(*at, slice(None) if state is None else state)]
            logs[scope] += times * np.log(table)
        tables = ((scope, np.maximum(np.exp(each - np.max(each)), SMALLEST)) for scope, each in logs.items())
        return [*tables, *self._sums]

    def _mean(self, parent: Parent, given: Input, hidden: Sequence[Cell]) -> int:
        """A variable for the state of a mean or share. Cells that read the same one share it."""
        same = parent, given.count, given.total, *((cell, given.missing[cell]) for cell in hidden)
        if same not in self._means:
            self._means[same] = self._chain(parent, given, hidden)
        return self._means[same]

    def _chain(self, parent: Parent, given: Input, hidden: Collection[Cell]) -> int:
        """Add the missing cells one at a time, so that no table has them all as its axes."""
        assert isinstance(parent.source, Measure)
        sums, rows, last = np.zeros(1), given.count, next(self._further)
        for cell in hidden:
            amounts = self._ground.network.variables[cell.variable].amounts(parent.source)
            longer = (sums[:, None] + given.missing[cell] * np.array(amounts)).round(9)
            distinct, which = np.unique(longer, return_inverse=True)
            if len(distinct) > _MOST_SUMS:
                self.whole = False
                break
            scope = last, self._numbers[cell], (last := next(self._further))
            self._sums.append((scope, np.eye(len(distinct))[which.reshape(longer.shape)]))
            sums, rows = distinct, rows + given.missing[cell]
        slots = [slot_of((given.total + each) / rows, parent.states) for each in sums.tolist()]
        self._sums.append(((last, state := next(self._further)), np.eye(len(parent.states))[slots]))
        return state
