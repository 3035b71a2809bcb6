"""The examples as a SQL source. A subset of them is a predicate, so no table is ever written."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time
from decimal import Decimal
from itertools import pairwise
from uuid import UUID

from foild.db.dialects.base import Dialect
from foild.errors import InputError
from foild.logic.names import MOMENTS, NUMBERS, Column, DataType
from foild.logic.target import ROW_NUMBER, Classes, SharedKey, Target
from foild.logic.terms import Value
from foild.query.relations import RELATION_LABEL, relation_rows
from foild.schema.naming import word_set
from foild.syntax import expressions
from foild.syntax.select import subquery

_READERS: dict[DataType, tuple[Callable[[str], object], str]] = {
    DataType.REAL: (float, "REAL"),
    DataType.DOUBLE: (float, expressions.DOUBLE),
    DataType.UUID: (UUID, "UUID"),
    DataType.TIME: (time.fromisoformat, "TIME"),
}
_RANDOM = word_set(
    "rand randn random random_normal randstr uniform nextval monotonically_increasing_id"
    " uuid uuidv4 uuidv7 uuid_string gen_random_uuid generate_uuid"
)


@dataclass(frozen=True)
class Examples:
    target: Target
    filters: tuple[str, ...] = ()  # predicates over the target's bare column names
    readable: tuple[Column, ...] = ()  # given where the role may read only some of its columns
    repeated: tuple[SharedKey, ...] = ()  # keys whose values have several cut-offs, where that was measured

    @property
    def label(self) -> Column:
        return self.target.label or RELATION_LABEL

    def where(self, *filters: str) -> "Examples":
        return replace(self, filters=(*self.filters, *filters))

    def labelled(self, dialect: Dialect) -> "Examples":
        """The examples that can be trained on: they have a label, and a cut-off if the task has any."""
        needed = filter(None, (self.target.label, self.target.cutoff))
        return self.where(*(f"{expressions.nullable(dialect, '', column)} IS NOT NULL" for column in needed))

    def source(self, dialect: Dialect) -> str:
        """What follows FROM, without an alias."""
        target, numbered = self.target, self.target.key == (ROW_NUMBER,)
        rows = dialect.table(target.table) if target.label else subquery(relation_rows(dialect, target))
        if numbered:
            rows = f"(SELECT *, row_number() OVER () AS {ROW_NUMBER.name} FROM {rows})"
        if not self.filters:
            return rows
        if numbered or not target.label or dialect.has_stand_in(target.table):
            rows += f" AS {dialect.quote(target.table.name)}"
        columns = ", ".join(dialect.quote(column.name) for column in self.readable) or "*"
        return f"(SELECT {columns} FROM {rows} WHERE {' AND '.join(self.filters)})"

    def key_labels(self, dialect: Dialect, alias: str) -> str:
        return ", ".join(expressions.label(dialect, alias, column) for column in self.target.key)

    def keys_and_labels(self, dialect: Dialect) -> str:
        columns = f"{self.key_labels(dialect, 'e')}, {self.label_value(dialect, 'e')}"
        return f"SELECT {columns} FROM {self.source(dialect)} AS e"

    def label_value(self, dialect: Dialect, alias: str) -> str:
        """The label as a boolean, a number or a text: the types that a model file can hold."""
        column = self.label
        if column.kind in (DataType.BOOLEAN, DataType.INTEGER, DataType.TEXT, DataType.SYMBOL):
            return expressions.value(dialect, alias, column)
        if column.kind in NUMBERS:
            return expressions.number(dialect, alias, column)
        return dialect.as_text(expressions.value(dialect, alias, column))

    def class_index(self, dialect: Dialect, alias: str, classes: Classes) -> str:
        if classes.numeric:
            return "CAST(0 AS INTEGER)"  # in GROUP BY, a bare 0 would name a column
        label = self.label_value(dialect, alias)

        def among(values: tuple[Value, ...]) -> str:
            return f"{label} IN ({', '.join(map(dialect.literal, values))})"

        cases = (f"WHEN {among(values)} THEN {index}" for index, values in enumerate(classes.groups) if index)
        return f"CASE {' '.join(cases)} ELSE 0 END"

    def drawn(self, dialect: Dialect, alias: str, classes: Classes, rates: Iterable[float], salt: int) -> str:
        """A filter that takes each class at its rate, by a hash of the key. Higher rates only add rows."""
        cuts = (f"WHEN {index} THEN {int(rate * expressions.HASH_RANGE)}" for index, rate in enumerate(rates))
        hashed = expressions.key_hash(dialect, alias, self.target.key, salt)
        return f"{hashed} < CASE {self.class_index(dialect, alias, classes)} {' '.join(cuts)} END"

    def with_key(self, dialect: Dialect, key: Sequence[object]) -> "Examples":
        """The examples with this key, given as the user typed it."""
        if len(key) != len(names := [column.name for column in self.target.key]):
            raise InputError(
                f'the key of "{self.target.table}" is ({", ".join(names)}),'
                f" so give {len(names)} of its values, not {len(key)}"
            )

        def matches(column: Column, text: str) -> str:
            try:
                return f"{expressions.value(dialect, '', column)} = {_constant(dialect, column.kind, text)}"
            except (ValueError, ArithmeticError):
                raise InputError(f'"{text}" is no {column.kind}, as the key "{column.name}" is') from None

        alone = replace(self, target=replace(self.target, busy=()), repeated=())  # there is one cut-off
        return alone.where(" AND ".join(map(matches, self.target.key, map(str, key))))

    def require_one(self, key: Sequence[object], found: int) -> None:
        """Raise unless exactly one row was `found` with this key."""
        if found != 1:
            values = (f"{column.name} = {value}" for column, value in zip(self.target.key, key, strict=True))
            rows = "several rows" if found else "no row"
            raise InputError(f'"{self.target.table}" has {rows} with {", ".join(values)}')


def _constant(dialect: Dialect, kind: DataType, text: str) -> str:
    """A typed value as SQL. It is parsed here, as an error in DuckDB would end a borrowed transaction."""
    if kind in (DataType.INTEGER, DataType.DECIMAL):
        if not (number := Decimal(text)).is_finite() or abs(number.adjusted()) > 40:
            raise ValueError(text)
        return f"{number:f}"
    if kind == DataType.BOOLEAN:
        return dialect.literal(bool(("false", "true").index(text.lower())))
    if kind in MOMENTS:
        moment = datetime.fromisoformat(text)
        in_utc = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return dialect.as_timestamp(f"'{in_utc}'")
    if kind in _READERS:
        read, sql_type = _READERS[kind]
        return dialect.cast(f"'{read(text)}'", sql_type)
    return dialect.string(text)


def user_filter(dialect: Dialect, text: str, option: str = "--where") -> str:
    """Check that a user's SQL is one expression that stays inside its brackets."""
    from sqlglot import TokenType, tokenize
    from sqlglot.errors import TokenError

    if not isinstance(text, str):
        raise InputError(f"{option} must be text, not {text!r}")
    try:
        tokens = tokenize(text, read=dialect.name)
    except TokenError:
        raise InputError(f"{option} has an unclosed quote or comment: {text}") from None
    for name, after in pairwise(tokens):
        if name.text.lower() in _RANDOM and after.token_type == TokenType.L_PAREN:
            raise InputError(
                f"{option} must pick the same rows each time, which {name.text}() does not."
                " Test a key instead, as in id % 10 = 0"
            )
    depth = 0
    for token in tokens:
        depth += (token.token_type == TokenType.L_PAREN) - (token.token_type == TokenType.R_PAREN)
        if depth < 0 or token.token_type == TokenType.SEMICOLON:
            break
    else:
        if depth == 0 and tokens:
            # The line break ends a trailing comment.
            return dialect.bracketed(f"{text}\n" if any(mark in text for mark in ("--", "#", "//")) else text)
    raise InputError(f"{option} must be one SQL condition with balanced brackets, not: {text}")
