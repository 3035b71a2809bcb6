"""The clauses that subsume a bottom clause, and the moves between them."""

from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

from foild.conditions import Exists
from foild.search.seeded.bottom import HEAD, Bottom
from foild.tuning.variants import Seeded

Pick: TypeAlias = tuple[int, ...]
"""Nodes of a bottom clause, in rising order. It is legal if it holds the parent of each."""


class Lattice:
    def __init__(self, bottom: Bottom, longest: int = Seeded.longest) -> None:
        self.bottom = bottom
        self._longest = longest
        self._steps = cache(lambda node: list(self._steps_from(node, Seeded.joins_in_a_step, True)))

    def narrower(self, pick: Pick) -> list[Pick]:
        """With one more literal, and the joins that lead to it: a join alone seldom gains anything."""
        room = self._longest - len(pick)
        return [
            tuple(sorted(pick + step))
            for node in ((HEAD, *pick) if room > 0 else ())
            for step in self._steps(node)
            if len(step) <= room and step[0] not in pick
        ]

    def wider(self, pick: Pick) -> list[Pick]:
        """Without one literal that no other needs."""
        needed = {self.bottom.parents[node] for node in pick}
        return [pick[:at] + pick[at + 1 :] for at, node in enumerate(pick) if node not in needed]

    def _steps_from(self, node: int, joins: int, may_fan_out: bool) -> Iterator[Pick]:
        bottom = self.bottom
        yield from ((test,) for test in bottom.tests(node))
        for child in bottom.joins(node) if joins else ():
            join = bottom.literals[child].condition
            assert isinstance(join, Exists)
            if may_fan_out or join.join.single:
                yield (child,)
                # A row with nothing to test only links two others.
                still = may_fan_out and (join.join.single or not bottom.tests(child))
                yield from ((child, *rest) for rest in self._steps_from(child, joins - 1, still))
