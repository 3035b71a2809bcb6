"""When examples that could share their bindings are kept apart, so that rows can be compared with them."""

from foild.columnar.bindings import Frame
from foild.logic.clause import Path
from foild.sample.draw import Sample
from foild.sample.plan import PERSONAL_BINDINGS
from foild.schema.description_length import Costs


def compares_with_example(costs: Costs, path: Path) -> bool:
    return any(each.other.up == len(path) for each in costs.pairings(path).values())


def fits_apart(sample: Sample, frame: Frame) -> bool:
    """Whether a frame's bindings would be affordable if no examples shared them."""
    return len(frame) * len(sample) <= PERSONAL_BINDINGS * len(frame.top.frame)
