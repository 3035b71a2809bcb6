"""The `bias` setting, with its names found in the catalog. Nothing here reads a row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

from foild.db.catalog import Catalog
from foild.errors import InputError, suggestion
from foild.logic.names import NUMBERS, ORDERED, Column, DataType, TableName, can_join
from foild.logic.terms import Function, Value
from foild.schema.bias.constants import as_constants
from foild.schema.bias.modes import ComparisonMode, TableMode, Typing, read_mode
from foild.schema.lookup import Lookup
from foild.schema.views import check_fields, errors_in, texts
from foild.task.task import Task

Slot: TypeAlias = tuple[TableName, Column]

_FIELDS = ("modes", "types", "aggregates", "max_uses", "constants")
_OF_TABLES = (Function.COUNT, Function.SHARE, Function.SINCE)
_SYNONYMS = {"avg": "mean", "average": "mean"}


class AggregateMode(NamedTuple):
    """An aggregate that the bias allows. With no table, it is allowed on any."""

    function: Function
    table: TableName | None = None
    column: Column | None = None


@dataclass(frozen=True)
class Declarations:
    modes: tuple[TableMode, ...] | None  # None leaves every join and test open
    comparisons: tuple[ComparisonMode, ...]
    types: Mapping[Slot, str]
    aggregates: frozenset[AggregateMode] | None  # None allows all
    max_joins: Mapping[TableName, int]
    max_tests: Mapping[Slot, int]
    constants: Mapping[Slot, tuple[Value, ...]]
    queries: Mapping[Slot, str]  # for further constants


def read_declarations(catalog: Catalog, task: Task) -> Declarations | None:
    if not task.bias:
        return None
    given = {str(name).replace("-", "_"): value for name, value in task.bias.items()}
    check_fields(given, _FIELDS, "the bias")
    lookup = Lookup(catalog)
    read = [read_mode(text, lookup) for text in _mode_texts(given["modes"])] if "modes" in given else []
    modes = tuple(_placed(mode, task, lookup) for mode in read if isinstance(mode, TableMode))
    comparisons = tuple(mode for mode in read if isinstance(mode, ComparisonMode))
    if "modes" in given and not modes:
        raise InputError(
            "the bias has no mode for a table, so rules could say nothing. Add one, or drop modes"
        )
    types = _types(given, [mode for mode in read if not isinstance(mode, ComparisonMode)], lookup)
    for mode in comparisons:
        _check_comparison(mode, types)
    aggregates = [_aggregate(text, lookup) for text in texts(given.get("aggregates", ()), "aggregates")]
    listed = dict(_constants(given, lookup))
    allowed = frozenset(aggregates) if modes or "aggregates" in given else None
    max_joins, max_tests = _max_uses(given, lookup)
    queries = {slot: sql for slot, sql in listed.items() if isinstance(sql, str)}
    timed = bool(task.time)
    constants = {slot: as_constants(slot, listed[slot], timed) for slot in listed if slot not in queries}
    return Declarations(modes or None, comparisons, types, allowed, max_joins, max_tests, constants, queries)


def spelled(slot: Slot) -> str:
    return f"{slot[0]}.{slot[1].name}"


def _mode_texts(given: object) -> Iterator[str]:
    """Split texts into modes. Each may be a whole file: a mode a line or a full stop, with % comments."""
    for text in texts(given, "modes"):
        pending = ""
        for line in text.splitlines():
            for part in re.split(r"(?<=\))\.(?:\s+|$)", re.sub(r'("[^"]*")|%.*', r"\1", line)):
                pending = f"{pending} {part}".strip()
                if pending and pending.count("(") <= pending.count(")"):
                    yield pending
                    pending = ""
        if pending:
            yield pending


def _placed(mode: TableMode, task: Task, lookup: Lookup) -> TableMode:
    """Check a mode against the target. One of the examples' table with no input is about the example."""
    home, label = lookup.column(task.target) if task.target else (task.pos and lookup.table(task.pos), None)
    at_home = not home or mode.table.name == home.name
    with errors_in(f'the mode "{mode.text[:100]}"'):
        if home and mode.head and not at_home:
            raise InputError(f'the head is not the examples\' table, "{home.name}". Write modeb')
        if not mode.inputs and not at_home:
            raise InputError(
                f'no argument is an input, so nothing leads to "{mode.table.name}". Mark one with +'
            )
        if at_home and label and label in mode.variables | mode.tested and not mode.head:
            raise InputError(f'"{label.name}" is the label, which no rule may use. Write _ for it')
        for column in sorted(mode.inputs):
            if not can_join(column.kind, column.kind):
                raise InputError(f'"{column.name}" is {column.kind}, so nothing can join by it')
        if opaque := next((column for column in sorted(mode.tested) if column.kind == DataType.OPAQUE), None):
            raise InputError(f'"{opaque.name}" has a type that rules cannot test. Convert it in a view')
    return mode if mode.inputs else replace(mode, head=True)


