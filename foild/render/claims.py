"""What a model says of a class or a number, and its figures, in words."""

import math

from foild.clauses.decision import Link, leaves
from foild.logic.target import Classes
from foild.model.forest import Forest
from foild.model.rules import Fitted
from foild.syntax.english import either, label, number, visible

_HEADING_WIDTH = 46
_VALUES_SHOWN = 4
_DIGITS = 4
_DIGITS_LEARNED = 10  # of a mean


def claim(model: Fitted, index: int, how: str = "") -> str:
    """Say that an example is of a class; or, with `how`, only that it is so "more often" or "less often"."""
    if not model.target.label:
        return f"{subject(model)} {f'holds {how}'.strip() if index else 'does not hold'}"
    verb = f"{subject(model)} is {how}".strip()
    if model.classes.binary and index == 0 and len(model.classes.groups[0]) > 1:
        return f"{verb} {'neither' if len(model.classes.groups[1]) == 2 else 'not ' + class_values(model, 1)}"
    return f"{verb} {class_values(model, index)}"


def subject(model: Fitted) -> str:
    """The label, or the relation with its arguments."""
    if model.question:
        return "the label"
    target = model.target
    arguments = "" if target.label else f"({', '.join(column.name for column in target.key)})"
    return visible(f"{target}{arguments}")


def class_name(model: Fitted, index: int) -> str:
    """A class where it stands alone, as in a leaf."""
    if not model.target.label:
        return "holds" if index else "does not hold"
    if model.classes.binary and index == 0 and len(model.classes.groups[0]) > 1:
        return f"not {class_values(model, 1)}"
    return class_values(model, index)


def class_values(model: Fitted, index: int) -> str:
    return class_values_of(model.classes, index)


def class_values_of(classes: Classes, index: int) -> str:
    words = [label(value) for value in sorted(classes.groups[index])]
    extra = len(words) - _VALUES_SHOWN
    return either(words if extra <= 1 else [*words[:_VALUES_SHOWN], f"{extra} more"])


def base_rate(model: Fitted) -> str:
    """Say how common class 1 is, for a model of two classes."""
    described = f" of {class_values(model, 1)}" if model.target.label else ""
    return f"base rate{described}: {percent(model.totals[1], sum(model.totals))}"


def percent(part: float, whole: float = 1) -> str:
    """Format a share. It is never 100% or 0% unless it is exactly so."""
    share = 100 * part / whole if whole else 0
    if 0 < share < 0.95:
        return f"{share:.1g}%" if share >= 0.001 else "<0.001%"
    return f"{min(share, 99.9):.1f}%" if 99 < share < 100 else f"{share:.0f}%"


def correct(right: int, whole: int) -> str:
    return f"{right:,} of {whole:,} correct ({percent(right, whole)})"


def amount(value: float, digits: int = _DIGITS) -> str:
    """Format a number to so many significant digits. A large one keeps all of its whole part."""
    whole = 10 ** (digits - 1) <= abs(value) < 1e15
    return number(round(value) if whole else float(f"{value:.{digits}g}"))


def estimate(model: Forest, value: float) -> str:
    """Format an estimate, with more digits where all the model's start alike, as latitudes or years do."""
    by_tree = ([leaf.values[0] for leaf, _ in leaves(tree)] for tree in model.scores.trees)
    span = sum(max(values) - min(values) for values in by_tree)
    shared = (
        math.log10(abs(value)) - math.log10(span)
        if span and value and model.scores.link == Link.IDENTITY
        else 0
    )
    return amount(value, min(max(math.ceil(shared) + 2, _DIGITS), _DIGITS_LEARNED))


def mean_count(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:,.0f}"


def counted(count: float, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def headed(heading: str, figures: str) -> str:
    return f"{heading:<{_HEADING_WIDTH}}    {figures}".rstrip()
