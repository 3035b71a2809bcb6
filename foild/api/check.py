"""The result of `foild.check`."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Check:
    """How one rule does. It holds for `covered` of the `examples`; `correct` of those are `positives`.

    A numeric label has no `correct` and no `positives`. Its `rate` and `base_rate` are means.
    """

    rule: str  # as foild read it
    claim: str  # what is counted, in words
    covered: int
    correct: int | None
    examples: int
    positives: int | None
    rate: float | None  # None if the rule holds for no example
    base_rate: float
    interval: tuple[float, float] | None  # of the rate, at 95%, allowing for examples that belong together
    lift: float | None
    lift_interval: tuple[float, float] | None
    periods: tuple[dict[str, Any], ...]  # start, end, examples, covered, rate, base_rate, lift
    matching: tuple[dict[str, Any], ...]  # the keys of a few examples where the rule holds and is right
    failing: tuple[dict[str, Any], ...]  # where it holds and is wrong
    missed: tuple[dict[str, Any], ...]  # where it does not hold, and should
    given: dict[str, Any] | None  # rule, adds, difference, interval, and the four `groups`
    warnings: tuple[str, ...]
    audit: tuple[dict[str, str], ...]  # as `Model.audit`

    def __str__(self) -> str:
        from foild.render.check import check_text

        return check_text(vars(self))

    def _repr_html_(self) -> str:
        from foild.report.notebook import check_fragment

        return check_fragment(vars(self))
