"""A sum of trees as people read it."""

from foild.model.forest import Forest
from foild.model.sentences import clause_lines


def forest_text(model: Forest) -> str:
    lines = [f"{model.method}: {len(model.scores.trees)} trees"]
    for rule in model.rules:
        lines += [
            f"{rule.covers} {rule.decides}",
            *(f"  {line}" for line in clause_lines(rule.body, model.target)),
        ]
    return "\n".join(lines)
