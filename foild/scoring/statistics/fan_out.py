"""The cheapest statistic of a join: how many rows each key has."""

from foild.clauses.literals import Joined
from foild.logic.names import Column
from foild.query.statistics import mean_fan_out
from foild.query.tuples.sets import Tuples, TupleStore


class FanOuts:
    def __init__(self, store: TupleStore) -> None:
        self._store = store
        self._means: dict[tuple[str, tuple[Column, ...]], float] = {}

    def growth(self, tuples: Tuples, literal: Joined) -> float:
        """The tuples that the literal's join would make, if each had a key of the usual kind."""
        if literal.join.single:
            return tuples.sizes.total
        key = self._store.statement().table(literal.join.table), literal.columns
        if key not in self._means:
            self._means[key] = mean_fan_out(self._store.backend, *key)
        return tuples.sizes.total * self._means[key]
