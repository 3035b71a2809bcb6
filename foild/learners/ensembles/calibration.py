"""Platt's scaling, for a Bayes net that counts the same evidence twice, or a mean that waters it down."""

from dataclasses import replace

import numpy as np

from foild.clauses.decision import Leaf, Link, Node, TreeSum, linked
from foild.learners.ensembles.patterns import Patterns
from foild.logic.arrays import Floats

_STEPS, _DIGITS = 30, 9
_STEEPEST = 12.0  # log-odds from a mean probability of 0 to one of 1


def calibrated(patterns: Patterns, model: TreeSum) -> TreeSum:
    """A logistic curve over a model's sums, by maximum likelihood. Of two classes, it ranks as before."""
    sums, binary = model.sums(patterns.truth), len(model.base) == 1
    by_class = np.column_stack([np.zeros(len(sums)), sums]) if binary else sums
    # Platt's targets: one imagined example of each class keeps a flawless fit finite.
    counts = patterns.counts + patterns.counts.sum(axis=1, keepdims=True) / patterns.counts.sum()
    sizes, shifts = counts.sum(axis=1, keepdims=True), np.zeros(counts.shape[1])
    low, high = 0.0, _STEEPEST if model.link == Link.IDENTITY else 1.0
    for _ in range(_STEPS // 2):  # the likelihood is concave, so its slope tells in which half the best lies
        slope = (low + high) / 2
        for _ in range(_STEPS):
            expected = sizes * linked(Link.LOGISTIC, _centred(shifts + slope * by_class))
            shifts += np.log(counts.sum(axis=0) / expected.sum(axis=0))
        low, high = (slope, high) if ((counts - expected) * by_class).sum() > 0 else (low, slope)
    shifts = (shifts + np.log(patterns.scale)).round(4)
    base = (shifts[1:] - shifts[0] if binary else shifts - shifts.mean()) + slope * np.array(model.base)
    trees = tuple(_scaled(tree, slope) for tree in model.trees)
    return TreeSum(tuple(base.round(_DIGITS).tolist()), trees, Link.LOGISTIC)


def _centred(logs: Floats) -> Floats:
    return np.asarray(logs - logs.max(axis=1, keepdims=True))


def _scaled(node: Node, factor: float) -> Node:
    if isinstance(node, Leaf):
        return replace(node, values=tuple(round(value * factor, _DIGITS) for value in node.values))
    return replace(node, yes=_scaled(node.yes, factor), no=_scaled(node.no, factor))
