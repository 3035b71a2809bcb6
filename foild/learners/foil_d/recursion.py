"""FOIL's guard against endless recursion.

A recursive literal is allowed only if one of its arguments lies below the head's, in an order that the rule's
other literals establish on the data. All rules must descend in the same argument and the same order.
"""

from collections.abc import Iterator

from foild.clauses.literals import EXAMPLE_ROW, Body, Joined, Variable
from foild.db.backend import Backend
from foild.learners.foil_d.literals import LiteralSpace
from foild.logic.names import Column
from foild.query.tuples.orderings import Descent, is_ordering


class RecursionGuard:
    def __init__(self, backend: Backend, literals: LiteralSpace) -> None:
        self._backend, self._literals = backend, literals
        self._target = literals.space.target
        self._in_use: dict[Column, frozenset[Descent]] = dict.fromkeys(self._target.key, frozenset())
        self._orderings: dict[frozenset[Descent], bool] = {}

    @property
    def found_no_order(self) -> bool:
        """Whether recursion was tried along some links, and all of them form cycles."""
        return bool(self._orderings) and not any(self._orderings.values())

    def call_in(self, body: Body) -> Joined | None:
        if self._target.label:  # there, another row of the examples' table is plain background
            return None
        joins = (each for each in body if isinstance(each, Joined))
        return next((each for each in joins if each.join.table == self._target.table), None)

    def allows(self, body: Body) -> bool:
        return self.call_in(body) is None or bool(self._descents(body))

    def adopt(self, body: Body) -> None:
        """Hold later rules to the order that this one uses."""
        if self.call_in(body):
            self._in_use = self._descents(body)

    def _descents(self, body: Body) -> dict[Column, frozenset[Descent]]:
        """The arguments in which the rule descends, each with the order that it and the earlier rules use."""
        call = self.call_in(body)
        assert call
        links = [each for each in body if isinstance(each, Joined) and not each.negated and each is not call]
        found = {}
        for column, passed in zip(call.columns, call.inputs, strict=True):
            head = Variable(EXAMPLE_ROW, column)
            if column in self._in_use and passed != head:
                orders = (self._in_use[column] | path for path in self._paths(links, head, passed))
                if order := next(filter(self._is_ordering, orders), None):
                    found[column] = order
        return found

    def _paths(self, links: list[Joined], start: Variable, end: Variable) -> Iterator[frozenset[Descent]]:
        """The ways to get from one variable to another, each literal being crossed once at most."""
        if start == end:
            yield frozenset()
            return
        for link in links:
            table = link.join.table
            arguments = dict(zip(link.columns, link.inputs, strict=True))
            arguments |= {variable.column: variable for variable in self._literals.new_variables(link)}
            for upper in (column for column, variable in arguments.items() if variable == start):
                for lower, variable in arguments.items():
                    if variable != start:
                        types = self._literals.type_of(table, upper), self._literals.type_of(table, lower)
                        for rest in self._paths([each for each in links if each is not link], variable, end):
                            yield rest | {Descent(table, upper, lower, types)}

    def _is_ordering(self, descents: frozenset[Descent]) -> bool:
        if descents not in self._orderings:
            self._orderings[descents] = is_ordering(self._backend, descents)
        return self._orderings[descents]
