"""What one part of a clause earns: its evidence, less the bits that it takes to name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foild.clauses.tree import Address, enclosing, splice, walk
from foild.conditions import Exists
from foild.conditions.base import Clause, Condition
from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts, evidence, evidence_of, penalised
from foild.scoring.scorer import Merit, Scorer

_LEAST_BITS = 2.0


def merit_within(tally: ClassCounts) -> Merit:
    """Evidence. A candidate with next to none is out of the running, however cheap it is."""

    def merit(positives: Floats, negatives: Floats) -> Floats:
        bits = evidence(positives, negatives, tally)
        return np.where(bits >= _LEAST_BITS, bits, -np.inf)

    return merit


def net_worth(scorer: Scorer, clause: Clause, base: Clause) -> float:
    """What `clause` earns over a more general `base`."""
    part, whole = scorer.count([clause, base])
    return float(penalised(evidence_of(part, whole), scorer.cost(clause) - scorer.cost(base)))


def base_for(clause: Clause, address: Address) -> Clause:
    """The nearest clause that is more general whatever stands at `address`: without it, or its negation."""
    depths = (depth for depth, outer in enumerate(enclosing(clause, address), 1) if outer.negated)
    return splice(clause, address[: next(depths, len(address))])


def simpler_forms(clause: Clause) -> Iterator[tuple[Clause, Clause]]:
    """Each way to drop one literal, value or filter; with it, the base against which to compare."""
    for address, condition in walk(clause):
        base = base_for(clause, address)
        yield splice(clause, address), base
        yield from ((splice(clause, address, form), base) for form in condition.simpler_forms())
        yield from ((merged, base) for merged in _merges(clause, address, condition))


def _merges(clause: Clause, address: Address, condition: Condition) -> Iterator[Clause]:
    """What is said of two rows behind the same join may be true of one."""
    if not isinstance(condition, Exists) or condition.negated:
        return
    outer = enclosing(clause, address)
    for index, other in enumerate((outer[-1].body if outer else clause)[: address[-1]]):
        if isinstance(other, Exists) and other.join == condition.join and not other.negated:
            one_row = replace(other, body=other.body + condition.body)
            yield splice(splice(clause, address), (*address[:-1], index), one_row)
