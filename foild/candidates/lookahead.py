"""Feature-based evaluation (Struyf, Davis and Page 2006): every test behind a join, scored with the join."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from foild.candidates.binning import Family, column_families, comparison_family, depends_on_path
from foild.candidates.conjunction_lookahead import FIRST_ROOM, LATER_ROOM, Forks, Room
from foild.candidates.grouping import BlockBuilder, any_by, merged_words
from foild.candidates.matrix import Block, ForkShelf, Place, Shelf, TestShelf
from foild.candidates.per_example import compares_with_example, fits_apart
from foild.candidates.reach import Reach
from foild.columnar.bindings import Frame, TooLarge
from foild.columnar.rows import Rows
from foild.logic.arrays import Indices, Mask
from foild.logic.clause import Compare, Exists, Path, Test
from foild.logic.names import Column
from foild.logic.tree import Address, body_refs, enclosing, walk
from foild.sample.draw import Sample
from foild.sample.truth import all_hold
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NEGATION_BITS, Costs
from foild.schema.templates import Options


class _Spot(NamedTuple):
    place: Place
    spine: Sequence[Exists]  # the joins that lead to its site
    bits: float  # the cost of all but the test

    @property
    def path(self) -> Path:
        return (*(outer.join for outer in self.spine), *self.place.onward)


class Lookahead:
    def __init__(self, sample: Sample, costs: Costs) -> None:
        self._sample = sample
        self._costs = costs
        self.reach = Reach(sample)
        self._by_column: dict[tuple[Frame | Rows, Column], list[Family]] = {}
        self._alive = lru_cache(8)(_alive)
        self._compared: dict[tuple[Frame, bool], list[Family]] = {}

    def new_conditions(self, paths: Iterable[Path], forks: Forks) -> Block:
        """Each test on the example, and each one at the end of these paths."""
        spots = [_Spot(Place(None, (), path), (), self._costs.path(path)) for path in ((), *paths)]
        return self._block(spots, forks, FIRST_ROOM)

    def specialisations(
        self, base: Exists, paths_from: Callable[[Path], Iterable[Path]], forks: Forks
    ) -> Block:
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
        return self._block(spots, forks, LATER_ROOM)

    def tests_of(self, frame: Frame, options: Options) -> list[Family]:
        """The tests and comparisons among `options` that a frame's bindings can be put to."""
        if not options:
            return []
        families = [] if is_detour(frame.path) else self.families(frame)
        families += self._comparisons(frame, with_example=False)
        if frame.top is self._sample.examples.top:
            families += self._comparisons(frame, with_example=True)
        return _among(families, options)

    def families(self, frame: Frame) -> list[Family]:
        """The tests of a frame's rows against constants."""
        relation = self._sample.space.at(frame.path)
        entry = {column for column, _ in frame.path[-1].on} if frame.path else set()
        roles = {column: None for column in relation.domains if column not in entry} | relation.features
        families = []
        for column, role in sorted(roles.items(), key=lambda item: item[0]):
            key = frame if depends_on_path(frame, column, role) else frame.rows, column
            if key not in self._by_column:
                self._by_column[key] = column_families(frame, relation.table.name, column, role, self._costs)
            families += self._by_column[key]
        return families

    def _block(self, spots: Sequence[_Spot], forks: Forks, room: Room) -> Block:
        builder = BlockBuilder(self._sample)
        for spot in spots:
            self._add(builder, spot)
        if self.reach.has_conjunctions:
            for number, frame, families in forks.at([(spot.place, spot.path) for spot in spots], room):
                self._shelve(builder, spots[number], frame, families, ForkShelf.of)
        return builder.block()

    def _add(self, builder: BlockBuilder, spot: _Spot) -> None:
        self._sample.store.problem.backend.checkpoint()
        place, path = spot.place, spot.path
        personal = is_detour(path) or bool(place.base and body_refs(place.base))
        with suppress(TooLarge):
            frame = self._sample.frame(path, personal)
            options = self.reach.options(path[: len(path) - len(place.onward)], path)
            bare = bool(place.onward) and self.reach.may_end_at(path)
            self._shelve(builder, spot, frame, self.tests_of(frame, options), TestShelf.of, bare)
            if (
                options
                and frame.top is not self._sample.examples.top
                and fits_apart(self._sample, frame)
                and compares_with_example(self._costs, path)
            ):
                frame = self._sample.frame(path, personal=True)
                families = _among(self._comparisons(frame, with_example=True), options)
                self._shelve(builder, spot, frame, families, TestShelf.of)

    def _comparisons(self, frame: Frame, with_example: bool) -> list[Family]:
        if (frame, with_example) not in self._compared:
            self._compared[frame, with_example] = [
                family
                for pairing in self._costs.pairings(frame.path).values()
                if (pairing.other.up == len(frame.path)) == with_example
                for family in comparison_family(frame, pairing, self._costs)
            ]
        return self._compared[frame, with_example]

    def _shelve(
        self,
        builder: BlockBuilder,
        spot: _Spot,
        frame: Frame,
        families: list[Family],
        shelf: Callable[[Place, Family], Shelf],
        bare: bool = False,
    ) -> None:
        """Carry the verdicts of a frame's bindings up to the examples. `bare` adds the join with no test."""
        place, spine, bits = spot
        choice = self._costs.choice(frame.path)
        costs = [bits + choice + family.bits for family in families]
        if bare:
            always = np.ones((1, 1), np.uint64)
            families = [
                Family([()], np.zeros(1), always, np.zeros(len(frame), np.int8), by_binding=True),
                *families,
            ]
            costs = [np.full(1, bits), *costs]
        if not families:
            return
        site, at_site = frame.ancestor(len(place.onward))
        alive = self._alive(site, tuple(spine))
        bindings: Indices | slice = np.flatnonzero(alive[at_site]) if spine else slice(None)
        words, columns = merged_words(frame, families, bindings)
        units = len(frame.top.frame)
        if (
            spine
            and 0 < len(place.onward) <= 2
            and not all(join.single for join in place.onward)
            and not is_detour(frame.path)
        ):
            words = any_by(words, at_site[bindings], len(site))[:, alive]
            owners = site.unit[alive]
            negated = Place(place.base, place.site, place.onward, negated=True)
            negated_costs = [each + NEGATION_BITS for each in costs]
            shelves = [shelf(negated, family) for family in families]
            builder.add(shelves, negated_costs, any_by(~words, owners, units), columns, frame)
        else:
            owners = frame.unit[bindings]
        shelves = [shelf(place, family) for family in families]
        builder.add(shelves, costs, any_by(words, owners, units), columns, frame)


def _among(families: list[Family], options: Options) -> list[Family]:
    def is_named(family: Family) -> bool:
        test = family.tests[0][0]
        assert isinstance(test, Test | Compare)
        in_one_row = isinstance(test, Compare) and not test.other.up and test.other.column in options.columns
        return test.column in options.columns or in_one_row

    return families if options.everything else list(filter(is_named, families))


def sites(base: Exists) -> Iterator[tuple[Address, tuple[Exists, ...]]]:
    """Each row of a condition that is under no negation, with the joins that lead to it."""
    for address, condition in walk((base,)):
        if isinstance(condition, Exists):
            spine = (*enclosing((base,), address), condition)
            if not any(outer.negated or is_detour((outer.join,)) for outer in spine):
                yield address, spine


def _alive(site: Frame, spine: Sequence[Exists]) -> Mask:
    """The bindings that meet what the condition already asks, here and in each row above."""
    if not spine:
        return np.ones(len(site), bool)
    assert site.above is not None
    return all_hold(site, spine[-1].body) & _alive(site.above, spine[:-1])[site.parent]
