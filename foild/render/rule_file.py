"""A model as a text to edit. It has no figures, so it changes only where the rules do."""

from foild.errors import InputError
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.render.claims import claim, subject
from foild.render.question import question_lines
from foild.render.readings import readings
from foild.render.scorecard import points_of
from foild.render.sentences import clause_lines, clause_text
from foild.task.methods import ModelForm

_HOW = "Edit this file, then count it afresh with: foild learn SOURCE TASK --rules FILE"


def rule_file_text(model: Fitted) -> str:
    if isinstance(model, Forest) and model.form is ModelForm.SCORECARD:
        how = "A line may leave out its points, which are then fitted."
        lines = (f"  {each:+}  {clause_text(body, model.target)}" for body, each in points_of(model).items())
        paragraphs = ["\n".join([f"Scorecard for {subject(model)}", *lines])]
    else:
        how, paragraphs = "The first rule that holds for an example decides it.", _rules(model)
    comments = "\n".join(f"# {line}" for line in (*question_lines(model), _HOW, how))
    return "\n\n".join([comments, *paragraphs]) + "\n"


def _rules(model: Fitted) -> list[str]:
    """A tree's leaves, in order, are such a list."""
    if isinstance(model, Forest) and (model.classes.numeric or not model.is_tree):
        raise InputError(
            f"this model of --method {model.method} is no list of rules and no scorecard, so it has no form"
            " to edit. Use --to features for its conditions"
        )
    return [
        "\n  ".join([f"Rule {number}  {claim(model, said.index)}", *clause_lines(rule.body, model.target)])
        for number, (rule, said) in enumerate(zip(model.rules, readings(model), strict=True), 1)
    ]
