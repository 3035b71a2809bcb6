"""A model as people read it."""

from foild.conditions.base import joins
from foild.model.forest import Forest
from foild.model.rules import Fitted, Rule, RuleList
from foild.render.claims import base_rate, claim, correct, headed, percent
from foild.render.forest_text import forest_paragraphs
from foild.render.sentences import clause_lines, clause_text


def model_text(model: Fitted) -> str:
    if isinstance(model, Forest):
        paragraphs, found = forest_paragraphs(model), "this is the model"
    else:
        assert isinstance(model, RuleList)
        paragraphs = [rule_paragraph(model, number) for number in range(1, len(model.rules) + 1)]
        paragraphs, found = [*paragraphs, _otherwise(model)], "these are the rules"
    if any(clock.via for body in model.bodies() for join in joins(body) for clock in join.clocks):
        paragraphs.append(
            "An undated row counts only if the dated rows that it refers to are before the cut-off."
        )
    if not model.complete:
        paragraphs.append(f"Incomplete: the search was stopped early, so {found} found by then.")
    return "\n\n".join(paragraphs)


def rule_text(model: Fitted, rule: Rule) -> str:
    """A rule's body on one line."""
    return clause_text(rule.body, model.target)


def rule_paragraph(model: RuleList, number: int) -> str:
    rule = model.rules[number - 1]
    right, covered = rule.covers[rule.describes], sum(rule.covers)
    such = "such examples" if model.target.label else "the positives"
    figures = f"{correct(right, covered)}, {percent(right, model.totals[rule.describes])} of all {such}"
    predicted = model.outcomes()[number - 1][0]
    heading = f"Rule {number}  {claim(model, rule.describes, sure=predicted == rule.describes)}"
    lines = [headed(heading, figures), *(f"  {line}" for line in clause_lines(rule.body, model.target))]
    new_correct, new = rule.decides[rule.describes], sum(rule.decides)
    if new and abs(new_correct / new - right / covered) >= 0.05:
        lines.append(
            f"  [where no rule above holds: {new_correct:,} of {new:,} ({percent(new_correct, new)})]"
        )
    return "\n".join(lines)


def _otherwise(model: RuleList) -> str:
    predicted = model.outcomes()[-1][0]
    figures = correct(model.otherwise[predicted], sum(model.otherwise))
    figures += f"; {base_rate(model)}" if model.classes.binary else ""
    return headed(f"{'Otherwise' if model.rules else 'No rule. Always'}  {claim(model, predicted)}", figures)
