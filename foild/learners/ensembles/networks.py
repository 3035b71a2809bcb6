"""The structure of a Bayes net over discrete variables, from grouped counts. Variable 0 is the class."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from foild.logic.arrays import Floats, Indices
from foild.logic.evidence import entropy
from foild.tuning.variants import Ensembles

Parents: TypeAlias = list[tuple[int, ...]]
"""The parents of each variable."""

CLASS = 0


@dataclass(frozen=True)
class Cases:
    """Distinct rows of values, and how many examples have each."""

    values: Sequence[Indices]  # variable by row
    sizes: Sequence[int]  # how many values each variable has
    counts: Floats
    checkpoint: Callable[[], None]

    def table(self, variables: Sequence[int]) -> Floats:
        """The joint counts, with an axis for each variable."""
        self.checkpoint()
        shape = [self.sizes[each] for each in variables]
        cells = np.zeros(len(self.counts), np.intp)
        for each in variables:
            cells = cells * self.sizes[each] + self.values[each]
        return np.bincount(cells, self.counts, math.prod(shape)).astype(np.float64).reshape(shape)

    def bits_given(self, child: int, parents: Sequence[int]) -> float:
        """The conditional entropy of a variable given others, in bits over all the examples."""
        return entropy(self.table([*parents, child]).reshape(-1, self.sizes[child]))


def naive(cases: Cases) -> Parents:
    return [(), *[(CLASS,)] * (len(cases.sizes) - 1)]


def tree_augmented(cases: Cases) -> Parents:
    """Friedman, Geiger and Goldszmidt 1997: the spanning tree of most mutual information given the class.

    Its root is the first feature.
    """
    parents, features = naive(cases), range(1, len(cases.sizes))
    alone = {each: cases.bits_given(each, [CLASS]) for each in features}
    shared = np.zeros((len(parents), len(parents)))
    for one, other in combinations(features, 2):
        shared[one, other] = shared[other, one] = round(alone[one] - cases.bits_given(one, [CLASS, other]), 6)
    inside, outside = list(features[:1]), list(features[1:])
    while outside:
        source, child = divmod(int(shared[np.ix_(inside, outside)].argmax()), len(outside))
        parents[outside[child]] = (CLASS, inside[source])
        inside.append(outside.pop(child))
    return parents


def sparse_candidate(cases: Cases) -> Parents:
    """Friedman, Nachman and Pe'er 1999: climb by BIC among a few candidate parents, then choose those anew.

    The climb starts from naive Bayes. From no arcs, rules that overlap would explain one another and leave
    the class nearly alone.
    """
    bits_each = math.log2(cases.counts.sum()) / 2
    variables = range(len(cases.sizes))
    bits_given = cache(cases.bits_given)

    def loss(child: int, parents: tuple[int, ...]) -> float:
        free = (cases.sizes[child] - 1) * math.prod(cases.sizes[each] for each in parents)
        return round(bits_given(child, parents) + bits_each * free, 6)

    def candidates(child: int, parents: tuple[int, ...]) -> set[int]:
        """Its parents, and those that would add the most information."""
        others = [each for each in variables if each != child and each not in parents]
        others.sort(key=lambda each: round(bits_given(child, _with(parents, each)), 6))
        return {*parents, *others[: Ensembles.candidate_parents - len(parents)]}

    parents = naive(cases)
    for _ in range(Ensembles.candidate_rounds):
        before = list(parents)
        _climb(parents, [candidates(child, own) for child, own in enumerate(parents)], cache(loss))
        if parents == before:
            break
    return parents


def _climb(
    parents: Parents, allowed: Sequence[set[int]], loss: Callable[[int, tuple[int, ...]], float]
) -> None:
    """Make the best change that leaves no cycle, until none lowers the loss."""

    def saving(change: dict[int, tuple[int, ...]]) -> float:
        return round(sum(loss(child, parents[child]) - loss(child, new) for child, new in change.items()), 6)

    while True:
        gainful = sorted((each for each in _changes(parents, allowed) if saving(each) > 0), key=saving)
        for change in reversed(gainful):
            changed = [change.get(child, own) for child, own in enumerate(parents)]
            if not any(_is_own_ancestor(changed, child) for child in change):
                parents[:] = changed
                break
        else:
            return


def _changes(parents: Parents, allowed: Sequence[set[int]]) -> Iterator[dict[int, tuple[int, ...]]]:
    """Each way to add, drop or reverse an arc, as the new parents of the variables that it touches."""
    for child, own in enumerate(parents):
        for other in sorted(allowed[child]):
            if other not in own:
                yield {child: _with(own, other)}
                continue
            fewer = tuple(each for each in own if each != other)
            yield {child: fewer}
            if child in allowed[other]:
                yield {child: fewer, other: _with(parents[other], child)}


def _with(parents: tuple[int, ...], other: int) -> tuple[int, ...]:
    return tuple(sorted((*parents, other)))


def _is_own_ancestor(parents: Parents, variable: int) -> bool:
    ancestors = list(parents[variable])
    for each in ancestors:
        ancestors += [parent for parent in parents[each] if parent not in ancestors]
    return variable in ancestors
