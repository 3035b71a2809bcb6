"""A scorer for small samples, which notices when its sample was too small to choose."""

import math

from foild.conditions.base import Clause
from foild.scoring.rule_scorer import SampleScorer
from foild.scoring.scorer import Candidate, Merit

_STANDARD_ERRORS = 1.64  # one-sided, 95%


class BoundedScorer(SampleScorer):
    leaders_overlapped = False

    def additions(self, context: Clause, merit: Merit) -> list[Candidate]:
        candidates = super().additions(context, merit)
        self.leaders_overlapped |= self.overlap(candidates)
        return candidates

    def overlap(self, candidates: list[Candidate]) -> bool:
        """Whether the confidence bounds of the two best candidates meet.

        Evidence of E bits is a chi-square of 2 E ln 2, so its variance is about 2 E / ln 2.
        """
        if len(candidates) < 2 or candidates[0].net <= 0:
            return False
        first, second = candidates[:2]
        bits = sum(each.net + self.cost(each.conditions) for each in (first, second))
        return first.net - second.net < _STANDARD_ERRORS * math.sqrt(2 * bits / math.log(2))
