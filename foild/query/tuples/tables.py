"""The temporary tables that hold tuple sets."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from foild.db.backend import Backend
from foild.db.dialects.postgres import POSTGRES
from foild.syntax.select import Query


class ScratchTables:
    """Stores queries where the connection allows it. Elsewhere a query stands in for its own table."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.stores = backend.can_make_scratch_tables()
        self._on_postgres = backend.dialect.name == POSTGRES.name
        self._prefix = f"foild_{secrets.token_hex(8)}"  # a temporary table would hide a user's of its name
        self._numbers = count()
        self._live: list[str] = []

    def store(self, query: Query) -> str:
        """Return what follows FROM to read the query's rows."""
        if not self.stores:
            return f"({query.sql})"
        name = f"{self._prefix}_{next(self._numbers)}"
        self._live.append(name)
        self._backend.rows(f"CREATE TEMPORARY TABLE {name} AS {query.sql}", query.joins)
        if self._on_postgres:  # nothing else analyses a temporary table
            self._backend.rows(f"ANALYZE {name}")
        return name

    def drop(self, source: str) -> None:
        if source in self._live:
            if self._on_postgres:  # DROP frees the disk only when the transaction ends
                self._backend.tidy(f"TRUNCATE {source}")
            self._backend.tidy(f"DROP TABLE IF EXISTS {source}")
            self._live.remove(source)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Remove the tables made within, however the block ends."""
        before = set(self._live)
        # PostgreSQL keeps a dropped table's locks, of which a server has few, until a rollback.
        savepoint = f"{self._prefix}_{next(self._numbers)}" if self._on_postgres and self.stores else None
        if savepoint:
            self._backend.rows(f"SAVEPOINT {savepoint}")
            # At the usual target, analysing a wide tuple set takes longer than querying it.
            self._backend.rows("SET LOCAL default_statistics_target = 10")
        try:
            yield
        finally:
            if savepoint:
                self._backend.tidy(f"ROLLBACK TO {savepoint}")
                self._backend.tidy(f"RELEASE {savepoint}")
                self._live = [name for name in self._live if name in before]
            for name in [name for name in self._live if name not in before]:
                self.drop(name)
