"""The coverage cache: which sampled examples each condition covers.

Coverage does not depend on the labels, so every rule, class, tree node and boosting round shares it. This is
all that the scorers, searches and main learners know of joined rows.
"""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache

import numpy as np

from foild.candidates.aggregates import Aggregates
from foild.candidates.conjunction_lookahead import ConjunctionLookahead
from foild.candidates.lookahead import Lookahead, sites
from foild.candidates.matrix import CoverageMatrix, Place
from foild.clauses.tree import splice
from foild.columnar.bindings import TooLarge
from foild.conditions import Exists, Measured, Test
from foild.conditions.base import Clause, order_of
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.terms import Path
from foild.query.problem import Omission
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation
from foild.sample.plan import Planner
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.scoring.dependence import Dependence
from foild.tuning.budget import Budget


class CoverageCache:
    def __init__(self, sample: Sample, costs: NamingCosts) -> None:
        self.sample, self.problem = sample, sample.problem
        self.costs = costs
        self.evaluation = evaluation = Evaluation(sample)
        self.critical_values, self.scale = evaluation.critical_values, evaluation.scale
        self.planner = Planner(sample, costs, evaluation)
        self.only: Sequence[Path] | None = None  # the paths to search; by default the planner picks them
        self._lookahead = Lookahead(sample, costs, evaluation)
        self._reach = self._lookahead.reach
        self._conjunctions = ConjunctionLookahead(
            sample, costs, self._reach, self._lookahead.tests_of, self._follows
        )
        self.aggregates = Aggregates(sample, costs, self._lookahead, evaluation)
        self._allowances = self._lookahead.allowance, self.aggregates.allowance
        self._first: list[CoverageMatrix] = []
        self._matrices: OrderedDict[Hashable, CoverageMatrix] = OrderedDict()
        self._holds = lru_cache(1024)(evaluation.holds)
        self.dependence = cache(self._dependence)

    def holds(self, clause: Clause) -> Mask:
        """A clause's truth for each sampled example."""
        mask = np.ones(len(self.sample), bool)
        for condition in clause:
            mask &= self._holds(condition)
        return mask

    def in_turn(self, clauses: Iterable[Clause]) -> Iterator[Clause]:
        """The clauses in an order that shares work. A summarised path's measures are fetched together."""
        by_path: dict[Path, list[Clause]] = defaultdict(list)
        for clause in sorted(clauses, key=lambda each: order_of(each[0])):
            by_path[clause[0].path if isinstance(clause[0], Measured) else ()].append(clause)
        for path, together in by_path.items():
            if not self.sample.fits(path):
                list(self.evaluation.numbers(each for each, *_ in together if isinstance(each, Measured)))
            yield from together

    def fits(self, clause: Clause) -> bool:
        """Whether a clause's joins are small enough to evaluate."""
        try:
            self.holds(clause)
        except TooLarge:
            return False
        return True

    def values_of(self, path: Path, subject: Test) -> tuple[Floats, Indices]:
        """The known values at the end of a path, unless it is too large, and the example of each."""
        try:
            bindings = self.sample.bindings(path, per_example=True)
        except TooLarge:
            return np.zeros(0), np.zeros(0, np.intp)
        known = ~np.isnan(values := subject.numbers(bindings))
        return values[known], bindings.unit[known]

    @cached_property
    def largest_join(self) -> int:
        """The most bindings of any of the example's own joins."""
        own = (path for path in self._in_reach(()) if len(path) == 1)
        return min(max((self.planner.follow(path) or 0 for path in own), default=0), Budget.bindings_per_join)

    @property
    def left_out(self) -> Mapping[Path, Omission]:
        return self.planner.left_out

    @property
    def has_summaries(self) -> bool:
        """Whether the engine summarises some path, whose rows a search therefore cannot see."""
        return not all(map(self.sample.fits, self.paths_from(())))

    @property
    def sees_every_path(self) -> bool:
        """Whether the first matrices already hold the tests behind every path of joins."""
        return self._reach.is_unlimited

    def warnings(self) -> list[str]:
        """What has been left out of the search so far."""
        found = []
        if self._reach.has_idle_templates:
            found.append(
                "a --template of one name adds nothing to the default lookahead, which tries each literal"
                " behind every join. Name two to try together, or add --lookahead none"
            )
        if not self._conjunctions.is_whole or (self._reach.has_conjunctions and self.has_summaries):
            found.append(
                "the lookahead had room for only some of its conjunctions, and took those with the commonest"
                " values and the most even splits. Make room with --exclude, or name columns with --template"
            )
        return found

    def first_matrices(self) -> list[CoverageMatrix]:
        """The conditions that any clause may gain: a matrix of tests, and one of aggregates."""
        if not self._first:
            # An aggregate is a test behind its joins, so it is tried where the lookahead tries every test.
            seen = [path for path in self._in_reach(()) if self._reach.options((), path).everything]
            self._lookahead.announce(seen)
            aggregates = self.aggregates.first_set(seen)
            self._first = [self.first_tests(), aggregates]
        return self._first

    def take_first_matrices(self) -> list[CoverageMatrix]:
        """The same for a learner that keeps a copy of its own, so that they are not held twice."""
        taken, self._first = self.first_matrices(), []
        return taken

    def first_tests(self) -> CoverageMatrix:
        """Build the matrix of tests, without the cache."""
        return self._lookahead.new_conditions(self._in_reach(()), self._conjunctions)

    def refinements(self, condition: Exists | Measured) -> CoverageMatrix:
        """The conditions one step from this one: a join with one more literal, or a neighbouring measure."""
        for allowance in self._allowances:
            allowance.begin()
        if isinstance(condition, Measured):
            return self._cached(condition.subject, lambda: self.aggregates.neighbours(condition))
        positive = replace(condition, negated=False)
        return self._cached(
            positive, lambda: self._lookahead.specialisations(positive, self._in_reach, self._conjunctions)
        )

    def refinement_paid(self) -> None:
        """Note that the refinements last asked for held a better condition."""
        for allowance in self._allowances:
            allowance.refund()

    def allow_more_refinements(self) -> None:
        """Renew what the engine may be asked, and forget the refinements that had to do without it."""
        if self.has_summaries:
            self._matrices.clear()
            for allowance in self._allowances:
                allowance.renew()

    def bare_joins(self, clause: Clause) -> list[Clause]:
        """`clause` with one more join and no test on it. There is no need where every path is seen."""
        if self.sees_every_path:
            return []
        found = [(*clause, join) for join in self._joins_from(()) if join not in clause]
        for index, condition in enumerate(clause):
            for site, spine in sites(condition) if isinstance(condition, Exists) else ():
                found += [
                    splice(clause, (index,), *Place(spine[0], site, ()).holding((join,)))
                    for join in self._joins_from(tuple(outer.join for outer in spine))
                    if join not in spine[-1].body
                ]
        return list(filter(self.sample.space.allows, found))

    def paths_from(self, start: Path) -> list[Path]:
        """The paths that extend `start`, whatever the lookahead."""
        if self.only is None:
            return self.planner.paths_from(start)
        onward = (path for path in self.only if path != start and path[: len(start)] == start)
        return [path for path in onward if self.planner.follow(path)]

    def _dependence(self, positive_class: int) -> Dependence:
        """Of whether an example is in a class; or of a number's rank."""
        sample, numbers = self.sample, self.sample.targets
        if numbers is None:
            labels = (sample.classes == positive_class).astype(np.float64)
        else:
            ordered = np.sort(numbers)
            labels = (np.searchsorted(ordered, numbers) + np.searchsorted(ordered, numbers, "right")) / len(
                numbers
            )
        return Dependence(labels, sample.groups, sample.cutoffs)

    def _in_reach(self, start: Path) -> list[Path]:
        """The paths from `start` that the lookahead lets one step take."""
        enters = self._reach.enters
        if self.sees_every_path:
            return self.paths_from(start)
        if self.only is None:
            return self.planner.paths_from(start, enters)
        return [
            path
            for path in self.paths_from(start)
            if all(enters(start, path[: end + 1]) for end in range(len(start), len(path)))
        ]

    def _joins_from(self, start: Path) -> list[Exists]:
        paths = self._in_reach(start)
        return [Exists(path[-1]) for path in paths if path[:-1] == start and not is_detour(path)]

    def _follows(self, path: Path) -> bool:
        return (self.only is None or path in self.only) and bool(self.planner.follow(path))

    def _cached(self, key: Hashable, build: Callable[[], CoverageMatrix]) -> CoverageMatrix:
        if key not in self._matrices:
            self._matrices[key] = build()
        self._matrices.move_to_end(key)
        kept = self._matrices.values()
        while len(kept) > 1 and sum(matrix.sets.nbytes for matrix in kept) > Budget.cache_bytes:
            self._matrices.popitem(last=False)
        return self._matrices[key]
