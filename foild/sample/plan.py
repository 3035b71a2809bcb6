"""Planning from estimates: how large a sample to draw, which join paths to follow, and in which order."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from foild.columnar.bindings import Bindings
from foild.errors import InputError
from foild.logic.names import TableName
from foild.logic.terms import Path, path_name
from foild.query.problem import Omission
from foild.sample.draw import Sample, lead_of
from foild.sample.evaluation import Evaluation
from foild.sample.store import RowStore
from foild.schema.comparisons import detours, is_detour
from foild.schema.description_length import NamingCosts
from foild.schema.space import Space
from foild.syntax.english import some
from foild.tuning.budget import Budget, Estimation, Sampling
from foild.tuning.costs import Candidates

Enters: TypeAlias = Callable[[Path, Path], bool]
"""Whether a step from the end of the first path may take the last join of the second."""


def affordable_examples(store: RowStore, most: int | None = None) -> int:
    """The most examples whose children and own siblings fit in a sample. Long histories need no room."""
    space = store.problem.space
    rows_each: Counter[TableName] = Counter({space.target.table: 1})
    paths: list[tuple[Path, float]] = [((), 1.0)]
    for path, each in paths:
        for join in space.extensions(path) if len(paths) < Budget.paths_sized and len(path) < 3 else ():
            longer, reached = (*path, join), each * store.fan_out(join)
            if _is_core(store, longer) and reached <= Budget.rows_worth_room:
                # Busy parents have more of the examples as well, so siblings outnumber the mean.
                reached *= 2 if space.is_sideways(longer) and space.target.cutoff else 1
                paths.append((longer, reached))
                rows_each[join.table] += math.ceil(reached)

    def cells(examples: int) -> int:
        return sum(
            min(examples * each, store.row_count(table)) * len(store.wanted(table))
            for table, each in rows_each.items()
        )

    examples = most or Sampling.every_example_up_to
    while examples > Sampling.smallest and cells(examples) > 0.8 * Budget.cells_per_sample:
        examples = examples * 9 // 10
    return max(examples, Sampling.smallest)


def roomy_size(store: RowStore) -> int:
    """A larger sample, for a learner that draws only one. Half the room is left for the further joins."""
    return affordable_examples(store, 2 * Sampling.roomy * Sampling.size) // 2


def check_included(space: Space, names: Sequence[str]) -> None:
    """Refuse an `--include` that names no path, and offer those that go on from where it went wrong."""
    for name in names:
        known: list[Path] = [()]
        for path in known:
            onward = ((*path, join) for join in space.extensions(path))
            known += (each for each in onward if f"{name}/".startswith(f"{path_name(each)}/"))
        if path_name(known[-1]) != name or not name:
            choices = {path_name((*known[-1], join)) for join in space.extensions(known[-1])}
            offer = f"These do: {some(sorted(choices))}" if choices else "--max-depth bounds a path's length"
            raise InputError(f'--include "{name}" names no path of joins from the examples. {offer}')


def _is_core(store: RowStore, path: Path) -> bool:
    """Whether a path goes first: children, parents, and the example's own siblings."""
    space = store.problem.space
    if space.turns_sideways(path, after=1):
        return False
    other_examples = path[0].table == space.target.table and not space.target.cutoff
    return not (space.is_sideways(path[:1]) and other_examples)


