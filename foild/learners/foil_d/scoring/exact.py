"""FOIL-D's own counting: three joins for each candidate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from foild.clauses.literals import Joined
from foild.learners.foil_d.scoring.scorer import Candidates, Scored, best_first, counted_without_joins, scored
from foild.logic.foil_measures import Effect
from foild.query.tuples.counts import joined_size, matched
from foild.query.tuples.sets import Tuples, TupleStore


@dataclass(frozen=True)
class Exact:
    store: TupleStore

    def rank(self, tuples: Tuples, candidates: Candidates) -> list[Scored]:
        joined = counted_one_by_one(self.store, tuples, candidates.joins)
        return best_first(self.store, [*joined, *counted_without_joins(self.store, tuples, candidates)])


def counted_one_by_one(store: TupleStore, tuples: Tuples, literals: Sequence[Joined]) -> Iterator[Scored]:
    """A negated literal keeps the tuples that have no match, so it shares p++ with its plain form."""
    kept: dict[Joined, int] = {}
    for literal in literals:
        plain = replace(literal, negated=False)
        if plain not in kept:
            kept[plain] = matched(store, tuples, tuples.positive, plain)
        if literal.negated:
            left = tuples.positive.size - kept[plain]
            effect = Effect(left, tuples.negative.size - matched(store, tuples, tuples.negative, plain), left)
        else:
            positives = joined_size(store, tuples, tuples.positive, plain)
            effect = Effect(positives, joined_size(store, tuples, tuples.negative, plain), kept[plain])
        yield scored(tuples, literal, effect)
