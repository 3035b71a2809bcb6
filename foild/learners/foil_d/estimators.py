"""The scorers that save joins by statistics or samples, and the choice of a scorer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import compress
from operator import not_

import numpy as np

from foild.clauses.literals import Joined, Literal, Tested
from foild.learners.foil_d.scorer import (
    ExactScorer,
    LiteralSet,
    ScoredLiteral,
    ScoredLiterals,
    TupleScorer,
    best_first,
    by_gain,
    counted_one_by_one,
    counted_together,
    rank_all,
    scored,
)
from foild.logic.arrays import Floats
from foild.logic.foil_measures import Effect
from foild.logic.names import TableName
from foild.logic.terms import Op
from foild.query.problem import Problem
from foild.query.profile import Profiler
from foild.query.statistics import mean_fan_out
from foild.query.tuples.constants import best_tests
from foild.query.tuples.counts import PartCounts, count_by_part, largest_fan_out, sample_of
from foild.query.tuples.sets import Tuples, TupleStore
from foild.scoring.statistics.histogram import TableHistograms, matches
from foild.scoring.statistics.joins import JoinEstimate, JoinEstimator, Side
from foild.tuning.budget import Sampling
from foild.tuning.variants import FoilD


class FanOuts:
    """The cheapest statistic of a join: the mean number of rows that a key has."""

    def __init__(self, store: TupleStore) -> None:
        self._store, self._mean = store, cache(partial(mean_fan_out, store.backend))

    def growth(self, tuples: Tuples, literal: Joined) -> float:
        """Estimate the number of tuples after the literal's join."""
        if literal.join.single:
            return tuples.sizes.total
        source = self._store.statement().table(literal.join.table)
        return tuples.sizes.total * self._mean(source, literal.columns)


class Estimates:
    """p', n' and p++ from the statistics of the tuple sets and of the background."""

    def __init__(self, problem: Problem, store: TupleStore, network: bool) -> None:
        self._problem, self._store, self._network = problem, store, network
        self._background: dict[str, TableHistograms] = {}
        self._largest = cache(partial(largest_fan_out, store))

    def affordable(self, tuples: Tuples, literals: Sequence[Joined]) -> list[Joined]:
        """The literals that are worth counting. The others are noted as too large.

        Equal tuples share the work of a join, unless each has its own cut-off. Then every pair is formed,
        and a few busy keys can make most of them, which only histograms show.
        """
        store, size = self._store, tuples.positive.size + tuples.negative.size
        most = FoilD.most_dated_growth * store.limit
        own = TableHistograms(store.backend, tuples.both, size)

        @cache
        def fits(literal: Joined) -> bool:
            table, columns = literal.join.table, literal.columns
            if not literal.join.clocks or literal.join.single:
                return True
            theirs = self._histograms_of(table)
            if size * theirs.rows <= most or size * self._largest(table, columns) <= most:
                return True
            inputs = map(tuples.column, literal.inputs)
            pairs = matches(own.histogram(*inputs), theirs.histogram(*columns)).size
            return pairs <= most or store.admits(literal, pairs)

        return [each for each in literals if fits(replace(each, negated=False))]

    def of(self, tuples: Tuples, literals: Sequence[Joined]) -> tuple[ScoredLiterals, ScoredLiterals]:
        """Score the literals, in two lists: those whose counts are exact, and those only estimated."""
        backend = self._store.backend
        sides = [TableHistograms(backend, s.source, s.size) for s in (tuples.positive, tuples.negative)]
        estimator = JoinEstimator(self._network)
        joins: dict[Joined, list[JoinEstimate]] = {}
        exact: ScoredLiterals = []
        estimated: ScoredLiterals = []
        for literal in literals:
            backend.checkpoint()
            plain = replace(literal, negated=False)
            if plain not in joins:
                columns = [tuples.column(variable) for variable in literal.inputs]
                table = Side(self._histograms_of(literal.join.table), literal.columns)
                joins[plain] = [estimator.estimate(Side(side, columns), table) for side in sides]
            positive, negative = joins[plain]
            effect = Effect(positive.size, negative.size, positive.kept)
            if literal.negated:
                left = _rest(tuples.positive.size, positive.kept)
                effect = Effect(left, _rest(tuples.negative.size, negative.kept), left)
            is_exact = positive.exact and negative.exact and not literal.join.clocks
            (exact if is_exact else estimated).append(scored(tuples, literal, effect))
        return exact, estimated

    def _histograms_of(self, table: TableName) -> TableHistograms:
        source = self._store.statement().table(table)
        if source not in self._background:
            recursive = table in self._store.statement().substitutes
            rows = self._problem.totals[1] if recursive else self._problem.profiler.row_count(table)
            self._background[source] = TableHistograms(self._store.backend, source, rows)
        return self._background[source]


@dataclass(frozen=True)
class FilteredScorer:
    """FOIL-DH(F): estimates every join from statistics, and counts only the F most promising."""

    store: TupleStore
    estimates: Estimates
    size: int

    def rank(self, tuples: Tuples, candidates: LiteralSet) -> ScoredLiterals:
        exact, estimated = self.estimates.of(tuples, candidates.joins)
        if self.size:  # none is ruled out beforehand, since its estimate may be wrong
            leaders = [each.literal for each in by_gain(estimated)[: self.size]]
            joins = [each for each in candidates.joins if each in leaders]
            estimated = list(counted_one_by_one(self.store, tuples, joins))
        return rank_all(self.store, tuples, candidates, exact + estimated)


