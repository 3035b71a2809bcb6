"""FOIL-DH(F): estimate every join from statistics, and count only the F most promising."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from foild.clauses.literals import Joined
from foild.learners.foil_d.scoring.exact import counted_one_by_one
from foild.learners.foil_d.scoring.scorer import (
    Candidates,
    Scored,
    best_first,
    by_gain,
    counted_without_joins,
    scored,
)
from foild.logic.foil_measures import Effect
from foild.logic.names import TableName
from foild.query.problem import Problem
from foild.query.tuples.sets import Tuples, TupleStore
from foild.scoring.statistics.histogram import Summary
from foild.scoring.statistics.joins import JoinEstimate, JoinEstimator, Side

DEFAULT_FILTER_SIZE = 1


class Estimates:
    """p', n' and p++ from the statistics of the tuple sets and of the background."""

    def __init__(self, problem: Problem, store: TupleStore, network: bool) -> None:
        self._problem, self._store, self._network = problem, store, network
        self._background: dict[str, Summary] = {}

    def of(self, tuples: Tuples, literals: Sequence[Joined]) -> tuple[list[Scored], list[Scored]]:
        """The literals whose counts the statistics give exactly, and those for which they only estimate."""
        backend = self._store.backend
        sides = [Summary(backend, side.source, side.size) for side in (tuples.positive, tuples.negative)]
        estimator = JoinEstimator(self._network)
        joins: dict[Joined, list[JoinEstimate]] = {}
        certain: list[Scored] = []
        doubtful: list[Scored] = []
        for literal in literals:
            backend.checkpoint()
            plain = replace(literal, negated=False)
            if plain not in joins:
                columns = [tuples.column(variable) for variable in literal.inputs]
                table = Side(self._summary(literal.join.table), literal.columns)
                joins[plain] = [estimator.estimate(Side(side, columns), table) for side in sides]
            positive, negative = joins[plain]
            effect = Effect(positive.size, negative.size, positive.kept)
            if literal.negated:
                left = _rest(tuples.positive.size, positive.kept)
                effect = Effect(left, _rest(tuples.negative.size, negative.kept), left)
            exact = positive.exact and negative.exact and not literal.join.clocks
            (certain if exact else doubtful).append(scored(tuples, literal, effect))
        return certain, doubtful

    def _summary(self, table: TableName) -> Summary:
        source = self._store.statement().table(table)
        if source not in self._background:
            recursive = table in self._store.statement().substitutes
            rows = self._problem.totals[1] if recursive else self._problem.profiler.row_count(table)
            self._background[source] = Summary(self._store.backend, source, rows)
        return self._background[source]


@dataclass(frozen=True)
class Filtered:
    store: TupleStore
    estimates: Estimates
    size: int

    def rank(self, tuples: Tuples, candidates: Candidates) -> list[Scored]:
        certain, doubtful = self.estimates.of(tuples, candidates.joins)
        if self.size:  # none is ruled out beforehand, since its estimate may be wrong
            leaders = [each.literal for each in by_gain(doubtful)[: self.size]]
            doubtful = list(
                counted_one_by_one(self.store, tuples, [j for j in candidates.joins if j in leaders])
            )
        others = counted_without_joins(self.store, tuples, candidates)
        return best_first(self.store, [*certain, *doubtful, *others])


def _rest(size: int, kept: float) -> float:
    return max(round(size - kept, 6), 0.0)
