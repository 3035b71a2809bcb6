"""Every dialect, by name."""

from foild.db.dialects.base import Dialect
from foild.db.dialects.duck import DUCKDB
from foild.db.dialects.postgres import POSTGRES
from foild.db.dialects.servers import BigQueryDialect, MySQLDialect, SnowflakeDialect
from foild.db.dialects.spark import SPARK
from foild.db.dialects.sqlite import SQLiteDialect
from foild.errors import InputError, suggestion

ENGINES = {each.name: each for each in (DUCKDB, POSTGRES, SPARK)}  # those that foild runs on
_EXPORT_ONLY = (SQLiteDialect(), MySQLDialect(), SnowflakeDialect(), BigQueryDialect())
DIALECTS = ENGINES | {each.name: each for each in _EXPORT_ONLY} | {"postgresql": POSTGRES}


def find_dialect(name: str) -> Dialect:
    if str(name) not in DIALECTS:
        raise InputError(f'there is no dialect "{name}".{suggestion(str(name), DIALECTS)}')
    return DIALECTS[name]
