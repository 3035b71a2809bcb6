"""What a search may ask about the examples. Exact SQL and every estimator answer through this protocol."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from foild.clauses.tree import Address
from foild.conditions import Aggregate, Exists
from foild.conditions.base import Clause
from foild.logic.arrays import Floats
from foild.logic.evidence import ClassCounts
from foild.logic.thresholds import Scale

Merit: TypeAlias = Callable[[Floats, Floats], Floats]
"""The bits that a candidate earns, from the positives and the negatives that it covers."""


@dataclass(frozen=True)
class Candidate:
    conditions: Clause  # one, or the two ends of an interval
    tally: ClassCounts
    net: float  # its merit, less the bits needed to name it


@dataclass(frozen=True)
class Cuts:
    """Each way in which one threshold can split the examples, in rising order.

    Any threshold between `low[i]` and `high[i]` makes the clause cover `positives[i]` and `negatives[i]`.
    """

    low: Floats
    high: Floats
    positives: Floats
    negatives: Floats
    scale: Scale


class Scorer(Protocol):
    """Counts for one class against the others, over the examples that are still to be explained."""

    @property
    def weights(self) -> ClassCounts:
        """How many real examples one counted positive, and one counted negative, stand for."""
        ...

    @property
    def is_expensive(self) -> bool:
        """Whether a revision takes so long that a search should ask for few."""
        ...

    @property
    def sees_every_path(self) -> bool:
        """Whether `additions` already offers the tests behind every path of joins."""
        ...

    def bare_joins(self, clause: Clause) -> list[Clause]:
        """`clause` with one more join and no test on it, for each join that the lookahead stops at."""
        ...

    def count(self, clauses: Sequence[Clause]) -> list[ClassCounts]: ...

    def additions(self, context: Clause, merit: Merit) -> list[Candidate]:
        """The conditions to add to `context`, best first. A join is scored by the best test behind it."""
        ...

    def revisions(
        self, context: Clause, condition: Exists | Aggregate, merit: Merit, negated: Sequence[bool]
    ) -> list[Candidate]:
        """The best conditions one step from `condition`, in its place beside `context`, best first.

        A join gains a literal, and is tried with each polarity in `negated`. A measure changes one part.
        """
        ...

    def cuts(self, clause: Clause, address: Address) -> Cuts:
        """The choices for the threshold at `address`."""
        ...

    def cost(self, clause: Clause) -> float:
        """The bits needed to pick this clause out of the search space."""
        ...
