"""SQLAlchemy's URLs and engines mean to foild what they mean to SQLAlchemy."""

import pytest
import sqlalchemy

import foild
from foild.sources.connect import connect
from tests.databases import free_port
from tests.db.loans import TARGET, build, learned


def test_a_url_with_spaces_and_several_hosts(postgres):
    postgres.run("CREATE ROLE spaced LOGIN PASSWORD 'a b+c@d%'")
    hosts = [f"127.0.0.1:{port}" for port in (free_port(), postgres.server.port, free_port())]
    query = {"host": hosts, "options": "-c search_path=pg_catalog"}
    url = sqlalchemy.URL.create("postgresql", "spaced", "a b+c@d%", database=postgres.name, query=query)
    try:
        with connect(url) as backend:
            assert backend.rows("SELECT current_user, current_schema()") == [("spaced", "pg_catalog")]
        with pytest.raises(foild.InputError, match="cannot connect") as error:
            connect(url.set(password="not this one"))
        assert "this one" not in str(error.value)
    finally:
        postgres.run("DROP ROLE spaced")


def test_a_psycopg2_engine_keeps_its_settings(postgres, tmp_path):
    postgres.run("CREATE SCHEMA branch; CREATE TABLE member (code INTEGER); SET search_path = branch")
    build(postgres).run(
        "ALTER TABLE loan ENABLE ROW LEVEL SECURITY; GRANT CREATE ON SCHEMA branch TO reader;"
        "CREATE POLICY p ON loan USING (current_setting('my.branch', true) = 'north')"
    )
    url = postgres.source.replace("postgresql", "postgresql+psycopg2")
    engine = sqlalchemy.create_engine(url, connect_args={"options": "-csearch_path=branch"})
    with engine.connect() as connection:
        connection.exec_driver_sql("SET my.branch = 'north'")
        learned(connection, tmp_path, method="foil-d")
        with pytest.raises(foild.InputError, match='column "nothing" does not exist'):
            foild.learn(connection, target=TARGET, where="nothing")
        connection.commit()
    model, _ = learned(engine, tmp_path)
    assert model.predict_into(engine, "scores") == postgres.rows("SELECT count(*) FROM scores")[0][0] == 120
    with connect(engine) as backend:
        assert backend.rows("SELECT DATE 'infinity', DATE '0009-01-01 BC'") == [("infinity", "0009-01-01 BC")]
    with engine.connect() as connection:
        assert not connection.connection.driver_connection.autocommit
        assert connection.exec_driver_sql("SHOW jit").scalar() == "on"
    engine.dispose()