class Planner:
    def __init__(self, sample: Sample, costs: NamingCosts, evaluation: Evaluation) -> None:
        self._sample, self._space = sample, sample.space
        self._costs, self._evaluation = costs, evaluation
        self._sketches = evaluation.summariser.sketches
        self._plans: dict[tuple[Path, Enters | None], list[Path]] = {}
        self.left_out: dict[Path, Omission] = {}  # of the paths from the example; none extends another

    def paths_from(self, start: Path, enters: Enters | None = None) -> list[Path]:
        """The paths that extend `start`, cheapest to name first, as far as the budget and `enters` allow."""
        if (start, enters) not in self._plans:
            paths = list(self._best_first(start, enters))
            self._plans[start, enters] = paths if start else self._most_promising(paths)
        return self._plans[start, enters]

    def candidates_from(self, start: Path) -> list[Path]:
        """The paths that extend `start` and are not hopeless, from row counts alone."""
        found = [start]
        for path in found:
            if len(found) <= Budget.paths_ranked:
                found += [one for one in self._onward(path) if not (self._is_hopeless(one) or is_detour(one))]
        return found[1:]

    def follow(self, path: Path) -> int | None:
        """The number of a path's bindings: counted if the driver holds them, estimated if the engine will.

        None if neither can.
        """
        sample = self._sample
        if self._is_hopeless(path):
            return None
        if not self._is_surely_too_large(path) and sample.fits(path):
            return len(sample.bindings(path, is_detour(path)))
        return max(round(self._sketches.of(path).size), 1) if self._evaluation.can_summarise(path) else None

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
                has_room = free or min(work_left, bindings_left) > 0 or self._sample.is_included(path)
                size = self.follow(path) if has_room else None
                if size is None and not start:
                    is_crowded = has_room or self._is_hopeless(path)
                    self.leave_out(path, Omission.CROWDED if is_crowded else Omission.OUTRANKED)
                if not size:
                    continue
                if self._sample.fits(path):
                    work_left -= self._work(path, size)
                    bindings_left -= size
                elif start and not near:
                    continue
                elif self._sketches.leads_back(path) and not self._sample.is_included(path):
                    self.leave_out(path, Omission.CIRCULAR)
                    continue
                else:
                    work_left -= Budget.work_per_sketch
                yield path
            for longer in self._onward(path):
                if enters and not enters(start, longer):
                    continue
                pushed += 1
                rank = self._costs.path(longer) + math.log2(1 + self._rows_each(longer)) / 2
                later = not _is_core(self._sample.store, longer)
                heapq.heappush(queue, (later, round(rank, 6), pushed, longer))

    def _most_promising(self, paths: list[Path]) -> list[Path]:
        """Each summarised path costs the engine scans, so where they are many, estimates pick among them."""
        sample = self._sample
        optional = [path for path in paths if not sample.fits(path) and not sample.is_included(path)]
        matched = [path for path in optional if path[0] in self._space.matching]
        linked = [path for path in optional if path not in matched]
        for rivals, most in (
            ([path for path in linked if not path[-1].single], Estimation.summarised_children),
            (
                [path for path in linked if path[-1].single and not self._is_bare(path)],
                Estimation.summarised_parents,
            ),
            (matched, Estimation.summarised_matches),
        ):
            if len(rivals) > most:
                rivals.sort(key=lambda path: (self._is_remote(path), -self._sketches.promise(path)))
            for path in rivals[most:]:
                self.leave_out(path, Omission.OUTRANKED)
        return [path for path in paths if path not in self.left_out]

    def leave_out(self, path: Path, reason: Omission) -> None:
        self._sample.problem.backend.work.joins_skipped += path not in self.left_out
        if not is_detour(path):  # that is a comparison, and brings in no rows of its own
            self.left_out[path] = reason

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
            bare_parent = self._space.owner(join) == join.table and join.single and self._is_bare(longer)
            if not bare_parent or self._space.extensions(longer):
                yield longer
        if len(path) < self._space.max_depth:
            yield from ((*path, join) for join in detours(self._space, path))

    def _is_remote(self, path: Path) -> bool:
        """Whether it is more than one of the example's own joins, with the parent that dates its rows."""
        return len(path) > 1 + (len(path) > 1 and path[1].dates(path[0]))

    def _is_bare(self, path: Path) -> bool:
        """Whether its last row has nothing to test. A name counts where it is that of a code."""
        relation = self._space.at(path)
        return not relation.features and not (relation.names and lead_of(path) != path)

    def _rows_each(self, path: Path) -> float:
        return math.prod(map(self._sample.store.fan_out, path))

    def _is_hopeless(self, path: Path) -> bool:
        if not self._space.is_sideways(path) or self._sample.is_included(path):
            return False
        if path[-1].table == self._space.target.table and not self._space.target.cutoff:
            return self._rows_each(path) > Candidates.crowd_of_examples
        return not all(join.single for join in path[:-1]) and self._rows_each(path) > Candidates.crowd

    def _is_surely_too_large(self, path: Path) -> bool:
        """Known before its rows are read."""
        if len(path) == 1 or self._evaluation.can_summarise(path) or not self._space.is_sideways(path):
            return False
        before = len(self._sample.bindings(path[:-1])) if self._sample.fits(path[:-1]) else math.inf
        return before * self._sample.store.fan_out(path[-1]) > 2 * Budget.bindings_per_join


def compares_with_example(costs: NamingCosts, path: Path) -> bool:
    return any(each.other.up == len(path) for each in costs.pairings(path).values())


def fits_apart(sample: Sample, bindings: Bindings) -> bool:
    """Whether some bindings would fit if each example had its own, as comparing with its columns needs."""
    return len(bindings) * len(sample) <= Budget.per_example_bindings * len(bindings.units.bindings)