def _rest(size: int, kept: float) -> float:
    return max(round(size - kept, 6), 0.0)


@dataclass(frozen=True)
class SampledScorer:
    """Ranks on a sample, which grows only while the leaders cannot be told apart."""

    store: TupleStore

    def rank(self, tuples: Tuples, candidates: LiteralSet) -> ScoredLiterals:
        beaten: ScoredLiterals = []
        size = Sampling.first_tuple_sample
        while size < max(tuples.examples):
            leaders, others = self._split_leaders(tuples, sample_of(tuples, size), candidates)
            beaten = others + beaten
            candidates = _narrowed(candidates, leaders)
            if len(leaders) == 1 and isinstance(leaders[0].literal, Joined):
                return leaders + beaten
            if not candidates.joins:  # the rest cost no join, and a threshold needs all the tuples
                break
            size *= Sampling.growth
        finalists = counted_together(self.store, tuples, candidates.joins)
        return rank_all(self.store, tuples, candidates, finalists) + beaten

    def _split_leaders(
        self, tuples: Tuples, sample: Tuples, candidates: LiteralSet
    ) -> tuple[ScoredLiterals, ScoredLiterals]:
        """Split the candidates into those that may be the best, and the others."""
        tests = best_tests(self.store, sample, candidates.features)
        constants: dict[Literal, int] = {test.literal: test.constants for test in tests}
        literals = [*candidates.joins, *candidates.filters, *constants]
        counted = count_by_part(self.store, sample, literals, FoilD.sample_parts, sampled=True)
        effects, gains = _scaled_up(tuples, counted)
        place = {literal: index for index, literal in enumerate(literals)}
        estimated = (
            scored(tuples, literal, Effect(*effects[index].tolist()), constants.get(literal, 1))
            for literal, index in place.items()
        )
        if not (ranked := best_first(self.store, estimated)):
            return [], []
        leader = ranked[0]
        # Both gains come from the same examples, so their difference varies less than either.
        errors = np.sqrt((FoilD.sample_parts - 1) * (gains - gains[place[leader.literal]]).var(axis=1))
        bar = leader.gain + FoilD.indifference * abs(leader.gain)
        margins = FoilD.standard_errors * errors
        close = [each is leader or each.gain + margins[place[each.literal]] > bar for each in ranked]
        return list(compress(ranked, close)), list(compress(ranked, map(not_, close)))


def _scaled_up(tuples: Tuples, counted: PartCounts) -> tuple[Floats, Floats]:
    """Each literal's effect on the whole sets, and its gain with each part of the sample left out in turn."""
    sizes = np.array(tuples.sizes, np.float64)
    classes = [0, 1, 0]  # of p', n' and p++
    before, effects = counted.before.sum(axis=0), counted.effects.sum(axis=1)
    scales = sizes / np.maximum(before - counted.before, 1)
    left_out = (effects[:, np.newaxis] - counted.effects) * scales[:, classes]
    positives, negatives, kept = np.moveaxis(left_out, 2, 0)
    precision = np.maximum(positives, 1e-9) / np.maximum(positives + negatives, 1e-9)
    gains = kept * np.log2(precision / tuples.sizes.precision)
    return effects * (sizes / np.maximum(before, 1))[classes], gains


def _narrowed(candidates: LiteralSet, leaders: Sequence[ScoredLiteral]) -> LiteralSet:
    literals = {each.literal for each in leaders}
    tested = {each.against(Op.NOT_NULL) for each in literals if isinstance(each, Tested) and each.test.values}
    return LiteralSet(
        joins=[each for each in candidates.joins if each in literals],
        filters=[each for each in candidates.filters if each in literals],
        features={each: role for each, role in candidates.features.items() if each in tested},
    )


@dataclass(frozen=True)
class CascadeScorer:
    """`auto`: exact counts in batches on small tuple sets; statistics, then samples, on large ones."""

    store: TupleStore
    estimates: Estimates
    fan_outs: FanOuts
    profiler: Profiler

    def rank(self, tuples: Tuples, candidates: LiteralSet) -> ScoredLiterals:
        if tuples.sizes.total <= Sampling.small_tuple_set:
            joined = counted_together(self.store, tuples, candidates.joins)
            return rank_all(self.store, tuples, candidates, joined)
        wide = [each for each in candidates.joins if self._is_wide(tuples, each)]
        exact, _ = self.estimates.of(tuples, wide)
        ruled_out = {each.literal for each in set(exact) - set(best_first(self.store, exact))}
        joins = [each for each in candidates.joins if each not in ruled_out]
        return SampledScorer(self.store).rank(tuples, replace(candidates, joins=joins))

    def _is_wide(self, tuples: Tuples, literal: Joined) -> bool:
        """Whether histograms may spare a join: one of a large table with so few keys that they are exact.

        On other joins they were measured to cost more than they save.
        """
        return (
            not literal.join.clocks
            and self.profiler.row_count(literal.join.table) > Sampling.small_tuple_set
            and self.fan_outs.growth(tuples, literal) > self.store.limit
        )


def scorer_for(problem: Problem, store: TupleStore, estimates: Estimates) -> TupleScorer:
    """The estimator that the task names."""
    task = problem.task
    if task.estimator == "exact":
        return ExactScorer(store)
    if task.estimator == "sample":
        return SampledScorer(store)
    if task.estimator == "auto":
        return CascadeScorer(store, estimates, FanOuts(store), problem.profiler)
    size = FoilD.filter_size if task.filter_size is None else task.filter_size
    return FilteredScorer(store, estimates, size)
