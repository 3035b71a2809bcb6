"""The coverage cache: which sampled examples each condition covers.

Coverage does not depend on the labels, so every rule, class, tree node and boosting round shares it. This is
all that the scorers, searches and main learners know of joined rows.
"""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from foild.candidates.aggregates import Aggregates
from foild.candidates.conjunction_lookahead import ConjunctionLookahead
from foild.candidates.lookahead import Lookahead, sites
from foild.candidates.matrix import CoverageMatrix, Place
from foild.clauses.tree import Address, splice
from foild.columnar.bindings import Bindings, TooLarge, Units, runs
from foild.conditions import Aggregate, Exists, Test
from foild.conditions.base import Clause, Condition, Thresholded, all_hold
from foild.logic.arrays import Floats, Indices, Mask
from foild.logic.terms import ABOVE, Path
from foild.logic.thresholds import Scale
from foild.sample.draw import Sample
from foild.sample.plan import Planner
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.syntax.english import some
from foild.tuning.budget import Budget


class CoverageCache:
    def __init__(self, sample: Sample, costs: NamingCosts) -> None:
        self.sample, self.problem = sample, sample.problem
        self.costs = costs
        self.planner = Planner(sample, costs)
        self.only: Sequence[Path] | None = None  # the paths to search; by default the planner picks them
        self._lookahead = Lookahead(sample, costs)
        self._reach = self._lookahead.reach
        self._conjunctions = ConjunctionLookahead(
            sample, costs, self._reach, self._lookahead.tests_of, self._follows
        )
        self.aggregates = Aggregates(sample, costs, self._lookahead)
        self._first: list[CoverageMatrix] = []
        self._matrices: OrderedDict[Hashable, CoverageMatrix] = OrderedDict()
        self._holds = lru_cache(1024)(self._evaluate)

    def holds(self, clause: Clause) -> Mask:
        """A clause's truth for each sampled example."""
        mask = np.ones(len(self.sample), bool)
        for condition in clause:
            mask &= self._holds(condition)
        return mask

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
        return max((self.planner.follow(path) or 0 for path in own), default=0)

    @property
    def sees_every_path(self) -> bool:
        """Whether the first matrices already hold the tests behind every path of joins."""
        return self._reach.is_unlimited

    def warnings(self) -> list[str]:
        """What has been left out of the search so far."""
        found = []
        if tables := sorted(self.sample.store.truncated):
            found.append(
                f"searched only in part, as the examples reach too many of their rows: {some(tables)}."
                " The busiest keys lost rows, so a rule that counts or sums them may be missed or misplaced."
                " Make room with --exclude or --where, or summarise them in a view"
            )
        if self._reach.has_idle_templates:
            found.append(
                "a --template of one name adds nothing to the default lookahead, which tries each literal"
                " behind every join. Name two to try together, or add --lookahead none"
            )
        if not self._conjunctions.is_whole:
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
            self._first = [self.first_tests(), self.aggregates.first_set(seen)]
        return self._first

    def first_tests(self) -> CoverageMatrix:
        """Build the matrix of tests, without the cache."""
        return self._lookahead.new_conditions(self._in_reach(()), self._conjunctions)

    def refinements(self, condition: Exists | Aggregate) -> CoverageMatrix:
        """The conditions one step from this one: a join with one more literal, or a neighbouring measure."""
        if isinstance(condition, Aggregate):
            return self._cached(condition.measure, lambda: self.aggregates.neighbours(condition.measure))
        positive = replace(condition, negated=False)
        return self._cached(
            positive, lambda: self._lookahead.specialisations(positive, self._in_reach, self._conjunctions)
        )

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

    def critical_values(self, condition: Condition, address: Address) -> tuple[Floats, bool]:
        """For each example, the threshold at `address` inside a condition at which its truth changes.

        Also returns whether the condition holds where that value is above the threshold, or else below it.
        The value is infinite where the truth never changes.
        """
        units = self._units_for(condition)
        values, above = _critical_values(units.bindings, condition, address)
        return values[units.of_example], above

    def scale(self, condition: Thresholded) -> Scale:
        return condition.scale(self.sample.examples)

    def paths_from(self, start: Path) -> list[Path]:
        """The paths that extend `start`, whatever the lookahead."""
        if self.only is None:
            return self.planner.paths_from(start)
        onward = (path for path in self.only if path != start and path[: len(start)] == start)
        return [path for path in onward if self.planner.follow(path)]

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

    def _evaluate(self, condition: Condition) -> Mask:
        units = self._units_for(condition)
        return condition.holds(units.bindings)[units.of_example]

    def _units_for(self, condition: Condition) -> Units:
        examples = self.sample.examples.units
        if isinstance(condition, Exists) and not condition.body_refs:
            return examples.merged_for(condition.join)
        return examples

    def _cached(self, key: Hashable, build: Callable[[], CoverageMatrix]) -> CoverageMatrix:
        if key not in self._matrices:
            self._matrices[key] = build()
        self._matrices.move_to_end(key)
        kept = self._matrices.values()
        while len(kept) > 1 and sum(matrix.sets.nbytes for matrix in kept) > Budget.cache_bytes:
            self._matrices.popitem(last=False)
        return self._matrices[key]


def _critical_values(bindings: Bindings, condition: Condition, address: Address) -> tuple[Floats, bool]:
    if isinstance(condition, Thresholded):
        numbers, above = condition.numbers(bindings), condition.op in ABOVE
        return np.where(np.isnan(numbers), -np.inf if above else np.inf, numbers), above
    assert isinstance(condition, Exists)
    child, index = bindings.child(condition.join), address[0]
    values, above = _critical_values(child, condition.body[index], address[1:])
    alive = np.flatnonzero(all_hold(child, splice(condition.body, (index,))))
    result = np.full(len(bindings), -np.inf if above else np.inf)
    if len(alive):
        parents = child.parent[alive]
        starts = runs(parents)
        result[parents[starts]] = (np.maximum if above else np.minimum).reduceat(values[alive], starts)
    return result, above != condition.negated
