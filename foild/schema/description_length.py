"""Description length: the bits needed to name a join or a column, which a condition's evidence must exceed.

Each choice costs the logarithm of the number of options, so the more that was searched, the more a finding
must show. This corrects for multiple comparisons and favours short rules at once.
"""

import math
from collections.abc import Hashable
from functools import cache

from foild.logic.names import TableName
from foild.logic.terms import Path
from foild.schema.comparisons import is_detour, pairings
from foild.schema.space import Space
from foild.tuning.costs import Bits


class NamingCosts:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.levels: dict[tuple[TableName, Hashable], int] = {}  # distinct values, as far as samples show
        self.pairings = cache(lambda path: {pair[:2]: pair for pair in pairings(space, path)})
        self.join = cache(self._join)
        self.choice = cache(self._options_at)

    def _join(self, path: Path) -> float:
        """The bits that name the last join of a path."""
        if is_detour(path):
            return self.choice(()) + Bits.detour
        sideways = len(path) > 1 and self.space.is_sideways(path)
        to_examples = (
            path[-1].table == self.space.target.table and not path[-1].single and not path[-1].clocks
        )
        return self.choice(path[:-1]) + Bits.sideways_join * sideways + Bits.other_examples * to_examples

    def path(self, path: Path, start: int = 0) -> float:
        return sum(self.join(path[: end + 1]) for end in range(start, len(path)))

    def _options_at(self, path: Path) -> float:
        """The bits that name one column or join of the row at the end of a path. It is never 0."""
        return math.log2(len(self.space.at(path).features) + len(self.space.extensions(path)) + 1)
