"""The training set: the examples that a learner is working on, a sample of them, and their scorers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from foild.conditions import Clause
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.evidence import ClassCounts, entropy
from foild.logic.terms import Path
from foild.query.problem import Omission, Problem
from foild.query.sampling import Focus
from foild.query.scoring import ClassCounter
from foild.sample import plan
from foild.sample.draw import Sample
from foild.sample.store import RowStore
from foild.schema.description_length import NamingCosts
from foild.scoring.cache import CoverageCache
from foild.scoring.dependence import Dependence
from foild.scoring.in_database import InDatabaseScorer
from foild.scoring.in_memory import InMemoryScorer
from foild.scoring.rule_scorer import AnchoredScorer, BoundedScorer, RuleScorer, Sides
from foild.scoring.scorer import Scorer
from foild.tuning.budget import Budget, Sampling
from foild.tuning.costs import Candidates

SampleWeight: TypeAlias = NDArray[np.int64]
"""For each sampled example, how many times it counts."""


@dataclass(frozen=True)
class TrainingSet:
    problem: Problem
    focus: Focus  # which examples these are, as SQL can select them
    coverage: CoverageCache
    active: Mask  # which of the sampled examples are among them
    size: int  # the most examples that its samples hold
    room: int  # the most that they could
    sample_weight: SampleWeight | None = None  # with weights it keeps to its sample, as SQL has none
    hurried: bool = False  # for one search among many, which need not follow its runners-up
    anchor: int | None = None  # with it, a rule must cover a seed example, which this number picks
    explained: float = 0.0  # bits of the label, by the clauses whose examples were set aside
    least: int = 0  # the fewest examples that its samples hold, if there are so many

    @classmethod
    def draw(cls, problem: Problem, grows: bool = True, roomy: bool = False) -> "TrainingSet":
        """Start from all the examples. A sample that never `grows` has its full size from the start.

        A `roomy` one is larger, where the joins allow.
        """
        plan.check_included(problem.space, problem.task.include)
        store, estimator = RowStore(problem), problem.task.estimator
        room = plan.affordable_examples(store)
        size = min(room, Sampling.first_small) if grows and estimator == "sample" else room
        least = plan.roomy_size(store) if roomy else 0
        sample = Sample(store, Focus(), _rates(np.array(problem.totals, np.float64), size, least).tolist())
        coverage = CoverageCache(sample, NamingCosts(problem.space))
        if estimator in ("histogram", "bayesnet"):
            coverage.only = _filtered_paths(sample, coverage.planner)
        return cls(problem, Focus(), coverage, np.ones(len(sample), bool), size, room)

    def __len__(self) -> int:
        """The examples in the sample, active or not. The arrays below have an entry for each."""
        return len(self.active)

    @property
    def classes(self) -> Indices:
        return self.coverage.sample.classes

    @property
    def targets(self) -> Floats | None:
        """The values of a numeric label."""
        return self.coverage.sample.targets

    @property
    def cutoffs(self) -> Floats | None:
        return self.coverage.sample.cutoffs

    @property
    def rates(self) -> Floats:
        """For each class, the share of its examples that was drawn."""
        return self.coverage.sample.rates

    @property
    def is_exact(self) -> bool:
        return self.coverage.sample.is_everything

    @property
    def scores_in_database(self) -> bool:
        """`exact` asks for SQL at any size. For the filters, a sample of every example counts as well."""
        estimator = self.problem.task.estimator
        wants_sql = estimator == "exact" or (estimator in ("histogram", "bayesnet") and not self.is_exact)
        return wants_sql and self.sample_weight is None

    @property
    def is_drawn_from_all(self) -> bool:
        """Whether the sample was drawn before any examples were set aside."""
        return self.coverage.sample.focus == Focus()

    def scorer(self, positive_class: int) -> RuleScorer:
        """The scorer that the task's estimator names."""
        estimator = self.problem.task.estimator
        if self.anchor is not None:
            return AnchoredScorer(*self._sampled_sides(positive_class), self.seed_example(positive_class))
        if self.scores_in_database:
            return self.exact_scorer(positive_class)
        if estimator == "sample" and self.sample_weight is None and not self.is_exact:
            return BoundedScorer(*self._sampled_sides(positive_class))
        return self.sample_scorer(positive_class)

    def seed_example(self, positive_class: int) -> int:
        """The place in the sample of the example that `anchor` picks. Each rule has its own."""
        rng = np.random.default_rng([self.anchor or 0, positive_class, len(self.focus.without)])
        return int(rng.choice(np.flatnonzero(self.active & (self.classes == positive_class))))

    def sample_scorer(self, positive_class: int) -> RuleScorer:
        return RuleScorer(*self._sampled_sides(positive_class), self.hurried)

    def exact_scorer(self, positive_class: int) -> RuleScorer:
        scorer = self.class_scorer(self._sides(positive_class), exact=True)
        return RuleScorer(
            self.coverage, Sides(scorer, ClassCounts(1, 1), self.active, self.dependence(positive_class))
        )

    def plain_scorer(self, positive_class: int) -> RuleScorer:
        """One that takes every sampled example as a witness. A number's classes are its two halves."""
        sides = self._sampled_sides(0 if self.targets is not None else positive_class)[1]._replace(
            dependence=None
        )
        if self.targets is not None:
            halves = (self.coverage.sample.coarse_labels == np.array([[1], [0]])).astype(np.int64)
            sides = Sides(
                InMemoryScorer(self.coverage, halves, self.active),
                ClassCounts(*[sides.weights.positives] * 2),
                self.active,
            )
        return RuleScorer(self.coverage, sides)

    def dependence(self, positive_class: int) -> Dependence | None:
        """How the examples belong together, if they do. An ensemble's member is meant to vary: None."""
        return (self.sample_weight is None and self.coverage.dependence(positive_class)) or None

    def class_scorer(self, rows: Sequence[int], exact: bool = False) -> Scorer:
        """A scorer that counts each class in its entry of `rows`: on the sample, or in the database."""
        counts = (np.array(rows)[self.classes] == np.arange(max(rows) + 1)[:, None]).astype(np.int64)
        weight = 1 if self.sample_weight is None else self.sample_weight
        sampled = InMemoryScorer(self.coverage, counts * weight, self.active)
        counter = ClassCounter(self.problem, self.focus, rows)
        return InDatabaseScorer(sampled, counter, self.coverage.sample.fits) if exact else sampled

    def _sides(self, positive_class: int) -> list[int]:
        return [int(index != positive_class) for index in range(max(len(self.rates), 2))]

    def _sampled_sides(self, positive_class: int) -> tuple[CoverageCache, Sides]:
        sampled, is_positive = self.sampled(), np.arange(len(self.rates)) == positive_class
        weights = (
            float((sampled / self.rates)[side].sum() / sampled[side].sum()) if sampled[side].any() else 1.0
            for side in (is_positive, ~is_positive)
        )
        scorer = self.class_scorer(self._sides(positive_class))
        return self.coverage, Sides(
            scorer, ClassCounts(*weights), self.active, self.dependence(positive_class)
        )

    def sampled(self, clause: Clause = ()) -> Floats:
        """The number of active sampled examples that a clause covers, by class."""
        among = self.active & self.coverage.holds(clause)
        sample_weight = None if self.sample_weight is None else self.sample_weight[among]
        counts = np.bincount(self.classes[among], sample_weight, len(self.problem.classes))
        return counts.astype(np.float64)

    def estimated(self, clause: Clause = ()) -> Floats:
        """The same, scaled up to the whole tables."""
        return self.sampled(clause) / self.rates

    def without(self, clause: Clause) -> "TrainingSet":
        focus = replace(self.focus, without=(*self.focus.without, clause))
        covered, everyone = self.estimated(clause), self.estimated()
        explained = self.explained + entropy(everyone) - entropy([covered, everyone - covered])
        return replace(
            self, focus=focus, active=self.active & ~self.coverage.holds(clause), explained=explained
        )

    def weighted(self, sample_weight: SampleWeight) -> "TrainingSet":
        """As if the sample held so many copies of each of its examples."""
        return replace(self, sample_weight=sample_weight, active=self.active & (sample_weight > 0))

    def enlarged(self) -> "TrainingSet | None":
        """The same examples in a larger sample, if there is room for one."""
        if self.sample_weight is not None or self.size >= self.room or self.rates.min() >= 1:
            return None
        size = self.size * Sampling.growth
        return replace(self, size=size if size < min(Sampling.size * 0.9, self.room) else self.room).redrawn()

    def widened(self) -> "TrainingSet | None":
        """The same in the largest sample that memory allows, if that is much larger: for faint effects."""
        if self.sample_weight is not None or self.is_exact or self.least:
            return None
        each = sum(matrix.sets.nbytes for matrix in self.coverage.first_matrices()) / len(self)
        size = plan.affordable_examples(
            self.coverage.sample.store, int(min(Sampling.widest, Budget.widest_bytes / max(each, 1)))
        )
        return replace(self, least=size).redrawn() if size >= Sampling.worth_widening * len(self) else None

    def gain_from_redrawing(self) -> Floats:
        """How many times more examples of each class a new sample would hold."""
        return _rates(self._ceiling(()), self.size, self.least) / self.rates

    def redrawn(self, within: Clause = ()) -> "TrainingSet":
        """A new sample of these examples, or of those among them for which `within` holds."""
        without = [body for body in self.focus.without if not within or self._overlaps(body, within)]
        focus = Focus(self.focus.within + within, tuple(without))
        sample = Sample(
            self.coverage.sample.store,
            focus,
            _rates(self._ceiling(within), self.size, 0 if within else self.least).tolist(),
        )
        coverage = CoverageCache(sample, self.coverage.costs)
        coverage.only = self.coverage.only
        return replace(self, focus=focus, coverage=coverage, active=np.ones(len(sample), bool))

    def _overlaps(self, body: Clause, within: Clause) -> bool:
        """Whether an earlier rule overlaps a redraw enough to be worth the joins that exclude it."""
        if body in self.coverage.sample.focus.without:
            return True  # this sample cannot tell
        inside = self.coverage.holds(within)
        return bool((inside & self.coverage.holds(body)).sum() > Sampling.slight_overlap * inside.sum())

    def _ceiling(self, clause: Clause) -> Floats:
        """A generous estimate of the real examples that a clause covers, by class."""
        return (self.sampled(clause) + Sampling.unseen * (self.rates < 1)) / self.rates


