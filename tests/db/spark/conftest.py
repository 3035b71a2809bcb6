"""One real cluster for all these tests. `make test-spark` runs them; the quick suite leaves them out."""

import os

import pytest

from benchmarks.spark_cluster import local_cluster
from tests import shop as planted
from tests.databases import DuckDBDatabase
from tests.db.spark.loading import as_parquet, register
from tests.reference.values import ZONE

collect_ignore_glob = [] if os.environ.get("FOILD_TEST_SPARK") else ["test_*.py"]
_QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"  # the tests' queries are too short to repay more


@pytest.fixture(scope="session")
def cluster():
    settings = {f"spark.{role}.extraJavaOptions": _QUICK_JVM for role in ("driver", "executor")}
    with local_cluster(settings | {"spark.driver.memory": "2g"}) as started:
        yield started


@pytest.fixture
def spark(cluster):
    """A classic session with no views, in a time zone that is far from UTC and has summer time."""
    session = cluster.session.newSession()
    session.conf.set("spark.sql.session.timeZone", ZONE)
    return session


@pytest.fixture
def remote(cluster):
    """The same over Spark Connect."""
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession(cluster.url)
    session.conf.set("spark.sql.session.timeZone", ZONE)
    yield session
    session.stop()


@pytest.fixture(params=["spark", "remote"])
def session(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def shop_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    return as_parquet(planted.build(DuckDBDatabase(folder / "shop.duckdb")), folder / "tables")


@pytest.fixture
def shop(session, shop_files):
    """The small shop as temporary views, in each kind of session."""
    return register(session, shop_files)


@pytest.fixture
def stored_shop(spark, shop_files):
    """The small shop as tables of the default schema, which every session sees."""
    for file in shop_files.iterdir():
        spark.sql(f"CREATE TABLE {file.stem} USING parquet LOCATION '{file}'")
    yield spark
    for table in spark.catalog.listTables():
        spark.sql(f"DROP TABLE {table.name}")
