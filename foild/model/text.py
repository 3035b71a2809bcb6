"""A model as people read it."""

from foild.logic.tree import joins
from foild.model.forest import Forest
from foild.model.forest_text import forest_text
from foild.model.rules import Fitted, Rule, RuleList
from foild.model.sentences import clause_lines
from foild.model.values import either, label, visible

_HEADING_WIDTH = 46
_VALUES_SHOWN = 4


def model_text(model: Fitted) -> str:
    if isinstance(model, Forest):
        return forest_text(model)
    assert isinstance(model, RuleList)
    paragraphs = [rule_paragraph(model, number) for number in range(1, len(model.rules) + 1)]
    paragraphs.append(_otherwise(model))
    if any(clock.via for rule in model.rules for join in joins(rule.body) for clock in join.clocks):
        paragraphs.append(
            "An undated row counts only if the dated rows that it refers to are before the cut-off."
        )
    if not model.complete:
        paragraphs.append("Incomplete: the search was stopped early, so these are the rules found by then.")
    return "\n\n".join(paragraphs)


def rule_text(model: Fitted, rule: Rule) -> str:
    """A rule's body on one line. Brackets stand for the indents, where the line has an "and" to place."""
    lines = clause_lines(rule.body, model.target)
    if not any(line.lstrip(" ").startswith("and ") for line in lines):
        return " ".join(line.lstrip(" ") for line in lines)
    text, depth = "", 0
    for line in lines:
        indent = (len(line) - len(line.lstrip(" "))) // 2
        text += " (" if indent > depth else ")" * (depth - indent) + " "
        text, depth = text + line.lstrip(" "), indent
    return text.lstrip(" ") + ")" * depth


def rule_paragraph(model: RuleList, number: int) -> str:
    rule = model.rules[number - 1]
    correct, covered = rule.covers[rule.describes], sum(rule.covers)
    such = "such examples" if model.target.label else "the positives"
    figures = (
        f"{correct:,} of {covered:,} correct ({percent(correct, covered)}),"
        f" {percent(correct, model.totals[rule.describes])} of all {such}"
    )
    predicted = model.outcomes()[number - 1][0]
    heading = f"Rule {number}  {claim(model, rule.describes, sure=predicted == rule.describes)}"
    lines = [_headed(heading, figures), *(f"  {line}" for line in clause_lines(rule.body, model.target))]
    new_correct, new = rule.decides[rule.describes], sum(rule.decides)
    if new and abs(new_correct / new - correct / covered) >= 0.05:
        lines.append(
            f"  [where no rule above holds: {new_correct:,} of {new:,} ({percent(new_correct, new)})]"
        )
    return "\n".join(lines)


def claim(model: RuleList, index: int, sure: bool = True) -> str:
    """Say that an example is of a class; or, unless `sure`, only that it is so more often than others."""
    target, values = model.target, model.classes.groups[index]
    if not target.label:
        relation = visible(f"{target.table}({', '.join(column.name for column in target.key)})")
        return f"{relation} {'does not hold' if not index else 'holds' if sure else 'holds more often'}"
    verb = f"{visible(str(target))} is{'' if sure else ' more often'}"
    if model.classes.binary and index == 0 and len(values) > 1:
        others = sorted(model.classes.groups[1])
        return f"{verb} {'neither' if len(others) == 2 else 'not ' + _values(model, 1)}"
    return f"{verb} {_values(model, index)}"


def percent(part: int, whole: int) -> str:
    """Never 100% or 0% unless it is exactly so."""
    share = 100 * part / whole if whole else 0
    if 0 < share < 1:
        return f"{share:.1g}%" if share >= 0.001 else "<0.001%"
    return f"{min(share, 99.9):.1f}%" if 99 < share < 100 else f"{share:.0f}%"


def _otherwise(model: RuleList) -> str:
    predicted, left = model.outcomes()[-1][0], sum(model.otherwise)
    figures = (
        f"{model.otherwise[predicted]:,} of {left:,} correct ({percent(model.otherwise[predicted], left)})"
    )
    if model.classes.binary:
        described = f" of {_values(model, 1)}" if model.target.label else ""
        figures += f"; base rate{described}: {percent(model.totals[1], sum(model.totals))}"
    return _headed(f"{'Otherwise' if model.rules else 'No rule. Always'}  {claim(model, predicted)}", figures)


def _values(model: RuleList, index: int) -> str:
    words = [label(value) for value in sorted(model.classes.groups[index])]
    extra = len(words) - _VALUES_SHOWN
    return either(words if extra <= 1 else [*words[:_VALUES_SHOWN], f"{extra} more"])


def _headed(heading: str, figures: str) -> str:
    return f"{heading:<{_HEADING_WIDTH}}    {figures}"
