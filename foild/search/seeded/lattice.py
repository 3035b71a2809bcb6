"""The clauses that subsume a bottom clause: the moves between them, and drawing one at random."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TypeAlias

import numpy as np

from foild.conditions import Exists
from foild.logic.arrays import Floats
from foild.search.seeded.bottom import HEAD, Bottom
from foild.tuning.variants import Seeded

Pick: TypeAlias = tuple[int, ...]
"""A clause, as nodes of a bottom clause in rising order. It is legal if it holds the parent of each."""


class Lattice:
    def __init__(self, bottom: Bottom, longest: int | None = None) -> None:
        self.bottom, self._longest = bottom, longest or Seeded.longest
        self._steps = cache(lambda node: list(self._steps_from(node, Seeded.joins_in_a_step, True)))

    def narrower(self, pick: Pick) -> list[Pick]:
        """The clauses with one more literal, and the joins that lead to it: a join alone seldom gains."""
        room = self._longest - len(pick)
        return [
            tuple(sorted(pick + step))
            for node in ((HEAD, *pick) if room > 0 else ())
            for step in self._steps(node)
            if len(step) <= room and step[0] not in pick
        ]

    def wider(self, pick: Pick) -> list[Pick]:
        """The clauses that lack one literal which no other needs."""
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


class UniformClauses:
    """Draws legal clauses uniformly. A bottom clause is a tree, so they can be counted exactly."""

    def __init__(self, parents: Sequence[int], longest: int) -> None:
        """Entry k of each array counts the ways to take k literals."""
        self._leaves: dict[int, list[int]] = {HEAD: []}
        self._branches: dict[int, list[int]] = {HEAD: []}
        for node in sorted(set(parents) - {HEAD}):
            self._leaves[node], self._branches[node] = [], []
        for node, parent in enumerate(parents):
            (self._branches if node in self._leaves else self._leaves)[parent].append(node)
        self._taken: dict[int, Floats] = {}  # in a branch, which may also be left out
        self._so_far: dict[int, list[Floats]] = {}  # among a node's leaves; then with each further branch
        for node in reversed(self._leaves):
            sizes = np.arange(longest)
            choices = np.maximum(len(self._leaves[node]) - sizes, 0) / (sizes + 1)
            ways = [np.append(1, np.cumprod(choices))]
            for branch in self._branches[node]:
                ways.append(np.convolve(ways[-1], self._taken[branch])[: longest + 1])
            self._so_far[node], self._taken[node] = ways, np.append(1, ways[-1][:-1])

    @property
    def counts(self) -> Floats:
        """The legal clauses of each length."""
        return self._so_far[HEAD][-1]

    def draw(self, rng: np.random.Generator) -> Pick:
        return tuple(sorted(self._under(HEAD, weighted_choice(self.counts, rng), rng)))

    def _under(self, node: int, size: int, rng: np.random.Generator) -> list[int]:
        found = []
        for branch, before in zip(self._branches[node][::-1], self._so_far[node][-2::-1], strict=True):
            if size and (taken := weighted_choice(self._taken[branch][: size + 1] * before[size::-1], rng)):
                found += [branch, *self._under(branch, taken - 1, rng)]
                size -= taken
        leaves = self._leaves[node]
        return found + [leaves[index] for index in (rng.permutation(len(leaves))[:size] if size else ())]


def weighted_choice(weights: Floats, rng: np.random.Generator) -> int:
    ends = weights.cumsum()
    return int(ends.searchsorted(rng.random() * ends[-1], side="right"))
