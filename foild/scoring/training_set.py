"""The examples that are still to be explained, the sample that stands for them, and who counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foild.conditions.base import Clause
from foild.logic.arrays import Floats, Mask
from foild.logic.terms import Path
from foild.query.problem import Problem
from foild.query.sampling import Focus
from foild.query.scoring import Counter
from foild.sample import plan
from foild.sample.draw import Sample
from foild.sample.store import Store
from foild.schema.description_length import NamingCosts
from foild.scoring.anchored import AnchoredScorer
from foild.scoring.bounded import BoundedScorer
from foild.scoring.cache import CoverageCache
from foild.scoring.in_database import ExactScorer
from foild.scoring.rule_scorer import SampleScorer, SampleWeight

_UNSEEN = 2  # k examples in a sample may well stand for as many as k + 2 would
_FIRST_SMALL_SAMPLE = 600
_GROWTH = 4
_SLIGHT_OVERLAP = 0.05
_PATHS_FILTERED = 8


@dataclass(frozen=True)
class TrainingSet:
    problem: Problem
    focus: Focus
    coverage: CoverageCache
    active: Mask
    size: int  # the most examples that its samples hold
    room: int  # the most that they could
    sample_weight: SampleWeight | None = (
        None  # a pool with these keeps to its sample, as SQL counts each example once
    )
    hurried: bool = False  # for one search among many, which need not follow its close seconds
    anchor: int | None = None  # with it, a rule must cover a seed example, which this number picks

    @classmethod
    def draw(cls, problem: Problem, grows: bool = True, roomy: bool = False) -> "TrainingSet":
        """Start from all the examples. A sample that never `grows` has its full size from the start.

        A `roomy` one is larger, where the joins allow.
        """
        store, estimator = Store(problem), problem.task.estimator
        room = plan.affordable_examples(store)
        size = min(room, _FIRST_SMALL_SAMPLE) if grows and estimator == "sample" else room
        least = plan.roomy_size(store) if roomy else 0
        sample = Sample(store, Focus(), _rates(np.array(problem.totals, np.float64), size, least).tolist())
        coverage = CoverageCache(sample, NamingCosts(problem.space))
        if estimator in ("histogram", "bayesnet"):
            coverage.only = _filtered_paths(problem, coverage.planner.candidates_from(()))
        return cls(problem, Focus(), coverage, np.ones(len(sample), bool), size, room)

    @property
    def is_exact(self) -> bool:
        return self.coverage.sample.is_everything

    @property
    def is_drawn_from_all(self) -> bool:
        """Whether the sample was drawn before any examples were set aside."""
        return self.coverage.sample.focus == Focus()

    def scorer(self, describes: int) -> SampleScorer:
        """The task's estimator. A sample that holds every example is exact, so it serves them all."""
        estimator = self.problem.task.estimator
        if self.anchor is not None:
            return AnchoredScorer(
                self.coverage, self.active, self.seed_example(describes), self.sample_weight
            )
        if self.is_exact or self.sample_weight is not None or estimator in ("auto", "neural"):
            return self.sample_scorer(describes)
        if estimator == "sample":
            return BoundedScorer(self.coverage, self.active, describes)
        return self.exact_scorer(describes)

    def seed_example(self, describes: int) -> int:
        """The place in the sample of the example that `anchor` picks. Each rule has its own."""
        rng = np.random.default_rng([self.anchor or 0, describes, len(self.focus.without)])
        return int(rng.choice(np.flatnonzero(self.active & (self.coverage.sample.classes == describes))))

    def sample_scorer(self, describes: int) -> SampleScorer:
        return SampleScorer(self.coverage, self.active, describes, self.sample_weight, self.hurried)

    def exact_scorer(self, describes: int) -> ExactScorer:
        return ExactScorer(self.coverage, self.active, Counter(self.problem, self.focus, describes))

    def sampled(self, clause: Clause = ()) -> Floats:
        """The sample's examples for which a clause holds, by class."""
        among = self.active & self.coverage.holds(clause)
        sample_weight = None if self.sample_weight is None else self.sample_weight[among]
        counts = np.bincount(self.coverage.sample.classes[among], sample_weight, len(self.problem.classes))
        return counts.astype(np.float64)

    def estimated(self, clause: Clause = ()) -> Floats:
        """The real examples that those stand for."""
        return self.sampled(clause) / self.coverage.sample.rates

    def without(self, clause: Clause) -> "TrainingSet":
        focus = replace(self.focus, without=(*self.focus.without, clause))
        return replace(self, focus=focus, active=self.active & ~self.coverage.holds(clause))

    def weighted(self, sample_weight: SampleWeight) -> "TrainingSet":
        """As if the sample held so many copies of each of its examples."""
        return replace(self, sample_weight=sample_weight, active=self.active & (sample_weight > 0))

    def enlarged(self) -> "TrainingSet | None":
        """The same examples in a larger sample, if there is room for one."""
        if self.sample_weight is not None or self.size >= self.room or self.coverage.sample.rates.min() >= 1:
            return None
        size = self.size * _GROWTH
        return replace(
            self, size=size if size < plan.SAMPLE_SIZE * 0.9 and size < self.room else self.room
        ).redrawn()

    def gain_from_redrawing(self) -> Floats:
        """How many times more examples of each class a new sample would hold."""
        return _rates(self._ceiling(()), self.size) / self.coverage.sample.rates

    def redrawn(self, within: Clause = ()) -> "TrainingSet":
        """A new sample of these examples, or of those among them for which `within` holds."""
        without = [body for body in self.focus.without if not within or self._overlaps(body, within)]
        focus = Focus(self.focus.within + within, tuple(without))
        sample = Sample(self.coverage.sample.store, focus, _rates(self._ceiling(within), self.size).tolist())
        coverage = CoverageCache(sample, self.coverage.costs)
        coverage.only = self.coverage.only
        return replace(self, focus=focus, coverage=coverage, active=np.ones(len(sample), bool))

    def _overlaps(self, body: Clause, within: Clause) -> bool:
        """Whether an earlier rule is worth the joins that keep its examples out of a closer look."""
        if body in self.coverage.sample.focus.without:
            return True  # this sample cannot tell
        inside = self.coverage.holds(within)
        return bool((inside & self.coverage.holds(body)).sum() > _SLIGHT_OVERLAP * inside.sum())

    def _ceiling(self, clause: Clause) -> Floats:
        rates = self.coverage.sample.rates
        return (self.sampled(clause) + _UNSEEN * (rates < 1)) / rates


