from contextlib import contextmanager

import pytest

from foild.api.session import prepare
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task
from tests.databases import DuckDBDatabase, PostgresDatabase
from tests.learners import planted

CUSTOMERS = 300
RULE = (
    "EXISTS (SELECT 1 FROM orders o WHERE o.customer_id = c.customer_id AND placed < c.cutoff"
    " AND channel = 'web' AND total > 250)"
)
_UNUSED = ("dice", "store_id", "country", "income", "balance", "credit_limit", "score", "joined")
SETTINGS = {
    "target": "customer.label",
    "time": "cutoff",
    "exclude": ["ticket", "item", "product", "store", "vip", *(f"customer.{name}" for name in _UNUSED)],
    "infer": False,
}


def labelled(database, shuffle):
    planted.build(database, CUSTOMERS, shuffle=shuffle)
    database.run("ALTER TABLE customer ADD COLUMN label BOOLEAN")
    database.run(f"UPDATE customer AS c SET label = {RULE}")
    return database


@pytest.fixture(scope="session")
def duck_shop(tmp_path_factory):
    return labelled(DuckDBDatabase(tmp_path_factory.mktemp("seeded") / "shop.duckdb"), None)


@pytest.fixture(scope="session")
def postgres_shop(postgres_server):
    """The same rows, in another order."""
    database = PostgresDatabase(postgres_server)
    yield labelled(database, 1)
    database.drop()


@pytest.fixture(params=["duck_shop", "postgres_shop"])
def shop(request):
    return request.getfixturevalue(request.param)


@contextmanager
def training_set_of(database, **settings):
    with connect(database.source) as backend:
        yield TrainingSet.draw(prepare(backend, Task.of(settings)).problem)


@pytest.fixture(scope="module")
def training(duck_shop):
    with training_set_of(duck_shop, **SETTINGS) as drawn:
        yield drawn
