"""The interface of foil-d's estimators, and the exact counting that they share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Protocol, TypeAlias

from foild.clauses.literals import Joined, Literal, Tested, preference
from foild.logic.foil_measures import Effect, gain
from foild.query.tuples.constants import best_tests
from foild.query.tuples.counts import count_together, joined_size, matched
from foild.query.tuples.sets import Tuples, TupleStore
from foild.schema.roles import Role


@dataclass(frozen=True)
class LiteralSet:
    joins: Sequence[Joined] = ()
    filters: Sequence[Literal] = ()  # those that need no join
    features: Mapping[Tested, Role] = field(default_factory=dict)  # to test against their best constant


@dataclass(frozen=True)
class ScoredLiteral:
    literal: Literal
    effect: Effect
    gain: float
    constants: int = 1  # the number of constants from which its own was chosen


ScoredLiterals: TypeAlias = list[ScoredLiteral]


class TupleScorer(Protocol):
    def rank(self, tuples: Tuples, candidates: LiteralSet) -> ScoredLiterals:
        """The candidates that may be added, the best first. Counts may be estimates."""


@dataclass(frozen=True)
class ExactScorer:
    """FOIL-D's own counting: three joins for each candidate."""

    store: TupleStore

    def rank(self, tuples: Tuples, candidates: LiteralSet) -> ScoredLiterals:
        joins = counted_one_by_one(self.store, tuples, candidates.joins)
        return rank_all(self.store, tuples, candidates, joins)


def scored(tuples: Tuples, literal: Literal, effect: Effect, constants: int = 1) -> ScoredLiteral:
    return ScoredLiteral(literal, effect, gain(tuples.sizes, effect), constants)


def by_gain(all_scored: Iterable[ScoredLiteral]) -> ScoredLiterals:
    """Sort by falling gain. Ties go by the literals' form."""
    return sorted(all_scored, key=lambda each: (-round(each.gain, 7), preference(each.literal)))


def best_first(store: TupleStore, all_scored: Iterable[ScoredLiteral]) -> ScoredLiterals:
    """Sort by gain, leaving out the literals that keep no positive or make too many tuples."""
    keeping = (each for each in all_scored if each.effect.positives > 0)
    return by_gain(each for each in keeping if store.admits(each.literal, each.effect.after.total))


def counted_together(store: TupleStore, tuples: Tuples, literals: Sequence[Literal]) -> ScoredLiterals:
    effects = count_together(store, tuples, literals)
    return [scored(tuples, *pair) for pair in zip(literals, effects, strict=True)]


def counted_one_by_one(
    store: TupleStore, tuples: Tuples, literals: Sequence[Joined]
) -> Iterator[ScoredLiteral]:
    """Count each join on its own. A negated one keeps the tuples with no match, so it reuses the p++."""
    kept = cache(partial(matched, store, tuples, tuples.positive))
    for literal in literals:
        plain = replace(literal, negated=False)
        if literal.negated:
            left = tuples.positive.size - kept(plain)
            effect = Effect(left, tuples.negative.size - matched(store, tuples, tuples.negative, plain), left)
        else:
            positives = joined_size(store, tuples, tuples.positive, plain)
            effect = Effect(positives, joined_size(store, tuples, tuples.negative, plain), kept(plain))
        yield scored(tuples, literal, effect)


def rank_all(
    store: TupleStore, tuples: Tuples, candidates: LiteralSet, joins: Iterable[ScoredLiteral]
) -> ScoredLiterals:
    """Rank the scored `joins` among the candidates that need no join, which are counted exactly."""
    found = list(joins)
    for test in best_tests(store, tuples, candidates.features):
        found.append(scored(tuples, test.literal, test.effect, test.constants))
    return best_first(store, found + counted_together(store, tuples, candidates.filters))
