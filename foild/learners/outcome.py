"""What every learner shares: its progress reports, and the exact figures of its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import Link, TreeSum
from foild.conditions import Clause
from foild.model.forest import Forest
from foild.model.rules import Fitted, Rule, RuleList
from foild.query.counting import Overlap, count_overlap
from foild.query.labels import rounded
from foild.query.problem import Problem


@dataclass(frozen=True)
class Learned:
    model: Fitted
    warnings: tuple[str, ...] = ()


Report: TypeAlias = Callable[[Fitted], None]
"""Told of the model so far after each step. If the run is stopped, the last one is its result."""

Learner: TypeAlias = Callable[[Problem, Report], Learned]


def blank(problem: Problem) -> Fitted:
    """The model that knows only how common each class is, or the label's mean."""
    task, totals = problem.task, problem.totals
    shared = problem.space.target, problem.classes, (), totals, totals, task.method
    if problem.classes.numeric:
        return Forest(*shared, scores=TreeSum((problem.mean,), (), Link.IDENTITY))
    return RuleList(*shared)


def uncounted_forest(problem: Problem, scores: TreeSum) -> Forest:
    """A model to report on the way. It has no rules to show, and so needs no query."""
    totals = problem.totals
    target, method = problem.space.target, problem.task.method
    return Forest(target, problem.classes, (), totals, totals, method, scores=scores)


def most_important(problem: Problem, scores: TreeSum) -> list[Clause]:
    """The first clause of each question that gained anything, the most important first."""
    return [question.clauses[0] for question, _ in uncounted_forest(problem, scores).importances()]


def counted_forest(problem: Problem, scores: TreeSum, shown: Sequence[Clause]) -> Forest:
    """Count the clauses to show exactly. Each describes the class that it is most unusually rich in."""
    overlap = count_overlap(problem.backend, problem.examples, problem.classes, shown)
    *decided, otherwise = overlap.in_order(range(len(shown))).tolist()
    rules = []
    for index, body in enumerate(shown):
        covers = overlap.covered(index)
        excess = covers - covers.sum() * np.array(problem.totals) / sum(problem.totals)
        mean = None
        if overlap.sums is not None and covers.any():
            mean = rounded(overlap.sums[overlap.holds[:, index]].sum() / covers.sum())
        counts = tuple(covers.tolist()), tuple(decided[index])
        rules.append(Rule(body, int(excess.argmax()), *counts, mean=mean))
    return replace(uncounted_forest(problem, scores), rules=tuple(rules), otherwise=tuple(otherwise))


def counted(
    problem: Problem, rules: Sequence[tuple[Clause, int]], overlap: Overlap, order: Sequence[int]
) -> RuleList:
    """Make a model of the rules at `order`. Each is a body and its class; `overlap` counts them all."""
    *decided, otherwise = overlap.in_order(order).tolist()
    listed = tuple(
        Rule(*rules[index], tuple(overlap.covered(index).tolist()), tuple(counts))
        for index, counts in zip(order, decided, strict=True)
    )
    return RuleList(
        problem.space.target, problem.classes, listed, tuple(otherwise), problem.totals, problem.task.method
    )
