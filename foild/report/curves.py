"""Precision-recall and ROC curves, as points in the unit square."""

from dataclasses import dataclass
from itertools import groupby

from foild.model.metrics import Tested
from foild.report.shapes import Point

_CELLS = 600  # across a chart: finer than it is drawn


@dataclass(frozen=True)
class Curve:
    line: list[Point]
    marks: list[Point]  # one for each probability that the model gives
    area: float
    chance: tuple[float, float]  # the height of a blind guess's line, at each end


@dataclass(frozen=True)
class Curves:
    precision_recall: Curve
    roc: Curve


def curves_of(tested: Tested, index: int) -> Curves | None:
    """One class against the rest. None unless the examples are of both."""
    if index not in tested.rankable():
        return None
    positives, negatives = tested.ranked(index)
    seen = positives + negatives > 0
    found, wrong = positives[seen].cumsum(), negatives[seen].cumsum()
    recall, precision = (found / found[-1]).tolist(), (found / (found + wrong)).tolist()
    # Drawn in steps, so that the area under the line is the average precision.
    steps = [
        point
        for before, after, height in zip([0.0, *recall], recall, precision, strict=False)
        for point in ((before, height), (after, height))
    ]
    roc = list(zip((wrong / wrong[-1]).tolist(), recall, strict=True))
    auroc, auprc = tested.areas_of(index)
    return Curves(
        Curve(
            _thinned(steps), list(zip(recall, precision, strict=True)), auprc, (precision[-1], precision[-1])
        ),
        Curve(_thinned([(0, 0), *roc]), roc, auroc, (0, 1)),
    )


def _thinned(line: list[Point]) -> list[Point]:
    """Boosting gives each example its own probability, and so a point."""
    if len(line) <= _CELLS:
        return line
    runs = groupby(line, key=lambda point: (int(point[0] * _CELLS), int(point[1] * _CELLS)))
    return [*(next(points) for _, points in runs), line[-1]]
