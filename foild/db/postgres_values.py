"""Reading as text the values that psycopg does not: citext, enums, and dates that Python cannot hold."""

import math
from typing import Any

import psycopg
from psycopg.abc import AdaptContext, Buffer
from psycopg.adapt import Loader
from psycopg.pq import Format

from foild.logic.moments import moment_text

_YEAR_2000 = 946_684_800  # from which the server counts
_TYPES = [psycopg.postgres.types[name].oid for name in ("date", "timestamp", "timestamptz")]


class _AnyMoment(Loader):
    format = Format.BINARY

    def __init__(self, oid: int, context: AdaptContext | None = None) -> None:
        super().__init__(oid, context)
        usual = psycopg.adapters.get_loader(oid, self.format)
        assert usual
        self._usual = usual(oid, context)

    def load(self, data: Buffer) -> Any:
        try:
            return self._usual.load(data)
        except (psycopg.DataError, OverflowError):
            count, is_date = int.from_bytes(data, signed=True), len(data) == 4
            if abs(count) >= 2 ** (8 * len(data) - 1) - 1:
                return moment_text(math.inf * count)
            return moment_text(_YEAR_2000 + (count * 86_400 if is_date else count / 10**6), not is_date)


class _UnknownType(Loader):
    format = Format.BINARY

    def load(self, data: Buffer) -> str:
        assert self.connection
        return bytes(data).decode(self.connection.info.encoding, "backslashreplace")


def read_any_value(cursor: psycopg.Cursor[Any]) -> None:
    """It is set on a cursor, so that a borrowed connection keeps its own loaders."""
    cursor.adapters.register_loader(0, _UnknownType)  # the loader of every type that has none
    for oid in _TYPES:
        cursor.adapters.register_loader(oid, _AnyMoment)
