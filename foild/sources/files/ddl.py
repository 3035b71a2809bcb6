"""Read tables, types and keys out of schema.sql. Nothing in it is ever run."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from foild.db.catalog import ForeignKey
from foild.errors import InputError
from foild.logic.names import TableName
from foild.sources.files.declared_types import duckdb_type
from foild.sources.files.tokens import Token, split_at_commas, statements

_MODIFIERS = {"OR", "REPLACE", "GLOBAL", "LOCAL", "TEMP", "TEMPORARY", "UNLOGGED", "FOREIGN"}
_AFTER_TYPE = {"CONSTRAINT", "PRIMARY", "UNIQUE", "REFERENCES", "NOT", "NULL", "DEFAULT", "CHECK", "COLLATE"}
_AFTER_TYPE |= {"GENERATED", "AS", "COMMENT", "FOREIGN"}
_KEY_ORDER = {"ASC", "DESC", "NULLS", "FIRST", "LAST"}


@dataclass
class DeclaredTable:
    """A table as written. Its keys may spell names in another case, and omit a parent's columns."""

    name: str
    types: dict[str, str | None] = field(default_factory=dict)  # None leaves a column to inference
    primary: tuple[str, ...] = ()
    unique: list[tuple[str, ...]] = field(default_factory=list)
    foreign: list[ForeignKey] = field(default_factory=list)


def read_schema(script: str, label: str, notes: list[str]) -> dict[str, DeclaredTable]:
    """Return the declared tables by their name in lower case."""
    reader = _Reader(label, notes)
    parsed = list(statements(script, label))
    for step in (reader.define_type, reader.create_table, reader.alter_table, reader.create_unique_index):
        for tokens in parsed:
            step(_Cursor(tokens, label))
    if not reader.tables:
        notes.append(f"{label} has no CREATE TABLE with columns, so types and keys are inferred")
    return reader.tables


class _Cursor:
    def __init__(self, tokens: Iterable[Token], label: str) -> None:
        self.rest = list(tokens)
        self.place = f"{label}, line {self.rest[0].line if self.rest else 0}"  # for messages

    def keyword(self) -> str:
        return self.rest[0].keyword if self.rest else ""

    def take(self, phrase: str) -> bool:
        words = phrase.split()
        found = [token.keyword for token in self.rest[: len(words)]] == words
        if found:
            del self.rest[: len(words)]
        return found

    def name(self) -> str:
        """Take a name, without the schema before it: a folder has no schemas."""
        if not self.rest or self.rest[0].sort in ("symbol", "group") or not self.rest[0].text:
            raise self.error("a name is missing. Add it")
        name = self.rest.pop(0).text
        return self.name() if self.take(".") else name

    def group(self) -> list[list[Token]] | None:
        if self.rest and self.rest[0].sort == "group":
            return split_at_commas(self.rest.pop(0).inner)
        return None

    def next_group(self) -> list[list[Token]]:
        while self.rest:
            if parts := self.group():
                return parts
            del self.rest[:1]
        raise self.error("a key lacks its columns. List them in brackets")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")


