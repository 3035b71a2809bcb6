"""Putting rules in order, and dropping those that the others make redundant."""

import math
from collections.abc import Sequence

import numpy as np

from foild.learners.rules.stopping import least_gain
from foild.logic.evidence import entropy
from foild.query.counting import Overlap
from foild.tuning.learners import Rules


def best_order(overlap: Overlap, describes: Sequence[int], binary: bool) -> list[int]:
    """The rules to keep. They stay as they were learned unless the most precise first is clearly better."""
    order = list(range(len(describes)))
    by_precision = _most_precise_first(overlap, describes)
    if _loss(overlap, by_precision) < _loss(overlap, order) - Rules.least_bits_to_stay:
        order = by_precision
    while order:
        spare = [_spare_bits(overlap, order, at, describes[index], binary) for at, index in enumerate(order)]
        if min(spare) >= 0:
            break
        del order[int(np.argmin(spare))]
    return order


def _spare_bits(overlap: Overlap, order: list[int], place: int, describes: int, binary: bool) -> float:
    """What the list would lose without one of its rules, beyond what a rule must earn."""
    others = order[:place] + order[place + 1 :]
    leaves, without = overlap.in_order(order), overlap.in_order(others)
    leaf, rest = leaves[place], leaves[-1]
    predicts = bool(leaf[describes] == leaf.max())
    richer = leaf[describes] * rest.sum() > rest[describes] * leaf.sum() or not rest.sum()
    if not richer or not (predicts or binary):
        return -math.inf
    corrects = leaves.max(axis=1).sum() > without.max(axis=1).sum()
    least = Rules.least_bits_to_stay if corrects else Rules.least_bits_to_refine
    totals = leaves.sum(axis=0)
    is_news = predicts and not (binary and describes == rest.argmax() == 0)
    needed = max(least_gain(totals, entropy(totals) - entropy(without), is_news), least)
    return round(entropy(without) - entropy(leaves) - needed, 6)


def _loss(overlap: Overlap, order: Sequence[int]) -> float:
    return round(entropy(overlap.in_order(order)), 6)


def _most_precise_first(overlap: Overlap, describes: Sequence[int]) -> list[int]:
    order: list[int] = []
    left = np.ones(len(overlap.holds), bool)

    def precision(index: int) -> float:
        counts = overlap.counts[left & overlap.holds[:, index]].sum(axis=0)
        return float((counts[describes[index]] + 1) / (counts.sum() + 2)) if counts.any() else 0

    while len(order) < len(describes):
        order.append(max((index for index in range(len(describes)) if index not in order), key=precision))
        left &= ~overlap.holds[:, order[-1]]
    return order
