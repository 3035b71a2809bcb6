"""Planning from row counts: how large a sample to draw, and which join paths to follow in which order."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

from foild.columnar.bindings import Bindings, TooLarge
from foild.logic.names import TableName
from foild.logic.terms import Path
from foild.sample.draw import Sample
from foild.sample.store import RowStore
from foild.schema.comparisons import detours, is_detour
from foild.schema.description_length import NamingCosts
from foild.tuning.budget import Budget, Sampling
from foild.tuning.costs import Candidates

Enters: TypeAlias = Callable[[Path, Path], bool]
"""Whether a step from the end of the first path may take the last join of the second."""


def affordable_examples(store: RowStore, most: int | None = None) -> int:
    """The most examples whose children, and whose own siblings, are expected to fit in a sample."""
    space = store.problem.space
    rows_each: Counter[TableName] = Counter({space.target.table: 1})
    widest = 1.0
    paths: list[tuple[Path, float]] = [((), 1.0)]
    for path, each in paths:
        for join in space.extensions(path) if len(paths) < Budget.paths_sized and len(path) < 3 else ():
            longer = (*path, join)
            if not _is_core(store, longer):
                continue
            # Busy parents have more of the examples as well, so siblings outnumber the mean.
            skew = 2 if space.is_sideways(longer) and space.target.cutoff else 1
            reached = each * store.fan_out(join) * skew
            paths.append((longer, reached))
            rows_each[join.table] += math.ceil(reached)
            widest = max(widest, reached)

    def cells(examples: int) -> int:
        return sum(
            min(examples * each, store.row_count(table)) * len(store.wanted(table))
            for table, each in rows_each.items()
        )

    examples = min(most or Sampling.every_example_up_to, int(Budget.bindings_per_join / widest))
    while examples > Sampling.smallest and cells(examples) > 0.8 * Budget.cells_per_sample:
        examples = examples * 9 // 10
    return max(examples, Sampling.smallest)


def roomy_size(store: RowStore) -> int:
    """A larger sample, for a learner that draws only one. Half the room is left for the further joins."""
    return affordable_examples(store, 2 * Sampling.roomy * Sampling.size) // 2


def _is_core(store: RowStore, path: Path) -> bool:
    """Whether a sample makes room for a path: children, parents, and the example's own siblings, if few."""
    space = store.problem.space
    if space.turns_sideways(path, after=1):
        return False
    other_examples = path[0].table == space.target.table and not space.target.cutoff
    few = store.fan_out(path[0]) <= Candidates.crowd / 2
    return not space.is_sideways(path[:1]) or (few and not other_examples)


class Planner:
    def __init__(self, sample: Sample, costs: NamingCosts) -> None:
        self._sample = sample
        self._space = sample.space
        self._costs = costs
        self._too_large: set[TableName] = set()
        self._plans: dict[tuple[Path, Enters | None], list[Path]] = {}

    def paths_from(self, start: Path, enters: Enters | None = None) -> list[Path]:
        """The paths that extend `start`, cheapest to name first, as far as the budget and `enters` allow."""
        if (start, enters) not in self._plans:
            self._plans[start, enters] = list(self._best_first(start, enters))
        return self._plans[start, enters]

    def out_of_reach(self) -> list[TableName]:
        """The children and parents of the examples, near or far, that no path could follow for their size."""
        followed = {path[-1].table for (start, _), plan in self._plans.items() if not start for path in plan}
        return sorted(self._too_large - followed)

    def candidates_from(self, start: Path) -> list[Path]:
        """The paths that extend `start` and are not hopeless, from row counts alone."""
        found = [start]
        for path in found:
            if len(found) <= Budget.paths_ranked:
                found += [one for one in self._onward(path) if not (self._is_hopeless(one) or is_detour(one))]
        return found[1:]

    def _best_first(self, start: Path, enters: Enters | None) -> Iterator[Path]:
        work_left: float = Budget.work_in_a_join if start else Budget.work_from_the_example
        bindings_left = Budget.bindings
        planned = set(self.paths_from(())) if start and not enters else set()
        queue: list[tuple[bool, float, int, Path]] = [(False, 0.0, 0, start)]
        pushed = 0
        while queue:
            *_, path = heapq.heappop(queue)
            if path != start:
                # Whatever the budget: the example's own joins, and inside a join, its children and parents.
                direct = not self._space.turns_sideways(path, after=len(start))
                near = path in planned or (bool(start and enters) and len(path) == len(start) + 1)
                free = len(path) == 1 or (direct and near and len(path) - len(start) <= 2)
                size = self.follow(path) if free or min(work_left, bindings_left) > 0 else None
                if size is None and not start:
                    self._sample.problem.backend.work.joins_skipped += 1
                if not size:
                    continue
                work_left -= self._work(path, size)
                bindings_left -= size
                yield path
            for longer in self._onward(path) if work_left > 0 or start else ():
                if enters and not enters(start, longer):
                    continue
                pushed += 1
                rank = self._costs.path(longer) + math.log2(1 + self._rows_each(longer)) / 2
                later = not _is_core(self._sample.store, longer)
                heapq.heappush(queue, (later, round(rank, 6), pushed, longer))

    def _work(self, path: Path, size: int) -> float:
        examples = len(self._sample)
        spread = size * examples / len(self._sample.bindings(path, is_detour(path)).units.bindings)
        compared = len(self._costs.pairings(path))
        per_example = spread * (4 + compared) if compared and spread <= Budget.per_example_bindings else 0
        cells = (size + examples) * (2 + len(self._space.at(path).features))
        return Budget.work_per_path + cells + per_example

    def _onward(self, path: Path) -> Iterator[Path]:
        if is_detour(path):
            return
        for join in self._space.extensions(path):
            longer = (*path, join)
            bare_parent = (
                self._space.owner(join) == join.table and join.single and not self._space.at(longer).features
            )
            if not bare_parent or self._space.extensions(longer):
                yield longer
        if len(path) < self._space.max_depth:
            yield from ((*path, join) for join in detours(self._space, path))

    def _rows_each(self, path: Path) -> float:
        return math.prod(map(self._sample.store.fan_out, path))

    def _is_hopeless(self, path: Path) -> bool:
        if not self._space.is_sideways(path):
            return False
        if path[-1].table == self._space.target.table and not self._space.target.cutoff:
            return self._rows_each(path) > Candidates.crowd_of_examples
        return not all(join.single for join in path[:-1]) and self._rows_each(path) > Candidates.crowd

    def follow(self, path: Path) -> int | None:
        """Read a path's rows and count its bindings, unless it is hopeless or too large."""
        if self._is_hopeless(path):
            return None
        try:
            per_example = is_detour(path)
            if len(path) > 1 and self._space.is_sideways(path):
                before = len(self._sample.bindings(path[:-1], per_example))
                expected = before * self._sample.store.fan_out(path[-1])
                if expected > 2 * Budget.bindings_per_join:
                    return None
            return len(self._sample.bindings(path, per_example))
        except TooLarge:
            if _is_core(self._sample.store, path):
                self._too_large.add(path[-1].table)
            return None


def compares_with_example(costs: NamingCosts, path: Path) -> bool:
    return any(each.other.up == len(path) for each in costs.pairings(path).values())


def fits_apart(sample: Sample, bindings: Bindings) -> bool:
    """Whether some bindings would fit if each example had its own, as comparing with its columns needs."""
    return len(bindings) * len(sample) <= Budget.per_example_bindings * len(bindings.units.bindings)
