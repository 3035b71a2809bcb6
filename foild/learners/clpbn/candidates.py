"""The candidates for a column's next parent."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from foild.candidates.matrix import CoverageMatrix
from foild.columnar import bitsets
from foild.conditions import Test
from foild.conditions.aggregate.condition import Aggregate
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, description_length
from foild.conditions.derived import subjects
from foild.conditions.exists import chain
from foild.learners.clpbn.binning import Levels, joint_counts, likelihoods
from foild.learners.clpbn.problems import MODELLED_TYPES
from foild.logic.arrays import Floats, Indices
from foild.logic.terms import Op
from foild.model.needs import columns_in
from foild.model.network.parents import Field, Holds, Parent, Reading, State, averages, compared
from foild.model.network.program import Variable
from foild.schema.comparisons import is_detour
from foild.schema.roles import Role
from foild.scoring.cache import CoverageCache
from foild.scoring.splitter import best_of_groups
from foild.tuning.variants import BayesNet

_LEVELS_KEPT = 512


class ParentCandidates:
    def __init__(self, coverage: CoverageCache, variables: Mapping[Field, Variable]) -> None:
        self._coverage, self._sample, self._variables = coverage, coverage.sample, variables
        self._space, self._backend = coverage.sample.space, coverage.problem.backend
        self.levels = lru_cache(_LEVELS_KEPT)(self._levels)

    def of_column(self, variable: Variable) -> Iterator[Parent | Measure]:
        """The parents that read a modelled column: its value in one row, or its mean or shares in many."""
        (table, column), space = variable.field, self._space
        paths = (
            path
            for path in ((), *self._coverage.planner.paths_from(()))
            if space.at(path).table.name == table and column in space.at(path).features
            if not is_detour(path) and sum(not join.single for join in path) <= BayesNet.most_fan_outs
            if self._reads_no_variable(chain(path))
        )
        for path in islice(paths, BayesNet.most_paths if column.kind in MODELLED_TYPES else 0):
            if all(join.single for join in path):
                yield Parent(Reading(path, Test(column, Op.NOT_NULL)), variable.states)
                continue
            tests = variable.tests[: BayesNet.most_shares]
            if len(tests) == 2:  # one share gives the other
                tests = [tests[tests[1].op != Op.NE]]
            mean = bool(variable.numbers) and space.at(path).features[column] == Role.QUANTITY
            yield from averages(path, column, tests, mean)

    def leading(
        self, matrices: Sequence[CoverageMatrix], rows: Indices, states: Indices
    ) -> list[Parent | Reading | Measure]:
        """The parents that read no modelled column and best split the table's most mixed rows in two."""
        classes = int(states.max()) + 1
        totals = joint_counts((rows, states), (rows.max() + 1, classes))
        fits = likelihoods(totals[:, None]).round(6)
        kept = np.argsort(fits, kind="stable")[: max(BayesNet.screening_cells // classes, 1)]
        masks = [bitsets.pack((rows == row) & (states == state)) for row in kept for state in range(classes)]
        found: list[Parent | Reading | Measure] = []
        for matrix in (each for each in matrices if len(each.bits)):
            self._backend.checkpoint()
            self._backend.work.candidates += len(matrix.bits)
            inside = np.stack([bitsets.count(matrix.sets, mask) for mask in masks], 1).astype(np.int64)
            inside = inside.reshape(-1, len(kept), classes)
            scores = likelihoods(inside) + likelihoods(totals[kept] - inside) - math.log(2) * matrix.bits
            usable = filter(self._is_usable, _best_of_groups(matrix, scores.round(6)))
            for clause in islice(usable, BayesNet.leaders):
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
        """The parents that a clause suggests. A comparison suggests its whole value, with NULL as a state."""
        space = self._space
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
        return self._reads_no_variable(clause) and self._space.allows(clause)

    def _reads_no_variable(self, clause: Clause) -> bool:
        return self._variables.keys().isdisjoint(columns_in(clause, [self._space.target.table]))

    def _levels(self, source: Reading | Measure) -> Levels:
        space = self._space
        if isinstance(source, Measure):
            return Levels.of_numbers(self._coverage.evaluation.number(Aggregate(source)))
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
