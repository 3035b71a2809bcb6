"""Choosing windows from the pace of a path's events: minutes for logins, years for loans."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foild.conditions.aggregate.measure import Measure, Step
from foild.logic.arrays import Floats
from foild.logic.terms import Function, Path
from foild.sample.sketches import Sketch
from foild.tuning.costs import Candidates


@dataclass(frozen=True)
class Pace:
    ages: Floats  # in days, rising
    rows: Floats  # for each, the rows of an average example that are at most so old
    by_day: bool  # whether the dates tell no time of day

    @classmethod
    def of(cls, path: Path, sketch: Sketch) -> "Pace":
        count = Measure(Function.COUNT, tuple(map(Step, path)))
        if count.dated_step is None:
            return cls(np.zeros(0), np.zeros(0), True)
        depth, date = count.date
        dated, index = sketch.bindings.ancestor(len(path) - 1 - depth)
        ages = dated.ages(date)[index]
        step = max(len(ages) // Candidates.ages_read, 1)
        ages, weights = ages[::step], sketch.weights[::step] * step
        order = np.argsort(ages, kind="stable")[: np.count_nonzero(~np.isnan(ages))]
        order = order[weights[order] > 0]
        return cls(
            ages[order], np.cumsum(weights[order]) / len(sketch.bindings.units.bindings), date.is_by_day
        )

    def within(self, days: float) -> float:
        """The rows in a window. A sketch has hardly any in a short one, so its youngest give a rate."""
        if not len(self.ages):
            return 0.0
        young = min(Candidates.youngest_rows, len(self.ages)) - 1
        if days < self.ages[young]:
            return float(self.rows[young] * days / self.ages[young])
        return float(self.rows[np.searchsorted(self.ages, days, "right") - 1])

    @cached_property
    def first(self) -> list[tuple[float, bool]]:
        """The first candidates' windows, longest first, each with whether to try every measure in it."""
        found, previous = [], self.within(np.inf)
        for days in self._usable(Candidates.first_windows, Candidates.least_in_a_first_window):
            is_new = (rows := self.within(days)) < previous / 2
            found.append((days, is_new))
            previous = rows if is_new else previous
        # Of very many rows, a long window says little that all of them do not.
        return found[-Candidates.most_first_windows :]

    @cached_property
    def nearby(self) -> list[float]:
        """All that a leader's window is tuned over."""
        return self._usable(Candidates.windows, Candidates.least_in_a_window)

    def _usable(self, windows: tuple[float, ...], least: float) -> list[float]:
        everything = self.within(np.inf)
        return [
            days
            for days in sorted(windows, reverse=True)
            if min(least, everything / Candidates.sparse) <= self.within(days) < everything
            if days >= 1 or not self.by_day
        ]
