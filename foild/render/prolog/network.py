"""A network as a CLP(BN) program."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from foild.conditions.aggregate.measure import Measure
from foild.logic.arrays import Floats
from foild.logic.terms import Op
from foild.model.network.parents import Parent
from foild.model.network.program import Network, Variable
from foild.query.batching import in_batches
from foild.render.network_text import parent_text, state_names
from foild.render.prolog.clauses import ClauseWriter, spelled
from foild.render.prolog.program import IMPORTS, fact_notes, runtime
from foild.render.prolog.vocabulary import Vocabulary, packaged
from foild.syntax import prolog
from foild.syntax.prolog import as_list, call, together

_ORDERS = {Op.LE: "=<", Op.LT: "<", Op.GT: ">", Op.GE: ">="}
_NUMBERS_IN_A_LINE = 8
_KNOWN = f"known(X) :- X \\== {prolog.NULL}.\n"  # all that plain joins need of runtime.pl

_HEADER = """\
% A CLP(BN) program that foild learned. Each clause gives a column's value in one row a random variable:
%   { Value = Name(Key) with p(States, Table, Parents) }
% Table lists the probabilities of the first state for every combination of the parents' states, the last
% parent varying fastest; then those of the second state, and so on.
%
% A modelled column is no part of the facts. Give each of its known values as evidence:
%   Name(Key, State) :- {}.
%"""

_SOLVER = """\
:- if(exists_source(library(clpbn))).
:- use_module(library(clpbn)).
:- else.
:- op(500, xfy, with).
:- endif.
:- use_module(library(lists), [append/3, member/2])."""


def network_program(model: Network) -> str:
    uses = [use for variable in model.variables for use in variable.uses()]
    vocabulary = Vocabulary(model, uses)
    for table, predicate in vocabulary.facts.items():
        kept = (column for column in predicate.columns if (table, column) not in model.by_field)
        vocabulary.facts[table] = replace(predicate, columns=tuple(kept))
    heads = {model.variables[0]: vocabulary.head} | {
        variable: vocabulary.name(f"{variable.field[0].name}_{variable.field[1].name}")
        for variable in model.variables[1:]
    }
    facts = ", ".join(predicate.indicator for predicate in vocabulary.facts.values())
    sources = [source for variable in model.variables for source in model.sources(variable)]
    parents = [parent for variable in model.variables for parent in variable.parents]
    dated = any(join.clocks for parent in parents for join in parent.path)
    written = [part for each in model.variables for part in _Clause(model, each, vocabulary, heads)]
    has_tests = not all(sources) or dated or any(", eq(" in section for section in written)
    sections = [
        ":- encoding(utf8).",
        "\n".join([_HEADER, *fact_notes(vocabulary)]),
        "\n".join([_SOLVER, *[IMPORTS] * has_tests, f":- dynamic {facts}.", f":- multifile {facts}."]),
        *written,
    ]
    if any(one and isinstance(each.source, Measure) for one, each in zip(sources, parents, strict=True)):
        sections.append(packaged("network.pl").rstrip())
    ending = runtime(vocabulary)
    return "\n\n".join([*sections, *(ending if has_tests or len(ending) > 1 else [_KNOWN])])


class _Clause:
    """One column's clause, and the predicates that find its parents."""

    def __init__(
        self, model: Network, variable: Variable, vocabulary: Vocabulary, heads: dict[Variable, str]
    ) -> None:
        self._model, self._variable, self._heads = model, variable, heads
        self._vocabulary = copy.copy(vocabulary)
        self._vocabulary.target = variable.target
        self._stem = f"{variable.field[0].name}_{variable.field[1].name}"
        self._key = [f"K{number}" for number, _ in enumerate(variable.target.key, 1)]

    def __iter__(self) -> Iterator[str]:
        variable, head, key = self._variable, self._heads[self._variable], ", ".join(self._key)
        sources = self._model.sources(variable)
        names = [self._vocabulary.name(f"{self._stem}_parent{place + 1}") for place in range(len(sources))]
        fixed = [place for place, source in enumerate(sources) if not source]
        random = [place for place, source in enumerate(sources) if source]
        table = self._model.table(variable)[tuple(slice(-1 if source else None) for source in sources)]
        table = table.transpose(*fixed, len(sources), *random)
        goals = [self._row()] if variable.target.label else []
        goals += [f"{name}({key}, P{place})" for place, name in enumerate(names, 1)]
        tables = []
        if fixed:
            name = self._vocabulary.name(f"{self._stem}_table")
            goals.append(f"{name}({', '.join(f'P{place + 1}' for place in fixed)}, Table)")
            slots = [_slots(variable.parents[place]) for place in fixed]
            for at in np.ndindex(table.shape[: len(fixed)]):
                listed = ", ".join(each[slot] for each, slot in zip(slots, at, strict=True))
                tables.append(f"{name}({listed}, {_numbers(table[at], 4)}).")
        parents = ", ".join(f"P{place + 1}" for place in random)
        numbers = "Table" if fixed else "\n        " + _numbers(table, 9)
        goals.append(f"{{ Value = {head}({key}) with p({_domain(variable.own)}, {numbers}, [{parents}]) }}")
        yield f"{head}({key}, Value) :-\n    " + ",\n    ".join(goals).replace(" \n", "\n") + "."
        for place, (name, parent, source) in enumerate(zip(names, variable.parents, sources, strict=True)):
            lines = self._of_cells(name, place, source) if source else self._of_facts(name, parent)
            yield "\n".join([f"% {parent_text(parent, variable.target, bool(source))}", *lines])
        if tables:
            yield "\n".join(tables)

    def _row(self) -> str:
        predicate = self._vocabulary.facts[self._variable.target.table]
        named = dict(zip(self._variable.target.key, self._key, strict=True))
        return f"{predicate.name}({', '.join(named.get(column, '_') for column in predicate.columns)})"

    def _of_facts(self, name: str, parent: Parent) -> Iterator[str]:
        """Write a parent that reads no modelled column. It is no random variable: it picks the table."""
        *slots, last = _slots(parent)
        for clause, slot in zip(parent.clauses, slots, strict=True):
            yield ClauseWriter(self._vocabulary).clause(clause, slot, name, cut=True)
        yield f"{name}({'_, ' * len(self._key)}{last})."

    def _of_cells(self, name: str, place: int, source: Variable) -> Iterator[str]:
        """Write a parent that is a random variable. If its links reach no row, training gives its prior."""
        parent, value = self._variable.parents[place], prolog.Variable()
        own, goals, reached = ClauseWriter(self._vocabulary).walk(parent.path, source.target.key)
        if isinstance(parent.source, Measure):
            keys, cells = prolog.Variable(), prolog.Variable()
            amounts = ", ".join(map(prolog.number, source.amounts(parent.source)))
            ranges = ", ".join(
                f"{slot}-({_ORDERS[state.op]}({prolog.number(float(state.values[0]))}))"
                for slot, state in zip(_slots(parent), parent.states, strict=False)
            )
            goals = [
                call("findall", as_list(reached), together(goals), keys),
                [keys, " \\== []"],
                ["!"],
                call("foild_cells", keys, self._heads[source], cells),
                call("foild_mean", call(name, *own), cells, f"[{amounts}]", f"[{ranges}]", value),
            ]
        else:
            goals = [*goals, ["!"], call(self._heads[source], *reached, value)]
        yield spelled(call(name, *own, value), goals)
        if parent.path:
            by_state = np.moveaxis(self._variable.counts, place, 0)[:-1]
            seen = by_state.reshape(len(parent.states), -1).sum(1) + 1
            key, prior = ", ".join(self._key), _numbers(seen / seen.sum(), 4)
            constraint = f"{{ Value = {name}({key}) with p({_domain(parent)}, {prior}, []) }}"
            yield f"{name}({key}, Value) :- {constraint}."


def _slots(parent: Parent) -> list[str]:
    """Name each state: by its one value, or else by an atom. No two are spelt alike."""
    names = list(map(prolog.atom, state_names(parent)))
    for place, state in enumerate(parent.states):
        if state.is_one_value:
            names[place] = prolog.literal(state.values[0])
    names.append(prolog.NULL if parent.states else "no")
    return [f"state({place + 1})" if name in names[:place] else name for place, name in enumerate(names)]


def _domain(parent: Parent) -> str:
    return f"[{', '.join(_slots(parent)[:-1])}]"


def _numbers(table: Floats, indent: int) -> str:
    texts = [np.format_float_positional(each, 6, fractional=False, trim="0") for each in table.ravel()]
    lines = map(", ".join, in_batches(texts, _NUMBERS_IN_A_LINE))
    return "[" + f",\n{' ' * indent}".join(lines) + "]"
