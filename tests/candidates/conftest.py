import pytest

from tests.candidates import bank, concepts
from tests.databases import DuckDBDatabase, PostgresDatabase


def _built(database):
    bank.build(database)
    concepts.build(database)
    return database


@pytest.fixture(scope="session")
def duck_source(tmp_path_factory):
    return _built(DuckDBDatabase(tmp_path_factory.mktemp("myopia") / "myopia.duckdb")).source


@pytest.fixture(scope="session")
def postgres_source(postgres_server):
    database = _built(PostgresDatabase(postgres_server))
    yield database.source
    database.drop()


@pytest.fixture(params=["duck_source", "postgres_source"])
def source(request):
    return request.getfixturevalue(request.param)
