"""A network's part of the model file. Only counts are stored, so no probability can disagree with them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from foild.conditions import Test
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import Clause, clause_json, joins, read_clause
from foild.conditions.exists import chain
from foild.logic.names import NUMBERS
from foild.logic.target import Target
from foild.logic.terms import BELOW, Op
from foild.model.file.target import read_target, read_views, target_json, views_json
from foild.model.needs import columns_in
from foild.model.network.parents import (
    Holds,
    Parent,
    Reading,
    State,
    averages,
    class_states,
    closed,
    in_order,
)
from foild.model.network.program import MOST_SLOTS, MOST_VARIABLES, Network, Variable, descendants
from foild.model.rules import Fitted
from foild.query.labels import MAX_CLASSES
from foild.syntax.json_node import LARGEST, Node
from foild.syntax.json_terms import Json, JsonScope, Names

_MOST_PARENTS = 10


def variables_json(model: Network) -> list[Json]:
    """Write the variables. The first one's target and states are the model's, so its entry omits them."""
    written = []
    for variable in model.variables:
        entry: Json = {}
        if variable is not model.variables[0]:
            asked = (clause for parent in variable.parents for clause in parent.clauses)
            entry = {"target": target_json(variable.target, asked), "states": _clauses(variable.own)}
            entry |= {"typical": list(variable.typical)} if variable.typical else {}
            entry |= {"views": views_json(views)} if (views := variable.views()) else {}
        counts = variable.counts.reshape(-1, len(variable.states)).tolist()
        written.append(entry | {"parents": list(map(_clauses, variable.parents)), "counts": counts})
    return written


def read_network(node: Node, names: Names, fitted: Fitted) -> Network:
    first, *further = items = node.items(1, MOST_VARIABLES)
    first.allow("parents", "counts")
    states = class_states(fitted.classes)
    target = _with_clause(first, names, Variable(fitted.target, in_order(states)))
    totals = target.counts.reshape(-1, len(states)).sum(0)[[target.states.index(each) for each in states]]
    adds_up = not fitted.complete or tuple(totals.tolist()) == fitted.totals
    first["counts"].require(adds_up, "do not add up to the examples")
    variables = [target, *(_with_clause(item, names, _further_variable(item, names)) for item in further)]
    node.require(fitted.target.label or not further, "must be one, as the target is a relation")
    network = Network.of(fitted, variables)
    node.require(len(network.by_field) == len(variables), "name a column twice")
    below = descendants(variables)
    for item, variable in zip(items, variables, strict=True):
        item.require(variable.field not in below[variable.field], "depends on itself")
        parents = zip(item["parents"].items(), variable.parents, network.sources(variable), strict=True)
        for place, parent, source in parents:
            _check_parent(place, parent, variable.target, source, network)
    return network


def _clauses(parent: Parent) -> list[list[Json]]:
    return [clause_json(clause) for clause in parent.clauses]


def _further_variable(node: Node, names: Names) -> Variable:
    node.allow("target", "states", "typical", "views", "parents", "counts")
    target = replace(read_target(node["target"], names), views=read_views(node.get("views", [])))
    if not target.label:
        node["target"].fail('lacks "label"')
    own = _parent(node["states"], names, target)
    itself = Reading((), Test(target.label, Op.NOT_NULL))
    node["states"].require(own.source == itself, "must test the column itself")
    if own.states[0].op not in BELOW:
        node.require("typical" not in node, "has typical values, but no ranges")
        return Variable(target, own.states)
    node["states"].require(target.label.kind in NUMBERS, "are ranges, but not of numbers")
    typical = node["typical"].items(len(own.states), len(own.states))
    return Variable(target, own.states, tuple(each.between(-1e100, 1e100) for each in typical))


def _with_clause(node: Node, names: Names, variable: Variable) -> Variable:
    parents = tuple(_parent(item, names, variable.target) for item in node["parents"].items(0, _MOST_PARENTS))
    slots = math.prod(parent.slots for parent in parents)
    node["parents"].require(slots <= MOST_SLOTS, f"make a table of more than {MOST_SLOTS:,} rows")
    limits = (LARGEST,) * len(variable.states)
    counts = tuple(count for row in node["counts"].items(slots, slots) for count in row.counts(limits))
    node["counts"].require(0 < sum(counts) <= LARGEST // 2, "must count at least one row, and not too many")
    return replace(variable, parents=parents, flat_counts=counts)


def _parent(node: Node, names: Names, target: Target) -> Parent:
    scope = JsonScope(names, target, (target.table,))
    clauses = tuple(read_clause(item, scope) for item in node.items(1, MAX_CLASSES))
    parent = Parent.of(clauses)
    if parent is None or not all(clauses):
        node.fail("must be one condition, or comparisons of one value with constants")
    node.require(isinstance(parent.source, Holds) or _are_disjoint(parent.states), "has states that overlap")
    node.require(not isinstance(parent.source, Measure) or parent.states[0].op in BELOW, "must be ranges")
    recursive = not target.label and any(join.table == target.table for join in joins(clauses[0]))
    node.require(not recursive, "names the target, which only a list of rules can")
    return parent


def _are_disjoint(states: Sequence[State]) -> bool:
    """Whether states are disjoint: rising ranges, or lists of values and perhaps a last "none of those"."""
    *firsts, last = states
    if all(state.op in BELOW for state in firsts):
        edges = [(float(state.values[0]), state.op == Op.LE) for state in firsts]
        return all(low < high for low, high in pairwise(edges)) and tuple(states) == closed(firsts)
    values = [value for state in states if state.op == Op.EQ for value in state.values]
    rest = last.op == Op.EQ or (last.op == Op.NE and set(last.values) == set(values))
    return rest and all(state.op == Op.EQ for state in firsts) and len(set(values)) == len(values)


def _check_parent(
    node: Node, parent: Parent, target: Target, source: Variable | None, network: Network
) -> None:
    """A modelled column may be read only in the ways that inference can follow."""
    fixed: Clause = parent.clauses[0]
    if source:
        fixed = chain(parent.path)
        if isinstance(parent.source, Reading):
            node.require(parent.states == source.states, f"must have the states of {source.target}")
        else:
            forms = averages(parent.path, source.field[1], source.tests, bool(source.numbers))
            problem = f"is no mean or share of the known values of {source.target}"
            node.require(parent.source in forms, problem)
    used = any(each in network.by_field for each in columns_in(fixed, [target.table]))
    node.require(not used, "has a condition on a modelled column")
