"""Scoring a sum of trees on labelled examples, in the database."""

import math
from collections import defaultdict
from dataclasses import replace

from foild.db.backend import Backend
from foild.model.forest import Forest
from foild.model.rules import Alike, Errors, Trial
from foild.query.examples import Examples
from foild.query.scores import Scores, graded, mean_errors


def tried_forest(backend: Backend, examples: Examples, model: Forest, trial: Trial) -> Trial:
    """Add how the model itself fares to a trial of its rules."""
    scores = Scores(backend.dialect, examples, model.scores, model.classes)
    if model.classes.numeric:
        absolute, squared = mean_errors(backend, scores)
        return replace(trial, errors=Errors(absolute, math.sqrt(squared)))
    counts: dict[tuple[tuple[float, ...], int], list[int]] = defaultdict(lambda: [0] * len(model.classes))
    for outputs, predicted, actual, number in graded(backend, scores, sum(trial.totals)):
        probabilities = (round(1 - outputs[0], 9), outputs[0]) if model.classes.binary else tuple(outputs)
        counts[probabilities, predicted][actual] += number
    return replace(trial, groups=tuple(Alike(*answer, tuple(each)) for answer, each in counts.items()))
