"""Why a sum of trees gives one example the answer that it does."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from foild.clauses.decision import TreeSum
from foild.conditions.base import Clause
from foild.render.outline import Fork, Outline, Tip

_LEAST_EFFECT = 1e-12  # what is smaller comes of rounding


def way_down(node: Outline, holding: Collection[Clause]) -> tuple[list[tuple[Fork, bool]], Tip]:
    """The questions that an example meets in a tree, with its answers, and its leaf."""
    way = []
    while isinstance(node, Fork):
        answer = sum(clause in holding for clause in node.question.clauses) >= node.question.least
        way.append((node, answer))
        node = node.yes if answer else node.no
    return way, node


def effects(scores: TreeSum, holding: Collection[Clause], output: int) -> list[tuple[Clause, float]]:
    """By how much an output is greater than it would be if one clause alone went the other way.

    The largest come first, and those that change nothing are left out.
    """
    clauses = scores.clauses()
    places = {clause: place for place, clause in enumerate(clauses, 1) if clause}

    def truth(clause: Clause) -> NDArray[np.bool_]:
        """For the example, then for a copy of it for each clause, in which that one is reversed."""
        answers = np.full(len(clauses) + 1, not clause or clause in holding)
        if clause:
            answers[places[clause]] ^= True
        return answers

    actual, *others = scores.linked(scores.sums(truth))[:, output].tolist()
    found = ((clause, actual - other) for clause, other in zip(clauses, others, strict=True))
    return sorted((each for each in found if abs(each[1]) > _LEAST_EFFECT), key=lambda each: -abs(each[1]))
