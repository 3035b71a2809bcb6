"""When examples that could share their bindings are kept apart, so that rows can be compared with them."""

from foild.estimate.costs import Costs
from foild.estimate.sample.draw import Sample
from foild.estimate.sample.frames import Frame
from foild.estimate.sample.plan import PERSONAL_BINDINGS
from foild.logic.clause import Path


def compares_with_example(costs: Costs, path: Path) -> bool:
    return any(each.other.up == len(path) for each in costs.pairings(path).values())


def fits_apart(sample: Sample, frame: Frame) -> bool:
    """Whether a frame's bindings would be affordable if no examples shared them."""
    return len(frame) * len(sample) <= PERSONAL_BINDINGS * len(frame.top.frame)
