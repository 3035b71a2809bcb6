"""The more general forms of a clause, and what a clause scores over one of them."""

from collections.abc import Iterator
from dataclasses import replace

from foild.clauses.tree import Address, enclosing, splice, walk
from foild.conditions import Clause, Condition, Exists
from foild.logic.evidence import penalised
from foild.scoring.rule_scorer import RuleScorer


def score_over(scorer: RuleScorer, clause: Clause, base: Clause) -> float:
    """The evidence for `clause` within a more general `base`, penalised by its extra description length."""
    return float(penalised(scorer.merit(clause, base), scorer.cost(clause) - scorer.cost(base)))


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
