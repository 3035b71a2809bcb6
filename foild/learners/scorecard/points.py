"""Rounding a linear model's weights to small whole points."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.clauses.tree import quantity_of, threshold_addresses, threshold_at
from foild.learners.boosting.losses import shift_to_the_median
from foild.learners.scorecard.linear import LinearFit, error_of, fitted_weights
from foild.logic.arrays import Floats
from foild.query.problem import Problem
from foild.tuning.learners import Scorecard

_DIGITS = 6

Scale: TypeAlias = tuple[float, float]
"""The score of no points, and of each one."""


def in_points(fit: LinearFit, problem: Problem) -> TreeSum:
    """One tree of one question for each line. The lines that matter most come first, each with its bands."""
    points, scale = rounded_points(fit) if fit.lines else (np.zeros(0), (fit.weights[0], 0))
    spreads = _spreads(fit, points)
    quantities = [quantity_of(line.clause) for line in fit.lines]

    def place(index: int) -> tuple[float, int, list[float]]:
        clause, quantity = fit.lines[index].clause, quantities[index]
        together = sum(spread for spread, each in zip(spreads, quantities, strict=True) if each == quantity)
        bounds = (threshold_at(clause, address).threshold for address in threshold_addresses(clause))
        return -round(together, 6), quantities.index(quantity), [bound[1] for bound in bounds if bound]

    return as_trees(fit, problem, points, scale, sorted(np.flatnonzero(points).tolist(), key=place))


def as_trees(fit: LinearFit, problem: Problem, points: Floats, scale: Scale, order: Iterable[int]) -> TreeSum:
    (base, step), (unit, shift), spreads = scale, fit.loss.units(), _spreads(fit, points)
    point = _significant(step * unit)
    trees = tuple(
        Split(
            Question((fit.lines[index].clause,)),
            Leaf((_significant(points[index] * point, 12),)),
            Leaf((0.0,)),
            _significant(spreads[index]),
        )
        for index in order
    )
    start = float(base * unit + shift[0])
    places = _DIGITS - 1 - math.floor(math.log10(unit))
    if not trees and fit.loss.link == Link.IDENTITY and not problem.task.loss:
        start = problem.mean
    return TreeSum((round(start, places),), trees, fit.loss.link, point=point if trees else 0.0)


def fitted_scale(fit: LinearFit, points: Floats, step: float) -> Scale:
    """The scale that suits these points best. `step` is a first guess at its second part."""
    design = np.array([fit.design[0], points @ fit.design[1:] * step])
    base, slope = fitted_weights(fit.loss, design, np.array([fit.weights[0], 1.0]))
    base += shift_to_the_median(fit.loss, (base + slope * design[1])[:, None], np.ones(design.shape[1], bool))
    return float(base), float(slope) * step


def _spreads(fit: LinearFit, points: Floats) -> Floats:
    return np.asarray(points**2 * fit.design[1:].var(axis=1))


def rounded_points(fit: LinearFit) -> tuple[Floats, Scale]:
    """The smallest points that fit nearly as well as any."""
    weights, holds = fit.weights[1:], fit.design[1:]
    largest, tried = float(np.abs(weights).max()) or 1.0, []
    for most in range(1, Scorecard.most_points + 1):
        points = np.round(weights / largest * most)
        base, step = fitted_scale(fit, points, largest / most)
        error = error_of(fit.loss, base + step * (points @ holds))
        tried.append((error, points * np.sign(step), (base, abs(step))))
    least = min(error for error, _, _ in tried)
    constant = LinearFit.of(fit.loss, (), holds.shape[1]).error
    tolerated = least + Scorecard.lost_by_rounding * max(constant - least, 0)
    return next((points, line) for error, points, line in tried if error <= tolerated)


def _significant(value: float, digits: int = _DIGITS - 1) -> float:
    return float(f"{value:.{digits}g}")
