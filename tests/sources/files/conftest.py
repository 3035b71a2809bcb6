from contextlib import closing
from dataclasses import dataclass

import duckdb
import pytest

from foild.db.duck_runner import Runner
from foild.sources.files.load import Loaded, load_frames, load_path
from foild.sources.files.options import FileOptions
from foild.sources.files.quoting import identifier


@dataclass
class Result:
    connection: duckdb.DuckDBPyConnection
    loaded: Loaded

    def types(self, table="t"):
        return {row[0]: row[1] for row in self.connection.execute(f"DESCRIBE {identifier(table)}").fetchall()}

    def rows(self, table="t"):
        return self.connection.execute(f"FROM {identifier(table)}").fetchall()

    def texts(self, column, table="t"):
        sql = f"SELECT {identifier(column)}::VARCHAR FROM {identifier(table)}"
        return [text for (text,) in self.connection.execute(sql).fetchall()]

    def noted(self, *parts):
        return any(all(part in note for part in parts) for note in self.loaded.notes)


@pytest.fixture
def load(tmp_path_factory):
    """Load a path, or the content of t.csv, or a folder given as contents by file name."""
    connections = []

    def run(source=None, *, schema=None, frames=None, **options):
        connection = duckdb.connect()
        connections.append(connection)
        connection.execute("SET TimeZone = 'Asia/Tokyo'")  # which must not shift anything
        if isinstance(source, str | bytes):
            source = {"t.csv": source}
        if isinstance(source, dict):
            files = source | ({"schema.sql": schema} if schema else {})
            source = tmp_path_factory.mktemp("source")
            for name, content in files.items():
                (source / name).parent.mkdir(parents=True, exist_ok=True)
                (source / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with closing(Runner(connection)) as runner:
            if frames is None:
                loaded = load_path(runner, source, FileOptions(**options), tmp_path_factory.mktemp("scratch"))
            else:
                loaded = load_frames(runner, frames, FileOptions(**options))
        connection.execute("SET TimeZone = 'UTC'")
        relations = connection.execute("SELECT table_name FROM information_schema.tables").fetchall()
        assert sorted(name for (name,) in relations) == sorted(loaded.keys)
        return Result(connection, loaded)

    yield run
    for connection in connections:
        connection.close()
