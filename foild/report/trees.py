"""All that is shown of a sum of trees: one tree row by row, or an ensemble's leading conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from foild.model.forest import Forest
from foild.render.audit import suspect_notes, suspects_in
from foild.render.claims import counted, percent
from foild.render.outline import Outline, ShownLeaf, outline, question_lines, tips
from foild.render.rates import doubts
from foild.render.scorecard import points_of, scorecard_paragraphs
from foild.render.summary import curve, figures_of, leading, method_in_words, noun
from foild.render.text import forest_paragraphs
from foild.report.figures import Line, Share, marked
from foild.task.methods import ModelForm

_MOST_SHOWN = 25


@dataclass(frozen=True)
class LeafBar:
    """A leaf. Its bar is the share of class 1, or of the class predicted; or its place among the numbers."""

    tip: ShownLeaf
    width: str
    stands_out: bool
    held_out: str


@dataclass(frozen=True)
class TreeRow:
    rails: tuple[bool, ...]  # for each question above the nearest, whether its no branch is still to come
    answer: str  # to the nearest question; empty for the root
    lines: list[Line]
    end: LeafBar | None


@dataclass(frozen=True)
class ConditionRow:
    lines: list[Line]
    importance: str
    width: str  # of its bar, against the most important
    direction: str = ""
    training: str = ""
    held_out: str = ""
    doubts: Sequence[str] = ()


def forest_view(model: Forest) -> dict[str, Any]:
    """Return what the page and a notebook show. A network is shown as it is printed."""
    printed = forest_paragraphs(model) if model.form is ModelForm.NETWORK else []
    rows = list(_rows(model)) if model.is_tree else []
    return {
        "printed": printed,
        "scorecard": "\n\n".join(scorecard_paragraphs(model)) if points_of(model) else "",
        "method": [] if printed else method_in_words(model),
        "noun": "question" if model.is_tree else noun(model),
        "rows": rows,
        "refers_up": any("some such" in line.parts[0] for row in rows for line in row.lines),
        "entries": [] if printed else _entries(model)[:_MOST_SHOWN],
        "clauses": len(model.scores.clauses()),
        "points": curve(model),
    }


def _rows(model: Forest) -> Iterator[TreeRow]:
    root = outline(model)
    ends = {tip.number: end for tip, end in zip(tips(root), _leaf_bars(model, list(tips(root))), strict=True)}

    def rows(node: Outline, rails: tuple[bool, ...], answer: str) -> Iterator[TreeRow]:
        if isinstance(node, ShownLeaf):
            yield TreeRow(rails, answer, [], ends[node.number])
            return
        yield TreeRow(rails, answer, marked(node.lines), None)
        below = (*rails, answer == "yes") if answer else ()
        yield from rows(node.yes, below, "yes")
        yield from rows(node.no, below, "no")

    return rows(root, (), "")


def _leaf_bars(model: Forest, leaves: list[ShownLeaf]) -> Iterator[LeafBar]:
    classes, trial = model.classes, model.held_out
    # Its rules are the leaves, so what they decide is what reaches each.
    tested = trial.decides if trial and len(trial.decides) == len(leaves) else [()] * len(leaves)
    values = [float(tip.value) for tip in leaves] if classes.numeric else [0.0]
    least, most = min(0, *values), max(values)
    for tip, held in zip(leaves, tested, strict=True):
        if classes.numeric:
            width = f"{100 * (float(tip.value) - least) / (most - least or 1):.1f}%"
            yield LeafBar(tip, width, True, counted(held[0], "example") if held else "")
            continue
        index = 1 if classes.binary else tip.predicted
        width = Share(tip.counts[index], sum(tip.counts)).width if tip.counts else f"{tip.probability:.1%}"
        share = Share(held[tip.predicted], sum(held)) if held else None
        figures = f"{share.part:,} of {share.whole:,} ({share})" if share and share.whole else "none"
        yield LeafBar(tip, width, tip.predicted == index, figures if share else "")


def _entries(model: Forest) -> list[ConditionRow]:
    importances = model.importances()
    greatest = importances[0][1] if importances else 1

    def bar(share: float | None) -> tuple[str, str]:
        return ("", "0") if share is None else (percent(share), f"{100 * share / greatest:.1f}%")

    if model.is_tree:
        return [
            ConditionRow(
                marked(question_lines(question, model.target)),
                *bar(share),
                doubts=suspect_notes(model, suspects_in(model, question.clauses)),
            )
            for question, share in importances
        ]
    tested = dict(zip(model.rules, model.held_out.covers, strict=True)) if model.held_out else {}
    return [
        ConditionRow(
            marked(each.lines),
            *bar(each.importance),
            each.direction,
            each.figures,
            figures_of(model, each.rule, tested[each.rule]) if each.rule and tested else "",
            doubts(model, each.rule) if each.rule else (),
        )
        for each in leading(model)
    ]
