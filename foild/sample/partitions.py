"""Grouping the sampled examples that reach the same rows, so that the engine aggregates those once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Path
from foild.sample.draw import Sample


@dataclass(frozen=True)
class Partitions:
    of_example: Indices  # -1 for an example that reaches no rows
    first: Indices  # an example of each

    def __len__(self) -> int:
        return len(self.first)

    def spread(self, numbers: Indices, values: Floats, empty: float) -> Floats:
        """For each example, the value of its partition, given those of some partitions."""
        by_partition = np.full(len(self) + 1, empty)
        by_partition[numbers] = values
        return by_partition[self.of_example]


class Sharing:
    """How the examples share the rows of a join to many, which single joins may lead up to."""

    def __init__(self, sample: Sample, path: Path) -> None:
        lead, join = sample.bindings(path[:-1]), path[-1]
        by_unit = np.full((len(join.on), len(lead.units.bindings)), -1)
        for codes, (rows, row), (_, ref) in zip(by_unit, lead.sources(join), join.on, strict=True):
            codes[lead.unit] = rows.categorical(ref.column).codes[row]
        self._cutoffs = sample.cutoffs
        self.by_key = _grouped(list(by_unit[:, lead.units.of_example]))

    @cached_property
    def by_cutoff(self) -> Partitions:
        """By key and cut-off."""
        if self._cutoffs is None:
            return self.by_key
        return _grouped([self.by_key.of_example, np.unique(self._cutoffs, return_inverse=True)[1]])

    @cached_property
    def by_example(self) -> Partitions:
        return _grouped([np.where(self.by_key.of_example < 0, -1, np.arange(len(self.by_key.of_example)))])

    @cached_property
    def cutoffs_per_row(self) -> float:
        """With how many cut-offs a range join pairs a row, if keys with more examples have more rows too."""
        cutoffs = np.bincount(self.by_key.of_example[self.by_cutoff.first])
        return float(np.square(cutoffs).sum() / max(cutoffs.sum(), 1))


def _grouped(columns: list[Indices]) -> Partitions:
    """By the codes in some columns. A code of -1 is NULL, which joins nothing."""
    joining = np.flatnonzero(np.min(columns, axis=0) >= 0)
    group = first = np.zeros(len(joining), np.intp)
    for column in columns:
        combined = group * (column.max(initial=0) + 1) + column[joining]
        _, first, group = np.unique(combined, return_index=True, return_inverse=True)
    of_example = np.full(len(columns[0]), -1)
    of_example[joining] = group
    return Partitions(of_example, joining[first])
