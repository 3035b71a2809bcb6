"""A scorecard that the user wrote. Its points stay; what a total means is fitted afresh."""

from dataclasses import replace

import numpy as np

from foild.errors import InputError
from foild.learners.boosting.first import first_candidates
from foild.learners.outcome import Learned, Report, counted_forest, uncounted_forest
from foild.learners.scorecard import drawn_with_loss
from foild.learners.scorecard.linear import Line, LinearFit, fitted_weights
from foild.learners.scorecard.points import Scale, as_trees, fitted_scale, rounded_points
from foild.learners.scorecard.selection import Selection
from foild.logic.arrays import Floats
from foild.query.problem import Problem
from foild.query.sampling import holds_in_sample
from foild.tuning.learners import Scorecard

_LEAST_STEP = 1e-6  # a scorecard's points are kept as multiples of its step, which must be positive


def learn_as_written(problem: Problem, report: Report) -> Learned:
    _refuse_repeats(problem)
    training, loss, name, warnings = drawn_with_loss(problem)
    masks = holds_in_sample(problem, training.rates.tolist(), [each.body for each in problem.written])
    lines = [Line(each.body, mask) for each, mask in zip(problem.written, masks, strict=True)]
    fit = LinearFit.of(loss, lines, len(training))
    if problem.task.extend:
        selection = Selection(training, first_candidates(training, loss), loss)
        selection.fit, most = fit, problem.task.max_rules or len(lines) + Scorecard.lines
        while len(selection.fit.lines) < most and selection.add():
            pass
        fit = selection.fit
        warnings += training.coverage.warnings()
    given = [each.points for each in problem.written] + [None] * (len(fit.lines) - len(lines))
    points, (base, step) = _points(fit, given)
    if step < _LEAST_STEP and fit.lines:
        warnings.append("a higher total does not go with a higher label here, so the points tell nothing")
        base, step = LinearFit.of(loss, (), len(training)).weights[0], _LEAST_STEP
    kept = [index for index, each in enumerate(points) if each or index < len(lines)]
    scores = replace(as_trees(fit, problem, points, (base, step), kept), loss=name)
    report(uncounted_forest(problem, scores))
    model = counted_forest(problem, scores, scores.clauses())
    idle = (each for each, rule in zip(problem.written, model.rules, strict=False) if not any(rule.covers))
    warnings += (f"{each.place}: the line holds for no example. Check its values" for each in idle)
    return Learned(model, tuple(warnings))


def _refuse_repeats(problem: Problem) -> None:
    first = {each.body: each for each in reversed(problem.written)}
    for each in problem.written:
        if first[each.body] is not each:
            raise InputError(f"{each.place}: this condition is also on an earlier line. Add their points up")


def _points(fit: LinearFit, given: list[int | None]) -> tuple[Floats, Scale]:
    """Missing points are fitted on the scale that the given ones set."""
    if not fit.lines:
        return np.zeros(0), (fit.weights[0], 0.0)
    points, missing = (
        np.array([each or 0 for each in given], float),
        np.array([each is None for each in given]),
    )
    if not points.any():
        fitted, scale = rounded_points(fit)
        return (
            (fitted, scale) if missing.all() else (fitted * missing, fitted_scale(fit, fitted * missing, 1))
        )
    guess, holds = 1 / float(np.abs(points).max()), fit.design[1:]
    if missing.any():
        design = np.array([fit.design[0], points @ holds * guess, *holds[missing]])
        _, slope, *weights = fitted_weights(
            fit.loss, design, np.append(fit.weights[0], np.zeros(len(design) - 1))
        )
        most = max(Scorecard.most_points, 2 / guess)
        points[missing] = np.round(np.array(weights) / max(slope * guess, _LEAST_STEP)).clip(-most, most)
    return points, fitted_scale(fit, points, guess)
