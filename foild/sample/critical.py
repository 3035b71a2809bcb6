"""For each example, the threshold at which a condition's verdict changes."""

import numpy as np

from foild.columnar.bindings import Bindings, runs
from foild.logic.arrays import Floats
from foild.logic.clause import ABOVE, Condition, Exists, Test
from foild.logic.tree import Address
from foild.sample.truth import all_hold, tested_values


def critical_values(bindings: Bindings, condition: Condition, address: Address) -> tuple[Floats, bool]:
    """Vary the threshold at `address` inside a condition.

    Returns a value for each binding, and whether the condition holds where that value is above the
    threshold, or else below it. An infinite value stands for a verdict that never changes.
    """
    if isinstance(condition, Test):
        above = condition.op in ABOVE
        return never_for_null(tested_values(bindings, condition), above), above
    assert isinstance(condition, Exists)
    child, index = bindings.child(condition.join), address[0]
    values, above = critical_values(child, condition.body[index], address[1:])
    alive = np.flatnonzero(all_hold(child, condition.body[:index] + condition.body[index + 1 :]))
    result = np.full(len(bindings), -np.inf if above else np.inf)
    if len(alive):
        parents = child.parent[alive]
        starts = runs(parents)
        result[parents[starts]] = (np.maximum if above else np.minimum).reduceat(values[alive], starts)
    return result, above != condition.negated


def never_for_null(values: Floats, above: bool) -> Floats:
    return np.where(np.isnan(values), -np.inf if above else np.inf, values)
