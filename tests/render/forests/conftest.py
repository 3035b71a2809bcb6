import pytest

from tests.databases import DuckDBDatabase, PostgresDatabase
from tests.render.forests.machines import SQL


@pytest.fixture(scope="session")
def duck_machines(tmp_path_factory):
    database = DuckDBDatabase(tmp_path_factory.mktemp("machines") / "machines.duckdb")
    database.run(SQL)
    return database


@pytest.fixture(scope="session")
def postgres_machines(postgres_server):
    database = PostgresDatabase(postgres_server)
    database.run(SQL)
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def machines(request):
    return request.getfixturevalue(f"{request.param}_machines").source
