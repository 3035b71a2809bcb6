"""Drawing a legal clause from a bottom clause, each as likely as any other.

A bottom clause is a tree, so its legal subsets can be counted exactly, and none has to be rejected.
"""

from collections.abc import Sequence

import numpy as np

from foild.logic.arrays import Floats
from foild.search.seeded.bottom import HEAD
from foild.search.seeded.lattice import Pick


class UniformClauses:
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
