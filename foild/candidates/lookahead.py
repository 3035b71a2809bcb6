"""Feature-based evaluation (Struyf, Davis and Page 2006): every test behind a join, scored with the join."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from foild.candidates.allowance import Allowance
from foild.candidates.conjunction_lookahead import FIRST_ROOM, LATER_ROOM, ConjunctionLookahead, Room
from foild.candidates.grouping import MatrixBuilder, any_by, merged_words
from foild.candidates.matrix import CoverageMatrix, Place, TestGroup
from foild.candidates.rare_values import rare_tests
from foild.candidates.reach import Reach
from foild.candidates.screening import Screen
from foild.candidates.summarised import aggregations_at, tests_at
from foild.clauses.tree import Address, enclosing, walk
from foild.columnar.bindings import Bindings, TooLarge
from foild.columnar.rows import Rows
from foild.conditions import Exists, Test
from foild.conditions.base import (
    BinnedTests,
    Clause,
    Site,
    all_hold,
    description_length,
    parts_of,
    row_candidates,
)
from foild.logic.arrays import Indices, Mask
from foild.logic.names import Column
from foild.logic.parts import Read
from foild.logic.terms import Op, Path, Ref
from foild.sample.draw import Sample
from foild.sample.evaluation import Evaluation
from foild.sample.plan import compares_with_example, fits_apart
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.schema.roles import Role
from foild.schema.templates import Options
from foild.tuning.costs import Bits, Candidates


class _Position(NamedTuple):
    place: Place
    spine: Sequence[Exists]  # the joins that lead to its site
    bits: float  # the cost of all but the test

    @property
    def path(self) -> Path:
        return (*(outer.join for outer in self.spine), *self.place.onward)


class Lookahead:
    def __init__(self, sample: Sample, costs: NamingCosts, evaluation: Evaluation) -> None:
        self._sample = sample
        self._costs = costs
        self._evaluation = evaluation
        self._screen = Screen(sample, costs, evaluation.summariser, self.column_tests)
        self.allowance = Allowance()
        self.reach = Reach(sample)
        self._by_column: dict[tuple[Bindings | Rows, Column], list[BinnedTests]] = {}
        self._rare = cache(lambda bindings: list(rare_tests(sample, costs, bindings)))
        self._alive = lru_cache(8)(_alive)
        self._compared: dict[tuple[Bindings, bool], list[BinnedTests]] = {}

    def new_conditions(self, paths: Iterable[Path], conjunctions: ConjunctionLookahead) -> CoverageMatrix:
        """The matrix of every test on the example, and at the end of each of these paths."""
        positions = [_Position(Place(None, (), path), (), self._costs.path(path)) for path in ((), *paths)]
        return self._matrix(positions, conjunctions, FIRST_ROOM)

    def specialisations(
        self, base: Exists, paths_from: Callable[[Path], Iterable[Path]], conjunctions: ConjunctionLookahead
    ) -> CoverageMatrix:
        """The matrix of `base` with one more test: on one of its rows, or behind further joins from one."""
        positions = []
        base_bits = description_length((base,), self._costs)
        for site, spine in sites(base):
            start = tuple(outer.join for outer in spine)
            present = {part.join for part in spine[-1].body if isinstance(part, Exists) and not part.negated}
            for path in (start, *paths_from(start)):
                onward = path[len(start) :]
                if onward and onward[0].single and onward[0] in present:
                    continue  # that row is a site of its own
                bits = base_bits + self._costs.path(path, len(start))
                positions.append(_Position(Place(base, site, onward), spine, bits))
        return self._matrix(positions, conjunctions, LATER_ROOM)

    def tests_of(self, bindings: Bindings, options: Options) -> list[BinnedTests]:
        """The tests and comparisons on the last row of some bindings, as far as `options` name them."""
        if not options:
            return []
        tests = [] if is_detour(bindings.path) else self.column_tests(bindings) + self._rare(bindings)
        tests += self._comparisons(bindings, with_example=False)
        if bindings.units is self._sample.examples.units:
            tests += self._comparisons(bindings, with_example=True)
        return _among(tests, options)

    def column_tests(self, bindings: Bindings) -> list[BinnedTests]:
        """The candidates about one column each. Paths share those that depend on the rows alone."""
        space = self._sample.space
        relation = space.at(bindings.path)
        entry = {column for column, _ in bindings.path[-1].on} if bindings.path else set()
        roles = {column: None for column in relation.domains if column not in entry} | relation.features
        found = []
        for column, role in sorted(roles.items(), key=lambda item: item[0]):
            levels = len(bindings.rows.categorical(column).levels) if role == Role.CODE else 0
            by_path = levels > Candidates.most_values or (role and space.target.reads_as_age(column))
            key = bindings if by_path else bindings.rows, column
            if key not in self._by_column:
                self._by_column[key] = row_candidates(Site(bindings, self._costs, {column: role}))
            found += self._by_column[key]
        return found

    def announce(self, paths: Iterable[Path]) -> None:
        """Let the statements for the aggregates of summarised paths also compute what their tests need."""
        summariser = self._evaluation.summariser
        for path in (path for path in paths if not self._sample.fits(path)):
            asked = aggregations_at(summariser, Place(None, (), path), self._screen.tests_at(path))
            summariser.expect([each for _, some in asked for each in some])

    def filters_at(self, path: Path) -> Sequence[Sequence[Clause]]:
        """The tests on a path's last row from which an aggregate's filters are taken, in groups."""
        if self._sample.fits(path):
            return [binned.tests for binned in self.column_tests(self._sample.bindings(path))]
        features = self._sample.space.at(path).features
        return [tests for tests in self._screen.tests_at(path) if _among_columns(tests[0], features)]

    def _matrix(
        self, positions: Sequence[_Position], conjunctions: ConjunctionLookahead, room: Room
    ) -> CoverageMatrix:
        builder = MatrixBuilder(self._sample)
        for position in positions:
            self._add(builder, position)
        if self.reach.has_conjunctions:
            places = [(each.place, each.path) for each in positions]
            for number, bindings, tests in conjunctions.at(places, room):
                self._add_groups(builder, positions[number], bindings, tests, conjunctions=True)
        return builder.matrix()

    def _add(self, builder: MatrixBuilder, position: _Position) -> None:
        self._sample.problem.backend.checkpoint()
        place, path = position.place, position.path
        per_example = is_detour(path) or bool(place.base and place.base.body_refs)
        options = self.reach.options(path[: len(path) - len(place.onward)], path)
        bare = bool(place.onward) and self.reach.may_end_at(path)
        try:
            bindings = self._sample.bindings(path, per_example)
            self._add_groups(builder, position, bindings, self.tests_of(bindings, options), bare)
        except TooLarge:
            self._add_summarised(builder, position, options, bare)
            return
        merged = options and bindings.units is not self._sample.examples.units
        if merged and fits_apart(self._sample, bindings) and compares_with_example(self._costs, path):
            with suppress(TooLarge):
                bindings = self._sample.bindings(path, per_example=True)
                tests = _among(self._comparisons(bindings, with_example=True), options)
                self._add_groups(builder, position, bindings, tests)

    def _add_summarised(
        self, builder: MatrixBuilder, position: _Position, options: Options, bare: bool
    ) -> None:
        path = position.path
        if not self._evaluation.can_summarise(path) or (position.place.base and self.allowance.is_spent):
            return
        filtered = any(
            type(each) is Test and each.op == Op.EQ for step in position.spine for each in step.body
        )
        groups = [tests for tests in self._screen.tests_at(path, filtered) if _is_named(tests[0], options)]
        groups = [[()], *groups] if bare else groups
        for group, verdicts in tests_at(self._evaluation, position.place, groups, self.allowance):
            costs = np.array([description_length(test, self._costs, path) for test in group.tests])
            builder.add_verdicts(group, position.bits + costs, verdicts)

    def _comparisons(self, bindings: Bindings, with_example: bool) -> list[BinnedTests]:
        if (bindings, with_example) not in self._compared:
            pairings = self._costs.pairings(bindings.path).values()
            chosen = [each for each in pairings if (each.other.up == len(bindings.path)) == with_example]
            self._compared[bindings, with_example] = row_candidates(Site(bindings, self._costs, {}, chosen))
        return self._compared[bindings, with_example]

    def _add_groups(
        self,
        builder: MatrixBuilder,
        position: _Position,
        bindings: Bindings,
        tests: list[BinnedTests],
        bare: bool = False,
        conjunctions: bool = False,
    ) -> None:
        """Group the tests' verdicts by example, and add them. `bare` also adds the join with no test."""
        place, spine, bits = position
        choice = self._costs.choice(bindings.path)
        costs = [bits + choice + binned.bits for binned in tests]
        if bare:
            always = np.ones((1, 1), np.uint64)
            tests = [BinnedTests([()], np.zeros(1), always, np.zeros(len(bindings), np.int8), True), *tests]
            costs = [np.full(1, bits), *costs]
        if not tests:
            return
        site, at_site = bindings.ancestor(len(place.onward))
        alive = self._alive(site, tuple(spine))
        subset: Indices | slice = np.flatnonzero(alive[at_site]) if spine else slice(None)
        words, columns = merged_words(bindings, tests, subset)
        unit_count = len(bindings.units.bindings)
        groups = [TestGroup(place, each.tests, each.values, each.exhaustive, conjunctions) for each in tests]
        reaches_many = len(place.onward) <= 2 and not all(join.single for join in place.onward)
        if spine and reaches_many and not is_detour(bindings.path):  # then "none of them" is offered too
            words = any_by(words, at_site[subset], len(site))[:, alive]
            owners = site.unit[alive]
            negated = [replace(group, place=replace(place, negated=True)) for group in groups]
            negated_costs = [each + Bits.negation for each in costs]
            builder.add(negated, negated_costs, any_by(~words, owners, unit_count), columns, bindings)
        else:
            owners = bindings.unit[subset]
        builder.add(groups, costs, any_by(words, owners, unit_count), columns, bindings)


