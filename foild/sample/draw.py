"""A sample of examples, which reads the rows behind a join when first asked for them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from foild.columnar.bindings import Bindings, Sources, TooLarge, Units
from foild.columnar.rows import Rows
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Path, path_name
from foild.query.sampling import Focus, KeyValues, draw_examples
from foild.sample.store import RowStore
from foild.schema.comparisons import is_detour
from foild.schema.sharing import Key, parent_keys, shared_keys
from foild.schema.space import Space
from foild.tuning.budget import Budget


class Sample:
    def __init__(self, store: RowStore, focus: Focus, rates: Sequence[float]) -> None:
        """Draw the examples in `focus`, each class at its rate."""
        self.store, self.problem = store, store.problem
        self.space = store.problem.space
        self.rates = np.array(rates, np.float64)
        self.focus = focus
        wanted = store.wanted(self.space.target.table)
        shared = (column for key in shared_keys(self.space) for column in key)
        wanted = replace(wanted, keys=tuple(sorted({*wanted.keys, *self.space.target.key, *shared})))
        fetched = draw_examples(store.problem, focus, rates, wanted)
        # In order of class, a class's examples fill a run of words in a bit set. Within a class they are
        # shuffled by key, so a random choice by position is the same on every engine.
        order = np.lexsort((fetched[-2][0], fetched[-1][0]))
        self.classes: Indices = fetched[-1][0][order].astype(np.intp)
        self.targets: Floats | None = fetched[-3][0][order] if store.problem.classes.numeric else None
        columns = [(values[order], null[order]) for values, null in fetched[: len(wanted)]]
        self._rows = Rows(wanted, columns, len(order))
        cutoff = self.space.target.cutoff
        self.cutoffs = self._rows.numbers(cutoff) if cutoff else None
        self._read: dict[Path, Rows | None] = {}
        self._allowance = Budget.cells_per_sample
        everyone = np.arange(len(order))
        self.examples: Bindings = Units(self._rows, everyone, everyone, self.cutoffs, self._rows_of).bindings

    def __len__(self) -> int:
        return len(self.classes)

    @property
    def is_everything(self) -> bool:
        """Whether counts on this sample are exact."""
        return bool(self.rates.min() >= 1)

    def bindings(self, path: Path, per_example: bool = False) -> Bindings:
        """`per_example` keeps examples apart, for conditions that compare with the example's own columns."""
        return self.examples.follow(path) if per_example else self.examples.units.along(path)

    def fits(self, path: Path) -> bool:
        """Whether the driver holds a path's bindings. If not, the engine must summarise them."""
        try:
            self.bindings(path, is_detour(path))
        except TooLarge:
            return False
        return True

    def is_included(self, path: Path) -> bool:
        """Whether the user asked for this path, or for one that goes on from it."""
        included = self.problem.task.include
        return bool(included) and any(f"{each}/".startswith(f"{path_name(path)}/") for each in included)

    @cached_property
    def coarse_labels(self) -> Indices:
        """Each example's class. A number has two: up to its median, and above."""
        if self.targets is None:
            return self.classes
        middle = np.median(self.targets)
        return (self.targets > middle if middle < self.targets.max() else self.targets == middle).astype(
            np.intp
        )

    @cached_property
    def groups(self) -> list[Indices]:
        """For each key that examples can share, their own or a parent's: a code for each, -1 for NULL."""
        found = [_codes(self._rows, key) for key in shared_keys(self.space)]
        for join in (each for each in self.space.root.joins if each.single and self.space.target.label):
            relation = self.space.relations[join.table]
            keys = [
                key
                for key in parent_keys(self.space, join.table)
                if set(key) <= set(self.store.wanted(relation.table.name).keys)
            ]
            with suppress(TooLarge):
                for key in keys:
                    parents, codes = self.examples.child(join), np.full(len(self), -1)
                    codes[parents.parent] = _codes(parents.rows, key)[parents.row]
                    found.append(codes)
        return found

    def keys_of(self, examples: Indices) -> KeyValues:
        columns = map(self._rows.categorical, self.space.target.key)
        return [column.levels[column.codes[examples]].tolist() for column in columns]

    def _rows_of(self, path: Path, sources: Sources) -> tuple[Rows, int]:
        is_large = max(self.store.row_count(join.table) for join in path) > Budget.rows_worth_summarising
        prefers_engine = is_large and can_summarise(self.space, path)
        most = Budget.bindings_worth_reading if prefers_engine else Budget.bindings_per_join
        if path not in self._read:
            self._read[path] = None
            self._read[path] = rows = self.store.read(path[-1], sources, self._allowance, most)
            self._allowance -= 0 if self.store.holds(rows) else rows.cells
        if (found := self._read[path]) is None:
            raise TooLarge
        return found, most


def _codes(rows: Rows, key: Key) -> Indices:
    codes = np.array([rows.categorical(column).codes for column in key], np.intp)
    combined = codes[0] if len(key) == 1 else np.unique(codes, axis=1, return_inverse=True)[1]
    return np.where((codes >= 0).all(axis=0), combined, -1)


def lead_of(path: Path) -> Path:
    """The single joins that open a path. They reach at most one row for each example."""
    return tuple(takewhile(lambda join: join.single, path))


def can_summarise(space: Space, path: Path) -> bool:
    """Whether the engine can aggregate a path's rows in time that is in proportion to them.

    After its first join to many rows it may not turn sideways, as that would pair many rows with many. With
    no cut-off it may not pass a crowd of other examples, which say only what their shared parent can.
    """
    lead, target = len(lead_of(path)), space.target
    if not target.cutoff and any(join.table == target.table and not join.single for join in path):
        return False
    return lead < len(path) and not is_detour(path) and not space.turns_sideways(path, after=lead + 1)
