"""Checking the examples, and reading their classes from the label."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from foild.db.backend import Backend
from foild.errors import InputError, suggestion
from foild.logic.names import NUMBERS, DataType
from foild.logic.target import NUMERIC, Classes, Target
from foild.logic.terms import Value
from foild.query.examples import Examples
from foild.query.relations import domain_values
from foild.syntax import expressions

MAX_CLASSES = 100
_MOST_NUMBERED_CLASSES = 20
_LARGEST_AMOUNT = 1e100  # so that sums of squares stay finite
_MOST_VALUES = 10_000
_FLAGS = ((False, True), (0, 1), (-1, 1), ("0", "1"), ("false", "true"), ("f", "t"))
_TRUTHS = dict.fromkeys(("true", "t", "yes", "1"), True) | dict.fromkeys(("false", "f", "no", "0"), False)


@dataclass(frozen=True)
class Labels:
    classes: Classes
    totals: tuple[int, ...]  # examples in each class
    mean: float = 0.0  # of a numeric label


def check_key(backend: Backend, examples: Examples, unique: bool) -> None:
    """Refuse a key with NULLs or repeats. `unique` says that the engine already rules out repeats."""
    dialect, target = backend.dialect, examples.target
    names = [expressions.raw(dialect, "e", column) for column in target.key]
    shown = ", ".join(map(dialect.as_text, names))
    source = f"{examples.source(dialect)} AS e"
    described = f'the key ({", ".join(column.name for column in target.key)}) of "{target.table}"'
    missing = " OR ".join(f"{name} IS NULL" for name in names)
    if backend.rows(f"SELECT 1 FROM {source} WHERE {missing} LIMIT 1"):
        raise InputError(
            f"{described} is NULL in some rows. Choose another with --key, or filter with --where"
        )
    if not unique and len(names) == 1:  # faster than looking for the duplicate
        unique = _all_differ(backend, source, names[0], target.key[0].kind)
    repeats = f"SELECT {shown} FROM {source} GROUP BY {', '.join(names)} HAVING count(*) > 1"
    if not unique and (repeated := backend.rows(f"{repeats} ORDER BY 1 LIMIT 1")):
        raise InputError(
            f"{described} is not unique: {', '.join(repeated[0])!r} is a duplicate."
            " Remove the repeat, or name more columns with --key"
        )


def _all_differ(backend: Backend, source: str, value: str, kind: DataType) -> bool:
    if kind != DataType.INTEGER or not backend.has_bit_operators:
        return bool(backend.value(f"SELECT count(*) = count(DISTINCT {value}) FROM {source}"))
    # Ids lie close together, so 32 share a group, with a bit each. Only a repeat makes their sum carry.
    bit = f"CAST(1 AS BIGINT) << CAST({value} & 31 AS INTEGER)"
    return not backend.rows(
        f"SELECT 1 FROM {source} GROUP BY {value} >> 5 HAVING sum({bit}) <> bit_or({bit}) LIMIT 1"
    )


def count_without_cutoff(backend: Backend, examples: Examples) -> int:
    dialect, cutoff = backend.dialect, examples.target.cutoff
    if cutoff is None:
        return 0
    undated = examples.where(
        f"{expressions.nullable(dialect, '', cutoff)} IS NULL",
        f"{dialect.quote(examples.label.name)} IS NOT NULL",
    )
    return int(backend.value(f"SELECT count(*) FROM {undated.source(dialect)} AS e"))


def closed_world_size(backend: Backend, target: Target) -> int:
    """How many combinations a relation's arguments have."""
    queries = (domain_values(backend.dialect, *each) for each in zip(target.domains, target.key, strict=True))
    return math.prod(backend.value(f"SELECT count(*) FROM ({sql}) AS domain") for sql in queries)


def looks_numeric(backend: Backend, examples: Examples) -> bool:
    """Whether a label of numbers has fractions, or too many values to be read as classes."""
    label = expressions.number(backend.dialect, "e", examples.label)
    source = examples.source(backend.dialect)
    rows = backend.rows(f"SELECT DISTINCT {label} FROM {source} AS e LIMIT {_MOST_NUMBERED_CLASSES + 1}")
    return len(rows) > _MOST_NUMBERED_CLASSES or (len(rows) > 2 and any(value % 1 for (value,) in rows))


def read_amounts(backend: Backend, examples: Examples) -> Labels:
    """The count and mean of a numeric label."""
    label = expressions.number(backend.dialect, "e", examples.label)
    bounded = f"CASE WHEN abs({label}) < {_LARGEST_AMOUNT} THEN {label} END"
    sql = f"SELECT count(*), count({bounded}), avg({bounded}) FROM {examples.source(backend.dialect)} AS e"
    [(count, usable, mean)] = backend.rows(sql)
    if usable < count:
        raise InputError(
            f'"{examples.target}" holds NaN, infinity or numbers beyond {_LARGEST_AMOUNT:g}.'
            " Leave those rows out with --where"
        )
    return Labels(NUMERIC, (int(count),), rounded(mean or 0))


