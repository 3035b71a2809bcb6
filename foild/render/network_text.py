"""A network as people read it: for each column, its parents and its table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from foild.conditions.aggregate.english import noun_phrase
from foild.conditions.aggregate.measure import Measure
from foild.conditions.derived import DerivedTest
from foild.logic.names import DataType
from foild.logic.target import Target
from foild.logic.terms import THRESHOLDS, Function, Op, Value, Wording
from foild.model.network.parents import Holds, Parent, Reading
from foild.model.network.program import Network, Variable
from foild.model.network.tables import left_out
from foild.render.claims import counted, headed, percent, subject
from foild.render.sentences import clause_text
from foild.syntax.english import EnglishScope, constant, days, label, number, visible

_MOST_ROWS = 40
_MOST_COLUMNS = 8
_VALUES_SHOWN = 4


def network_paragraphs(model: Network) -> list[str]:
    return ["\n".join(_clause_lines(model, variable)) for variable in model.variables]


def state_names(parent: Parent, whole: bool = False) -> list[str]:
    """Unless `whole`, a long list of values is cut short."""
    if isinstance(parent.source, Holds) or _is_flag(parent):
        return ["no", "yes"][-len(parent.clauses) :]
    names = []
    for previous, state in zip((None, *parent.states), parent.states, strict=False):
        if state.op in THRESHOLDS:
            name = f"{state.op} {_bound(parent.source, state.values[0])}"
            if previous and state is not parent.states[-1] and previous.values == state.values:
                name = f"= {_bound(parent.source, state.values[0])}"
            elif previous and state is not parent.states[-1]:
                above = Op.GT if previous.op == Op.LE else Op.GE
                name = f"{above} {_bound(parent.source, previous.values[0])} and {name}"
        else:
            derived = isinstance(parent.source, Reading) and isinstance(parent.source.subject, DerivedTest)
            words = [_bound(parent.source, each) if derived else label(each) for each in state.values]
            extra = len(words) - _VALUES_SHOWN
            name = ", ".join(words if whole or extra <= 1 else [*words[:_VALUES_SHOWN], f"{extra} more"])
        if state.op == Op.NE:
            name = f"not {name}" if len(state.values) == 1 else "other"
        names.append(name)
    return names


def parent_text(parent: Parent, target: Target, modelled: bool) -> str:
    source, scope = parent.source, EnglishScope.of(target)
    if isinstance(source, Holds):
        return f"whether {clause_text(source.clause, target)}"
    if isinstance(source, Reading):
        owner = "its"
        for join in source.path:
            by = " and ".join(ref.column.name for _, ref in join.on)
            plain = join.wording in (Wording.CHILD, Wording.SIBLING)
            noun = (
                join.noun
                if join.wording == Wording.PARENT
                else f"{join.table}{'' if plain else f' (by {by})'}"
            )
            owner += f" {visible(noun)}'{'' if noun.endswith('s') else 's'}"
        return source.subject.noun_phrase(owner, scope)
    return noun_phrase(replace(source, steps=parent.steps) if modelled else source, scope)


def _clause_lines(model: Network, variable: Variable) -> Iterator[str]:
    target, counts = variable.target, variable.counts
    name = visible(str(target)) if target.label else subject(model)
    heading = f"{name} depends on" if variable.parents else f"{name} has no parent"
    yield headed(heading, f"{counted(int(counts.sum()), 'row')}, BIC {model.bic(variable):,.1f}")
    letters = ascii_uppercase[: len(variable.parents)]
    modelled = variable.modelled(model.by_field)
    for letter, parent, each in zip(letters, variable.parents, modelled, strict=True):
        yield f"  {letter}  {parent_text(parent, target, each)}"
    table, sizes = model.table(variable), counts.sum(-1)
    unknown = left_out(counts, modelled)
    slots = [
        [*state_names(parent), "no" if isinstance(parent.source, Holds) else "unknown" if out else "null"]
        for parent, out in zip(variable.parents, unknown, strict=True)
    ]
    rows = [at for at in np.ndindex(sizes.shape) if sizes[at]]
    fullest = set(sorted(rows, key=lambda at: -sizes[at])[:_MOST_ROWS])
    states = state_names(variable.own)
    narrow = len(states) <= _MOST_COLUMNS

    def chances(at: tuple[int, ...]) -> list[str]:
        if narrow:
            return list(map(percent, table[at]))
        likeliest = np.argsort(-table[at], kind="stable")[:3]
        return [", ".join(f"{states[each]} ({percent(table[at][each])})" for each in likeliest)]

    lines = [[*letters, "rows", *(states if narrow else ["likeliest"])]] + [
        [*(names[slot] for names, slot in zip(slots, at, strict=True)), f"{sizes[at]:,}", *chances(at)]
        for at in rows
        if at in fullest
    ]
    yield from _aligned(lines, range(len(letters), len(lines[0]) if narrow else len(letters) + 1))
    if rest := [at for at in rows if at not in fullest]:
        yield f"    and {len(rest)} rarer combinations, of {sum(sizes[at] for at in rest):,} rows"


def _aligned(lines: Sequence[Sequence[str]], to_the_right: range) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            text.rjust(width) if place in to_the_right else text.ljust(width)
            for place, (text, width) in enumerate(zip(line, widths, strict=True))
        )
        yield f"    {'   '.join(cells)}".rstrip()


def _is_flag(parent: Parent) -> bool:
    source = parent.source
    return isinstance(source, Measure) and source.function == Function.LATEST and bool(source.matching)


def _bound(source: Reading | Measure, value: Value) -> str:
    if isinstance(source, Reading):
        return source.subject.constant_words(value)
    if source.function == Function.SHARE:
        return f"{number(round(100 * float(value), 10))}%"
    return days(float(value)) if source.function == Function.SINCE else constant(value, DataType.DOUBLE)
