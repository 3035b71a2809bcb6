"""A sample of examples, which reads the rows behind a join when first asked for them."""

from collections.abc import Sequence

import numpy as np

from foild.columnar.bindings import Bindings, TooLarge, Units
from foild.columnar.rows import Rows
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Path
from foild.query.sampling import Focus, draw_examples
from foild.sample.store import RowStore
from foild.tuning.budget import Budget


class Sample:
    def __init__(self, store: RowStore, focus: Focus, rates: Sequence[float]) -> None:
        """Draw the examples in `focus`, each class at its rate."""
        self.store, self.problem = store, store.problem
        self.space = store.problem.space
        self.rates = np.array(rates, np.float64)
        self.has_every_row = True
        self.focus = focus
        wanted = store.wanted(self.space.target.table)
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
        return bool(self.rates.min() >= 1) and self.has_every_row

    def bindings(self, path: Path, per_example: bool = False) -> Bindings:
        """`per_example` keeps examples apart, for conditions that compare with the example's own columns."""
        return self.examples.follow(path) if per_example else self.examples.units.along(path)

    def _rows_of(self, path: Path, sources: Sequence[tuple[Rows, Indices]]) -> Rows:
        if path not in self._read:
            self._read[path] = None
            rows, complete = self.store.read(path, sources, self._allowance)
            self._read[path] = rows
            self._allowance -= 0 if self.store.holds(rows) else rows.cells
            self.has_every_row &= complete
        if (found := self._read[path]) is None:
            raise TooLarge
        return found