def _rates(totals: Floats, room: int, least: int = 0) -> Floats:
    """Take everything if it fits. Else share evenly, small classes leaving their room to the rest."""
    rates = np.ones(len(totals))
    if totals.sum() <= max(room, least):
        return rates
    left = float(max(min(room, plan.SAMPLE_SIZE), least))
    for position, index in enumerate(np.argsort(totals, kind="stable").tolist()):
        taken = min(totals[index], left / (len(totals) - position))
        rates[index] = taken / totals[index] if totals[index] else 1
        left -= taken
    return rates


def _filtered_paths(problem: Problem, paths: Sequence[Path]) -> list[Path]:
    """FOIL-DH's filter: only the paths that statistics rank highest are ever joined."""
    from foild.scoring.statistics.paths import PathRanker

    task = problem.task
    ranker = PathRanker(problem, network=task.estimator == "bayesnet")
    described = [1] if problem.classes.binary else range(len(problem.classes))
    scores = np.max([ranker.rank(paths, index) for index in described], axis=0).round(9)
    kept = np.argsort(-scores, kind="stable")[
        : _PATHS_FILTERED if task.filter_size is None else task.filter_size
    ]
    problem.backend.work.joins_skipped += len(paths) - len(kept)
    return [paths[index] for index in sorted(kept.tolist())]
