"""A scorecard: a few conditions with small whole points, whose total gives the estimate.

As in FasterRisk (Liu and others 2022), a sparse linear model is found first and then rounded.
"""

import logging
from dataclasses import replace

from foild.errors import InputError
from foild.learners.boosting.first import first_candidates
from foild.learners.boosting.losses import Loss, loss_for
from foild.learners.diagnostics import check_scale, limits_hint, on_few_examples, sample_warnings
from foild.learners.loss_choice import chosen_loss, refuse_loss_of_classes
from foild.learners.outcome import Learned, Report, counted_forest, uncounted_forest
from foild.learners.scorecard.points import in_points
from foild.learners.scorecard.selection import Selection
from foild.logic.losses import LossName
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.tuning.learners import Scorecard

log = logging.getLogger("foild")


def drawn_with_loss(problem: Problem) -> tuple[TrainingSet, Loss, LossName | None, list[str]]:
    """The sample, the loss, its name if the model must record it, and warnings."""
    if len(problem.classes) > 2:
        raise InputError(
            f'a scorecard has one total, and "{problem.space.target}" has {len(problem.classes)} classes.'
            " Name one with --positive, or use --method tree"
        )
    refuse_loss_of_classes(problem)
    log.info("Drawing a sample and following its joins")
    training = TrainingSet.draw(problem, roomy=True)
    check_scale(training)
    warnings = sample_warnings(training)
    name = None if training.targets is None else chosen_loss(problem, training.targets, fits_zeros=False)
    return training, loss_for(training, name), None if name == LossName.SQUARED else name, warnings


def learn(problem: Problem, report: Report) -> Learned:
    training, loss, name, warnings = drawn_with_loss(problem)
    selection = Selection(training, first_candidates(training, loss), loss)
    log.info("Choosing the lines")
    while len(selection.fit.lines) < (problem.task.max_rules or Scorecard.lines) and selection.add():
        if len(selection.fit.lines) == 1:
            report(uncounted_forest(problem, in_points(selection.fit, problem)))
    selection.revise()
    scores = replace(in_points(selection.fit, problem), loss=name)
    report(uncounted_forest(problem, scores))
    warnings += training.coverage.warnings()
    if scores.trees:
        warnings += on_few_examples(problem, "lines")
    else:
        warnings.append(
            "the scorecard has no line: no condition tells clearly more about the label than chance would."
            + limits_hint(problem)
        )
    return Learned(counted_forest(problem, scores, scores.clauses()), tuple(warnings))
