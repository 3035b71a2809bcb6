"""From a clause's counts to its probabilities and its score.

Counts have an axis for each parent, and a last one for the column's own states.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.logic.arrays import Floats
from foild.tuning.costs import Splitting

Tensor: TypeAlias = NDArray[np.int64]

# A row's prior is the table without its last parent, mixed with this share of the overall distribution.
# Without that share, each further parent would add false certainty.
_FROM_ALL_ROWS = 0.1


def left_out(counts: Tensor, modelled: Sequence[bool]) -> list[bool]:
    """For each parent, whether NULL means "unknown", so that the other parents decide alone.

    It does where the parent reads a modelled column, or was never NULL. Elsewhere NULL is a state.
    """
    return [each or not counts.take(-1, axis).any() for axis, each in enumerate(modelled)]


def probabilities(counts: Tensor, modelled: Sequence[bool]) -> Floats:
    """Return the table. Each row is smoothed towards the table without its last parent, so none is empty."""
    unknown = left_out(counts, modelled)
    table = overall = _smoothed(counts.sum(tuple(range(len(unknown)))), np.array(1 / counts.shape[-1]))
    for axis in range(len(unknown)):
        seen = _pooled(counts.sum(tuple(range(axis + 1, len(unknown)))), unknown[:axis])
        prior = (1 - _FROM_ALL_ROWS) * table[..., None, :] + _FROM_ALL_ROWS * overall
        wider, table = table, _smoothed(seen, prior)
        if unknown[axis]:
            table[..., -1, :] = wider
    return table


def bic(counts: Tensor, modelled: Sequence[bool]) -> float:
    """The log-likelihood, less half the log of the rows for each free probability. In nats."""
    unknown = left_out(counts, modelled)
    pooled = _pooled(counts, unknown)
    shares = pooled / np.maximum(pooled.sum(-1, keepdims=True), 1)
    likelihood = (counts * np.log(np.where(counts > 0, shares, 1))).sum()
    rows = math.prod(slots - each for slots, each in zip(counts.shape, unknown, strict=False))
    return float(likelihood - rows * (counts.shape[-1] - 1) * math.log(max(counts.sum(), 1)) / 2)


def _pooled(counts: Tensor, unknown: Sequence[bool]) -> Tensor:
    """Return the counts, with each parent's slot for "unknown" holding the sum over all its slots."""
    pooled = counts.copy()
    for axis in np.flatnonzero(unknown).tolist():
        np.moveaxis(pooled, axis, 0)[-1] = pooled.sum(axis)
    return pooled


def _smoothed(counts: Tensor, prior: Floats) -> Floats:
    table: Floats = (counts + Splitting.prior_weight * prior) / (
        counts.sum(-1, keepdims=True) + Splitting.prior_weight
    )
    return table
