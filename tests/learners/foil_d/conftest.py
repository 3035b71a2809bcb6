import pytest

from tests.databases import DuckDBDatabase, PostgresDatabase, shared
from tests.learners.foil_d import tasks


@pytest.fixture(scope="package")
def families(tmp_path_factory, postgres_server):
    """The twelve family relations on each engine."""
    folder = shared("data", "kinship")
    duck = DuckDBDatabase(tmp_path_factory.mktemp("family") / "family.duckdb")
    postgres = PostgresDatabase(postgres_server)
    for database in (duck, postgres):
        tasks.family(database, folder)
    postgres.run("ANALYZE")
    yield {"duck": duck.source, "postgres": postgres.source}
    postgres.drop()
