"""Counting how a model does on labelled examples."""

import logging
import math
from collections import defaultdict
from dataclasses import replace

from foild.db.backend import Backend
from foild.model.forest import Forest
from foild.model.rules import Alike, Errors, Fitted, Trial
from foild.query.counting import count_overlap
from foild.query.examples import Examples
from foild.query.running.busy import measured_for_clauses
from foild.query.scores import Scores, graded, mean_errors

log = logging.getLogger("foild")


def trial_of(backend: Backend, examples: Examples, model: Fitted, which: str) -> Trial:
    """`which` names the examples in words."""
    log.info("Scoring the held-out examples")
    bodies = [rule.body for rule in model.rules]
    examples = measured_for_clauses(backend, examples, model.bodies())
    overlap = count_overlap(backend, examples, model.classes, bodies)
    covers = tuple(tuple(overlap.covered(index).tolist()) for index in range(len(bodies)))
    decides = tuple(map(tuple, overlap.in_order(range(len(bodies))).tolist()))
    trial = Trial(which, tuple(overlap.counts.sum(axis=0).tolist()), covers, decides)
    if isinstance(model, Forest) and any(trial.totals):
        return _with_scores(backend, examples, model, trial)
    return trial


def _with_scores(backend: Backend, examples: Examples, model: Forest, trial: Trial) -> Trial:
    """Add the scores of the forest itself to the counts of its rules."""
    classes = model.classes
    scores = Scores(backend.dialect, examples, model.scores, classes)
    if classes.numeric:
        absolute, squared = mean_errors(backend, scores)
        return replace(trial, errors=Errors(absolute, math.sqrt(squared)))
    counts: dict[tuple[tuple[float, ...], int], list[int]] = defaultdict(lambda: [0] * len(classes))
    for outputs, predicted, actual, count in graded(backend, scores, sum(trial.totals)):
        probabilities = (round(1 - outputs[0], 9), outputs[0]) if classes.binary else tuple(outputs)
        counts[probabilities, predicted][actual] += count
    return replace(trial, groups=tuple(Alike(*answer, tuple(each)) for answer, each in counts.items()))
