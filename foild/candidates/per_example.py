"""When examples that could share their bindings are kept apart, so that rows can be compared with them."""

from foild.columnar.bindings import Bindings
from foild.logic.terms import Path
from foild.sample.draw import Sample
from foild.schema.description_length import NamingCosts
from foild.tuning.budget import Budget


def compares_with_example(costs: NamingCosts, path: Path) -> bool:
    return any(each.other.up == len(path) for each in costs.pairings(path).values())


def fits_apart(sample: Sample, bindings: Bindings) -> bool:
    """Whether a frame's bindings would be affordable if no examples shared them."""
    return len(bindings) * len(sample) <= Budget.per_example_bindings * len(bindings.units.bindings)
