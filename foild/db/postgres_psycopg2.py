"""The PostgreSQL back end on a borrowed psycopg2 connection, which is SQLAlchemy's default."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import psycopg2
from psycopg2 import extensions

from foild.db.postgres import PostgresBackend


def _any_moment(usual: Any) -> Any:
    """Leave as text a date that Python cannot hold. psycopg2 would fail, or make infinity the year 9999."""

    def read(text: str | None, cursor: Any) -> Any:
        if text is None or text.endswith(("infinity", "BC")) or text[4] != "-":
            return text
        value = usual(text, cursor)
        return value.astimezone(UTC) if isinstance(value, datetime) and value.tzinfo else value

    return extensions.new_type(usual.values, usual.name, read)


_READERS = [_any_moment(each) for each in (extensions.PYDATE, extensions.PYDATETIME, extensions.PYDATETIMETZ)]


class Psycopg2Backend(PostgresBackend):
    driver_errors = (psycopg2.Error,)
    # psycopg2 lets a text hold several statements. A user's SQL is checked to be one, by standard quoting.
    _own_settings = (("standard_conforming_strings", "on"),)

    @property
    def _is_read_only(self) -> bool:
        return bool(self._connection.readonly)

    @property
    def _encoding(self) -> str:
        return str(extensions.encodings[self._connection.encoding])

    def _send(self, statement: bytes) -> Any:
        cursor = extensions.cursor(self._connection)
        for reader in _READERS:
            extensions.register_type(reader, cursor)
        cursor.execute(statement)
        return cursor

    def _cancel(self) -> None:
        with suppress(psycopg2.Error):
            self._connection.cancel()
