"""What a learner may ask of a search."""

from collections.abc import Callable
from typing import Protocol

from foild.conditions.base import Clause


class Search(Protocol):
    def best_clause(self, accept: Callable[[Clause], bool]) -> Clause:
        """The best acceptable clause that it finds; empty if there is none."""
        ...
