"""A rule's rate against the base rate: its interval, its heading, and the notes under it."""

import math
from dataclasses import dataclass

from foild.model.rules import Fitted, Rule, RuleList
from foild.render.audit import suspect_notes, suspects_in
from foild.render.claims import claim, percent

STANDARD_ERRORS = 1.96  # for 95%
_FRAGILE = "fragile: another sample of the examples could well lose this rule, or one of its conditions"


@dataclass(frozen=True)
class Rate:
    """Of the class that a rule describes; of two classes, always of the positive one."""

    rate: float
    low: float
    high: float
    base: float

    @classmethod
    def of(cls, model: Fitted, rule: Rule) -> "Rate | None":
        if model.classes.numeric or not (covered := sum(rule.covers)):
            return None
        index = 1 if model.classes.binary else rule.describes
        rate = rule.covers[index] / covered
        return cls(rate, *wilson(rate, rule.witnesses or covered), model.totals[index] / sum(model.totals))


def wilson(rate: float, witnesses: float) -> tuple[float, float]:
    """Wilson's interval, over the independent examples that those counted are worth."""
    spread = STANDARD_ERRORS**2 / witnesses
    middle, reach = rate + spread / 2, math.sqrt(spread * (rate * (1 - rate) + spread / 4))
    low, high = (round((middle + side * reach) / (1 + spread), 9) for side in (-1, 1))
    return max(low, 0.0), min(high, 1.0)


def heading(model: RuleList, index: int) -> str:
    """What a rule says. It is true both of all that the rule covers, and of what it decides."""
    rule, rate = model.rules[index], Rate.of(model, model.rules[index])
    predicts = model.outcomes()[index][0] == rule.describes
    if rate is None:
        return claim(model, rule.describes, "" if predicts else "more often")
    lowers = model.classes.binary and rule.describes == 0
    counted = 1 if lowers else rule.describes
    if (rate.rate < rate.base) != lowers and rate.rate != rate.base:
        # Rules above it have taken so many that it stands out only from the rest.
        return f"{claim(model, counted)} in {percent(rate.rate)}"
    is_news = not lowers or rate.base >= 0.5
    if predicts and is_news and rule.covers[rule.describes] == max(rule.covers):
        return claim(model, rule.describes)
    return claim(model, counted, "less often" if lowers else "more often")


def rate_note(model: RuleList, rule: Rule) -> str:
    if (rate := Rate.of(model, rule)) is None:
        return ""
    worth = f", as from {round(rule.witnesses):,} independent examples" if rule.witnesses else ""
    interval = f"95% interval {percent(rate.low)} to {percent(rate.high)}{worth}"
    note = f"{percent(rate.rate)} against a base rate of {percent(rate.base)}; {interval}"
    if model.classes.binary and (rate.rate > rate.base) != (rule.describes == 1):
        note += f"; {percent(model.otherwise[1], sum(model.otherwise))} where no rule holds"
    return note


def doubts(model: Fitted, rule: Rule) -> list[str]:
    return [*suspect_notes(model, suspects_in(model, [rule.body])), *[_FRAGILE] * rule.fragile]
