"""A bias in words, for `inspect`, and warnings about the parts of it that have no effect."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from foild.errors import suggestion
from foild.logic.names import WORDS, Column
from foild.logic.terms import Op, Path
from foild.query.problem import Problem
from foild.schema.bias.constants import constant_text
from foild.schema.bias.declarations import spelled
from foild.schema.bias.language import Bias, Row
from foild.schema.roles import Role
from foild.schema.space import Space
from foild.syntax.english import some


def bias_lines(space: Space, bias: Bias) -> Iterator[str]:
    """Yield what the bias allows: a line for each way into a table, type, limit and list of constants."""
    declared = bias.declared
    for path in _ways_in(space) if declared.modes else ():
        row, features = bias.rows(path)[-1], space.at(path).features
        ops = {column: Op.GT if role == Role.QUANTITY else Op.EQ for column, role in features.items()}
        tested = [column for column, op in ops.items() if bias.may_test(row, column, op)]
        entry = [column for column, _ in path[-1].on] if path else []
        uses = {"tests": tested, "passes on": sorted(row.variables - {*entry, *tested})}
        uses["equates"] = sorted(row.inputs - row.variables)
        facts = [f"{verb} {_names(columns)}" for verb, columns in uses.items() if columns]
        facts += _signs(row, frozenset(entry))
        way = f"by {_names(entry)}" if path else "the example"
        yield f"{row.table}, {way}: {'; '.join(facts) or 'no test'}"
    members = defaultdict(list)
    for slot, name in declared.types.items():
        members[name].append(spelled(slot))
    yield from (f"type {name}: {', '.join(members[name])}" for name in sorted(members))
    yield from (f"comparison: {mode.plain}" for mode in declared.comparisons)
    if declared.aggregates is not None:
        functions = sorted(
            f"{function}({spelled((table, column)) if table and column else table or 'any'})"
            for function, table, column in declared.aggregates
        )
        yield f"aggregates: {', '.join(functions) or 'none'}"
    yield from (f"at most {most} in a rule: {what}" for what, most in bias.limits.described())
    for slot, values in sorted(declared.constants.items()):
        shown = (constant_text(value, slot[1].kind, bool(space.target.cutoff)) for value in values)
        yield f"constants of {spelled(slot)}{', by a query' * (slot in declared.queries)}: {', '.join(shown)}"


def bias_warnings(problem: Problem, bias: Bias) -> Iterator[str]:
    space, probe, declared = problem.space, problem.profiler, bias.declared
    modes = declared.modes or ()
    used = {mode for path in _ways_in(space) for mode in bias.rows(path)[-1].modes} if modes else set()
    if not space.target.label:
        calls = {mode for mode in modes if mode.table.name == space.target.table and not mode.head}
        used |= calls
        if calls and not problem.task.recursive:
            yield f'a mode names the target, "{space.target}", which needs --method foil-d and --recursive'
    if idle := [f'"{mode.text}"' for mode in modes if mode not in used]:
        yield (
            f"no rule can use {some(idle)}: within --max-depth, nothing gives a variable that joins an input."
            " Give it the type of a - argument or of the example's key"
        )
    named = {(table, column) for _, table, column in declared.aggregates or () if table}
    named |= {*declared.constants, *declared.max_tests, *((table, None) for table in declared.max_joins)}
    if unseen := sorted(
        spelled((table, column)) if column else str(table)
        for table, column in named
        if not (relation := space.relations.get(table))
        or (column and column not in relation.features and column not in relation.domains)
    ):
        yield f"the bias names {some(unseen)}, which rules cannot reach or test. See `foild inspect`"
    for (table, column), values in sorted(declared.constants.items()):
        if column.kind in WORDS and table in space.relations and (table, column) not in declared.queries:
            listed = set(map(str, values))
            if absent := sorted(listed - probe.held(table, column, listed)):
                hint = suggestion(absent[0], map(str, probe.sample(table, column)))
                yield f"no row of {spelled((table, column))} holds {some(map(repr, absent))}.{hint}"


def _ways_in(space: Space) -> list[Path]:
    """The example, and a shortest path for each set of columns by which a table can be entered."""
    paths: list[Path] = [()]
    seen = set()
    for path in paths:
        for join in space.extensions(path):
            if (way := (join.table, tuple(column for column, _ in join.on))) not in seen:
                seen.add(way)
                paths.append((*path, join))
    return paths


def _signs(row: Row, entry: frozenset[Column]) -> list[str]:
    signs = {mode.negated for mode in row.modes if mode.admits(entry)}
    return [] if True not in signs else ["also negated" if False in signs else "only negated"]


def _names(columns: Iterable[Column]) -> str:
    return ", ".join(column.name for column in columns)