def rounded(value: float) -> float:
    """Round a sum to 10 digits, since its last ones depend on the order of the rows."""
    return float(f"{value:.10g}")


def read_labels(backend: Backend, examples: Examples, positive: Sequence[Value]) -> Labels:
    """The label's classes and their sizes. Every one of `examples` must have a label."""
    dialect, target = backend.dialect, examples.target
    label = examples.label_value(dialect, "e")
    rows = backend.rows(
        f"SELECT {label}, count(*) FROM {examples.source(dialect)} AS e GROUP BY 1 LIMIT {_MOST_VALUES + 1}"
    )
    if any(isinstance(value, float) and not math.isfinite(value) for value, _ in rows):
        raise InputError(
            f'"{target}" holds NaN or infinity, which is no class. Leave those rows out with --where'
        )
    counts: dict[Value, int] = dict(sorted(rows, key=lambda row: (-row[1], row[0])))
    if not counts:
        raise InputError(why_empty(backend, examples))
    if len(counts) == 1:
        [only] = counts
        if not target.label:
            raise InputError(f'"{target}" has only one class: {"no negatives" if only else "it is empty"}')
        raise InputError(f'"{target}" has only one class, {only!r}. Rules need two to tell apart')
    if len(counts) > (_MOST_VALUES if positive else MAX_CLASSES):
        many = f"{len(counts):,}" if len(counts) <= _MOST_VALUES else f"over {_MOST_VALUES:,}"
        raise InputError(
            f'"{target}" has {many} different values, and the limit is {MAX_CLASSES} classes.'
            " Name one with --positive, or group the values in a view"
            + ". To estimate the number, use --method scorecard, tree or boost"
            * (examples.label.kind in NUMBERS)
        )
    classes = _classes(list(counts), [_find(value, list(counts), str(target)) for value in positive])
    if not classes.groups[0]:
        raise InputError(f'--positive names every value of "{target}", which leaves only one class')
    return Labels(classes, tuple(sum(counts[value] for value in group) for group in classes.groups))


def _classes(by_frequency: list[Value], positive: list[Value]) -> Classes:
    if not positive and len(by_frequency) > 2:
        return Classes(tuple((value,) for value in by_frequency), binary=False)
    if not positive:
        ordered = sorted(by_frequency, key=lambda value: value.lower() if isinstance(value, str) else value)
        is_flag = tuple(value.lower() if isinstance(value, str) else value for value in ordered) in _FLAGS
        positive = [ordered[1] if is_flag else by_frequency[1]]
    others = tuple(value for value in by_frequency if value not in positive)
    return Classes((others, tuple(value for value in by_frequency if value in positive)), binary=True)


def _find(wanted: Value, values: list[Value], target: str) -> Value:
    """Match what the user typed with a label value: exactly if possible, else by meaning."""
    text = str(wanted)
    found: list[Value]
    if isinstance(values[0], str):
        found = [value for value in values if value == text]
        found = found or [value for value in values if str(value).casefold() == text.casefold()]
    elif isinstance(values[0], bool):
        found = [value for value in values if value == _TRUTHS.get(text.lower())]
    else:
        found = [value for value in values if value == _as_number(text)]
    if len(found) != 1:
        known = (str(value).lower() if isinstance(value, bool) else str(value) for value in values)
        raise InputError(f'"{target}" has no value "{text}".{suggestion(text, known)}')
    return found[0]


def _as_number(text: str) -> float | None:
    for read in (int, float):
        with suppress(ValueError):
            return read(text)
    return {"true": 1, "false": 0}.get(text.lower())


def why_empty(backend: Backend, examples: Examples) -> str:
    dialect, target = backend.dialect, examples.target
    if not backend.rows(f"SELECT 1 FROM {dialect.table(target.table)} AS t LIMIT 1"):
        if backend.hiding_rows([target.table]):
            return (
                f'row-level security lets this role see no row of "{target.table}", so there are no examples'
            )
        return f'table "{target.table}" is empty, so there are no examples'
    if backend.rows(f"SELECT 1 FROM {Examples(target).labelled(dialect).source(dialect)} AS e LIMIT 1"):
        return f'no labelled row of "{target.table}" passes the filter, so there are no examples'
    either = " or its cut-off" if target.cutoff else ""
    return f'"{target}"{either} is NULL in every row, so there are no examples'
