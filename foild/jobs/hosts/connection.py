"""The few statements that the store needs, on a driver's connection.

SQLAlchemy could write them, but importing it would add half as much again to a small `job score`.
"""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from foild.db.backend import STORE_SCHEMA
from foild.jobs.tables import JSON_COLUMNS, Record, Table


@dataclass(frozen=True)
class StoreConnection:
    """Each `where` gives the values that columns must equal. Names come only from foild's own code."""

    driver: Any  # DuckDB's or psycopg's, committing each statement unless a transaction is begun
    placeholder: str

    def rows(self, sql: str, values: Sequence[object] = ()) -> list[tuple[Any, ...]]:
        cursor = self.driver.execute(sql, values or None)
        return list(cursor.fetchall()) if cursor.description else []

    def select(self, table: Table, columns: Collection[str], **where: object) -> list[Record]:
        """In the order of the table's key."""
        listed = (f'CAST("{each}" AS TEXT)' if each in JSON_COLUMNS else f'"{each}"' for each in columns)
        sql = f"SELECT {', '.join(listed)} FROM {_name(table)}{self._where(where)}"
        found = self.rows(f"{sql} ORDER BY {_listed(table.key)}", _stored(where))
        return [dict(map(_read, columns, row)) for row in found]

    def has(self, table: Table, **where: object) -> bool:
        return bool(self.select(table, table.key, **where))

    def next_number(self, table: Table, column: str, **where: object) -> int:
        [(last,)] = self.rows(
            f'SELECT max("{column}") FROM {_name(table)}{self._where(where)}', _stored(where)
        )
        return int(last or 0) + 1

    def insert(self, table: Table, *records: Record) -> None:
        """The records all have the same columns."""
        if records:
            columns = list(records[0])
            rows = ", ".join([f"({', '.join([self.placeholder] * len(columns))})"] * len(records))
            values = [value for each in records for value in _stored({name: each[name] for name in columns})]
            self.rows(f"INSERT INTO {_name(table)} ({_listed(columns)}) VALUES {rows}", values)

    def update(self, table: Table, values: Mapping[str, object], **where: object) -> None:
        sql = f"UPDATE {_name(table)} SET {', '.join(self._equalities(values))}{self._where(where)}"
        self.rows(sql, _stored(values) + _stored(where))

    def delete(self, table: Table, **where: object) -> None:
        self.rows(f"DELETE FROM {_name(table)}{self._where(where)}", _stored(where))

    def _where(self, columns: Collection[str]) -> str:
        return f" WHERE {' AND '.join(self._equalities(columns))}" if columns else ""

    def _equalities(self, columns: Iterable[str]) -> list[str]:
        return [f'"{each}" = {self.placeholder}' for each in columns]


def _name(table: Table) -> str:
    return f'{STORE_SCHEMA}."{table.name}"'


def _listed(columns: Iterable[str]) -> str:
    return ", ".join(f'"{each}"' for each in columns)


def _stored(values: Mapping[str, object]) -> list[object]:
    return [json.dumps(value) if name in JSON_COLUMNS else value for name, value in values.items()]


def _read(name: str, value: Any) -> tuple[str, Any]:
    return name, json.loads(value) if name in JSON_COLUMNS and value is not None else value
