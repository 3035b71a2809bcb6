"""Learning a CLP(BN) program: a clause for each column on its own, and then the removal of cycles."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from foild.conditions import Clause
from foild.learners.clpbn.cycles import pruned, with_table, without_cycles
from foild.learners.clpbn.problems import Modelled, modelled_columns
from foild.learners.clpbn.search import ClauseSearch
from foild.learners.diagnostics import on_fixed_sample, sample_warnings
from foild.learners.outcome import Learned, Report, blank, counted_forest
from foild.model.network.parents import Field, Parent, class_states
from foild.model.network.program import Network, Variable, descendants, target_scores
from foild.query.cells import count_slots
from foild.query.problem import Problem
from foild.scoring.training_set import TrainingSet
from foild.syntax.english import some

log = logging.getLogger("foild")


def learn(problem: Problem, report: Report) -> Learned:
    def show(variables: Sequence[Variable]) -> None:
        report(Network.of(blank(problem), variables))

    columns = modelled_columns(problem)
    bare = {column.variable.field: column.variable for column in columns}  # with no parents yet
    found: list[Variable] = []
    warnings: list[str] = []
    show([_unconditional(columns[0])])
    for column in columns:
        log.info("Searching for the parents of %s", column.variable.target)
        training, parents = TrainingSet.draw(column.problem, grows=False), tuple[Parent, ...]()
        warnings += [] if found else sample_warnings(training)
        for better in ClauseSearch(column, training, bare).improvements():
            parents = better.parents
            if not found:
                show([better])
        warnings += [*training.coverage.warnings(), *on_fixed_sample(training)]
        found.append(_counted(column, parents, bare))
        show(without_cycles(found))
    program = without_cycles(found)
    for place, column in enumerate(columns):
        if program[place] != found[place]:
            log.info("Searching again for the parents of %s", column.variable.target)
            program[place] = _relearned(column, program, place, bare)
            show(program)
    model = counted_forest(problem, target_scores(program, problem.classes), _clauses_to_show(program[0]))
    return Learned(Network.of(model, program), (*dict.fromkeys(warnings), *_target_warnings(program)))


def _target_warnings(program: Sequence[Variable]) -> Iterator[str]:
    target = program[0]
    if children := [each.target for each in program if target.field in each.reads()]:
        yield (
            f"predict and evaluate use only the parents of {target.target}."
            f" To use what depends on it too ({some(children)}), use infer"
        )
    elif not target.parents:
        yield f"no parent was found: nothing explains {target.target} by more than it costs"


def _relearned(
    column: Modelled, program: Sequence[Variable], place: int, bare: Mapping[Field, Variable]
) -> Variable:
    """Search again for a clause that lost a parent to a cycle, among the parents that close none."""
    variable, training = program[place], TrainingSet.draw(column.problem, grows=False)
    search = ClauseSearch(column, training, bare, descendants(program)[variable.field])
    better = list(search.improvements(variable.parents))
    return _counted(column, better[-1].parents, bare) if better else variable


def _counted(column: Modelled, parents: tuple[Parent, ...], bare: Mapping[Field, Variable]) -> Variable:
    """Count a clause's table exactly, and drop the parents that those counts do not support."""
    problem, variable = column.problem, column.variable
    axes = [each.clauses for each in (*parents, variable.own)]
    counts = np.zeros([len(axis) + 1 for axis in axes], np.int64)
    for *slots, count in count_slots(problem.backend, problem.examples, axes):
        counts[tuple(slots)] = count
    return pruned(with_table(variable, parents, counts[..., :-1]), bare)


def _unconditional(column: Modelled) -> Variable:
    totals = dict(zip(class_states(column.problem.classes), column.problem.totals, strict=True))
    return replace(column.variable, flat_counts=tuple(totals[state] for state in column.variable.states))


def _clauses_to_show(variable: Variable) -> list[Clause]:
    """For each parent, the clause of the state whose rows are least like the others."""
    shown = []
    for axis, parent in enumerate(variable.parents):
        by_slot = np.moveaxis(variable.counts, axis, 0).reshape(parent.slots, -1, len(variable.states)).sum(1)
        excess = by_slot - by_slot.sum(1, keepdims=True) * by_slot.sum(0) / by_slot.sum()
        shown.append(parent.clauses[int(np.abs(excess[:-1]).sum(1).round(6).argmax())])
    return shown
