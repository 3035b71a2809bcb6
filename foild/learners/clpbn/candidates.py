"""What could be a column's next parent."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.columnar import bitsets
from foild.conditions import Test
from foild.conditions.aggregate.evaluation import Measurer
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, description_length
from foild.conditions.derived import subjects
from foild.conditions.exists import chain
from foild.learners.clpbn.binning import Levels, likelihoods
from foild.logic.arrays import Floats, Indices
from foild.logic.names import NUMBERS, DataType
from foild.logic.terms import Op
from foild.model.needs import columns_in
from foild.model.network.parents import Field, Holds, Parent, Reading, State, averages, compared
from foild.model.network.program import Variable
from foild.schema.comparisons import is_detour
from foild.schema.roles import Role
from foild.scoring.cache import CoverageCache
from foild.scoring.splitter import best_of_groups
from foild.tuning.variants import BayesNet

_MOST_COUNTS = 24  # sets of examples under which a block is screened
_MOST_SHARES = 12
_LEVELS_KEPT = 512
_AS_LABELLED = frozenset(
    {*NUMBERS, DataType.BOOLEAN, DataType.TEXT, DataType.SYMBOL}
)  # other labels are held as text


class Candidates:
    def __init__(self, coverage: CoverageCache, variables: Mapping[Field, Variable]) -> None:
        self._coverage = coverage
        self._sample = coverage.sample
        self._variables = variables
        self.levels = lru_cache(_LEVELS_KEPT)(self._levels)

    def of_column(self, variable: Variable) -> Iterator[Parent | Measure]:
        """Another modelled column: as it is in one row, or its mean or shares over many."""
        (table, column), space = variable.field, self._sample.space
        paths = (
            path
            for path in ((), *self._coverage.planner.paths_from(()))
            if space.at(path).table.name == table and column in space.at(path).features
            if not is_detour(path) and sum(not join.single for join in path) <= 2
            if self._is_fixed(chain(path))
        )
        for path in islice(paths, BayesNet.most_paths if column.kind in _AS_LABELLED else 0):
            if all(join.single for join in path):
                yield Parent(Reading(path, Test(column, Op.NOT_NULL)), variable.states)
                continue
            tests = variable.tests[:_MOST_SHARES]
            if len(tests) == 2:  # one share gives the other
                tests = [tests[tests[1].op != Op.NE]]
            mean = bool(variable.numbers) and space.at(path).features[column] == Role.QUANTITY
            yield from averages(path, column, tests, mean)

    def leading(
        self, matrices: Sequence[CoverageMatrix], rows: Indices, states: Indices
    ) -> list[Parent | Reading | Measure]:
        """What does not read a modelled column, and leads as a split in two of the table's fullest rows."""
        classes = int(states.max()) + 1
        totals = np.bincount(rows * classes + states, minlength=(rows.max() + 1) * classes).reshape(
            -1, classes
        )
        doubt = likelihoods(totals[:, None]).round(6)
        kept = np.argsort(doubt, kind="stable")[: max(_MOST_COUNTS // classes, 1)]
        masks = [bitsets.pack((rows == row) & (states == state)) for row in kept for state in range(classes)]
        found: list[Parent | Reading | Measure] = []
        for matrix in (each for each in matrices if len(each.bits)):
            self._sample.store.problem.backend.checkpoint()
            self._sample.store.problem.backend.work.candidates += len(matrix.bits)
            inside = np.stack([bitsets.count(matrix.sets, mask) for mask in masks], 1).astype(np.int64)
            inside = inside.reshape(-1, len(kept), classes)
            merits = likelihoods(inside) + likelihoods(totals[kept] - inside) - math.log(2) * matrix.bits
            for clause in islice(
                filter(self._is_usable, _best_of_groups(matrix, merits.round(6))), BayesNet.leaders
            ):
                found += self._forms(clause)
        return list(dict.fromkeys(found))

    def bits(self, parent: Parent, modelled: bool) -> float:
        """The cost of naming a parent among all that were searched."""
        costs, source = self._coverage.costs, parent.source
        if isinstance(source, Holds):
            return description_length(source.clause, costs)
        named = costs.path(parent.path) + costs.choice(parent.path)
        if isinstance(source, Measure):
            named = named + BayesNet.average_bits if modelled else source.description_length(costs)
        elif modelled:
            return named
        elif parent.states[1].op == Op.NE and len(parent.states[0].values) == 1:
            return description_length(parent.clauses[0], costs)
        return named + self.levels(source).bits(len(parent.states))

    def _forms(self, clause: Clause) -> Iterator[Parent | Reading | Measure]:
        """A comparison puts its whole value forward, for which NULL is more than "no"."""
        space = self._sample.space
        source, state = compared(clause) or (None, None)
        if source is None or space.bias:
            yield Parent(Holds(clause))
        if isinstance(source, Reading) and state:
            if space.constants(space.at(source.path).table.name, source.column):
                return
            if state.op in (Op.EQ, Op.NE):
                yield Parent(source, (State(Op.EQ, state.values), State(Op.NE, state.values)))
        if source:
            yield source

    def _is_usable(self, clause: Clause) -> bool:
        return self._is_fixed(clause) and self._sample.space.allows(clause)

    def _is_fixed(self, clause: Clause) -> bool:
        return not any(
            used in self._variables for used in columns_in(clause, [self._sample.space.target.table])
        )

    def _levels(self, source: Reading | Measure) -> Levels:
        space = self._sample.space
        if isinstance(source, Measure):
            return Levels.of_numbers(self._sample.examples.units.shared(Measurer).values(source))
        bindings, column = self._sample.bindings(source.path), source.column
        binding = np.full(len(bindings.units.bindings), -1)
        binding[bindings.unit] = np.arange(len(bindings))
        binding = binding[bindings.units.of_example]
        role = space.at(source.path).features.get(column, Role.CODE)
        if dict(subjects(column, role, space.target, not source.path)).get(source.subject) == Role.QUANTITY:
            return Levels.of_numbers(np.append(source.subject.numbers(bindings), np.nan)[binding])
        categories, codes = source.subject.categories(bindings)
        return Levels.of_codes(categories, np.append(codes, -1)[binding])


def _best_of_groups(matrix: CoverageMatrix, scores: Floats) -> Iterator[Clause]:
    """The best condition of each group, the best group first."""
    winners = best_of_groups(matrix, scores)
    for group in np.argsort(-scores[winners], kind="stable").tolist():
        yield matrix.groups[group].conditions(int(winners[group] - matrix.starts[group]))
