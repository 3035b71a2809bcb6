"""What a question is worth at one node of a tree, once the bits that name it are paid for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foild.columnar.bindings import TooLarge
from foild.conditions import Exists
from foild.conditions.base import Clause, Condition, description_length
from foild.logic.arrays import Floats
from foild.logic.evidence import penalised
from foild.scoring.splits import Splits

_LEAST_EXAMPLES = 2  # on each side, as in C4.5
_LEAST_FOR_A_MEAN = 5


@dataclass(frozen=True)
class Option:
    """A question. If it refines a join from further up, `base`, it repeats that join with more in it."""

    clause: Clause
    base: Exists | None
    gain: float
    evidence: float
    cost: float  # the bits that name what is new in it
    net_gain: float
    split_information: float

    @property
    def rate(self) -> float:
        """The gain that one bit of evidence comes to."""
        return self.gain / self.evidence if self.evidence else 0.0


class Judge:
    def __init__(self, splits: Splits, penalty: float) -> None:
        """A question's evidence pays `penalty` times its cost."""
        self.splits = splits
        self.penalty = penalty
        self._criterion = splits.criterion
        self._size = float(self._criterion.sizes(self._criterion.whole[:, None])[0])
        self._least = _LEAST_FOR_A_MEAN if splits.training.problem.classes.numeric else _LEAST_EXAMPLES

    @property
    def can_split(self) -> bool:
        return self._size >= 2 * self._least and self._criterion.loss > 0

    def measures(self, table: Floats) -> tuple[Floats, Floats]:
        """Each candidate's gain and evidence; none, if it leaves too few examples on one side."""
        sizes = self._criterion.sizes(table)
        usable = np.flatnonzero((sizes >= self._least) & (sizes <= self._size - self._least))
        gains, evidence = np.zeros((2, len(sizes)))
        gains[usable], evidence[usable] = self._criterion.measures(table.take(usable, axis=1))
        return gains, evidence

    def net_gains(self, table: Floats, costs: Floats | float) -> Floats:
        return self._net(*self.measures(table), costs)

    def cost(self, clause: Clause, base: Exists | None) -> float:
        costs = self.splits.training.coverage.costs
        return max(
            description_length(clause, costs) - description_length((base,) if base else (), costs), 0.0
        )

    def options(self, clauses: Sequence[Clause], base: Exists | None) -> list[Option]:
        """Leaves out any whose joins are too large for the sample."""
        clauses = [clause for clause in clauses if self.fits(clause)]
        if not clauses:
            return []
        table = self.splits.of_clauses(clauses)
        costs = np.array([self.cost(clause, base) for clause in clauses])
        gains, evidence = self.measures(table)
        figures = gains, evidence, costs, self._net(gains, evidence, costs)
        columns = np.stack([*figures, self._criterion.split_information(table)], axis=1).tolist()
        return [Option(clause, base, *column) for clause, column in zip(clauses, columns, strict=True)]

    def _net(self, gains: Floats, evidence: Floats, costs: Floats | float) -> Floats:
        """The gain, less the share of the evidence that the cost takes. If that is all, the bits lacking."""
        left = penalised(evidence, self.penalty * costs).round(6)
        digits, power = np.frexp(gains / np.maximum(evidence, 1e-9))
        return np.where(left > 0, left * np.ldexp(digits.round(7), power), left)  # rounded, so that ties tie

    def fits(self, clause: Clause) -> bool:
        try:
            self.splits.training.coverage.holds(clause)
        except TooLarge:
            return False
        return True


def extended(query: Clause, clause: Clause, base: Exists | None) -> Clause:
    """The query of the yes side. A refined join takes the place of the one that it refines."""
    return (*(condition for condition in query if condition != base), *clause)


def keeps(clause: Clause, base: Exists | None) -> bool:
    """Whether a question still says all that its base does, and so speaks of the same rows."""
    return bool(clause) and (base is None or any(_includes(condition, base) for condition in clause))


def _includes(condition: Condition, base: Condition) -> bool:
    if isinstance(condition, Exists) and isinstance(base, Exists) and not (condition.negated or base.negated):
        return condition.join == base.join and all(
            any(_includes(part, asked) for part in condition.body) for asked in base.body
        )
    return condition == base
