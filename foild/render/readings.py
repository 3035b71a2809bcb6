"""What each of a model's rules says, whatever the kind of model."""

from dataclasses import dataclass

from foild.logic.terms import Value
from foild.model.forest import Forest
from foild.model.rules import Fitted, Rule, RuleList
from foild.render.outline import outline, tips


@dataclass(frozen=True)
class RuleVerdict:
    index: int  # of the class
    value: Value
    correct: int | None  # the training examples of that class for which the rule's body holds
    probability: float | None  # as `predict` reports it, where the rule is the first to hold and that decides


def readings(model: Fitted) -> list[RuleVerdict]:
    def reading(rule: Rule, index: int, mean: Value | None, probability: float | None) -> RuleVerdict:
        if model.classes.numeric:
            return RuleVerdict(0, model.classes.value(0) if mean is None else mean, None, None)
        return RuleVerdict(index, model.classes.value(index), rule.covers[index], probability)

    if isinstance(model, RuleList):
        outcomes = zip(model.rules, model.outcomes(), strict=False)
        return [reading(rule, rule.describes, None, probability) for rule, (_, probability) in outcomes]
    if isinstance(model, Forest) and model.is_tree:
        leaves = zip(model.rules, tips(outline(model)), strict=False)
        return [reading(rule, tip.predicted, tip.value, tip.probability) for rule, tip in leaves]
    return [reading(rule, rule.describes, rule.mean, None) for rule in model.rules]