def _among(candidates: list[BinnedTests], options: Options) -> list[BinnedTests]:
    return [each for each in candidates if _is_named(each.tests[0], options)]


def _among_columns(test: Clause, columns: Collection[Column]) -> bool:
    return all(part.column in columns for part in parts_of(test) if isinstance(part, Read))


def _is_named(test: Clause, options: Options) -> bool:
    """Whether a test reads a column that a template names."""
    if options.everything:
        return True
    reads = (part for part in parts_of(test) if isinstance(part, Read))
    refs = (ref for read in reads for ref in (Ref(read.column), read.other) if ref and not ref.up)
    return any(ref.column in options.columns for ref in refs)


def sites(base: Exists) -> Iterator[tuple[Address, tuple[Exists, ...]]]:
    """Each row of a condition that is under no negation, with the joins that lead to it."""
    for address, condition in walk((base,)):
        if isinstance(condition, Exists):
            spine = (*enclosing((base,), address), condition)
            if not any(outer.negated or is_detour((outer.join,)) for outer in spine):
                yield address, spine


def _alive(site: Bindings, spine: Sequence[Exists]) -> Mask:
    """The bindings that pass what the condition already asks, on their own row and on each row above."""
    if not spine:
        return np.ones(len(site), bool)
    assert site.above is not None
    return all_hold(site, spine[-1].body) & _alive(site.above, spine[:-1])[site.parent]
