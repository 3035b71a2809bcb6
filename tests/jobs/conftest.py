import os
import sys

import pytest

from tests.command_line import CommandLine
from tests.databases import DuckDBDatabase, PostgresServer
from tests.jobs.processes import Processes
from tests.shop import build


@pytest.fixture(autouse=True)
def own_default_store(tmp_path, monkeypatch):
    """No test may reach the store of whoever runs it."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.delenv("FOILD_STORE", raising=False)
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys)


@pytest.fixture
def shop(database, monkeypatch):
    """A shop on each engine, whose database holds the store too."""
    monkeypatch.setenv("FOILD_STORE", database.owner)
    return build(database)


@pytest.fixture
def file_shop(tmp_path):
    return build(DuckDBDatabase(tmp_path / "shop.duckdb"))


@pytest.fixture
def private_server():
    server = PostgresServer()
    yield server
    server.stop()


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.kill_all()
