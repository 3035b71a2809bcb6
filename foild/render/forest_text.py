"""A sum of trees as people read it: one tree in full, and of an ensemble a summary."""

from collections.abc import Iterator

from foild.model.forest import Forest
from foild.render.claims import headed, percent
from foild.render.outline import Fork, Outline, Tip, outline
from foild.render.summary import Leading, Point, curve, leading, method_in_words, noun, title
from foild.task.methods import Form

_MOST_PRINTED = 15


def forest_paragraphs(model: Forest) -> list[str]:
    if model.form is Form.NETWORK:
        from foild.model.network.program import Network
        from foild.render.network_text import network_paragraphs

        assert isinstance(model, Network)
        return network_paragraphs(model)
    paragraphs = ["\n".join([title(model), *method_in_words(model)])]
    if model.is_tree:
        return [*paragraphs, "\n".join(_tree_lines(outline(model)))]
    if points := curve(model):
        paragraphs.append("\n".join(_curve_lines(points)))
    if shown := leading(model)[:_MOST_PRINTED]:
        paragraphs.append(_introduction(model, shown))
    return paragraphs + list(map(leading_paragraph, shown))


def leading_paragraph(shown: Leading) -> str:
    importance = "" if shown.importance is None else f"  importance {percent(shown.importance)}"
    figures = ": ".join(filter(None, [shown.direction, shown.figures]))
    return "\n".join([headed(shown.heading + importance, figures), *(f"  {line}" for line in shown.lines)])


def _introduction(model: Forest, shown: list[Leading]) -> str:
    every = len(shown) >= len(model.scores.clauses())
    which = f"{'Its' if every else 'The leading'} {noun(model)}{'s' * (len(shown) > 1)}"
    return which + (", with the training examples for which each holds:" if shown[0].rule else ":")


def _tree_lines(root: Outline) -> list[str]:
    if isinstance(root, Tip):
        return [headed(f"Always {root.verdict}", root.figures)]
    rows = list(_rows(root, "", ""))
    width = max(len(text) for text, figures in rows if figures is not None)
    return [text if figures is None else f"{text:<{width}}    {figures}".rstrip() for text, figures in rows]


def _rows(node: Outline, first: str, rest: str) -> Iterator[tuple[str, str | None]]:
    """Each line, with a leaf's figures. `first` leads the first line, and `rest` those below it."""
    if isinstance(node, Tip):
        yield f"{first}→ {node.verdict}", node.figures
        return
    yield from ((line, None) for line in _question(node, first, rest))
    yield from _rows(node.yes, f"{rest}├─ yes: ", f"{rest}│  ")
    yield from _rows(node.no, f"{rest}└─ no:  ", f"{rest}   ")


def _question(fork: Fork, first: str, rest: str) -> list[str]:
    margin = f"{rest}│".ljust(len(first)) if first else ""
    lines = [first + fork.lines[0], *(margin + line for line in fork.lines[1:])]
    return [*lines[:-1], f"{lines[-1]}?"]


def _curve_lines(points: list[Point]) -> Iterator[str]:
    yield "Its curve on the training examples. To take another point, learn with --recall."
    yield "  recall  precision  examples  probability"
    for point in points:
        yield (
            f"  {percent(point.recall):>6}  {percent(point.precision):>9}  {point.covered:>8,}"
            f"  {point.probability:>11.3f}{'  ← taken' * point.taken}"
        )
