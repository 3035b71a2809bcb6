"""`auto`: exact counts in batches on small tuple sets; statistics, then samples, on large ones."""

from dataclasses import dataclass, replace

from foild.clauses.literals import Joined
from foild.learners.foil_d.scoring.exact import Exact
from foild.learners.foil_d.scoring.filtered import DEFAULT_FILTER_SIZE, Estimates, Filtered
from foild.learners.foil_d.scoring.sample import Sampled
from foild.learners.foil_d.scoring.scorer import (
    Candidates,
    Scored,
    Scorer,
    best_first,
    counted_together,
    counted_without_joins,
)
from foild.query.problem import Problem
from foild.query.profile import Profiler
from foild.query.tuples.sets import Tuples, TupleStore
from foild.scoring.statistics.fan_out import FanOuts
from foild.tuning.budget import Sampling


@dataclass(frozen=True)
class Cascade:
    store: TupleStore
    estimates: Estimates
    fan_outs: FanOuts
    profiler: Profiler

    def rank(self, tuples: Tuples, candidates: Candidates) -> list[Scored]:
        if tuples.sizes.total <= Sampling.small_tuple_set:
            joined = counted_together(self.store, tuples, candidates.joins)
            return best_first(self.store, joined + counted_without_joins(self.store, tuples, candidates))
        wide = [each for each in candidates.joins if self._is_wide(tuples, each)]
        certain, _ = self.estimates.of(tuples, wide)
        hopeless = {each.literal for each in certain} - {
            each.literal for each in best_first(self.store, certain)
        }
        joins = [each for each in candidates.joins if each not in hopeless]
        return Sampled(self.store).rank(tuples, replace(candidates, joins=joins))

    def _is_wide(self, tuples: Tuples, literal: Joined) -> bool:
        """Whether histograms may spare a join: one of a large table with so few keys that they are exact.

        On other joins they were measured to cost more than they save.
        """
        return (
            not literal.join.clocks
            and self.profiler.row_count(literal.join.table) > Sampling.small_tuple_set
            and self.fan_outs.growth(tuples, literal) > self.store.limit
        )


def scorer_for(problem: Problem, store: TupleStore, fan_outs: FanOuts) -> Scorer:
    """The estimator that the task names."""
    task = problem.task
    if task.estimator == "exact":
        return Exact(store)
    if task.estimator == "sample":
        return Sampled(store)
    estimates = Estimates(problem, store, network=task.estimator == "bayesnet")
    if task.estimator == "auto":
        return Cascade(store, estimates, fan_outs, problem.profiler)
    return Filtered(store, estimates, DEFAULT_FILTER_SIZE if task.filter_size is None else task.filter_size)
