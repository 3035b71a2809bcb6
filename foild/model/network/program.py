"""A CLP(BN) program (Santos Costa, Page, Qazi and Cussens): a clause and a table for each column."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from foild.clauses.decision import Leaf, Link, Node, Question, Split, TreeSum
from foild.conditions import Test
from foild.conditions.aggregate.measure import Measure
from foild.logic.arrays import Floats
from foild.logic.evidence import entropy
from foild.logic.names import NUMBERS
from foild.logic.target import ROW_NUMBER, Classes, Target, View, views_behind
from foild.logic.terms import THRESHOLDS, Function, Op
from foild.model.forest import Forest
from foild.model.needs import columns_in
from foild.model.network.parents import Field, Parent, Reading, State, class_states
from foild.model.network.tables import Tensor, bic, probabilities
from foild.model.rules import Fitted
from foild.query.examples import Examples

MOST_SLOTS = 1_024  # of a table's parents together, which bounds the CASE in SQL
MOST_VARIABLES = 100


@dataclass(frozen=True)
class Variable:
    """A modelled column, and its clause. Each row of the table has one random variable: a *cell*."""

    target: Target
    states: tuple[State, ...]
    typical: tuple[float, ...] = ()  # of a column that is cut into ranges: the median of each
    parents: tuple[Parent, ...] = ()
    flat_counts: tuple[int, ...] = ()

    @property
    def field(self) -> Field:
        return self.target.table, Examples(self.target).label

    @property
    def rows(self) -> Examples:
        """Its table's rows, with only the columns that it needs: the role may not read the others."""
        used = *self.uses(), self.field
        needed = dict.fromkeys(column for table, column in used if table == self.field[0])
        return Examples(self.target, readable=() if ROW_NUMBER in needed else tuple(needed))

    @property
    def own(self) -> Parent:
        """The column itself, as a parent would read it."""
        return Parent(Reading((), Test(self.field[1], Op.NOT_NULL)), self.states)

    @property
    def counts(self) -> Tensor:
        """The training rows, by each parent's slot and then by state."""
        shape = *(parent.slots for parent in self.parents), len(self.states)
        return np.array(self.flat_counts, np.int64).reshape(shape)

    @property
    def numbers(self) -> tuple[float, ...]:
        """The number that each state stands for in a mean; none, if the column has no mean."""
        if self.field[1].kind in NUMBERS and all(state.is_one_value for state in self.states):
            return tuple(float(state.values[0]) for state in self.states)
        return self.typical

    @property
    def tests(self) -> list[Test]:
        return [Test(self.field[1], state.op, state.values) for state in self.states]

    def amounts(self, measure: Measure) -> tuple[float, ...]:
        """What a cell in each state adds to a mean or a share of this column."""
        if measure.function == Function.MEAN:
            return self.numbers
        assert measure.matching
        at = self.tests.index(measure.matching)
        first = 0 if measure.matching.op in THRESHOLDS and at < len(self.states) - 1 else at
        return tuple(float(first <= index <= at) for index in range(len(self.states)))

    def reads(self) -> list[Field | None]:
        return [parent.field(self.target.table) for parent in self.parents]

    def modelled(self, among: Collection[Field]) -> list[bool]:
        """For each parent, whether it reads one of these columns."""
        return [field in among for field in self.reads()]

    def views(self) -> tuple[View, ...]:
        """The task's views that its clause cannot do without."""
        views, tables = self.target.views, {table for table, _ in self.uses()}
        return views_behind(views, (view for view in views if view.table in tables))

    def uses(self) -> Iterator[Field]:
        target = self.target
        yield from ((target.table, each) for each in (*target.key, target.cutoff) if each)
        for parent in self.parents:
            yield from columns_in(parent.clauses[0], [target.table])


@dataclass(frozen=True, kw_only=True)
class Network(Forest):
    """The first variable is the target. `scores` is its table, as a tree over its parents."""

    variables: tuple[Variable, ...]

    @classmethod
    def of(cls, fitted: Fitted, variables: Sequence[Variable]) -> "Network":
        shared = {each.name: getattr(fitted, each.name) for each in fields(Fitted)}
        return cls(**shared, scores=target_scores(variables, fitted.classes), variables=tuple(variables))

    @cached_property
    def by_field(self) -> dict[Field, Variable]:
        return {variable.field: variable for variable in self.variables}

    def sources(self, variable: Variable) -> list[Variable | None]:
        """For each of its parents, the modelled column that it reads."""
        return [self.by_field.get(field) if field else None for field in variable.reads()]

    def table(self, variable: Variable) -> Floats:
        return probabilities(variable.counts, variable.modelled(self.by_field))

    def bic(self, variable: Variable) -> float:
        return bic(variable.counts, variable.modelled(self.by_field))

    def size(self) -> tuple[int, int]:
        return len(self.variables), sum(len(variable.parents) for variable in self.variables)


def descendants(variables: Sequence[Variable]) -> Mapping[Field, set[Field]]:
    """Map each column to those that depend on it, directly or not. One on a cycle is its own descendant."""
    below = {up.field: {each.field for each in variables if up.field in each.reads()} for up in variables}
    for middle in below:
        for reached in below.values():
            if middle in reached:
                reached |= below[middle]
    return below


def target_scores(variables: Sequence[Variable], classes: Classes) -> TreeSum:
    target = variables[0]
    order = [target.states.index(state) for state in class_states(classes)]
    table = probabilities(target.counts, target.modelled({each.field for each in variables}))[..., order]
    outputs = table[..., 1:] if classes.binary else table
    tree = _tree(target.parents, outputs.round(9), target.counts[..., order])
    return TreeSum((0.0,) * outputs.shape[-1], (tree,), Link.IDENTITY)


def _tree(parents: Sequence[Parent], outputs: Floats, counts: Tensor) -> Node:
    if not parents or (outputs == outputs[(0,) * len(parents)]).all():
        by_class = counts.reshape(-1, counts.shape[-1]).sum(0)
        return Leaf(tuple(outputs[(0,) * len(parents)].tolist()), tuple(by_class.tolist()))
    by_slot = counts.reshape(len(counts), -1, counts.shape[-1]).sum(1)
    node = _tree(parents[1:], outputs[-1], counts[-1])
    for slot, clause in reversed(list(enumerate(parents[0].clauses))):
        yes, no = by_slot[slot], by_slot[slot + 1 :].sum(0)
        gain = round(max(entropy(yes + no) - entropy([yes, no]), 0) * math.log(2), 6)
        node = Split(Question((clause,)), _tree(parents[1:], outputs[slot], counts[slot]), node, gain)
    return node
