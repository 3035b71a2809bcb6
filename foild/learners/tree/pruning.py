"""A tree as it grows, and C4.5's pruning of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

from foild.conditions import Clause
from foild.logic.arrays import Floats
from foild.tuning.learners import Tree


@dataclass
class GrownNode:
    query: Clause  # what its examples answered yes to
    counts: Floats  # of its examples by class, as far as a sample tells
    mean: float = 0.0  # of a numeric label
    median: float = 0.0  # of the same, in the sample
    split: "GrownSplit | None" = None

    def leaves(self) -> Iterator["GrownNode"]:
        """Yes before no."""
        if self.split is None:
            yield self
        else:
            yield from self.split.yes.leaves()
            yield from self.split.no.leaves()

    def splits(self) -> Iterator["GrownSplit"]:
        if self.split:
            yield self.split
            yield from self.split.yes.splits()
            yield from self.split.no.splits()


@dataclass(frozen=True)
class GrownSplit:
    question: Clause
    yes: GrownNode
    no: GrownNode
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


def pruned(branch: GrownNode, numeric: bool) -> GrownNode:
    """From the leaves up, make a leaf of each subtree that is not expected to do better than one.

    A proven split stays even if it changes no prediction, as it makes the probabilities better. A number
    has no errors to count, so its tree stays as it grew.
    """
    if branch.split is None:
        return replace(branch)
    split = replace(branch.split, yes=pruned(branch.split.yes, numeric), no=pruned(branch.split.no, numeric))
    whole, leaf = replace(branch, split=split), replace(branch, split=None)
    if numeric or is_proven(whole):
        return whole
    return whole if _forecast(whole) < _forecast(leaf) - Tree.least_saving else leaf


def is_proven(branch: GrownNode) -> bool:
    """Whether some split is beyond chance, given that each of them had its try."""
    surpluses = [split.surplus for split in branch.splits()]
    return bool(surpluses) and max(surpluses) >= math.log2(len(surpluses))


def _forecast(branch: GrownNode) -> float:
    sizes = ((float(leaf.counts.sum()), float(leaf.counts.max())) for leaf in branch.leaves())
    return sum(pessimistic_errors(size, size - right) for size, right in sizes)
