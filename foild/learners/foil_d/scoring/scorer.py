"""What every estimator is given and returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from foild.clauses.literals import Joined, Literal, Tested, preference
from foild.logic.foil_measures import Effect, gain
from foild.query.tuples.constants import best_tests
from foild.query.tuples.counts import count_together
from foild.query.tuples.sets import Tuples, TupleStore
from foild.schema.roles import Role


@dataclass(frozen=True)
class Candidates:
    joins: Sequence[Joined] = ()
    filters: Sequence[Literal] = ()  # those that need no join
    features: Mapping[Tested, Role] | None = None  # subjects to test against the best constant


@dataclass(frozen=True)
class Scored:
    literal: Literal
    effect: Effect
    gain: float
    constants: int = 1  # how many its constant was chosen from


class Scorer(Protocol):
    def rank(self, tuples: Tuples, candidates: Candidates) -> list[Scored]:
        """The candidates that may be added, the best first. Counts may be estimates."""


def scored(tuples: Tuples, literal: Literal, effect: Effect, constants: int = 1) -> Scored:
    return Scored(literal, effect, gain(tuples.sizes, effect), constants)


def by_gain(all_scored: Iterable[Scored]) -> list[Scored]:
    """Ties break on the literals' form."""
    return sorted(all_scored, key=lambda each: (-round(each.gain, 7), preference(each.literal)))


def best_first(store: TupleStore, all_scored: Iterable[Scored]) -> list[Scored]:
    """Leaves out those that keep no positive or make too many tuples."""
    return by_gain(
        each for each in all_scored if each.effect.positives > 0 and each.effect.after.total <= store.limit
    )


def counted_together(store: TupleStore, tuples: Tuples, literals: Sequence[Literal]) -> list[Scored]:
    effects = count_together(store, tuples, literals)
    return [scored(tuples, *pair) for pair in zip(literals, effects, strict=True)]


def counted_without_joins(store: TupleStore, tuples: Tuples, candidates: Candidates) -> list[Scored]:
    """Exact scores for the candidates that only read the tuple sets."""
    tests = best_tests(store, tuples, candidates.features or {})
    found = [scored(tuples, test.literal, test.effect, test.constants) for test in tests]
    return found + counted_together(store, tuples, candidates.filters)
