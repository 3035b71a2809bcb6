"""A model's scores and curves, on its held-out and its training examples."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import leaves
from foild.conditions import Clause
from foild.model.forest import Forest
from foild.model.metrics import Outcomes
from foild.model.rules import Counts, Fitted, RuleList, Trial
from foild.render.outline import leaf_outputs, outline, tips
from foild.report.diagram import Point

Scores: TypeAlias = tuple[float | None, ...]
"""Accuracy, AUROC and AUPRC; or, of a number, MAE and RMSE."""
_CELLS = 600  # across a chart: finer than it is drawn


@dataclass(frozen=True)
class RuleTest:
    """The held-out counts of a rule, or of its counterparts in models that were learned for the test."""

    covers: Counts
    totals: Counts  # of the held-out examples that it was tried on
    found: int = 1  # the models that have it
    variants: tuple[Clause, ...] = ()  # its body in those of them where that differs


@dataclass(frozen=True)
class Findings:
    which: str  # the held-out examples, in words
    totals: Counts
    tested: Outcomes | None  # None for a numeric label
    scores: Scores
    rules: tuple[RuleTest, ...] = ()  # for a list of rules, as is `otherwise`
    otherwise: Counts = ()
    others: int = 0  # the models that were tested in this one's place; 0 if it was tested itself
    cut_short: bool = False  # whether the search of one of those was stopped early
    folds: Sequence[Mapping[str, float | None]] = ()

    @classmethod
    def of(cls, trials: Sequence[tuple[Fitted, Trial]]) -> "Findings":
        """The scores of one model on its held-out examples, or of several on theirs together."""
        which, totals = trials[0][1].which, summed([trial.totals for _, trial in trials])
        if errors := [(sum(trial.totals), trial.errors) for _, trial in trials if trial.errors]:
            absolute = sum(count * each.mae for count, each in errors) / totals[0]
            squared = sum(count * each.rmse**2 for count, each in errors) / totals[0]
            return cls(which, totals, None, (absolute, math.sqrt(squared)))
        tested = Outcomes.pooled([Outcomes.of_trial(*each) for each in trials])
        exact = trials[0][1].areas if len(trials) == 1 else None
        return cls(which, totals, tested, (tested.accuracy(), *exact) if exact else scores_of(tested))


def own_findings(model: Fitted) -> Findings | None:
    if (trial := model.held_out) is None:
        return None
    rules = tuple(RuleTest(covers, trial.totals) for covers in trial.covers)
    return replace(Findings.of([(model, trial)]), rules=rules, otherwise=trial.decides[-1])


def on_training(model: Fitted) -> Outcomes | None:
    """The training results, where the model's counts give them: for a rule list or one tree of classes."""
    if isinstance(model, RuleList):
        return Outcomes.of(model, [*(rule.decides for rule in model.rules), model.otherwise])
    assert isinstance(model, Forest)
    if model.classes.numeric or len(model.scores.trees) != 1:
        return None
    ends = list(tips(outline(model)))
    if not all(tip.counts for tip in ends) or summed([tip.counts for tip in ends]) != model.totals:
        return None
    outputs = np.array([leaf_outputs(model.scores, leaf) for leaf, _ in leaves(model.scores.trees[0])])
    return Outcomes(
        np.array([tip.counts for tip in ends], np.int64),
        (np.hstack([1 - outputs, outputs]) if model.classes.binary else outputs).round(9),
        np.array([tip.predicted for tip in ends]),
        model.classes.binary,
    )


def summed(counts: Sequence[Counts]) -> Counts:
    return tuple(map(sum, zip(*counts, strict=True)))


def scores_of(tested: Outcomes) -> Scores:
    auroc, auprc = tested.areas() or (None, None)
    return tested.accuracy() if tested.counts.any() else 0, auroc, auprc


@dataclass(frozen=True)
class Curve:
    """A precision-recall or ROC curve, as points in the unit square."""

    line: list[Point]
    marks: list[Point]  # one for each probability that the model gives
    area: float
    chance: tuple[float, float]  # the height of a random guess's line, at each end


@dataclass(frozen=True)
class Curves:
    precision_recall: Curve
    roc: Curve


def curves_of(tested: Outcomes, index: int) -> Curves | None:
    """One class against the rest. None unless the examples are of both."""
    if index not in tested.rankable():
        return None
    positives, negatives = tested.ranked(index)
    seen = positives + negatives > 0
    found, wrong = positives[seen].cumsum(), negatives[seen].cumsum()
    recall, precision = (found / found[-1]).tolist(), (found / (found + wrong)).tolist()
    # Drawn in steps, so that the area under the line is the average precision.
    steps = [(x, y) for span, y in zip(pairwise([0.0, *recall]), precision, strict=True) for x in span]
    roc = list(zip((wrong / wrong[-1]).tolist(), recall, strict=True))
    auroc, auprc = tested.areas_of(index)
    marks = list(zip(recall, precision, strict=True))
    precision_recall = Curve(_simplified(steps), marks, auprc, (precision[-1], precision[-1]))
    return Curves(precision_recall, Curve(_simplified([(0, 0), *roc]), roc, auroc, (0, 1)))


def _simplified(line: list[Point]) -> list[Point]:
    """Drop points that are too close to be drawn apart. Boosting gives one for each example."""
    if len(line) <= _CELLS:
        return line
    runs = groupby(line, key=lambda point: (int(point[0] * _CELLS), int(point[1] * _CELLS)))
    return [*(next(points) for _, points in runs), line[-1]]
