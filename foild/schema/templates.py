"""The user's lookahead templates, such as `car -> length and roof`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from foild.db.catalog import Catalog
from foild.errors import InputError, suggestion
from foild.logic.names import Column, TableName
from foild.logic.terms import Join
from foild.schema.lookup import Lookup, unquoted
from foild.schema.space import Relation, Space

_MOST_NAMES = 4
_ANY = "*"
_EXAMPLE = "as in 'car -> length and roof'"
_OUTSIDE_QUOTES = r'(?=(?:[^"]*"[^"]*")*[^"]*$)'
_ARROW = re.compile("->" + _OUTSIDE_QUOTES)
_AND = re.compile(r"(?:(?<!\S)and(?!\S)|,)" + _OUTSIDE_QUOTES, re.IGNORECASE)


@dataclass(frozen=True)
class Options:
    """The literals that may be tried on a row: tests on some columns, and some joins from it."""

    columns: frozenset[Column] = frozenset()
    joins: frozenset[Join] = frozenset()
    everything: bool = False

    def __bool__(self) -> bool:
        return self.everything or bool(self.columns or self.joins)

    def __or__(self, other: "Options") -> "Options":
        everything = self.everything or other.everything
        return Options(self.columns | other.columns, self.joins | other.joins, everything)


EVERYTHING = Options(everything=True)


@dataclass(frozen=True)
class Template:
    """On a row of `table`, try one literal from each of `parts` together."""

    table: TableName | None  # with none, on the row of the first join of each step
    parts: tuple[Options, ...]


def read_templates(texts: Iterable[str], space: Space) -> list[Template]:
    templates = []
    for text in texts:
        try:
            templates.append(_template(text, space))
        except InputError as error:
            raise InputError(f"--template {text!r}: {error}") from None
    return list(dict.fromkeys(templates))


def _template(text: str, space: Space) -> Template:
    if text.count('"') % 2:
        raise InputError("a double quote is not closed")
    left, *right = (side.strip() for side in _ARROW.split(text))
    if len(right) > 1:
        raise InputError("it has more than one arrow. Templates chain, so give each arrow as one of its own")
    if not left or not right:
        raise InputError(f"write a table, an arrow and what to try on its rows, {_EXAMPLE}")
    names = [name.strip() for name in _AND.split(right[0])]
    if not all(names):
        raise InputError(f"a name is missing. After the arrow go columns or tables, {_EXAMPLE}")
    if len(names) > _MOST_NAMES:
        raise InputError(f"it tries {len(names)} things together, and the most is {_MOST_NAMES}")
    if left == _ANY:
        if set(names) != {_ANY}:
            raise InputError("only * can follow *, as tables differ in their columns. Name the table")
        return Template(None, (EVERYTHING,) * len(names))
    lookup = Lookup(Catalog(tuple(relation.table for relation in space.relations.values()), ""))
    if not lookup.tables(left):
        hint = suggestion(left, map(str, space.relations))
        raise InputError(f'"{left}" is not a table that the search reaches.{hint}')
    relation = space.relations[lookup.table(left).name]
    return Template(relation.table.name, tuple(_options(name, relation, lookup) for name in names))


def _options(name: str, relation: Relation, lookup: Lookup) -> Options:
    """A table stands for each join to it. A column stands for its tests, and a link's also for its joins."""
    if name == _ANY:
        return EVERYTHING
    usable = {*relation.features, *relation.domains}
    tables = {table.name for table in lookup.tables(name)}
    named = [each for each in relation.table.columns if each.name.casefold() == unquoted(name).casefold()]
    columns = frozenset([each for each in named if each.name == unquoted(name)] or named) & usable
    by_column = {join for join in relation.joins if any(ref.column in columns for _, ref in join.on)}
    joins = frozenset(join for join in relation.joins if join.table in tables or join in by_column)
    if columns or joins:
        return Options(columns, joins)
    table = relation.table.name
    if named:
        raise InputError(f'rules may not test "{table}.{named[0].name}". `foild inspect` shows what they may')
    if tables:
        raise InputError(
            f'the search has no join from "{table}" to "{name}". `foild inspect` shows the links'
        )
    if re.search("[<>=]", name):
        raise InputError(f'give a column\'s name alone, not "{name}": the search picks the test')
    known = {*(column.name for column in usable), *(str(join.table) for join in relation.joins)}
    raise InputError(f'"{table}" has no column or linked table "{name}".{suggestion(name, known)}')
