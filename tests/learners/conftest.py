import pytest

from tests.databases import DuckDBDatabase, PostgresDatabase
from tests.learners import planted

CUSTOMERS = 2_000


@pytest.fixture(scope="session")
def duck_business(tmp_path_factory):
    database = DuckDBDatabase(tmp_path_factory.mktemp("business") / "business.duckdb")
    planted.build(database, CUSTOMERS)
    return database


@pytest.fixture(scope="session")
def postgres_business(postgres_server):
    """The same rows, in another order."""
    database = PostgresDatabase(postgres_server)
    planted.build(database, CUSTOMERS, shuffle=1)
    yield database
    database.drop()


@pytest.fixture(params=["duck_business", "postgres_business"])
def business(request):
    return request.getfixturevalue(request.param)
