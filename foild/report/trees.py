"""All that is shown of a sum of trees: one tree row by row, or an ensemble's leading conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from foild.model.forest import Forest
from foild.render.claims import counted, percent
from foild.render.forest_text import forest_paragraphs
from foild.render.outline import Outline, Tip, outline, question_lines, tips
from foild.render.summary import curve, figures_of, leading, method_in_words, noun
from foild.report.figures import Line, Share, marked
from foild.task.methods import Form

_MOST_SHOWN = 25


@dataclass(frozen=True)
class End:
    """A leaf. Its bar is the share of class 1, or of the class predicted; or its place among the numbers."""

    tip: Tip
    width: str
    stands_out: bool
    held_out: str


@dataclass(frozen=True)
class Row:
    rails: tuple[bool, ...]  # for each question above the nearest, whether its no branch is still to come
    answer: str  # to the nearest question; empty for the root
    lines: list[Line]
    end: End | None


@dataclass(frozen=True)
class Entry:
    lines: list[Line]
    importance: str
    width: str  # of its bar, against the most important
    direction: str = ""
    training: str = ""
    held_out: str = ""


def forest_view(model: Forest) -> dict[str, Any]:
    """For the page and for a notebook. A network is shown as it is printed."""
    printed = forest_paragraphs(model) if model.form is Form.NETWORK else []
    rows = list(_rows(model)) if model.is_tree else []
    return {
        "printed": printed,
        "method": [] if printed else method_in_words(model),
        "noun": "question" if model.is_tree else noun(model),
        "rows": rows,
        "refers_up": any("some such" in line.parts[0] for row in rows for line in row.lines),
        "entries": [] if printed else _entries(model)[:_MOST_SHOWN],
        "clauses": len(model.scores.clauses()),
        "points": curve(model),
    }


def _rows(model: Forest) -> Iterator[Row]:
    root = outline(model)
    ends = {tip.number: end for tip, end in zip(tips(root), _ends(model, list(tips(root))), strict=True)}

    def rows(node: Outline, rails: tuple[bool, ...], answer: str) -> Iterator[Row]:
        if isinstance(node, Tip):
            yield Row(rails, answer, [], ends[node.number])
            return
        yield Row(rails, answer, marked(node.lines), None)
        below = (*rails, answer == "yes") if answer else ()
        yield from rows(node.yes, below, "yes")
        yield from rows(node.no, below, "no")

    return rows(root, (), "")


def _ends(model: Forest, leaves: list[Tip]) -> Iterator[End]:
    classes, trial = model.classes, model.held_out
    # Its rules are the leaves, so what they decide is what reaches each.
    tested = trial.decides if trial and len(trial.decides) == len(leaves) else [()] * len(leaves)
    values = [float(tip.value) for tip in leaves] if classes.numeric else [0.0]
    least, most = min(0, *values), max(values)
    for tip, held in zip(leaves, tested, strict=True):
        if classes.numeric:
            width = f"{100 * (float(tip.value) - least) / (most - least or 1):.1f}%"
            yield End(tip, width, True, counted(held[0], "example") if held else "")
            continue
        index = 1 if classes.binary else tip.predicted
        width = Share(tip.counts[index], sum(tip.counts)).width if tip.counts else f"{tip.probability:.1%}"
        share = Share(held[tip.predicted], sum(held)) if held else None
        figures = (
            "" if not share else f"{share.part:,} of {share.whole:,} ({share})" if share.whole else "none"
        )
        yield End(tip, width, tip.predicted == index, figures)


def _entries(model: Forest) -> list[Entry]:
    importances = model.importances()
    greatest = importances[0][1] if importances else 1

    def bar(share: float | None) -> tuple[str, str]:
        return ("", "0") if share is None else (percent(share), f"{100 * share / greatest:.1f}%")

    if model.is_tree:
        return [Entry(marked(question_lines(each, model.target)), *bar(share)) for each, share in importances]
    tested = dict(zip(model.rules, model.held_out.covers, strict=True)) if model.held_out else {}
    return [
        Entry(
            marked(each.lines),
            *bar(each.importance),
            each.direction,
            each.figures,
            figures_of(model, each.rule, tested[each.rule]) if each.rule and tested else "",
        )
        for each in leading(model)
    ]
