"""Feature-based evaluation (Struyf, Davis and Page 2006): every test behind a join, scored with the join."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from foild.candidates.binning import BinnedTests, column_families, comparison_family, depends_on_path
from foild.candidates.conjunction_lookahead import FIRST_ROOM, LATER_ROOM, ConjunctionLookahead, Room
from foild.candidates.grouping import MatrixBuilder, any_by, merged_words
from foild.candidates.matrix import CandidateGroup, ConjunctionGroup, CoverageMatrix, Place, TestGroup
from foild.candidates.per_example import compares_with_example, fits_apart
from foild.candidates.reach import Reach
from foild.columnar.bindings import Bindings, TooLarge
from foild.columnar.rows import Rows
from foild.logic.arrays import Indices, Mask
from foild.logic.clause import Compare, Exists, Path, Test
from foild.logic.names import Column
from foild.logic.tree import Address, body_refs, enclosing, walk
from foild.sample.draw import Sample
from foild.sample.truth import all_hold
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NEGATION_BITS, NamingCosts
from foild.schema.templates import Options


class _Spot(NamedTuple):
    place: Place
    spine: Sequence[Exists]  # the joins that lead to its site
    bits: float  # the cost of all but the test

    @property
    def path(self) -> Path:
        return (*(outer.join for outer in self.spine), *self.place.onward)


class Lookahead:
    def __init__(self, sample: Sample, costs: NamingCosts) -> None:
        self._sample = sample
        self._costs = costs
        self.reach = Reach(sample)
        self._by_column: dict[tuple[Bindings | Rows, Column], list[BinnedTests]] = {}
        self._alive = lru_cache(8)(_alive)
        self._compared: dict[tuple[Bindings, bool], list[BinnedTests]] = {}

    def new_conditions(self, paths: Iterable[Path], conjunctions: ConjunctionLookahead) -> CoverageMatrix:
        """Each test on the example, and each one at the end of these paths."""
        spots = [_Spot(Place(None, (), path), (), self._costs.path(path)) for path in ((), *paths)]
        return self._matrix(spots, conjunctions, FIRST_ROOM)

    def specialisations(
        self, base: Exists, paths_from: Callable[[Path], Iterable[Path]], conjunctions: ConjunctionLookahead
    ) -> CoverageMatrix:
        """`base` with one more test: on any of its rows, or at the end of a further path from one."""
        spots = []
        base_bits = self._costs.clause((base,))
        for site, spine in sites(base):
            start = tuple(outer.join for outer in spine)
            present = {part.join for part in spine[-1].body if isinstance(part, Exists) and not part.negated}
            for path in (start, *paths_from(start)):
                onward = path[len(start) :]
                if onward and onward[0].single and onward[0] in present:
                    continue  # that row is a site of its own
                bits = base_bits + self._costs.path(path, len(start))
                spots.append(_Spot(Place(base, site, onward), spine, bits))
        return self._matrix(spots, conjunctions, LATER_ROOM)

    def tests_of(self, bindings: Bindings, options: Options) -> list[BinnedTests]:
        """The tests and comparisons among `options` that a frame's bindings can be put to."""
        if not options:
            return []
        binned_tests = [] if is_detour(bindings.path) else self.binned_tests(bindings)
        binned_tests += self._comparisons(bindings, with_example=False)
        if bindings.units is self._sample.examples.units:
            binned_tests += self._comparisons(bindings, with_example=True)
        return _among(binned_tests, options)

    def binned_tests(self, bindings: Bindings) -> list[BinnedTests]:
        """The tests of a frame's rows against constants."""
        relation = self._sample.space.at(bindings.path)
        entry = {column for column, _ in bindings.path[-1].on} if bindings.path else set()
        roles = {column: None for column in relation.domains if column not in entry} | relation.features
        binned_tests = []
        for column, role in sorted(roles.items(), key=lambda item: item[0]):
            key = bindings if depends_on_path(bindings, column, role) else bindings.rows, column
            if key not in self._by_column:
                self._by_column[key] = column_families(
                    bindings, relation.table.name, column, role, self._costs
                )
            binned_tests += self._by_column[key]
        return binned_tests

    def _matrix(
        self, spots: Sequence[_Spot], conjunctions: ConjunctionLookahead, room: Room
    ) -> CoverageMatrix:
        builder = MatrixBuilder(self._sample)
        for spot in spots:
            self._add(builder, spot)
        if self.reach.has_conjunctions:
            for number, bindings, binned_tests in conjunctions.at(
                [(spot.place, spot.path) for spot in spots], room
            ):
                self._add_groups(builder, spots[number], bindings, binned_tests, ConjunctionGroup.of)
        return builder.matrix()

    def _add(self, builder: MatrixBuilder, spot: _Spot) -> None:
        self._sample.store.problem.backend.checkpoint()
        place, path = spot.place, spot.path
        per_example = is_detour(path) or bool(place.base and body_refs(place.base))
        with suppress(TooLarge):
            bindings = self._sample.bindings(path, per_example)
            options = self.reach.options(path[: len(path) - len(place.onward)], path)
            bare = bool(place.onward) and self.reach.may_end_at(path)
            self._add_groups(builder, spot, bindings, self.tests_of(bindings, options), TestGroup.of, bare)
            if (
                options
                and bindings.units is not self._sample.examples.units
                and fits_apart(self._sample, bindings)
                and compares_with_example(self._costs, path)
            ):
                bindings = self._sample.bindings(path, per_example=True)
                binned_tests = _among(self._comparisons(bindings, with_example=True), options)
                self._add_groups(builder, spot, bindings, binned_tests, TestGroup.of)

    def _comparisons(self, bindings: Bindings, with_example: bool) -> list[BinnedTests]:
        if (bindings, with_example) not in self._compared:
            self._compared[bindings, with_example] = [
                binned
                for pairing in self._costs.pairings(bindings.path).values()
                if (pairing.other.up == len(bindings.path)) == with_example
                for binned in comparison_family(bindings, pairing, self._costs)
            ]
        return self._compared[bindings, with_example]

    def _add_groups(
        self,
        builder: MatrixBuilder,
        spot: _Spot,
        bindings: Bindings,
        binned_tests: list[BinnedTests],
        group: Callable[[Place, BinnedTests], CandidateGroup],
        bare: bool = False,
    ) -> None:
        """Carry the verdicts of a frame's bindings up to the examples. `bare` adds the join with no test."""
        place, spine, bits = spot
        choice = self._costs.choice(bindings.path)
        costs = [bits + choice + binned.bits for binned in binned_tests]
        if bare:
            always = np.ones((1, 1), np.uint64)
            binned_tests = [
                BinnedTests([()], np.zeros(1), always, np.zeros(len(bindings), np.int8), by_binding=True),
                *binned_tests,
            ]
            costs = [np.full(1, bits), *costs]
        if not binned_tests:
            return
        site, at_site = bindings.ancestor(len(place.onward))
        alive = self._alive(site, tuple(spine))
        subset: Indices | slice = np.flatnonzero(alive[at_site]) if spine else slice(None)
        words, columns = merged_words(bindings, binned_tests, subset)
        unit_count = len(bindings.units.bindings)
        if (
            spine
            and 0 < len(place.onward) <= 2
            and not all(join.single for join in place.onward)
            and not is_detour(bindings.path)
        ):
            words = any_by(words, at_site[subset], len(site))[:, alive]
            owners = site.unit[alive]
            negated = Place(place.base, place.site, place.onward, negated=True)
            negated_costs = [each + NEGATION_BITS for each in costs]
            groups = [group(negated, binned) for binned in binned_tests]
            builder.add(groups, negated_costs, any_by(~words, owners, unit_count), columns, bindings)
        else:
            owners = bindings.unit[subset]
        groups = [group(place, binned) for binned in binned_tests]
        builder.add(groups, costs, any_by(words, owners, unit_count), columns, bindings)


def _among(binned_tests: list[BinnedTests], options: Options) -> list[BinnedTests]:
    def is_named(binned: BinnedTests) -> bool:
        test = binned.tests[0][0]
        assert isinstance(test, Test | Compare)
        in_one_row = isinstance(test, Compare) and not test.other.up and test.other.column in options.columns
        return test.column in options.columns or in_one_row

    return binned_tests if options.everything else list(filter(is_named, binned_tests))


def sites(base: Exists) -> Iterator[tuple[Address, tuple[Exists, ...]]]:
    """Each row of a condition that is under no negation, with the joins that lead to it."""
    for address, condition in walk((base,)):
        if isinstance(condition, Exists):
            spine = (*enclosing((base,), address), condition)
            if not any(outer.negated or is_detour((outer.join,)) for outer in spine):
                yield address, spine


def _alive(site: Bindings, spine: Sequence[Exists]) -> Mask:
    """The bindings that meet what the condition already asks, here and in each row above."""
    if not spine:
        return np.ones(len(site), bool)
    assert site.above is not None
    return all_hold(site, spine[-1].body) & _alive(site.above, spine[:-1])[site.parent]
