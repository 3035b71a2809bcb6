"""Subqueries cached in the cluster, so that a rule's joins run once however often it is counted."""

import secrets
from collections import OrderedDict
from collections.abc import Hashable

from foild.db.backend import Backend

_MOST_CACHED = 32


class SubqueryCache:
    """Each subquery is a cached temporary view. Spark fills it on first use, and recomputes lost parts."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._prefix = f"foild_{secrets.token_hex(8)}"
        self._names: dict[Hashable, str] = {}
        self._cached: OrderedDict[str, None] = OrderedDict()  # the least recently used first

    def name_for(self, meaning: Hashable, select: str) -> str:
        """The view that holds the rows of `select`. Queries with equal `meaning` share one."""
        name = self._names.setdefault(meaning, f"{self._prefix}_{len(self._names)}")
        if name not in self._cached:
            # All sessions share one cache, which matches by plan. The name keeps this plan apart from theirs.
            owned = f"SELECT *, '{name}' AS foild_owner FROM ({select}\n) AS s"
            self._backend.rows(f"CREATE OR REPLACE TEMPORARY VIEW {name} AS {owned}")
            self._cached[name] = None
            self._backend.rows(f"CACHE LAZY TABLE {name}")
        self._cached.move_to_end(name)
        if len(self._cached) > _MOST_CACHED:  # its view stays, since a statement in the making may name it
            self._uncache_oldest()
        return name

    def release(self) -> None:
        """Uncache every view. The views themselves end with the session."""
        while self._cached:
            self._uncache_oldest()

    def _uncache_oldest(self) -> None:
        oldest = next(iter(self._cached))
        self._backend.clean_up(f"UNCACHE TABLE {oldest}")
        del self._cached[oldest]
