"""Real databases for the tests. Whatever uses `database` runs once on DuckDB and once on PostgreSQL."""

import gc
import os
import zlib
from collections import defaultdict

import pytest
from hypothesis import HealthCheck, settings

from foild.tuning.budget import Sampling
from tests.databases import DuckDBDatabase, PostgresDatabase, PostgresServer

pytest_plugins = ["tests.command_line"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("FOILD_TEST_EXAMPLES", "20")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a `thinned` test, all but every third case are slow.

    An odd stride takes both engines by turns. The name picks the first case, so that tests with one case for
    each engine do not all keep the same.
    """
    cases = defaultdict(list)
    for item in items:
        if item.get_closest_marker("thinned"):
            cases[item.function].append(item)
    for function, own in cases.items():
        first = zlib.crc32(function.__name__.encode()) % min(len(own), 3)
        for index, item in enumerate(own):
            if index % 3 != first:
                item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Collecting imports large libraries, which the garbage collector would otherwise keep walking."""
    gc.freeze()


@pytest.fixture(scope="session")
def postgres_server():
    server = PostgresServer()
    yield server
    server.stop()


@pytest.fixture
def duck(tmp_path):
    return DuckDBDatabase(tmp_path / "test.duckdb")


@pytest.fixture
def postgres(postgres_server):
    database = PostgresDatabase(postgres_server)
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def small_samples(monkeypatch):
    """Make small tables take the path of large ones."""
    monkeypatch.setattr(Sampling, "every_example_up_to", 1_000)
    monkeypatch.setattr(Sampling, "size", 900)
