"""Rounding a linear model's weights to small whole points."""

import math

import numpy as np

from foild.clauses.decision import Leaf, Link, Question, Split, TreeSum
from foild.clauses.tree import quantity_of, threshold_addresses, threshold_at
from foild.learners.boosting.losses import shift_to_the_median
from foild.learners.scorecard.linear import LinearFit, error_of, fitted_weights
from foild.logic.arrays import Floats
from foild.query.problem import Problem
from foild.tuning.learners import Scorecard

_DIGITS = 6


def in_points(fit: LinearFit, problem: Problem) -> TreeSum:
    """One tree of one question for each line. The lines that matter most come first, each with its bands."""
    points, (base, step) = _rounded(fit) if fit.lines else (np.zeros(0), (fit.weights[0], 0))
    unit, shift = fit.loss.units()
    point = _significant(step * unit)
    spreads = points**2 * fit.design[1:].var(axis=1)
    quantities = [quantity_of(line.clause) for line in fit.lines]

    def place(index: int) -> tuple[float, int, list[float]]:
        clause, quantity = fit.lines[index].clause, quantities[index]
        together = sum(spread for spread, each in zip(spreads, quantities, strict=True) if each == quantity)
        bounds = (threshold_at(clause, address).threshold for address in threshold_addresses(clause))
        return -round(together, 6), quantities.index(quantity), [bound[1] for bound in bounds if bound]

    trees = tuple(
        Split(
            Question((fit.lines[index].clause,)),
            Leaf((_significant(points[index] * point, 12),)),
            Leaf((0.0,)),
            _significant(spreads[index]),
        )
        for index in sorted(np.flatnonzero(points).tolist(), key=place)
    )
    start = float(base * unit + shift[0])
    places = _DIGITS - 1 - math.floor(math.log10(unit))
    if not trees and fit.loss.link == Link.IDENTITY and not problem.task.loss:
        start = problem.mean
    return TreeSum((round(start, places),), trees, fit.loss.link, point=point if trees else 0.0)


def _rounded(fit: LinearFit) -> tuple[Floats, tuple[float, float]]:
    """The smallest points that fit nearly as well as any; then the score of no points, and of each one."""
    weights, holds = fit.weights[1:], fit.design[1:]
    largest, tried = float(np.abs(weights).max()) or 1.0, []
    for most in range(1, Scorecard.most_points + 1):
        points = np.round(weights / largest * most)
        design = np.array([fit.design[0], points @ holds * (largest / most)])
        base, slope = fitted_weights(fit.loss, design, np.array([fit.weights[0], 1.0]))
        base += shift_to_the_median(
            fit.loss, (base + slope * design[1])[:, None], np.ones(holds.shape[1], bool)
        )
        error = error_of(fit.loss, base + slope * design[1])
        tried.append((error, points * np.sign(slope), (float(base), abs(float(slope)) * largest / most)))
    least = min(error for error, _, _ in tried)
    constant = LinearFit.of(fit.loss, (), holds.shape[1]).error
    tolerated = least + Scorecard.lost_by_rounding * max(constant - least, 0)
    return next((points, line) for error, points, line in tried if error <= tolerated)


def _significant(value: float, digits: int = _DIGITS - 1) -> float:
    return float(f"{value:.{digits}g}")
