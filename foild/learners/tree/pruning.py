"""A tree as it grows, and C4.5's pruning of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

from foild.conditions import Clause
from foild.logic.arrays import Floats
from foild.tuning.learners import Tree


@dataclass
class Branch:
    query: Clause  # what its examples answered yes to
    counts: Floats  # of its examples by class, as far as a sample tells
    mean: float = 0.0  # of a numeric label
    fork: "Fork | None" = None

    def leaves(self) -> Iterator["Branch"]:
        """Yes before no."""
        if self.fork is None:
            yield self
        else:
            yield from self.fork.yes.leaves()
            yield from self.fork.no.leaves()

    def forks(self) -> Iterator["Fork"]:
        if self.fork:
            yield self.fork
            yield from self.fork.yes.forks()
            yield from self.fork.no.forks()


@dataclass(frozen=True)
class Fork:
    question: Clause
    yes: Branch
    no: Branch
    surplus: float  # its bits of evidence, beyond those that would prove it


def pessimistic_errors(examples: float, errors: float) -> float:
    """C4.5's forecast for a leaf: the errors at the upper confidence limit of their rate."""
    if examples <= 0:
        return 0.0
    if errors < 1:
        flawless = examples * (1 - math.pow(Tree.confidence, 1 / examples))
        return flawless + errors * (pessimistic_errors(examples, 1) - flawless) if errors else flawless
    if errors + 0.5 >= examples:
        return examples
    z, seen = NormalDist().inv_cdf(1 - Tree.confidence), errors + 0.5
    upper = seen + z * z / 2 + z * math.sqrt(seen * (1 - seen / examples) + z * z / 4)
    return examples * upper / (examples + z * z)


def pruned(branch: Branch, numeric: bool) -> Branch:
    """From the leaves up, make a leaf of each subtree that is not expected to do better than one.

    A proven split stays even if it changes no prediction, as it makes the probabilities better. A number
    has no errors to count, so its tree stays as it grew.
    """
    if branch.fork is None:
        return replace(branch)
    fork = replace(branch.fork, yes=pruned(branch.fork.yes, numeric), no=pruned(branch.fork.no, numeric))
    whole, leaf = replace(branch, fork=fork), replace(branch, fork=None)
    if numeric or is_proven(whole):
        return whole
    return whole if _forecast(whole) < _forecast(leaf) - Tree.least_saving else leaf


def is_proven(branch: Branch) -> bool:
    """Whether some split is beyond chance, given that each of them had its try."""
    surpluses = [fork.surplus for fork in branch.forks()]
    return bool(surpluses) and max(surpluses) >= math.log2(len(surpluses))


def _forecast(branch: Branch) -> float:
    sizes = ((float(leaf.counts.sum()), float(leaf.counts.max())) for leaf in branch.leaves())
    return sum(pessimistic_errors(size, size - right) for size, right in sizes)
