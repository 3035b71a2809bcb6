"""Examples grouped by the clauses that hold for them. Every ensemble fits its numbers to such counts."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.clauses.decision import Leaf, Link, Node, Question, Split, TreeSum
from foild.conditions import Clause
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.evidence import entropy
from foild.query.counting import count_overlap
from foild.query.problem import Problem
from foild.query.subsampling import subsampled
from foild.scoring.training_set import TrainingSet
from foild.tuning.costs import Splitting
from foild.tuning.variants import Ensembles

_DIGITS = 9

log = logging.getLogger("foild")


@dataclass(frozen=True)
class Patterns:
    holds: dict[Clause, Mask]  # by pattern
    counts: Floats  # pattern by class
    scale: Floats  # for each class, the real examples per counted one

    @classmethod
    def of_sample(cls, training: TrainingSet, clauses: Sequence[Clause]) -> "Patterns":
        """Read the patterns from the sample, with no query. Each example is a pattern."""
        holds = {each: training.coverage.holds(each) for each in clauses}
        return cls._scaled(training.problem, holds, np.eye(len(training.problem.classes))[training.classes])

    @classmethod
    def of_tables(cls, problem: Problem, clauses: Sequence[Clause]) -> "Patterns":
        """Count the patterns by one grouped query. Large classes are subsampled."""
        log.info("Counting the rules in the tables")
        clauses = list(dict.fromkeys(clauses))
        examples = problem.examples
        if sum(problem.totals) > Ensembles.most_counted:
            examples = subsampled(problem, Ensembles.most_counted // len(problem.classes))
        overlap = count_overlap(problem.backend, examples, problem.classes, clauses)
        holds = dict(zip(clauses, np.ascontiguousarray(overlap.holds.T), strict=True))
        return cls._scaled(problem, holds, overlap.counts.astype(np.float64))

    @classmethod
    def _scaled(cls, problem: Problem, holds: dict[Clause, Mask], counts: Floats) -> "Patterns":
        """A fold may lack a class, whose scale is then 1."""
        return cls(holds, counts, np.maximum(problem.totals, 1) / np.maximum(counts.sum(axis=0), 1))

    @property
    def weights(self) -> Floats:
        """The real examples of each pattern, by class."""
        return self.counts * self.scale

    def truth(self, clause: Clause) -> Mask:
        return self.holds[clause] if clause else np.ones(len(self.counts), bool)

    def first(self, questions: Sequence[Question]) -> Indices:
        """For each pattern, the place of the first question answered yes; past the end for none."""
        places = np.full(len(self.counts), len(questions))
        for place in reversed(range(len(questions))):
            places[questions[place].answers(self.truth)] = place
        return places

    def grouped(self, groups: Indices, size: int) -> Floats:
        """The counts of each group of patterns, by class."""
        return np.column_stack([np.bincount(groups, each, size) for each in self.counts.T]).astype(np.float64)

    def probabilities(self, counts: Floats) -> Floats:
        """Each group's share of each class, smoothed towards the base rate as a rule's precision is."""
        totals = self.counts.sum(axis=0)
        real = (counts + Splitting.prior_weight * totals / totals.sum()) * self.scale
        return np.asarray(real / real.sum(axis=-1, keepdims=True))

    def with_gains(self, node: Node, among: Mask | None = None) -> Node:
        """Return the tree with each split's information gain, in bits, filled in."""
        if isinstance(node, Leaf):
            return node
        among = self.truth(()) if among is None else among
        answers = node.question.answers(self.truth)
        yes, no = among & answers, among & ~answers
        parts = np.stack([yes @ self.counts, no @ self.counts]) * self.scale
        gain = round(max(entropy(parts.sum(axis=0)) - entropy(parts), 0), 4)
        return Split(node.question, self.with_gains(node.yes, yes), self.with_gains(node.no, no), gain)

    def sum_of(self, trees: Iterable[Node], binary: bool) -> TreeSum:
        """The model whose probabilities are the sums of these trees' leaves."""
        base = leaf_of(np.zeros(len(self.scale)), binary).values
        return TreeSum(base, tuple(map(self.with_gains, trees)), Link.IDENTITY)

    def with_best_threshold(self, model: TreeSum) -> TreeSum:
        """Set the threshold that makes the fewest errors here; of several, the nearest to a half."""
        if len(model.base) > 1:
            return model
        # Engines differ in the last digits of a sum, so a threshold stays clear of every score.
        scores, level = np.unique(model.linked(model.sums(self.truth))[:, 0].round(7), return_inverse=True)
        below = np.vstack([[0, 0], self.grouped(level, len(scores)).cumsum(axis=0)]) * self.scale
        errors = (below[:, 1] + below[-1, 0] - below[:, 0]).round(6)
        edges = np.array([0, *scores, 1])
        thresholds = (edges[:-1] + edges[1:]) / 2
        thresholds[(edges[:-1] < 0.5) & (edges[1:] > 0.5)] = 0.5
        errors[edges[:-1] == edges[1:]] = np.inf
        best = np.lexsort((abs(thresholds - 0.5), errors))[0]
        return replace(model, threshold=round(float(thresholds[best]), _DIGITS))


def leaf_of(by_class: Floats, binary: bool) -> Leaf:
    """A leaf with a value for each class; of two classes, only class 1's."""
    return Leaf(tuple(by_class[int(binary) :].round(_DIGITS).tolist()))


def listed(questions: Sequence[Question], outcomes: Sequence[Node]) -> Node:
    """A decision list. It has an outcome for each question, and a last one for when none is answered yes."""
    node = outcomes[-1]
    for question, outcome in zip(reversed(questions), reversed(outcomes[:-1]), strict=True):
        node = Split(question, outcome, node)
    return node


def asking(clauses: Sequence[Clause]) -> list[Question]:
    return [Question((clause,)) for clause in clauses]
