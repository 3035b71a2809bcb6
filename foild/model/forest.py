"""A model that predicts by a sum of trees: one tree, boosted trees, votes, or a Bayes net's tables."""

from collections import defaultdict
from dataclasses import dataclass

from foild.clauses.decision import Question, TreeSum, splits
from foild.clauses.tree import size
from foild.conditions import Clause
from foild.model.rules import Fitted
from foild.task.methods import METHODS, ModelForm

LEADING = 10  # the conditions of an ensemble that are shown, by default


@dataclass(frozen=True, kw_only=True)
class Forest(Fitted):
    """A model that predicts by `scores`. Its `rules` are for display: a tree's leaves, or top conditions."""

    scores: TreeSum

    @property
    def form(self) -> ModelForm | None:
        """None for a model file whose method this version does not know."""
        return METHODS[self.method].form if self.method in METHODS else None

    @property
    def is_tree(self) -> bool:
        return self.form is ModelForm.TREE

    def bodies(self) -> list[Clause]:
        return list(dict.fromkeys([*self.scores.clauses(), *super().bodies()]))

    def size(self) -> tuple[int, int]:
        clauses = self.scores.clauses()
        return len(self.rules if self.is_tree else clauses), sum(map(size, clauses))

    def importances(self) -> list[tuple[Question, float]]:
        """Each question's share of the loss that the splits saved, the greatest first."""
        gains: dict[Question, float] = defaultdict(float)
        for tree in self.scores.trees:
            for split in splits(tree):
                gains[split.question] += split.gain
        total = sum(gains.values())
        return sorted(((each, gain / total) for each, gain in gains.items() if gain > 0), key=lambda e: -e[1])