class _Reader:
    def __init__(self, label: str, notes: list[str]) -> None:
        self.tables: dict[str, DeclaredTable] = {}
        self._named_types: dict[str, str | None] = {}
        self._label = label
        self._notes = notes

    def define_type(self, cursor: _Cursor) -> None:
        if _creates(cursor) and (cursor.take("TYPE") or cursor.take("DOMAIN")):
            cursor.take("IF NOT EXISTS")
            name = cursor.name()
            cursor.take("AS")
            self._named_types[name.lower()] = self._type(cursor)

    def create_table(self, cursor: _Cursor) -> None:
        if not (_creates(cursor) and cursor.take("TABLE")):
            return
        optional = cursor.take("IF NOT EXISTS")
        table = DeclaredTable(cursor.name())
        if table.name.lower() in self.tables:
            if optional:
                return
            raise cursor.error(f'table "{table.name}" is declared twice. Remove or rename one')
        for part in cursor.group() or ():
            self._add(table, _Cursor(part, self._label))
        if table.types:
            self.tables[table.name.lower()] = table
        else:
            self._notes.append(f'{cursor.place}: table "{table.name}" lists no columns')

    def alter_table(self, cursor: _Cursor) -> None:
        if not cursor.take("ALTER TABLE"):
            return
        cursor.take("IF EXISTS")
        cursor.take("ONLY")
        name = cursor.name()
        for part in split_at_commas(cursor.rest):
            action = _Cursor(part, self._label)
            _ = action.take("WITH CHECK") or action.take("WITH NOCHECK")
            if action.take("ADD"):
                action.take("COLUMN")
                action.take("IF NOT EXISTS")
                self._add(self._table(name), action)
            elif {token.keyword for token in part[:3]} & {"RENAME", "TYPE", "MODIFY", "CHANGE"} or (
                action.take("DROP COLUMN")
            ):
                self._notes.append(
                    f'{action.place}: this change to "{name}" is ignored. Write it into the CREATE TABLE'
                )

    def create_unique_index(self, cursor: _Cursor) -> None:
        if not cursor.take("CREATE UNIQUE"):
            return
        while cursor.rest and not cursor.take("ON"):
            del cursor.rest[0]
        cursor.take("ONLY")
        name, parts = cursor.name(), cursor.next_group()
        plain = all(token.keyword in _KEY_ORDER for part in parts for token in part[1:])
        partial = any(token.keyword == "WHERE" for token in cursor.rest)
        if plain and not partial and all(part[0].sort != "group" for part in parts):
            self._table(name).unique.append(_names(parts))

    def _table(self, name: str) -> DeclaredTable:
        """Keys may be added to a file that has no CREATE TABLE."""
        return self.tables.setdefault(name.lower(), DeclaredTable(name))

    def _add(self, table: DeclaredTable, cursor: _Cursor) -> None:
        named = cursor.take("CONSTRAINT")
        if named and cursor.keyword() not in ("PRIMARY", "UNIQUE", "FOREIGN", "CHECK"):
            cursor.name()
        if cursor.take("PRIMARY KEY"):
            _set_primary(table, _names(cursor.next_group()), cursor)
        elif cursor.take("UNIQUE"):
            table.unique.append(_names(cursor.next_group()))
        elif cursor.take("FOREIGN KEY"):
            columns = _names(cursor.next_group())
            if not cursor.take("REFERENCES"):
                raise cursor.error("FOREIGN KEY lacks REFERENCES. Name the parent table")
            table.foreign.append(_reference(columns, cursor))
        elif not named and not self._is_other_constraint(cursor):
            self._add_column(table, cursor)

    def _is_other_constraint(self, cursor: _Cursor) -> bool:
        """Tell checks and indexes from columns called "key" or "index"."""
        if cursor.keyword() not in ("CHECK", "EXCLUDE", "KEY", "INDEX", "FULLTEXT", "SPATIAL"):
            return False
        groups = [token for token in cursor.rest[1:4] if token.sort == "group" and token.inner]
        if not groups or groups[0].inner[0].text.isdecimal() or groups[0].inner[0].sort == "string":
            return False
        return not any(token.keyword in _AFTER_TYPE for token in cursor.rest[1:])

    def _add_column(self, table: DeclaredTable, cursor: _Cursor) -> None:
        name = cursor.name()
        if name.lower() in map(str.lower, table.types):
            raise cursor.error(f'table "{table.name}" declares column "{name}" twice. Remove one')
        written = cursor.rest[0].text if cursor.rest and cursor.keyword() not in _AFTER_TYPE else ""
        table.types[name] = self._type(cursor)
        if written and table.types[name] is None:
            self._notes.append(
                f'{cursor.place}: type "{written}" is unknown, so that of "{table.name}.{name}" is inferred'
            )
        while cursor.rest:
            if cursor.take("PRIMARY KEY"):
                _set_primary(table, (name,), cursor)
            elif cursor.take("UNIQUE"):
                table.unique.append((name,))
            elif cursor.take("REFERENCES"):
                table.foreign.append(_reference((name,), cursor))
            else:
                del cursor.rest[0]

    def _type(self, cursor: _Cursor) -> str | None:
        words: list[str] = []
        arguments: list[str] = []
        is_array = False
        while cursor.rest and cursor.keyword() not in _AFTER_TYPE:
            if (parts := cursor.group()) is not None:
                arguments = arguments or ["".join(token.text for token in part) for part in parts]
            elif cursor.take("[") or cursor.take("ARRAY"):
                is_array = True
            elif cursor.take("."):
                words.clear()
            else:
                words.append(cursor.rest.pop(0).text)
        if words and words[0].lower() in self._named_types:
            name = self._named_types[words[0].lower()]
        else:
            name = duckdb_type(words, arguments)
        if not is_array:
            return name
        if name in ("VARCHAR", "SMALLINT", "INTEGER", "BIGINT", "UUID"):
            return f"{name}[]"
        return "VARCHAR[]" if name and name.startswith("ENUM") else "BLOB"


def _creates(cursor: _Cursor) -> bool:
    if not cursor.take("CREATE"):
        return False
    while cursor.keyword() in _MODIFIERS:
        del cursor.rest[0]
    return True


def _names(parts: list[list[Token]]) -> tuple[str, ...]:
    return tuple(part[0].text for part in parts)


def _set_primary(table: DeclaredTable, columns: tuple[str, ...], cursor: _Cursor) -> None:
    if table.primary:
        raise cursor.error(f'table "{table.name}" has two primary keys. Write one: PRIMARY KEY (a, b)')
    table.primary = columns


def _reference(columns: tuple[str, ...], cursor: _Cursor) -> ForeignKey:
    return ForeignKey(columns, TableName(cursor.name()), _names(cursor.group() or []))
