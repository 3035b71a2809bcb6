"""A problem, and the states, for each modelled column."""

from dataclasses import dataclass, replace

import numpy as np

from foild.columnar.binning import quantile_cuts
from foild.errors import InputError
from foild.logic.arrays import Floats, Indices
from foild.logic.names import NUMBERS, Column, DataType, TableName
from foild.logic.target import ROW_NUMBER
from foild.logic.terms import OPERATORS, Op
from foild.logic.thresholds import Scale, simplest
from foild.model.network.parents import State, class_states, closed, in_order
from foild.model.network.program import MOST_VARIABLES, Variable
from foild.query.examples import Examples
from foild.query.labels import check_key, looks_numeric, read_amounts, read_labels
from foild.query.problem import Problem
from foild.query.sampling import Focus
from foild.sample.draw import Sample
from foild.sample.store import RowStore
from foild.schema.build import build_space, require_event_times
from foild.schema.layout import Layout
from foild.schema.lookup import spell
from foild.schema.roles import Role, assign_roles
from foild.tuning.budget import Sampling
from foild.tuning.variants import BayesNet

MODELLED_TYPES = {*NUMBERS, DataType.BOOLEAN, DataType.TEXT, DataType.SYMBOL}  # other labels are held as text


@dataclass(frozen=True)
class Modelled:
    problem: Problem
    variable: Variable  # with no clause yet

    def states_in(self, sample: Sample) -> Indices:
        """The state of each example."""
        states = self.variable.states
        if sample.targets is not None:
            return _ranges(sample.targets, states)
        return np.array([states.index(each) for each in class_states(self.problem.classes)])[sample.classes]


def modelled_columns(problem: Problem) -> list[Modelled]:
    """The target, then the columns of `also`."""
    target, layout = problem.space.target, problem.space.layout
    assert layout
    further = [each for each in layout.also if each != (target.table, target.label)]
    if further and not target.label:
        raise InputError("--also goes with --target, not with --pos")
    if len(further) >= MOST_VARIABLES:
        raise InputError(f"--also names {len(further)} columns, and the limit is {MOST_VARIABLES - 1}")
    return [_of_classes(problem), *(_further(problem, layout, *each) for each in further)]


def _of_classes(problem: Problem) -> Modelled:
    return Modelled(problem, Variable(problem.space.target, in_order(class_states(problem.classes))))


def _further(main: Problem, layout: Layout, table: TableName, column: Column) -> Modelled:
    """Set up a column of --also. It shares the target's filter and cut-off only in the target's table."""
    backend, beside = main.backend, table == layout.home
    role = _role(main, layout, table, column)
    cutoff = layout.cutoff if beside or not layout.cutoff else layout.datings[table].column  # its own date
    cutoff = cutoff and cutoff.as_time(cutoff.form.encoding)
    layout = replace(layout, home=table, label=column, cutoff=cutoff)
    try:
        space = build_space(layout, main.task, main.profiler, backend.rows_keep_order)
        if cutoff:
            require_event_times([join for each in space.relations.values() for join in each.joins], layout)
        filters = main.examples.filters if beside else ()
        keyed = space.target.key != (ROW_NUMBER,)
        readable = layout.tables[table].columns if keyed else ()
        examples = Examples(space.target, filters, readable).labelled(backend.dialect)
        if keyed and not beside:
            check_key(backend, examples, unique=False)
        in_ranges = role == Role.QUANTITY and looks_numeric(backend, examples)
        labels = read_amounts(backend, examples) if in_ranges else read_labels(backend, examples, ())
    except InputError as error:
        raise InputError(f"--also {spell(table, column.name)}: {error}") from None
    problem = replace(main, space=space, examples=examples, classes=labels.classes, totals=labels.totals)
    return _of_ranges(problem) if in_ranges else _of_classes(problem)


def _role(main: Problem, layout: Layout, table: TableName, column: Column) -> Role:
    def refuse(why: str) -> InputError:
        return InputError(f"--also {spell(table, column.name)} {why}. Name a column of codes or numbers")

    if table in layout.excluded_tables or (table, column) in layout.excluded_columns:
        raise InputError(f"--also and --exclude both name {spell(table, column.name)}. Give one")
    ends = [end for link in layout.links for end in (link.child, link.parent) if end.table == table]
    if column.name in layout.tables[table].keys.primary or any(column in end.columns for end in ends):
        raise refuse("is a key or a link")
    if column.kind not in MODELLED_TYPES:
        raise refuse(f"is of type {column.kind}")
    role = assign_roles(layout.tables[table], [column], main.profiler)[column]
    if role not in (Role.CODE, Role.QUANTITY):
        raise refuse("holds identifiers or free text")
    return role


def _of_ranges(problem: Problem) -> Modelled:
    """Cut a number into about five ranges that are equally common."""
    rate = 1.0 if problem.totals[0] <= Sampling.every_example_up_to else Sampling.size / problem.totals[0]
    numbers = Sample(RowStore(problem), Focus(), [rate]).targets
    assert numbers is not None
    ordered = np.sort(numbers)
    cuts = quantile_cuts(ordered, np.array(BayesNet.range_quantiles))
    if not len(cuts):
        raise InputError(f"--also {problem.space.target} has one value in nearly every row. Leave it out")
    ends = np.searchsorted(ordered, cuts, side="right")
    narrowest = np.diff(ends, prepend=0, append=len(ordered)).min()
    leeway = min(int(BayesNet.leeway * len(ordered)), (narrowest - 1) // 2)
    rounded = (simplest(ordered[at - 1 - leeway], ordered[at + leeway], Op.LE, Scale.PLAIN) for at in ends)
    states = closed([State(each.op, (float(each.value),)) for each in rounded])
    while not (sizes := np.bincount(_ranges(ordered, states), minlength=len(states))).all():
        empty = min(int(sizes.argmin()), len(states) - 2)  # two cuts were rounded into one gap
        states = closed([*states[:empty], *states[empty + 1 : -1]])
    typical = ordered[np.cumsum(sizes) - sizes + (sizes - 1) // 2]
    return Modelled(problem, Variable(problem.space.target, states, tuple(typical.tolist())))


def _ranges(numbers: Floats, states: tuple[State, ...]) -> Indices:
    return np.asarray(np.argmax([OPERATORS[each.op](numbers, each.values[0]) for each in states], axis=0))
