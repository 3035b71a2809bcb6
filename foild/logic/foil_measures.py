"""FOIL's gain, and the lengths in bits by which it judges a rule (Quinlan 1990)."""

import math
from collections.abc import Collection
from typing import NamedTuple

from foild.logic.evidence import ClassCounts, information_gain


class Effect(NamedTuple):
    """What a literal would do to the tuple sets."""

    positives: float  # p': the positive tuples afterwards
    negatives: float  # n'
    kept: float  # p++: the positive tuples that have at least one extension

    @property
    def after(self) -> ClassCounts:
        return ClassCounts(self.positives, self.negatives)


def gain(before: ClassCounts, effect: Effect) -> float:
    """FOIL's gain in bits; minus infinity where no positive would be left."""
    if effect.positives <= 0:
        return -math.inf
    return effect.kept * math.log2(effect.after.precision / before.precision)


def greatest_gain(before: ClassCounts) -> float:
    """The gain of a literal that keeps every positive and no negative."""
    return -before.positives * math.log2(before.precision)


def rule_bits(literal_bits: Collection[float]) -> float:
    """The length of a rule, whose literals may come in any order."""
    return sum(literal_bits) - math.lgamma(len(literal_bits) + 1) / math.log(2)


def listing_bits(examples: float, covered: float) -> float:
    """The length of a plain list of the positives that a rule covers. A longer rule explains nothing."""
    choices = math.lgamma(examples + 1) - math.lgamma(covered + 1) - math.lgamma(examples - covered + 1)
    return math.log2(examples) + choices / math.log(2)


def explained_bits(whole: ClassCounts, part: ClassCounts) -> float:
    """The bits saved on the labels of `whole` by splitting off `part`; 0 unless `part` is purer."""
    return information_gain(part, whole) if part.precision > whole.precision else 0.0
