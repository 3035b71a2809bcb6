"""How far one step of a search looks ahead, by `--lookahead` and the templates.

A step starts at a row that the clause has, at the end of `start`, and joins on to the end of `path`.
"""

from functools import cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.logic.terms import Path
from foild.sample.draw import Sample
from foild.schema.comparisons import is_detour
from foild.schema.templates import EVERYTHING, Options, Template, read_templates
from foild.tuning.costs import Candidates


class _FanOut(NamedTuple):
    share: float  # of the rows before a join, those that find a row
    most: int  # the most rows that one finds


class Reach:
    def __init__(self, sample: Sample) -> None:
        task = sample.problem.task
        self._sample = sample
        self._kind = task.lookahead
        self.depth = int(task.lookahead) if task.lookahead.isdigit() else 0
        self.is_unlimited = task.lookahead == "features"
        self._templates = read_templates(task.template, sample.space)
        self.has_conjunctions = self.depth > 0 or any(len(each.parts) > 1 for each in self._templates)
        self.has_idle_templates = bool(self._templates) and self.is_unlimited and not self.has_conjunctions
        self._fan_out = cache(self._measure)

    def options(self, start: Path, path: Path) -> Options:
        """The columns and joins that a step may use, one at a time, on the row at the end of `path`."""
        if path == start or self._sees_behind(start, path):
            return EVERYTHING
        singles = (each.parts[0] for each in self.templates(start, path) if len(each.parts) == 1)
        return reduce(or_, singles, Options())

    def enters(self, start: Path, path: Path) -> bool:
        """Whether a step that has come to the last join of `path` may take it."""
        before = self.options(start, path[:-1])
        if is_detour(path):  # such a join says nothing without a comparison
            return before.everything and bool(self.options(start, path))
        return before.everything or path[-1] in before.joins

    def may_end_at(self, path: Path) -> bool:
        """Whether a join is offered with nothing behind it. A macro never ends in one that always holds."""
        if is_detour(path):
            return False
        return self._kind != "macros" or self._fan_out(path).share < 1

    def templates(self, start: Path, path: Path) -> list[Template]:
        """The templates that apply to the row at the end of `path`."""
        table = self._sample.space.at(path).table.name
        is_first = len(path) == len(start) + 1
        return [each for each in self._templates if each.table == table or (is_first and not each.table)]

    def _sees_behind(self, start: Path, path: Path) -> bool:
        match self._kind:
            case "features":
                return True
            case "macros":  # a dependent provider
                return self._fan_out(path).share >= Candidates.nearly_all
            case "determinate":
                return self._fan_out(path).share >= Candidates.nearly_all and self._fan_out(path).most == 1
        return len(path) - len(start) <= self.depth

    def _measure(self, path: Path) -> _FanOut:
        try:
            bindings = self._sample.bindings(path, is_detour(path))
        except TooLarge:
            return _FanOut(1, 2)  # too many rows to read: most rows are taken to find several
        assert bindings.above is not None
        found = np.bincount(bindings.parent)
        return _FanOut(np.count_nonzero(found) / max(len(bindings.above), 1), int(found.max(initial=0)))
