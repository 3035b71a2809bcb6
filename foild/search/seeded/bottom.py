"""A seed example's bottom clause: a tree of the literals that are true of it."""

import heapq

import numpy as np

from foild.columnar.bindings import Bindings
from foild.logic.arrays import Indices
from foild.logic.terms import Join, Path
from foild.schema.comparisons import is_detour
from foild.search.seeded.literals import SeedLiteral, SeedSites
from foild.tuning.variants import Seeded

HEAD = -1  # the node of the example itself


class Bottom:
    """Nodes are numbered as they are found, each after its parent. A join is followed when first asked for.

    So a search that never calls `saturate` builds only the part that it looks at.
    """

    def __init__(self, sites: SeedSites, seed: int) -> None:
        self.literals: list[SeedLiteral] = []
        self.parents: list[int] = []
        self._sites, self._seed = sites, seed
        self._rows: dict[int, tuple[Path, tuple[int, ...]]] = {}  # how each node's row is reached
        self._tests: dict[int, list[int]] = {}
        self._joined: dict[int, list[int]] = {}
        self._is_closed = False
        self._add_row(HEAD, (), (), seed)

    def __len__(self) -> int:
        return len(self.literals)

    def tests(self, node: int) -> list[int]:
        return self._tests.get(node, [])

    def joins(self, node: int) -> list[int]:
        """A node for each row that is kept, and a negated one for each join that reaches no row."""
        if node in self._rows and node not in self._joined and not self._is_closed:
            for join in self._sites.joins_from(self._rows[node][0]):
                self._follow(node, join)
        return self._joined.get(node, [])

    def saturate(self, most: int | None = None) -> "Bottom":
        """Follow every join, the cheapest to name first, until there are `most` literals."""
        queue: list[tuple[float, int, int, Join]] = []
        found = [HEAD]
        while True:
            for node in filter(self._rows.__contains__, found):
                path = self._rows[node][0]
                for order, join in enumerate(self._sites.joins_from(path)):
                    bits = round(self._sites.costs.path((*path, join)), 6)
                    heapq.heappush(queue, (bits, node, order, join))
            if not queue or len(self) >= (most or Seeded.most_literals):
                break
            _, node, _, join = heapq.heappop(queue)
            found = self._follow(node, join)
        self._is_closed = True
        return self

    def _follow(self, node: int, join: Join) -> list[int]:
        sites, (path, rows) = self._sites, self._rows[node]
        sites.sample.store.problem.backend.checkpoint()
        longer = (*path, join)
        site = sites.at(longer)
        reached = self._reached(site.bindings, rows)
        literal = sites.at(path).joining(join, not len(reached), len(site.bindings))
        found = []
        if len(reached):
            recall = Seeded.recalls[not all(each.single for each in path)]
            for binding in site.most_distinctive(sites.in_key_order(site.bindings, reached), recall):
                found.append(self._add(literal, node))
                self._add_row(found[-1], longer, (*rows, int(site.bindings.row[binding])), binding)
                if len(self) - found[0] >= Seeded.literals_for_a_join:
                    break
        elif not is_detour(longer):
            found.append(self._add(literal, node))
        self._joined.setdefault(node, []).extend(found)
        return found

    def _reached(self, bindings: Bindings, rows: tuple[int, ...]) -> Indices:
        """The places in `bindings` that the seed reaches by way of these rows."""
        if bindings.above is None:
            return bindings.units.of_example[[self._seed]]
        above = self._reached(bindings.above, rows[:-1])
        [parent] = above[bindings.above.row[above] == rows[-1]] if rows else above
        return np.arange(*np.searchsorted(bindings.parent, [parent, parent + 1]))

    def _add_row(self, node: int, path: Path, rows: tuple[int, ...], binding: int) -> None:
        self._rows[node] = path, rows
        self._tests[node] = [self._add(each, node) for each in self._sites.at(path).tests_of(binding)]

    def _add(self, literal: SeedLiteral, parent: int) -> int:
        self.literals.append(literal)
        self.parents.append(parent)
        return len(self) - 1
