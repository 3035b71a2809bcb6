"""What one part of a clause earns: its evidence, less the bits that it takes to name."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foild.logic.arrays import Floats
from foild.logic.clause import Aggregate, Clause, Condition, Exists, Op, Step, Test
from foild.logic.evidence import ClassCounts, evidence, evidence_of, penalised
from foild.logic.tree import Address, enclosing, splice, walk
from foild.scoring.scorer import Merit, Scorer

_LEAST_BITS = 2.0
_OPPOSITES = {Op.EQ: Op.NE, Op.GT: Op.LE, Op.GE: Op.LT, Op.IS_NULL: Op.NOT_NULL, Op.HAS: Op.LACKS}
_OPPOSITES |= {opposite: op for op, opposite in _OPPOSITES.items()}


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
        if isinstance(condition, Test) and len(condition.values) > 1:
            for value in condition.values:
                fewer = tuple(other for other in condition.values if other != value)
                yield splice(clause, address, replace(condition, values=fewer)), base
        if isinstance(condition, Exists) and (plain := _without_negation(condition)):
            yield splice(clause, address, plain), base
        yield from ((merged, base) for merged in _merges(clause, address, condition))
        if isinstance(condition, Aggregate):
            steps = condition.measure.steps
            for depth, step in enumerate(steps):
                for test in step.tests:
                    looser = Step(step.join, tuple(other for other in step.tests if other != test))
                    measure = replace(condition.measure, steps=(*steps[:depth], looser, *steps[depth + 1 :]))
                    yield splice(clause, address, replace(condition, measure=measure)), base


def _merges(clause: Clause, address: Address, condition: Condition) -> Iterator[Clause]:
    """What is said of two rows behind the same join may be true of one."""
    if not isinstance(condition, Exists) or condition.negated:
        return
    outer = enclosing(clause, address)
    for index, other in enumerate((outer[-1].body if outer else clause)[: address[-1]]):
        if isinstance(other, Exists) and other.join == condition.join and not other.negated:
            one_row = replace(other, body=other.body + condition.body)
            yield splice(splice(clause, address), (*address[:-1], index), one_row)


def _without_negation(condition: Exists) -> Exists | None:
    """Of a parent, "has none with x > 3" is nearly "has x <= 3": only NULLs tell them apart."""
    if condition.negated and condition.join.single and len(condition.body) == 1:
        [part] = condition.body
        if isinstance(part, Test):
            return Exists(condition.join, (replace(part, op=_OPPOSITES[part.op]),))
        if isinstance(part, Exists) and (inner := _without_negation(replace(part, negated=not part.negated))):
            return Exists(condition.join, (inner,))
    return None
