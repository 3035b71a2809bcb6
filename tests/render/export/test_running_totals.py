"""Running totals in the dialects that foild only exports for."""

import duckdb
import pytest
from hypothesis import settings

from foild.conditions import Aggregate
from foild.db.dialects.registry import find_dialect
from foild.query.examples import Examples
from foild.query.prediction import features
from tests.conditions.test_meaning import plain_rows
from tests.query.test_running import event_case, expected
from tests.render.export.portable import write_sqlite
from tests.render.export.test_servers import SERVERS, read_back
from tests.render.export.test_sqlite import run


def features_sql(events, conditions, dialect):
    asked = (each.measure if isinstance(each, Aggregate) else (each,) for each in conditions)
    columns = {f"f{number}": each for number, each in enumerate(asked)}
    sql = features(find_dialect(dialect), Examples(events.target), columns).sql
    assert "foild_totals" in sql
    return sql


def by_key(rows):
    return sorted((key, row) for key, *row in rows)


@pytest.mark.thinned
@pytest.mark.parametrize("seed", range(settings().max_examples // 4))
def test_sqlite_gives_what_the_evaluator_does(tmp_path, seed):
    events, conditions = event_case(seed)
    write_sqlite(events.schema, path := tmp_path / "app.db")
    rows = run(path, features_sql(events, conditions, "sqlite"))
    assert by_key(rows) == expected(events.schema, conditions)


@pytest.mark.slow
def test_sqlite_takes_more_streams_than_one_query_may_join(tmp_path):
    events, conditions = event_case(0)
    conditions += [events.condition() for _ in range(170)]
    write_sqlite(events.schema, path := tmp_path / "app.db")
    sql = features_sql(events, conditions, "sqlite")
    assert sql.count("foild_totals AS") > 64
    assert by_key(run(path, sql)) == expected(events.schema, conditions)


@pytest.mark.thinned
@pytest.mark.parametrize("dialect", SERVERS)
@pytest.mark.parametrize("seed", range(settings().max_examples // 20))
def test_read_back_it_gives_what_the_evaluator_does(dialect, seed):
    events, conditions = event_case(seed)
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(f"SET TimeZone = 'UTC'; {events.schema.sql()}")
        rows = plain_rows(connection, read_back(features_sql(events, conditions, dialect), dialect))
    assert by_key(rows) == expected(events.schema, conditions)
