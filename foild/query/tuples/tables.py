"""The temporary tables that hold tuple sets."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import count

from foild.db.backend import Backend
from foild.syntax.select import Query


class ScratchTables:
    """Stores queries as temporary tables where the connection allows, and else nests them as subqueries."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.stores = backend.can_make_scratch_tables()
        self._prefix = f"foild_{secrets.token_hex(8)}"  # a temporary table would hide a user's of its name
        self._numbers = count()
        self._live: list[str] = []

    def store(self, query: Query) -> str:
        """Return what follows FROM to read the query's rows."""
        if not self.stores:
            return f"({query.sql})"
        name = f"{self._prefix}_{next(self._numbers)}"
        self._live.append(name)
        self._backend.create_scratch_table(name, query.sql, query.joins)
        return name

    def drop(self, source: str) -> None:
        if source in self._live:
            self._backend.drop_scratch_table(source)
            self._live.remove(source)

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Remove the tables made within, however the block ends."""
        before, removed = set(self._live), False
        scope = f"{self._prefix}_{next(self._numbers)}"
        try:
            with self._backend.scratch_scope(scope) if self.stores else nullcontext(False) as removed:
                yield
        finally:
            for name in [name for name in self._live if name not in before]:
                (self._live.remove if removed else self.drop)(name)