def _entries(given: Mapping[str, Any], name: str) -> Iterator[tuple[str, Any]]:
    """Yield a section's entries by their dotted names, as TOML reads atom.element as nested tables."""
    if not isinstance(entries := given.get(name, {}), Mapping):
        raise InputError(f"the bias's {name} must be a table of names, not {entries!r:.60}")
    waiting = [(str(key), value) for key, value in entries.items()]
    for key, value in waiting:
        if isinstance(value, Mapping) and value:
            waiting += [(f"{key}.{inner}", each) for inner, each in value.items()]
        elif key in _FIELDS and not isinstance(value, int) and "(" in str(value):
            raise InputError(
                f'"{key}" stands among the bias\'s {name}. In a task file, put it right under [bias]'
            )
        else:
            yield key, value


def _types(given: Mapping[str, Any], modes: Sequence[TableMode | Typing], lookup: Lookup) -> dict[Slot, str]:
    named = [((mode.table.name, column), name) for mode in modes for column, name in mode.types.items()]
    for name, columns in _entries(given, "types"):
        with errors_in(f'the type "{name}"'):
            named += [(_slot(text, lookup), name) for text in texts(columns, "its columns")]
    types: dict[Slot, str] = {}
    for slot, name in sorted(named):
        if types.setdefault(slot, name) != name:
            raise InputError(f'"{spelled(slot)}" has two types, "{types[slot]}" and "{name}". Give it one')
        for other in (other for other in types if types[other] == name):
            if other[1].kind != slot[1].kind and not can_join(other[1].kind, slot[1].kind):
                raise InputError(
                    f'the type "{name}" holds "{spelled(other)}", which is {other[1].kind}, and'
                    f' "{spelled(slot)}", which is {slot[1].kind}. Give them a type each'
                )
    return types


def _slot(text: str, lookup: Lookup) -> Slot:
    table, column = lookup.column(text)
    return table.name, column


def _check_comparison(mode: ComparisonMode, types: Mapping[Slot, str]) -> None:
    for name in filter(None, mode.types):
        if not (slots := [slot for slot in types if types[slot] == name]):
            hint = suggestion(name, set(types.values()))
            raise InputError(f'in the mode "{mode.text}", no column has the type "{name}".{hint}')
        with errors_in(f'the mode "{mode.text}"'):
            for slot in slots:
                kind = slot[1].kind
                if mode.ordered and kind not in ORDERED:
                    raise InputError(f'"{spelled(slot)}" is {kind}, which has no order. Use =')
                if not mode.ordered and len(mode.types) == 1 and kind in ORDERED - {DataType.INTEGER}:
                    raise InputError(f'"{spelled(slot)}" is {kind}, which is tested by thresholds. Use >=')


def _aggregate(text: str, lookup: Lookup) -> AggregateMode:
    with errors_in(f'the aggregate "{text[:100]}"'):
        if not (found := re.fullmatch(r"\s*(\w+)\s*(?:\((.+)\))?\s*", text)):
            raise InputError("nothing looks like count(atom), or like mean(atom.charge)")
        name = _SYNONYMS.get(found[1].lower(), found[1].lower())
        if name not in list(Function):
            raise InputError(f'there is no function "{name}".{suggestion(name, map(str, Function))}')
        function, operand = Function(name), (found[2] or "").strip()
        if not operand:
            return AggregateMode(function)
        if function in _OF_TABLES or (function == Function.LATEST and lookup.tables(operand)):
            return AggregateMode(function, lookup.table(operand).name)
        table, column = _slot(operand, lookup)
        comparable = column.kind not in (DataType.ARRAY, DataType.OPAQUE)
        if not (comparable if function == Function.DISTINCT else column.kind in NUMBERS):
            raise InputError(f'"{operand}" is {column.kind}, which has no {function}')
        return AggregateMode(function, table, column)


def _max_uses(given: Mapping[str, Any], lookup: Lookup) -> tuple[dict[TableName, int], dict[Slot, int]]:
    joins, tests = {}, {}
    for name, most in _entries(given, "max_uses"):
        with errors_in("max_uses"):
            if type(most) is not int or most < 1:
                raise InputError(
                    f'"{name}" needs a whole number from 1, not {most!r:.60}. For none, use --exclude'
                )
            if lookup.tables(name) or "." not in name:
                joins[lookup.table(name).name] = most
            else:
                tests[_slot(name, lookup)] = most
    return joins, tests


def _constants(given: Mapping[str, Any], lookup: Lookup) -> Iterator[tuple[Slot, Sequence[object] | str]]:
    for name, values in _entries(given, "constants"):
        with errors_in("constants"):
            if not isinstance(values, list | tuple | str):
                raise InputError(f'"{name}" needs a list or a SELECT, not {values!r:.60}')
            slot = _slot(name, lookup)
        yield slot, values
