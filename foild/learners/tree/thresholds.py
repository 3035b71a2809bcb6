"""The thresholds of a node's question. As in TILDE, small data prefers the bounds of one discretisation."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from foild.clauses.tree import Address, path_to, splice, threshold_addresses, threshold_at, with_threshold
from foild.conditions import Clause, Exists, Test
from foild.learners.tree.node import NodeSplit, NodeSplitter, keeps
from foild.logic.arrays import Floats
from foild.logic.terms import Path
from foild.logic.thresholds import simplest
from foild.scoring.criterion import information_gains
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Tree

_LEAST_GAIN = 1e-9  # of the whole weight; less is rounding error


def own_thresholds(clause: Clause, base: Exists | None) -> list[Address]:
    """The thresholds that a question adds. The others belong to nodes further up."""
    found = threshold_addresses(clause)
    return [address for address in found if base is None or keeps(splice(clause, address), base)]


class ThresholdTuner:
    def __init__(self, root: TrainingSet) -> None:
        self._root = root
        self.bounds = cache(self._discretise)

    def tuned(self, splitter: NodeSplitter, split: NodeSplit) -> NodeSplit:
        """The question with each of its own thresholds where it splits best."""
        clause, lead = split.conditions, Tree.bits_for_own_cut * (1 - splitter.penalty)
        for address in own_thresholds(clause, split.base) if split.evidence else ():
            condition = threshold_at(clause, address)
            scan, gain, evidence = splitter.scan(clause, address)
            if not evidence.any():
                continue
            if self._root.targets is not None:  # there, the greatest gain may have no evidence
                gain = np.maximum(splitter.scores(scan.histogram, split.cost), 0)
            bits = np.where(evidence > 0, (gain * evidence.max() / (gain.max() or 1)).round(6), -np.inf)
            known = []
            if lead and isinstance(condition, Test) and self._root.targets is None:
                known = self.bounds(path_to(clause, address), condition.subject)
            cuts = (simplest(low, high, condition.op, scan.scale) for low, high in known)
            bonus = {gap: lead for cut in cuts if (gap := scan.gap_of(cut.op, cut.value)) is not None}
            best = scan.best(condition.op, bits, Tree.bits_per_digit, bonus)
            clause = with_threshold(clause, address, best)
        return next(iter(splitter.questions([clause], split.base)), split)

    def _discretise(self, path: Path, subject: Test) -> list[tuple[float, float]]:
        """An example's values share its weight, so that one with many rows counts no more than another."""
        root = self._root
        values, owners = root.coverage.values_of(path, subject)
        values, owners = values[root.active[owners]], owners[root.active[owners]]
        classes = root.classes[owners]
        return bounds(values, classes, 1 / (np.bincount(owners)[owners] * root.rates[classes]), Tree.bounds)


def bounds(
    values: Floats, classes: NDArray[np.intp], weights: Floats, most: int
) -> list[tuple[float, float]]:
    """Fayyad and Irani's discretisation: up to `most` gaps, each in turn the one that saves most entropy."""
    levels, level = np.unique(values, return_inverse=True)
    present, row = np.unique(classes, return_inverse=True)
    cells = np.bincount(row * len(levels) + level, weights, len(present) * len(levels))
    below = np.zeros((len(present), len(levels) + 1))
    below[:, 1:] = cells.reshape(len(present), len(levels)).cumsum(axis=1)
    whole = float(weights.sum())

    def best_cut(start: int, stop: int) -> tuple[float, int]:
        if stop - start < 2:
            return 0.0, start
        parts = below[:, start + 1 : stop] - below[:, start, None]
        gains = (information_gains(parts, below[:, stop] - below[:, start]) / whole).round(9)
        return float(gains.max()), start + 1 + int(gains.argmax())

    stretches = {(0, len(levels)): best_cut(0, len(levels))}
    found: list[tuple[float, float]] = []
    while len(found) < most:
        start, stop = max(stretches, key=lambda stretch: stretches[stretch][0])
        gain, cut = stretches.pop((start, stop))
        if gain <= _LEAST_GAIN:
            break
        found.append((float(levels[cut - 1]), float(levels[cut])))
        stretches |= {half: best_cut(*half) for half in ((start, cut), (cut, stop))}
    return found
