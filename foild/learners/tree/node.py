"""One node of a tree: its splitter, and the questions that it has scored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foild.conditions import Exists
from foild.conditions.base import Clause, Condition, description_length
from foild.learners.loss_choice import stabilised
from foild.logic.arrays import Floats
from foild.scoring.criterion import Entropy, Impurity, SquaredError
from foild.scoring.dependence import Witnessed
from foild.scoring.in_memory import InMemoryScorer
from foild.scoring.scorer import Scorer
from foild.scoring.splitter import ScoredSplit, Splitter
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Tree

# A sum takes one pass for each binary digit. Whole numbers also add up alike in any order.
_LABEL_STEPS = 2**12 - 1
_RANK_STEPS = 2**5 - 1


@dataclass(frozen=True)
class NodeSplit(ScoredSplit):
    """A question. If it refines a join from further up, `base`, it repeats that join with more in it."""

    base: Exists | None
    split_information: float


class NodeSplitter(Splitter):
    criterion: Impurity

    def __init__(self, training: TrainingSet, penalty: float, exact: bool = False) -> None:
        """With `exact`, classes are counted in the database."""
        self.training = training
        if training.targets is None:
            scorer = training.class_scorer(range(len(training.rates)), exact)
            weights = np.ones(len(training.rates)) if exact else 1 / training.rates
            criterion: Impurity = Entropy(scorer.of_clauses([()])[:, 0], weights)
        else:
            scorer, criterion = _for_a_number(
                training, stabilised(training.problem.task.loss, training.targets)[training.active]
            )
        dependence = training.dependence(int(training.sampled().argmax()))
        scale = float(criterion.sizes(criterion.total)) / max(int(training.active.sum()), 1)
        witnessed = Witnessed(dependence, training.active, scale) if dependence else None
        super().__init__(training.coverage, scorer, criterion, penalty, witnessed)

    def extra_cost(self, clause: Clause, base: Exists | None) -> float:
        costs = self.training.coverage.costs
        return description_length(clause, costs) - description_length((base,) if base else (), costs)

    def questions(self, clauses: Sequence[Clause], base: Exists | None) -> list[NodeSplit]:
        """Score the clauses, leaving out any whose joins are too large for the sample."""
        if not (clauses := list(filter(self.training.coverage.fits, clauses))):
            return []
        histogram = self.scorer.of_clauses(clauses)
        costs = np.maximum([self.extra_cost(clause, base) for clause in clauses], 0)
        information = self.criterion.split_information(histogram)
        pairs = zip(self.scored(clauses, histogram, costs), information, strict=True)
        return [NodeSplit(**vars(split), base=base, split_information=float(bits)) for split, bits in pairs]


def _for_a_number(training: TrainingSet, labels: Floats) -> tuple[Scorer, Impurity]:
    """Each example's statistics are 1, its label and its label's rank, the last two in whole steps."""
    ordered = np.sort(labels)
    outliers = min(Tree.most_outliers, int(Tree.outlying_share * len(labels)))
    low, high = float(ordered[outliers]), float(ordered[-1 - outliers])
    step = (high - low) / _LABEL_STEPS or 1.0
    ranks = (np.searchsorted(ordered, labels) + np.searchsorted(ordered, labels, side="right")) / 2
    statistics = np.zeros((3, len(training)), np.int64)
    statistics[:, training.active] = np.round(
        [np.ones(len(labels)), (labels.clip(low, high) - low) / step, ranks / len(labels) * _RANK_STEPS]
    )
    total = statistics.sum(axis=1).astype(np.float64)
    spread = (statistics**2).sum(axis=1) - total**2 / len(labels)
    criterion = SquaredError(total, (float(spread[1]), float(spread[2])), step**2 / float(training.rates[0]))
    return InMemoryScorer(training.coverage, statistics, training.active), criterion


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
