"""SQL for one column: its value, its constants, its hash."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

from foild.db.dialects.base import Dialect
from foild.logic.names import MOMENTS, NUMBERS, WORDS, Column, DataType, Ignored
from foild.logic.terms import Value
from foild.syntax import time_forms

DOUBLE = "DOUBLE PRECISION"
HASH_RANGE = 2**31 - 1
_HASH_MULTIPLIER = 1_327_217_885
_DIGITS_OF_A_DOUBLE = 15
# What turns each spelling of a decimal into one: no zero leads, and none ends a fraction.
_NEEDLESS_DIGITS = ((r"(\.\d*?)0*$", r"\1"), (r"\.$", ""), (r"^(-?)0", r"\1"))


def raw(dialect: Dialect, alias: str, column: Column) -> str:
    name = dialect.quote(column.name)
    return dialect.readable(f"{alias}.{name}" if alias else name, column.traits)


def value(dialect: Dialect, alias: str, column: Column) -> str:
    """The column in the form that is compared, which no session setting can change."""
    if column.is_converted:
        stored = raw(dialect, alias, column)  # a nondeterministic collation allows no search for patterns
        stored = dialect.bytewise(stored) if column.traits.collation else stored
        return time_forms.timestamp(dialect, stored, column.form)
    return dialect.comparable(raw(dialect, alias, column), column.kind)


def nullable(dialect: Dialect, alias: str, column: Column) -> str:
    """The plainest SQL that is NULL where `value` is, and tells the same values apart."""
    return (value if column.is_converted else raw)(dialect, alias, column)


def facing(dialect: Dialect, alias: str, column: Column, other: Column) -> str:
    """The column in the form that is compared with another column, perhaps of a different type."""
    if column.is_converted or other.is_converted:
        return value(dialect, alias, column)
    if column.traits.ignores == other.traits.ignores != Ignored.NOTHING:
        return dialect.folded(value(dialect, alias, column), column.traits)
    if column.traits.collation not in ((), other.traits.collation):
        return dialect.bytewise(value(dialect, alias, column))
    if column.kind == other.kind and column.kind != DataType.SYMBOL:
        return dialect.among_its_kind(raw(dialect, alias, column), column.kind)
    if other.kind in WORDS and column.kind not in (DataType.TEXT, DataType.SYMBOL):
        return dialect.as_text(raw(dialect, alias, column))
    if DataType.REAL in (
        column.kind,
        other.kind,
    ):  # engines differ on whether to widen it or narrow the other
        return number(dialect, alias, column)
    return value(dialect, alias, column)


def number(dialect: Dialect, alias: str, column: Column) -> str:
    """An ordered column in double precision; dates and times in seconds."""
    if column.kind == DataType.REAL:
        return dialect.real_as_double(raw(dialect, alias, column))
    if column.kind in NUMBERS:
        return f"CAST({amount(dialect, alias, column)} AS {dialect.double})"
    return dialect.seconds(value(dialect, alias, column), column.kind)


def amount(dialect: Dialect, alias: str, column: Column) -> str:
    """A column of numbers in its own type, in a form that no one value keeps from being summed."""
    name = raw(dialect, alias, column)
    return dialect.bounded(name, column.kind) if column.kind in (DataType.DECIMAL, DataType.DOUBLE) else name


def label(dialect: Dialect, alias: str, column: Column) -> str:
    """A column as BIGINT or text, for telling values apart exactly."""
    name = value(dialect, alias, column)
    if column.kind == DataType.BOOLEAN:
        return f"CAST(CAST({name} AS INTEGER) AS BIGINT)"
    if column.kind == DataType.INTEGER:
        return f"CAST({name} AS BIGINT)"
    if column.kind == DataType.ARRAY:
        return dialect.as_text(f"to_json({dialect.array_as_text(name)})")
    if column.kind in MOMENTS:
        return dialect.as_text(dialect.as_timestamp(name))
    return name if column.kind in (DataType.TEXT, DataType.SYMBOL) else dialect.as_text(name)


def key_label(dialect: Dialect, alias: str, column: Column) -> str:
    """As `label`, but the same for all the values that join."""
    if column.traits.ignores == Ignored.NOTHING:
        return label(dialect, alias, column)
    return dialect.folded_label(value(dialect, alias, column), column.traits)


def label_type(dialect: Dialect, kind: DataType) -> str:
    """The SQL type that turns a value of `label` back into something that compares with `value`."""
    if kind in MOMENTS:
        return "TIMESTAMP"
    if kind in (DataType.DECIMAL, DataType.DOUBLE):
        return dialect.any_number
    return {DataType.INTEGER: "BIGINT", DataType.SYMBOL: "TEXT"}.get(kind, kind.upper())


def one_of(
    dialect: Dialect,
    alias: str,
    columns: Sequence[Column],
    values: Sequence[Sequence[Value]],
    *,
    as_keys: bool = False,
) -> str:
    """Whether the columns hold one of many given rows, passed column by column."""
    names, typed = matched_with(dialect, alias, columns, values, as_keys=as_keys)
    return f"({', '.join(names)}) IN ({dialect.constant_rows(typed)})"


def held_loosely(
    dialect: Dialect, source: str, column: Column, ignored: Ignored, texts: Sequence[str]
) -> str:
    """A query for those of the texts that a column holds in some spelling."""
    traits = column.traits._replace(ignores=ignored)
    given, held = (dialect.folded(each, traits) for each in ("c0", value(dialect, "", column)))
    rows = dialect.constant_rows([(texts, "TEXT")])
    return f"SELECT c0 FROM ({rows}) AS given WHERE {given} IN (SELECT {held} FROM {source})"


def matched_with(
    dialect: Dialect,
    alias: str,
    columns: Sequence[Column],
    values: Sequence[Sequence[Value]],
    *,
    as_keys: bool = False,
) -> tuple[list[str], list[tuple[Sequence[Value], str]]]:
    """The columns, and given values of them with their SQL types, in forms that compare exactly.

    `as_keys` says that the values are those of `key_label`.
    """
    names, typed = [], []
    for column, given in zip(columns, values, strict=True):
        name, sql_type = value(dialect, alias, column), label_type(dialect, column.kind)
        if as_keys and column.traits.ignores != Ignored.NOTHING:
            name = key_label(dialect, alias, column)
        if (
            column.kind == DataType.DECIMAL
            and dialect.any_number_rounds
            and (digits := _long_decimals(given))
        ):
            # No one type holds every DECIMAL, HUGEINT and UBIGINT, so their digits are compared.
            name, given, sql_type = dialect.as_text(name), digits, "TEXT"
            for pattern, kept in _NEEDLESS_DIGITS:
                name = dialect.replaced(name, pattern, kept)
        names.append(name)
        typed.append((given, sql_type))
    return names, typed


def constant(dialect: Dialect, kind: DataType, given: Value) -> str:
    if isinstance(given, str) or kind in (
        DataType.BOOLEAN,
        DataType.INTEGER,
        DataType.DECIMAL,
        DataType.DOUBLE,
    ):
        return dialect.literal(given)
    return dialect.constant(kind, given)


def key_hash(dialect: Dialect, alias: str, key: Sequence[Column], salt: int) -> str:
    """A number below HASH_RANGE that looks random, and that every engine computes alike."""
    mixed = _mixed([_hash_part(dialect, alias, column) for column in key], salt)
    return _scrambled(mixed) if all(column.kind in NUMBERS for column in key) else f"({mixed})"


def row_hash(dialect: Dialect, alias: str, columns: Sequence[Column]) -> str:
    """The same for columns that may be NULL. A date counts by its seconds, which is quicker than by text."""

    def part(column: Column) -> str:
        if column.kind not in MOMENTS:
            return _hash_part(dialect, alias, column)
        seconds = f"greatest(least(floor({number(dialect, alias, column)}), 1e15), -1e15)"
        return f"CAST({seconds} AS BIGINT) % {HASH_RANGE} + {HASH_RANGE}"

    return _scrambled(_mixed([f"coalesce({part(column)}, 0)" for column in columns], salt=1))


def _hash_part(dialect: Dialect, alias: str, column: Column) -> str:
    if column.kind not in NUMBERS:
        return dialect.text_hash(dialect.as_text(label(dialect, alias, column)))
    whole = raw(dialect, alias, column)
    if column.kind != DataType.INTEGER:  # NaN and the infinities cannot be cast
        whole = f"CAST(CASE WHEN {whole} BETWEEN -1e37 AND 1e37 THEN {whole} ELSE 0 END AS DECIMAL(38, 0))"
    return f"CAST({whole} % {HASH_RANGE} AS BIGINT) + {HASH_RANGE}"


def _mixed(parts: Sequence[str], salt: int) -> str:
    mixed = str(pow(7, 12_345 + salt, HASH_RANGE))
    multiplier = _HASH_MULTIPLIER * pow(16_807, salt, HASH_RANGE) % HASH_RANGE
    for part in parts:
        # Halved, so that the product stays within 63 bits.
        mixed = f"(({part}) * {multiplier // 2} + {mixed}) % {HASH_RANGE}"
        multiplier = multiplier * 69_621 % HASH_RANGE
    return mixed


def _scrambled(mixed: str) -> str:
    """A linear hash would follow a stride in the ids."""
    return f"(({mixed}) * ({mixed} + 12345) % {HASH_RANGE})"


def _long_decimals(values: Sequence[Value]) -> list[str]:
    """The values' digits, if a double would round one. The engine is left to refuse what is no number."""
    texts = list(map(str, values))
    if not any(len(text) > _DIGITS_OF_A_DOUBLE or "e" in text.lower() for text in texts):
        return []
    try:
        numbers = list(map(Decimal, texts))
    except InvalidOperation:
        return []
    texts = [f"{each:f}" if abs(each.adjusted()) < 99 else str(each) for each in numbers]
    texts = ["0" if not each else text for each, text in zip(numbers, texts, strict=True)]
    for pattern, kept in _NEEDLESS_DIGITS:
        texts = [re.sub(pattern, kept, text) for text in texts]
    return texts
