"""Where a store lives: one host for each engine."""

import os
from pathlib import Path

from foild.errors import InputError
from foild.jobs.hosts.host import Host
from foild.sources.connect import is_postgres

_DUCKDB_URL = "duckdb:///"


def host_of(location: str | None) -> Host:
    """The host for a URL or path; with none, the default file in the user's data folder."""
    if location is not None and is_postgres(location):
        from foild.jobs.hosts.postgres import PostgresHost

        return PostgresHost(location.strip())
    from foild.jobs.hosts.duck import DuckDBHost

    if location is None:
        data = os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share")
        return DuckDBHost(Path(data, "foild", "jobs.duckdb"), make_folder=True)
    name = location.removeprefix(_DUCKDB_URL)
    # Else a mistyped URL, password and all, would become the name of a new file.
    if "://" in name or not name.lower().endswith((".duckdb", ".ddb")) or not name.isprintable():
        raise InputError("the store must be a postgresql:// URL, or a file whose name ends in .duckdb")
    return DuckDBHost(Path(os.path.expanduser(name)))
