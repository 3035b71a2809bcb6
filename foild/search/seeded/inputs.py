"""A clause as a network's inputs."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

import numpy as np

from foild.conditions import Exists
from foild.logic.arrays import Floats
from foild.logic.parts import Read
from foild.logic.terms import Ref
from foild.search.seeded.bottom import Bottom
from foild.search.seeded.lattice import Pick
from foild.tuning.variants import Seeded


class Inputs:
    """A bit for each literal of the bottom clause; a count for each predicate; and five measures of shape.

    Those are the length, the variables, the shared variables, their mean use and their longest chain.
    A variable is a column of one row, and a join makes one variable of the columns that it equates.
    """

    def __init__(self, bottom: Bottom) -> None:
        self._bottom = bottom
        predicates: dict[Hashable, int] = {}
        numbers: dict[tuple[int, str], int] = {}
        self._predicates = np.zeros(len(bottom), np.intp)
        self._variables: list[list[int]] = []
        self._chains: list[int] = []
        for node, literal in enumerate(bottom.literals):
            condition = literal.condition
            self._variables.append([numbers.setdefault(each, len(numbers)) for each in self._used(node)])
            predicate: Hashable
            if isinstance(condition, Exists):
                predicate = condition.join, condition.negated
                own = ((node, column.name) for column, _ in condition.join.on)
                for column, number in zip(own, self._variables[-1], strict=True):
                    numbers[column] = number
            else:
                table = literal.path[-1].table if literal.path else None
                predicate = table, condition.column, condition.op
            self._predicates[node] = predicates.setdefault(predicate, len(predicates))
            self._chains.append(len(literal.path) + 1)
        self._width = len(bottom) + len(predicates) + 5

    def of(self, picks: Sequence[Pick]) -> Floats:
        inputs = np.zeros((len(picks), self._width))
        rows = np.repeat(np.arange(len(picks)), np.fromiter(map(len, picks), np.intp))
        nodes = np.fromiter(chain.from_iterable(picks), np.intp)
        inputs[rows, nodes] = 1
        np.add.at(inputs, (rows, len(self._bottom) + self._predicates[nodes]), 1)
        inputs[:, -5:] = np.reshape(list(map(self._measures, picks)), (-1, 5)) / Seeded.longest
        return inputs

    def _measures(self, pick: Pick) -> tuple[float, ...]:
        uses = [variable for node in pick for variable in self._variables[node]]
        distinct = set(uses)
        shared = sum(uses.count(each) > 1 for each in distinct) if len(distinct) < len(uses) else 0
        longest = max((self._chains[node] for node in pick), default=0)
        return len(pick), len(distinct), shared, len(uses) / max(len(distinct), 1), longest

    def _used(self, node: int) -> Iterator[tuple[int, str]]:
        """The columns that a literal reads, each with the node of its row."""
        condition, parents = self._bottom.literals[node].condition, self._bottom.parents
        if isinstance(condition, Exists):
            refs = [ref for _, ref in condition.join.on]
        else:
            reads = (part for part in condition.parts() if isinstance(part, Read))
            refs = [ref for read in reads for ref in (Ref(read.column), read.other) if ref]
        for ref in refs:
            row = parents[node]
            for _ in range(ref.up):
                row = parents[row]
            yield row, ref.column.name
