"""DuckDB on a worker thread: it looks for signals only between its tasks, and one may scan a whole file."""

from typing import Any, Self, cast

import duckdb

from foild.db.worker import Worker


class Runner(Worker):
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        super().__init__(connection.interrupt)

    def as_connection(self) -> duckdb.DuckDBPyConnection:
        """A stand-in for the connection, whose statements and fetches are run here."""
        return cast(duckdb.DuckDBPyConnection, self)

    def execute(self, *arguments: Any) -> Self:
        self.run(lambda: self._connection.execute(*arguments))
        return self

    def fetchall(self) -> list[tuple[Any, ...]]:
        return self.run(self._connection.fetchall)

    def fetchmany(self, rows: int) -> list[tuple[Any, ...]]:
        return self.run(lambda: self._connection.fetchmany(rows))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)
