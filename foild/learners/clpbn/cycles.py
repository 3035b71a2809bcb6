"""Simplifying clauses until no column depends on itself. It needs only their counts."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from foild.model.network.parents import Field, Parent
from foild.model.network.program import Variable, descendants
from foild.model.network.tables import Tensor, bic


def without_cycles(variables: Sequence[Variable]) -> list[Variable]:
    """As in the paper: of the arcs on a cycle, drop the one whose loss lowers BIC least, and repeat."""
    program = {variable.field: variable for variable in variables}
    while True:
        below = descendants(list(program.values()))
        options = [
            (variable, pruned(_without(variable, [each == field for each in variable.reads()]), program))
            for variable in program.values()
            for field in dict.fromkeys(variable.reads())
            if field in below[variable.field]
        ]
        if not options:
            return list(program.values())
        _, simpler = min(options, key=lambda pair: round(_bic(pair[0], program) - _bic(pair[1], program), 6))
        program[simpler.field] = simpler


def pruned(variable: Variable, modelled: Collection[Field]) -> Variable:
    """Drop the parents that lower the variable's BIC, the worst first."""
    places = range(len(variable.parents))
    simpler = (_without(variable, [each == place for each in places]) for place in places)
    best = max([*simpler, variable], key=lambda each: _bic(each, modelled))
    return variable if best is variable else pruned(best, modelled)


def with_table(variable: Variable, parents: Iterable[Parent], counts: Tensor) -> Variable:
    return replace(variable, parents=tuple(parents), flat_counts=tuple(counts.ravel().tolist()))


def _without(variable: Variable, dropped: Sequence[bool]) -> Variable:
    counts = variable.counts.sum(tuple(axis for axis, each in enumerate(dropped) if each))
    parents = (parent for parent, each in zip(variable.parents, dropped, strict=True) if not each)
    return with_table(variable, parents, counts)


def _bic(variable: Variable, modelled: Collection[Field]) -> float:
    return round(bic(variable.counts, variable.modelled(modelled)), 6)
