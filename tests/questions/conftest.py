import pytest

import foild
from tests.databases import DuckDBDatabase, PostgresDatabase
from tests.questions import club as planted


@pytest.fixture(scope="session")
def duck_club(tmp_path_factory):
    return planted.build(DuckDBDatabase(tmp_path_factory.mktemp("club") / "club.duckdb"))


@pytest.fixture(scope="session")
def postgres_club(postgres_server):
    database = planted.build(PostgresDatabase(postgres_server))
    yield database
    database.drop()


@pytest.fixture(params=["duck", "postgres"])
def club(request):
    return request.getfixturevalue(f"{request.param}_club")


@pytest.fixture(scope="session")
def lapses(duck_club):
    return foild.learn(duck_club.source, **planted.LAPSES, until="2024-05-01")
