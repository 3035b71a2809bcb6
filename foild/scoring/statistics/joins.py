"""The size of a join on several columns: under independence, or under a Chow-Liu network for each table."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from foild.logic.names import Column
from foild.scoring.statistics.histogram import Histogram, Matches, TableHistograms, matches


class JoinEstimate(NamedTuple):
    size: float
    kept: float  # rows of the left table with at least one partner
    exact: bool


@dataclass(frozen=True)
class Side:
    """A table and the columns by which it joins."""

    table: TableHistograms
    columns: Sequence[Column]

    def histogram(self, *positions: int) -> Histogram:
        return self.table.histogram(*(self.columns[position] for position in positions))

    def information(self, one: int, other: int) -> float:
        """The mutual information of two columns."""
        apart = self.histogram(one).entropy + self.histogram(other).entropy
        return apart - self.histogram(one, other).entropy


class JoinEstimator:
    """Estimates joins, and caches each pair of histograms' matches, which many candidates share."""

    def __init__(self, network: bool) -> None:
        self._network = network
        self._matches: dict[tuple[int, int], tuple[Histogram, Histogram, Matches]] = {}

    def estimate(self, left: Side, right: Side) -> JoinEstimate:
        product = left.table.rows * right.table.rows
        positions = range(len(left.columns))
        if not product:
            return JoinEstimate(0, 0, True)
        chances = [self._match(left, right, i).size / product for i in positions]
        if not all(chances):
            return JoinEstimate(0, 0, _complete(left, right, [(i,) for i in positions]))
        lead: tuple[int, ...] = (0,)
        chance = math.prod(chances)
        if self._network and len(positions) > 1:
            edges = chow_liu(left, right)
            lead = edges[0]
            if _complete(left, right, [*edges, *((i,) for i in positions)]):
                chance = _sum_product(left, right, edges)
            else:  # too many values to sum over: each edge corrects independence by what it shows in all
                for one, other in edges:
                    together = self._match(left, right, one, other).size / product
                    chance *= together / (chances[one] * chances[other])
        first = self._match(left, right, *lead)
        exact = len(lead) == len(positions) and _complete(left, right, [lead])
        if exact or not first.size:
            return JoinEstimate(first.size, first.kept(), exact)
        return JoinEstimate(chance * product, first.kept(chance * product / first.size), False)

    def _match(self, left: Side, right: Side, *positions: int) -> Matches:
        one, other = left.histogram(*positions), right.histogram(*positions)
        key = id(one), id(other)
        if key not in self._matches:  # holding the histograms keeps their ids from being used again
            self._matches[key] = one, other, matches(one, other)
        return self._matches[key][2]


def chow_liu(left: Side, right: Side) -> list[tuple[int, int]]:
    """The tree over the join's columns that fits both tables best: (parent, child), the strongest edge first.

    Each table has its own probabilities along it. Sharing the shape keeps their product a tree.
    """
    weights = {
        pair: round(left.information(*pair) + right.information(*pair), 9)
        for pair in combinations(range(len(left.columns)), 2)
    }
    edges = [max(weights, key=weights.__getitem__)]
    reached = set(edges[0])
    while leaving := [pair for pair in weights if len(reached & set(pair)) == 1]:
        one, other = max(leaving, key=weights.__getitem__)
        edges.append((one, other) if one in reached else (other, one))
        reached |= {one, other}
    return edges


def _sum_product(left: Side, right: Side, edges: Sequence[tuple[int, int]]) -> float:
    """The chance that a row from each network agrees on every column, summed from the leaves up."""
    messages: dict[int, list[dict[str, float]]] = defaultdict(list)

    def below(position: int, value: str) -> float:
        return math.prod(message.get(value, 0.0) for message in messages[position])

    for parent, child in reversed(edges):
        own, theirs = left.histogram(parent).counts, right.histogram(parent).counts
        their_pairs = right.histogram(parent, child).counts
        message: dict[str, float] = defaultdict(float)
        for pair, count in left.histogram(parent, child).counts.items():
            if pair in their_pairs:
                given = count / own[pair[:1]] * their_pairs[pair] / theirs[pair[:1]]
                message[pair[0]] += given * below(child, pair[1])
        messages[parent].append(message)
    root = edges[0][0]
    theirs = right.histogram(root).counts
    agreeing = sum(
        count * theirs.get(value, 0) * below(root, value[0])
        for value, count in left.histogram(root).counts.items()
    )
    return agreeing / (left.table.rows * right.table.rows)


def _complete(left: Side, right: Side, groups: Sequence[tuple[int, ...]]) -> bool:
    return all(side.histogram(*group).complete for side in (left, right) for group in groups)
