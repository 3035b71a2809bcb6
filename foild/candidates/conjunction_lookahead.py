"""Candidates that put several literals on one row at once, for `--lookahead N` and for templates.

The other candidates are chains, of joins and then one literal, which `lookahead.py` lists.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from foild.candidates import conjunctions
from foild.candidates.conjunctions import Conjunctions
from foild.candidates.matrix import Place
from foild.candidates.reach import Reach
from foild.columnar.bindings import Bindings, TooLarge
from foild.conditions.base import BinnedTests
from foild.logic.terms import Join, Path
from foild.sample.draw import Sample
from foild.sample.plan import compares_with_example, fits_apart
from foild.schema.comparisons import is_detour
from foild.schema.description_length import NamingCosts
from foild.schema.templates import EVERYTHING, Options


class _Any(NamedTuple):
    """Any condition of so many literals."""

    literals: int
    negated: bool = False  # only the negations of joins


Slot: TypeAlias = _Any | Options
"""What one conjunct may be."""


class _Shape(NamedTuple):
    number: int  # of its place
    path: Path
    per_example: bool  # whether its condition already compares with the example
    slots: tuple[Slot, ...]


class Room(NamedTuple):
    """How much of a coverage matrix the conjunctions of one size may take."""

    shapes: int
    candidates: int
    example_bits: int  # candidates times examples, which are kept
    binding_bits: int  # candidates times bindings, which are worked through


FIRST_ROOM = Room(200, 100_000, 1 << 28, 1 << 30)
LATER_ROOM = Room(40, 20_000, 1 << 26, 1 << 27)
_BITS_AT_ONCE = 1 << 28
_MOST_OPERANDS = 8_192
_OPERAND_BITS = 1 << 26
_OPERAND_LISTS_KEPT = 32
_LEAST_FOR_A_JOIN = 32
_PARTITIONS = {2: [[1, 1]], 3: [[2, 1], [1, 1, 1]], 4: [[3, 1], [2, 2], [2, 1, 1], [1, 1, 1, 1]]}
_SLOTS = {size: [tuple(map(_Any, parts)) for parts in ways] for size, ways in _PARTITIONS.items()}


class ConjunctionLookahead:
    def __init__(
        self,
        sample: Sample,
        costs: NamingCosts,
        reach: Reach,
        tests_of: Callable[[Bindings, Options], list[BinnedTests]],
        follows: Callable[[Path], bool],
    ) -> None:
        self._sample, self._costs, self._reach = sample, costs, reach
        self._tests_of, self._follows = tests_of, follows
        self._operands = lru_cache(_OPERAND_LISTS_KEPT)(self._conditions)
        self.is_whole = True  # no conjunction has been left out for lack of room

    def at(
        self, places: Sequence[tuple[Place, Path]], room: Room
    ) -> Iterator[tuple[int, Bindings, list[BinnedTests]]]:
        """For each place and its path from the example: its number, its bindings and its conjunctions.

        Each size has a room of its own, so a greater depth offers all that a lesser one does.
        """
        by_size: dict[int, list[_Shape]] = defaultdict(list)
        for number, (place, path) in sorted(enumerate(places), key=lambda each: len(each[1][0].onward)):
            if is_detour(path):
                continue
            joins, per_example = len(place.onward), bool(place.base and place.base.body_refs)
            for size in range(2, self._reach.depth + 2):
                # A chain is negated only at its first join, so a later negation is found here.
                negation = [(_Any(size - joins, negated=True),)] if 0 < joins < size else []
                forms = [*negation, *_SLOTS.get(size - joins, ())]
                by_size[size] += [_Shape(number, path, per_example, slots) for slots in forms]
            templates = self._reach.templates(path[: len(path) - joins], path)
            by_size[0] += [_Shape(number, path, per_example, one.parts) for one in templates if one.parts[1:]]
        for shapes in by_size.values():
            yield from self._within(room, shapes)

    def _within(
        self, room: Room, shapes: Sequence[_Shape]
    ) -> Iterator[tuple[int, Bindings, list[BinnedTests]]]:
        """Share the room evenly among the shapes, each leaving what it does not need to the rest."""
        self.is_whole &= len(shapes) <= room.shapes
        shapes = shapes[: room.shapes]
        candidates, work = min(room.candidates, room.example_bits // len(self._sample)), room.binding_bits
        for done, (number, path, per_example, slots) in enumerate(shapes):
            self._sample.problem.backend.checkpoint()
            with suppress(TooLarge):
                bindings = self._bindings(path, per_example)
                left = len(shapes) - done
                share = min(candidates // left, min(work // left, _BITS_AT_ONCE) // max(len(bindings), 1))
                found = self._product(bindings, slots, share, _MOST_OPERANDS)
                self.is_whole &= found.is_whole
                candidates -= len(found)
                work -= len(found) * len(bindings)
                yield number, bindings, list(found.offered(len(bindings), self._costs.choice(path)))

    def _product(
        self, bindings: Bindings, slots: Sequence[Slot], room: int, operand_room: int
    ) -> Conjunctions:
        operands = {slot: self._operands(bindings, slot, operand_room) for slot in slots}
        return conjunctions.product([operands[slot] for slot in sorted(slots, key=slots.index)], room)

    def _conditions(self, bindings: Bindings, slot: Slot, room: int) -> Conjunctions:
        """The conditions that can fill a slot: tests, and joins with whatever the slot puts behind them."""
        self._sample.problem.backend.checkpoint()
        room = min(room, _OPERAND_BITS // max(len(bindings), 1))
        options = slot if isinstance(slot, Options) else EVERYTHING
        parts = []
        if isinstance(slot, Options) or slot == _Any(1):
            offered = self._tests_of(bindings, options)
            choice = self._costs.choice(bindings.path)
            parts.append(conjunctions.single_tests(bindings, offered, choice, room))
        extensions = self._sample.space.extensions(bindings.path)
        joins = [join for join in extensions if options.everything or join in options.joins]
        bare = isinstance(slot, _Any) and slot.literals == 1
        most = room if bare else max(room // _LEAST_FOR_A_JOIN, 1)
        self.is_whole &= len(joins) <= most
        for join in joins[:most]:
            if self._follows((*bindings.path, join)):
                try:
                    parts += self._joined(bindings, join, slot, room // len(joins[:most]))
                except TooLarge:
                    self.is_whole = False
        return conjunctions.gathered(bindings, parts, room)

    def _joined(self, bindings: Bindings, join: Join, slot: Slot, room: int) -> list[Conjunctions]:
        path = (*bindings.path, join)
        if bindings.path:
            merged = bindings.units is self._sample.examples.units.merged_for(path[0])
            if not merged and not self._fits_apart(path):
                raise TooLarge
            child, owner = bindings.child(join), np.arange(len(bindings))
        else:
            child = self._bindings(path, per_example=False)
            owner = child.units.of_example
        found = []
        for slots in self._behind(path, slot):
            most = min(room, _OPERAND_BITS // max(len(child), 1))
            bodies = self._product(child, slots, most, room) if slots else conjunctions.always(child)
            joined = conjunctions.behind(join, child, bodies, self._costs.join(path), owner)
            if isinstance(slot, Options) or not slot.negated:
                found.append(joined)
            if not slots or not join.single:  # of a single row, the opposite test says nearly the same
                found.append(conjunctions.negations(joined, bindings))
        return found

    def _behind(self, path: Path, slot: Slot) -> Sequence[tuple[Slot, ...]]:
        """The forms that the body of a join may take, where the join fills a slot."""
        if isinstance(slot, Options):
            return [(), *(template.parts for template in self._reach.templates(path, path))]
        left = slot.literals - 1
        return [(_Any(left),), *_SLOTS.get(left, ())] if left else [()]

    def _bindings(self, path: Path, per_example: bool) -> Bindings:
        """A path's bindings: per example, if a row can be compared with the example and they fit."""
        apart = per_example or (compares_with_example(self._costs, path) and self._fits_apart(path))
        return self._sample.bindings(path, apart)

    def _fits_apart(self, path: Path) -> bool:
        return fits_apart(self._sample, self._sample.bindings(path))
