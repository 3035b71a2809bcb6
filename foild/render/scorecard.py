"""A scorecard as people read it: its lines with their points, and a table from the total to the estimate."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from foild.clauses.decision import Leaf, Split
from foild.clauses.tree import quantity_of, walk
from foild.conditions import Aggregate, Clause, Exists, Measured, Test
from foild.logic.target import Target
from foild.logic.terms import Function, Op, Wording
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.render.claims import amount, class_values, percent, subject
from foild.render.sentences import clause_text
from foild.syntax.english import EnglishScope, days, number, percentage, possessive

_BOUNDS = {Op.GT: "over {}", Op.GE: "{} or more", Op.LT: "under {}", Op.LE: "{} or less"}
_MOST_TOTALS = 11
_WIDEST = 84  # of the words before the points; a longer line stands on its own


@dataclass(frozen=True)
class ScoreLine:
    clause: Clause
    points: int
    heading: str  # its condition; or its quantity, which only the first of several bands names
    band: str = ""


def points_of(model: Fitted) -> dict[Clause, int]:
    """Empty for a model that is no scorecard."""
    if not isinstance(model, Forest):
        return {}
    scores = model.scores
    return {
        tree.question.clauses[0]: round(tree.yes.values[0] / scores.point)
        for tree in scores.trees
        if scores.point and isinstance(tree, Split) and isinstance(tree.yes, Leaf)
    }


def total_of(model: Forest, holding: Collection[Clause]) -> int:
    return sum(points for clause, points in points_of(model).items() if clause in holding)


def score_lines(model: Forest) -> Iterator[ScoreLine]:
    for _, group in groupby(points_of(model).items(), lambda each: quantity_of(each[0])):
        together = list(group)
        bands = [_as_band(clause, model.target) for clause, _ in together]
        for place, ((clause, points), band) in enumerate(zip(together, bands, strict=True)):
            if band and len(together) > 1:
                yield ScoreLine(clause, points, "" if place else band[0], band[1])
            else:
                yield ScoreLine(clause, points, clause_text(clause, model.target))


def totals_table(model: Forest) -> tuple[str, list[tuple[int, str]]]:
    """What is estimated, and the estimate at some totals from the least to the greatest."""
    scores, points = model.scores, points_of(model).values()
    low, high = sum(min(each, 0) for each in points), sum(max(each, 0) for each in points)
    step = max(math.ceil((high - low) / (_MOST_TOTALS - 1)), 1)
    totals = range(-(-low // step) * step, high + 1, step)
    estimates = scores.linked(scores.base[0] + scores.point * np.array(totals, float)[:, None])[:, 0].tolist()
    if model.classes.numeric:
        name, shown = scores.loss.estimates if scores.loss else "mean", [amount(each) for each in estimates]
    else:
        name, shown = class_values(model, 1), list(map(percent, estimates))
    return name, list(zip(totals, shown, strict=True))


def scorecard_paragraphs(model: Forest) -> list[str]:
    lines = list(score_lines(model))
    indent = min(max((len(each.heading) for each in lines if each.band), default=0), _WIDEST - 20) + 4
    texts = [f"Scorecard for {subject(model)}"]
    for line in lines:
        is_long = line.band and len(line.heading) + 4 > indent
        head = (
            f"{line.heading}\n  {'':<{indent}}" if is_long else line.heading.ljust(indent * bool(line.band))
        )
        texts.append(f"  {head}{line.band}")
    ends = [text.rpartition("\n")[2] for text in texts]
    width = max(len(end) for end in ends if len(end) <= _WIDEST or end is ends[0]) + 2
    points = ["points", *(f"{line.points:+}" for line in lines)]
    rows = [
        text + (" " * (width - len(end)) if len(end) < width else "\n" + " " * width) + f"{each:>6}"
        for text, end, each in zip(texts, ends, points, strict=True)
    ]
    name, table = totals_table(model)
    label, cell = max(len(name), len("points")), max(len(each) for _, each in table) + 3
    totals = f"  {'points':<{label}}" + "".join(f"{total:>{cell}}" for total, _ in table)
    return ["\n".join(rows), f"{totals}\n  {name:<{label}}" + "".join(f"{each:>{cell}}" for _, each in table)]


def _as_band(clause: Clause, target: Target) -> tuple[str, str] | None:
    """The quantity and the bound of a threshold on an aggregate, or on a column of one row."""
    *outer, last = (condition for _, condition in walk(clause))
    scope, owner = EnglishScope.of(target), "it"
    for each in outer:
        if not isinstance(each, Exists) or each.negated or each.join.wording != Wording.PARENT:
            return None
        owner = scope.parent(owner, each.join)
    if not isinstance(last, Measured | Test) or not last.threshold or len(clause) > 1:
        return None
    op, value = last.threshold
    if isinstance(last, Test):
        quantity = last.noun_phrase(possessive(owner), scope)
        return quantity if outer else quantity.removeprefix("its "), _BOUNDS[op].format(
            last.constant_words(value)
        )
    words = {Function.SINCE: days(value), Function.SHARE: percentage(value)}
    bound = words.get(last.measure.function) if isinstance(last, Aggregate) else None
    name = last.noun_phrase(scope)
    return (name.removeprefix("the "), _BOUNDS[op].format(bound or number(value))) if name else None
