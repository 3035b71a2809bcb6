"""Variable elimination, as a contraction of tensors in the order that opt_einsum finds."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from opt_einsum.paths import greedy

from foild.logic.arrays import Floats

Factor: TypeAlias = tuple[tuple[int, ...], Floats]
"""A number for each combination of the states of some variables."""

LARGEST_FACTOR = 2**20
SMALLEST = 1e-150  # beside a factor's greatest entry, so that no product of two is all zeros


def marginal(factors: Sequence[Factor], asked: int) -> Floats | None:
    """The asked variable's probabilities; or None, if they need a factor larger than the bound."""
    sizes = {each: size for scope, table in factors for each, size in zip(scope, table.shape, strict=True)}
    scopes: list[Any] = [frozenset(scope) for scope, _ in factors]
    output: Any = frozenset([asked])
    uses = Counter(each for scope in scopes for each in scope) + Counter([asked])
    steps = []
    for places in greedy(scopes, output, sizes):
        taken = [each for place in sorted(places, reverse=True) for each in scopes.pop(place)]
        uses.subtract(taken)
        kept = tuple(sorted(each for each in set(taken) if uses[each]))
        if math.prod(sizes[each] for each in set(taken)) > LARGEST_FACTOR:
            return None
        uses.update(kept)
        scopes.append(kept)
        steps.append((places, kept))
    left = list(factors)
    for places, kept in steps:
        left.append((kept, _product([left.pop(place) for place in sorted(places, reverse=True)], kept)))
    table = _product(left, (asked,))
    shares: Floats = table / table.sum()
    return shares


def _product(factors: Sequence[Factor], kept: tuple[int, ...]) -> Floats:
    """Multiply factors and sum out the variables that are not kept. Rescale, as long products underflow."""
    short = {each: place for place, each in enumerate({each for scope, _ in factors for each in scope})}
    operands: list[Any] = [part for scope, table in factors for part in (table, [short[at] for at in scope])]
    table = np.einsum(*operands, [short[each] for each in kept])
    scaled: Floats = np.maximum(table / table.max(), SMALLEST)
    return scaled
