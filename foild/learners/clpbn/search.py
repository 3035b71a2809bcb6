"""Finding one column's clause on a sample: a climb through sets of parents, scored by BIC."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from foild.clauses.tree import may_tune, threshold_addresses, threshold_at
from foild.columnar.bindings import TooLarge
from foild.conditions import Aggregate, Clause, Exists
from foild.conditions.aggregate.measure import Measure
from foild.learners.clpbn.binning import cut_likelihoods, joint_counts
from foild.learners.clpbn.candidates import ParentCandidates
from foild.learners.clpbn.cycles import with_table
from foild.learners.clpbn.problems import Modelled
from foild.learners.rules.stopping import penalty_weight
from foild.logic.arrays import Indices, Mask
from foild.logic.terms import Op
from foild.model.network.parents import Field, Holds, Parent, Reading, closed, compared
from foild.model.network.program import MOST_SLOTS, Variable
from foild.model.network.tables import Tensor, bic
from foild.scoring.scorer import ThresholdScan
from foild.scoring.training_set import TrainingSet
from foild.search.tuning import with_best_threshold
from foild.tuning.variants import BayesNet

_PEAK = 100.0  # the bits given to the best cut, as `with_best_threshold` takes scores near 0 for no evidence


@dataclass(frozen=True)
class _Tried:
    """A parent, with the slot of each sampled example."""

    parent: Parent
    slots: Indices
    modelled: bool
    bits: float


class ClauseSearch:
    def __init__(
        self,
        column: Modelled,
        training: TrainingSet,
        variables: Mapping[Field, Variable],
        barred: Collection[Field] = (),
    ) -> None:
        """No parent will read the columns that are `barred`."""
        self._variable, self._problem = column.variable, column.problem
        self._coverage, self._variables = training.coverage, variables
        self._states = column.states_in(training.coverage.sample)
        self._penalty = penalty_weight(np.bincount(self._states))
        self._candidates = ParentCandidates(training.coverage, variables)
        self._matrices = training.coverage.first_matrices()
        others = (each for field, each in variables.items() if field not in {self._variable.field, *barred})
        self._modelled = [source for each in others for source in self._candidates.of_column(each)]

    def improvements(self, start: Sequence[Parent] = ()) -> Iterator[Variable]:
        """Yield ever better clauses, with estimated counts: add parents, then choose each one again."""
        chosen = [self._tried(parent) for parent in start]
        most = min(self._problem.task.max_rules or BayesNet.most_parents, BayesNet.most_parents)
        for _ in range(BayesNet.rounds):
            while len(chosen) < most and (added := self._best_beside(chosen)):
                if self._score([*chosen, added]) <= self._score(chosen):
                    break
                chosen.append(added)
                yield self._estimated(chosen)
            before = self._score(chosen)
            for tried in list(chosen):
                others = [each for each in chosen if each is not tried]
                options = [chosen, others]
                if other := self._best_beside(others, near=tried):
                    options.append([other if each is tried else each for each in chosen])
                if (best := max(options, key=self._score)) is not chosen:
                    chosen = best
                    yield self._estimated(chosen)
            if self._score(chosen) == before:
                break

    def _score(self, chosen: Sequence[_Tried]) -> float:
        """BIC, less the description length of each parent.

        As with rules, the penalty is lower on small data once a first parent has shown a signal.
        """
        fit = bic(self._counts(chosen), [each.modelled for each in chosen])
        bits = sum(each.bits * (self._penalty if place else 1) for place, each in enumerate(chosen))
        return round(fit - math.log(2) * bits, 6)

    def _counts(self, chosen: Sequence[_Tried]) -> Tensor:
        shape = *(each.parent.slots for each in chosen), len(self._variable.states)
        return joint_counts((*(each.slots for each in chosen), self._states), shape)

    def _estimated(self, chosen: Sequence[_Tried]) -> Variable:
        sample, rates = self._coverage.sample, np.ones(len(self._variable.states))
        rates[self._states] = sample.rates[sample.classes]
        counts = (self._counts(chosen) / rates).round().astype(np.int64)
        return with_table(self._variable, (each.parent for each in chosen), counts)

    def _best_beside(self, others: Sequence[_Tried], near: _Tried | None = None) -> _Tried | None:
        """The best further parent. The refinements of `near` are tried as well."""
        room = MOST_SLOTS // math.prod(each.parent.slots for each in others)
        rows = np.zeros(len(self._states), np.intp)
        for each in others:
            rows = np.unique(rows * each.parent.slots + each.slots, return_inverse=True)[1]
        matrices = list(self._matrices)
        if near and not near.modelled and isinstance(first := near.parent.clauses[0][0], Exists | Aggregate):
            with suppress(TooLarge):
                matrices.append(self._coverage.refinements(first))
        sources = [*self._modelled, *self._candidates.leading(matrices, rows, self._states)]
        taken = {each.parent.source for each in others}
        table_rows = math.prod(len(each.parent.states) or 2 for each in others)
        penalty = table_rows * (len(self._variable.states) - 1) * math.log(len(rows)) / 2
        found = []
        for source in sources:
            self._problem.backend.checkpoint()
            self._problem.backend.work.candidates += 1
            with suppress(TooLarge):
                tried = self._fitted(source, rows, penalty, room - 1)
                if tried and tried.parent.source not in taken and tried.parent.slots <= room:
                    found.append(tried)

        def score(tried: _Tried) -> float:
            return self._score([*others, tried])

        finalists = sorted(filter(self._is_allowed, found), key=score, reverse=True)[: BayesNet.finalists]
        tuned = (self._tune_parent(each, rows) for each in finalists)
        return max(filter(self._is_allowed, tuned), key=score, default=None)

    def _is_allowed(self, tried: _Tried) -> bool:
        return all(map(self._problem.space.allows, tried.parent.clauses))

    def _fitted(
        self, source: Parent | Reading | Measure, rows: Indices, penalty: float, most: int
    ) -> _Tried | None:
        if isinstance(source, Parent):
            return self._tried(source)
        levels = self._candidates.levels(source)
        if min(levels.count, most) < 2:
            return None
        shape = levels.count + 1, int(rows.max()) + 1, len(self._variable.states)
        counts = joint_counts((levels.level, rows, self._states), shape)
        states, slots = levels.best(counts[:-1], penalty, most)
        return self._tried(Parent(source, states), slots)

    def _tried(self, parent: Parent, slots: Indices | None = None) -> _Tried:
        if slots is None:
            slots = np.full(len(self._states), parent.slots - 1)
            for place, clause in reversed(list(enumerate(parent.clauses))):
                slots[self._coverage.holds(clause)] = place
        modelled = parent.field(self._variable.target.table) in self._variables
        return _Tried(parent, slots, modelled, self._candidates.bits(parent, modelled))

    def _tune_parent(self, tried: _Tried, rows: Indices) -> _Tried:
        """Move each of a parent's thresholds to a round number where it splits best."""
        source, states = tried.parent.source, list(tried.parent.states)
        if isinstance(source, Holds):
            tuned = self._tune_clause(source.clause, rows, np.ones(len(rows), bool))
            return self._tried(Parent(Holds(tuned)))
        if states[0].op not in (Op.LE, Op.LT) or (tried.modelled and not isinstance(source, Measure)):
            return tried
        for place in range(len(states) - 1):
            beside = (tried.slots == place) | (tried.slots == place + 1)
            found = compared(self._tune_clause(tried.parent.clauses[place], rows, beside))
            assert found and isinstance(source, Reading | Measure)
            states[place] = found[1]
            tried = self._tried(Parent(source, closed(states[:-1])))
        return tried

    def _tune_clause(self, clause: Clause, rows: Indices, among: Mask) -> Clause:
        for address in threshold_addresses(clause):
            if not may_tune(self._problem.space, clause, address):
                continue
            index = address[0]
            values, above = self._coverage.critical_values(clause[index], address[1:])
            may_hold = self._coverage.holds(clause[:index] + clause[index + 1 :])
            values = np.where(may_hold, values, -np.inf if above else np.inf)
            cells = rows * len(self._variable.states) + self._states
            edges, likelihoods = cut_likelihoods(values[among], rows[among], cells[among])
            if len(likelihoods):
                bits = _PEAK + (likelihoods - likelihoods.max()) / math.log(2)
                scale = self._coverage.scale(threshold_at(clause, address))
                scan = ThresholdScan(edges[:-1], edges[1:], np.ones((1, len(bits))), scale)
                clause = with_best_threshold(clause, address, scan, bits)
        return clause
