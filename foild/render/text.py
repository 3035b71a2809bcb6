"""A model as people read it: its rules, its one tree in full, or a summary of its ensemble."""

from collections.abc import Iterable, Iterator

from foild.conditions.base import uses_cutoff
from foild.model.forest import Forest
from foild.model.rules import Fitted, Rule, RuleList
from foild.render.audit import suspect_notes, suspects_in
from foild.render.claims import base_rate, claim, correct, headed, percent
from foild.render.outline import Outline, ShownLeaf, ShownSplit, outline
from foild.render.question import question_lines
from foild.render.rates import doubts, heading, rate_note
from foild.render.scorecard import points_of, scorecard_paragraphs
from foild.render.sentences import clause_lines, clause_text
from foild.render.summary import Leading, Point, curve, leading, method_in_words, noun, title
from foild.syntax.english import visible
from foild.task.methods import ModelForm

_MOST_PRINTED = 15
_UNDATED = "An undated row counts only if the dated rows that it refers to are before the cut-off."


def model_text(model: Fitted) -> str:
    if isinstance(model, Forest):
        paragraphs, found = forest_paragraphs(model), "this is the model"
        notes = _bracketed(suspect_notes(model, suspects_in(model, model.bodies())))
        unsaid = [note for note in notes if not any(note in paragraph for paragraph in paragraphs)]
        paragraphs += ["\n".join(unsaid)] * bool(unsaid)
    else:
        assert isinstance(model, RuleList)
        paragraphs = [rule_paragraph(model, number) for number in range(1, len(model.rules) + 1)]
        paragraphs, found = [*paragraphs, _otherwise(model)], "these are the rules"
    if model.target.cutoff and any(map(uses_cutoff, model.bodies())):
        paragraphs.append(
            f"Times count from {visible(model.target.cutoff.name)}, and later rows are not seen."
        )
    if any(clock.via for join in model.joins() for clock in join.clocks):
        paragraphs.append(_UNDATED)
    if not model.complete:
        paragraphs.append(f"Incomplete: the search was stopped early, so {found} found by then.")
    asked = ["\n".join(question_lines(model))] if model.question else []
    return "\n\n".join([*asked, *paragraphs])


def rule_text(model: Fitted, rule: Rule) -> str:
    """A rule's body on one line."""
    return clause_text(rule.body, model.target)


def rule_paragraph(model: RuleList, number: int) -> str:
    rule = model.rules[number - 1]
    right, covered = rule.covers[rule.describes], sum(rule.covers)
    such = "such examples" if model.target.label else "the positives"
    figures = f"{correct(right, covered)}, {percent(right, model.totals[rule.describes])} of all {such}"
    said, index = heading(model, number - 1), rule.describes
    if model.classes.binary and index == 0 and said != claim(model, 0):  # it speaks of the positives
        index, right = 1, rule.covers[1]
        share = percent(covered, sum(model.totals))
        figures = f"{right:,} of {covered:,} ({percent(right, covered)}), in {share} of the examples"
    lines = [
        headed(f"Rule {number}  {said}", figures),
        *(f"  {line}" for line in clause_lines(rule.body, model.target)),
    ]
    lines += _bracketed([rate_note(model, rule)])
    new_correct, new = rule.decides[index], sum(rule.decides)
    if new and abs(new_correct / new - right / covered) >= 0.05:
        figures = f"{new_correct:,} of {new:,} ({percent(new_correct, new)})"
        lines.append(f"  [where no rule above holds: {figures}]")
    return "\n".join([*lines, *_bracketed(doubts(model, rule))])


def _bracketed(notes: Iterable[str]) -> list[str]:
    """Each on one line, so that a flag in it can be copied."""
    return [f"  [{note}]" for note in notes if note]


def _otherwise(model: RuleList) -> str:
    predicted = model.outcomes()[-1][0]
    figures = correct(model.otherwise[predicted], sum(model.otherwise))
    figures += f"; {base_rate(model)}" if model.classes.binary else ""
    return headed(f"{'Otherwise' if model.rules else 'No rule. Always'}  {claim(model, predicted)}", figures)


def forest_paragraphs(model: Forest) -> list[str]:
    if model.form is ModelForm.NETWORK:
        from foild.model.network.program import Network
        from foild.render.network_text import network_paragraphs

        assert isinstance(model, Network)
        return network_paragraphs(model)
    paragraphs = ["\n".join([title(model), *method_in_words(model)])]
    if model.is_tree:
        return [*paragraphs, "\n".join(_tree_lines(outline(model)))]
    if points_of(model):
        return [*paragraphs, *scorecard_paragraphs(model)]
    if points := curve(model):
        paragraphs.append("\n".join(_curve_lines(points)))
    if shown := leading(model)[:_MOST_PRINTED]:
        paragraphs.append(_introduction(model, shown))
    notes = (_bracketed(doubts(model, each.rule)) if each.rule else [] for each in shown)
    return paragraphs + [
        "\n".join([leading_paragraph(each), *said]) for each, said in zip(shown, notes, strict=True)
    ]


def leading_paragraph(shown: Leading) -> str:
    importance = "" if shown.importance is None else f"  importance {percent(shown.importance)}"
    figures = ": ".join(filter(None, [shown.direction, shown.figures]))
    return "\n".join([headed(shown.heading + importance, figures), *(f"  {line}" for line in shown.lines)])


def _introduction(model: Forest, shown: list[Leading]) -> str:
    every = len(shown) >= len(model.scores.clauses())
    which = f"{'Its' if every else 'The leading'} {noun(model)}{'s' * (len(shown) > 1)}"
    return which + (", with the training examples for which each holds:" if shown[0].rule else ":")


def _tree_lines(root: Outline) -> list[str]:
    if isinstance(root, ShownLeaf):
        return [headed(f"Always {root.verdict}", root.figures)]
    rows = list(_rows(root, "", ""))
    width = max(len(text) for text, figures in rows if figures is not None)
    return [text if figures is None else f"{text:<{width}}    {figures}".rstrip() for text, figures in rows]


def _rows(node: Outline, first: str, rest: str) -> Iterator[tuple[str, str | None]]:
    """Each line, with a leaf's figures. `first` leads the first line, and `rest` those below it."""
    if isinstance(node, ShownLeaf):
        yield f"{first}→ {node.verdict}", node.figures
        return
    yield from ((line, None) for line in _question(node, first, rest))
    yield from _rows(node.yes, f"{rest}├─ yes: ", f"{rest}│  ")
    yield from _rows(node.no, f"{rest}└─ no:  ", f"{rest}   ")


def _question(split: ShownSplit, first: str, rest: str) -> list[str]:
    margin = f"{rest}│".ljust(len(first)) if first else ""
    lines = [first + split.lines[0], *(margin + line for line in split.lines[1:])]
    return [*lines[:-1], f"{lines[-1]}?"]


def _curve_lines(points: list[Point]) -> Iterator[str]:
    yield "Its curve on the training examples. To take another point, learn with --recall."
    yield "  recall  precision  examples  probability"
    for point in points:
        yield (
            f"  {percent(point.recall):>6}  {percent(point.precision):>9}  {point.covered:>8,}"
            f"  {point.probability:>11.3f}{'  ← taken' * point.taken}"
        )
