"""Decision trees over clauses, and sums of them. Every model that is no plain list of rules is such a sum."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.conditions import Clause
from foild.logic.arrays import Floats
from foild.logic.losses import LossName

LARGEST_LOG_ODDS = 30.0  # beyond it, PostgreSQL's exp() would fail where NumPy's only saturates

Truth: TypeAlias = Callable[[Clause], NDArray[np.bool_]]
"""For each example, whether a clause holds."""


@dataclass(frozen=True, slots=True)
class Question:
    """Whether at least so many of the clauses hold. Nearly always there is one clause."""

    clauses: tuple[Clause, ...]
    least: int = 1

    def answers(self, truth: Truth) -> NDArray[np.bool_]:
        holding: NDArray[np.int64] = np.sum([truth(clause) for clause in self.clauses], axis=0)
        return holding >= self.least


@dataclass(frozen=True, slots=True)
class Leaf:
    values: tuple[float, ...]  # one for each output
    counts: tuple[int, ...] = ()  # the training examples that reach it, by class; given only if exact


@dataclass(frozen=True, slots=True)
class Split:
    """A question stands alone. To speak of a row from further up, it repeats that join with more in it."""

    question: Question
    yes: "Node"
    no: "Node"
    gain: float = 0.0  # the loss that it saved in training


Node: TypeAlias = Leaf | Split


class Link(StrEnum):
    """From the sums to what is predicted. Model files store these values."""

    IDENTITY = "identity"  # they are the number, or the probabilities
    LOGISTIC = "logistic"  # one sum is the log-odds; several go through a softmax
    LOG = "log"  # the sum is the number's logarithm


@dataclass(frozen=True)
class TreeSum:
    """Each output is its base plus one leaf of each tree.

    A number has one output, as have two classes (for class 1). Many classes have one each.
    """

    base: tuple[float, ...]
    trees: tuple[Node, ...]
    link: Link
    threshold: float = 0.5  # of two classes, class 1 is predicted above this probability
    loss: LossName | None = None  # what a number's estimates minimise, if that is not squared error
    point: float = 0.0  # of a scorecard: what one point adds to the sum

    def clauses(self) -> list[Clause]:
        found = (clause for tree in self.trees for split in splits(tree) for clause in split.question.clauses)
        return list(dict.fromkeys(found))

    def sums(self, truth: Truth) -> Floats:
        """Example by output."""
        total = np.tile(np.array(self.base, np.float64), (len(truth(())), 1))
        for tree in self.trees:
            for leaf, reached in reach(tree, truth):
                total[reached] += leaf.values
        return total

    def linked(self, sums: Floats) -> Floats:
        return linked(self.link, sums)


def linked(link: Link, sums: Floats) -> Floats:
    if link == Link.IDENTITY:
        return sums
    odds = np.exp(np.clip(sums, -LARGEST_LOG_ODDS, LARGEST_LOG_ODDS))
    if link == Link.LOG:
        return np.asarray(odds)
    whole: Floats = 1 + odds if sums.shape[1] == 1 else odds.sum(axis=1, keepdims=True)
    return np.divide(odds, whole)


def reworded(node: Node, wording: Mapping[Clause, Clause]) -> Node:
    """The same tree, with another clause in place of each."""
    if isinstance(node, Leaf):
        return node
    question = replace(node.question, clauses=tuple(wording[clause] for clause in node.question.clauses))
    return replace(node, question=question, yes=reworded(node.yes, wording), no=reworded(node.no, wording))


def splits(node: Node) -> Iterator[Split]:
    if isinstance(node, Split):
        yield node
        yield from splits(node.yes)
        yield from splits(node.no)


def leaves(node: Node, passed: tuple[Question, ...] = ()) -> Iterator[tuple[Leaf, tuple[Question, ...]]]:
    """Each leaf, yes before no, with the questions answered yes on the way. So ordered, they are a list."""
    if isinstance(node, Leaf):
        yield node, passed
    else:
        yield from leaves(node.yes, (*passed, node.question))
        yield from leaves(node.no, passed)


def reach(
    node: Node, truth: Truth, among: NDArray[np.bool_] | None = None
) -> Iterator[tuple[Leaf, NDArray[np.bool_]]]:
    """Each leaf, in the order of `leaves`, with the examples that end there."""
    among = truth(()) if among is None else among
    if isinstance(node, Leaf):
        yield node, among
    else:
        answers = node.question.answers(truth)
        yield from reach(node.yes, truth, among & answers)
        yield from reach(node.no, truth, among & ~answers)