def _rates(totals: Floats, room: int, least: int = 0) -> Floats:
    """Each class's sampling rate: 1 if all fit, else an even share of the room, as far as it can use it."""
    rates = np.ones(len(totals))
    if totals.sum() <= max(room, least):
        return rates
    left = float(max(min(room, Sampling.size), least))
    for position, index in enumerate(np.argsort(totals, kind="stable").tolist()):
        taken = min(totals[index], left / (len(totals) - position))
        rates[index] = taken / totals[index] if totals[index] else 1
        left -= taken
    return rates


def _filtered_paths(sample: Sample, planner: plan.Planner) -> list[Path]:
    """FOIL-DH's filter: only the paths that statistics rank highest are ever joined."""
    from foild.scoring.statistics.paths import PathRanker

    problem, targets, paths = sample.problem, sample.targets, planner.candidates_from(())
    task = problem.task
    middle = None if targets is None else float(np.median(targets))
    if targets is not None and middle == targets.max():
        middle = float(targets.mean())
    ranker = PathRanker(problem, task.estimator == "bayesnet", middle)
    described = [1] if problem.classes.binary or problem.classes.numeric else range(len(problem.classes))
    scores = np.max([ranker.rank(paths, index) for index in described], axis=0).round(9)
    most = Candidates.filter_size if task.filter_size is None else task.filter_size
    best = set(np.argsort(-scores, kind="stable")[:most].tolist())
    kept = [path for index, path in enumerate(paths) if index in best or sample.is_included(path)]
    for path in (path for path in paths if path not in kept):
        planner.leave_out(path, Omission.FILTERED)
    return kept
