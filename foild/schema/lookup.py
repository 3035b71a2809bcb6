"""Finding the table or column that a user's text names.

Names may hold dots, so text is matched against the catalog and not merely split. Double quotes settle
whatever stays ambiguous.
"""

import re
from collections import defaultdict
from collections.abc import Iterator

from foild.db.catalog import Catalog, Table
from foild.errors import InputError, suggestion
from foild.logic.names import Column, TableName

_PLAIN = re.compile(r'[^.,="\s]([^.,="]*[^.,="\s])?')


def spell(table: TableName, column: str | None = None) -> str:
    """Write a name so that `Lookup` reads it back."""
    parts = (part for part in (table.schema, table.name, column) if part)
    return ".".join(part if _PLAIN.fullmatch(part) else '"' + part.replace('"', '""') + '"' for part in parts)


def splits(text: str, mark: str) -> Iterator[tuple[str, str]]:
    """Every way to cut `text` in two at `mark`."""
    for found in re.finditer(re.escape(mark), text):
        yield text[: found.start()], text[found.end() :]


def unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")+"', text) else text


class Lookup:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._by_name: dict[str, list[Table]] = defaultdict(list)
        for table in catalog.tables:
            self._by_name[table.name.name.casefold()].append(table)

    def table(self, text: str) -> Table:
        found = self.tables(text)
        if len(found) > 1:
            options = ", ".join(spell(table.name) for table in found)
            raise InputError(f'"{text}" could be any of {options}. Name one in full')
        if not found:
            self._catalog.refuse_unopened(unquoted(text))
            if unquoted(text) in self._catalog.unreadable:
                raise InputError(f'this role may not read the table "{text}"')
            known = [str(table.name) for table in self._catalog.tables]
            hint = suggestion(text, known) if known else " The source has no readable table."
            raise InputError(f'there is no table "{text}".{hint}')
        return found[0]

    def tables(self, text: str) -> list[Table]:
        """The best matches: exact letter case before any, and the default schema before others."""
        readings = [("", text), *splits(text, ".")]
        readings += [(unquoted(schema), unquoted(name)) for schema, name in readings]
        ranked: dict[tuple[bool, bool], dict[TableName, Table]] = defaultdict(dict)
        for schema, name in readings:
            for table in self._by_name.get(name.casefold(), ()):
                actual = table.name.schema or self._catalog.default_schema
                if not schema or schema.casefold() == actual.casefold():
                    inexact = name != table.name.name or schema not in ("", actual)
                    ranked[inexact, bool(table.name.schema) and not schema][table.name] = table
        return list(ranked[min(ranked)].values()) if ranked else []

    def column(self, text: str, default: Table | None = None) -> tuple[Table, Column]:
        """Find TABLE.COLUMN; or, given a `default` table, a bare column of it."""
        readings = [(self.table(left), right) for left, right in splits(text, ".") if self.tables(left)]
        readings = readings[::-1] + ([(default, text)] if default else [])
        failures = []
        for table, name in readings:
            for spelling in dict.fromkeys((unquoted(name), name)):
                try:
                    return table, table.column(spelling)
                except InputError as error:
                    if f"{table.name}.{spelling}" in self._catalog.unreadable:
                        raise InputError(f'this role may not read the column "{text}"') from None
                    failures.append(error)
        if failures:
            raise failures[0]
        if "." not in text or self.tables(text):
            raise InputError(f'"{text}" must name a table and a column, as in loan.status')
        self.table(text.rpartition(".")[0])
        raise AssertionError("the table was found after all")
