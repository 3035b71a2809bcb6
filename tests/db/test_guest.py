"""foild is a good guest in other people's databases and connections."""

import logging
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import duckdb
import psycopg
import pytest

import foild
from foild.db.sql_files import read_sql
from tests.databases import PASSWORD, PostgresServer, free_port
from tests.shop import BARE_TABLES, TARGET, TRUTH, build, endless, is_planted, predicted

METHODS = ["rules", "foil-d"]
both_methods = pytest.mark.parametrize("method", METHODS)


def works(source, method="rules"):
    model = foild.learn(source, target=TARGET, method=method)
    return is_planted(model) and predicted(model.predict(source)) == TRUTH


@contextmanager
def before_each_statement(action):
    class Hook(logging.Handler):
        def emit(self, record):
            if not record.getMessage().startswith("--"):
                action(record.getMessage())

    log, hook = logging.getLogger("foild.sql"), Hook()
    log.addHandler(hook)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.removeHandler(hook)
        log.setLevel(logging.NOTSET)


def test_the_least_privilege_role(postgres):
    build(postgres).run(
        f"REVOKE ALL ON DATABASE {postgres.name} FROM PUBLIC; REVOKE ALL ON SCHEMA public FROM PUBLIC"
    )
    postgres.run(read_sql("reader_role.sql"))
    try:
        postgres.run(f"ALTER ROLE foild_reader PASSWORD '{PASSWORD}'; CREATE TABLE later (a INTEGER)")
        url = postgres.source.replace("//reader", "//foild_reader")
        assert all(works(url, method) for method in METHODS)
        with psycopg.connect(url, autocommit=True) as connection:
            assert connection.execute("SELECT * FROM later").fetchall() == []
            for change in ("DELETE FROM orders", "CREATE TABLE mine (a INTEGER)", "CREATE SCHEMA mine"):
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    connection.execute(change)
        postgres.run(f"REVOKE TEMPORARY ON DATABASE {postgres.name} FROM foild_reader")
        assert works(url, "foil-d")
    finally:
        postgres.run("DROP OWNED BY foild_reader; DROP ROLE foild_reader")


@both_methods
def test_read_only_transactions(postgres_shop, method):
    assert works(f"{postgres_shop.source}?options=-c%20default_transaction_read_only%3Don", method)
    with psycopg.connect(postgres_shop.source) as connection:
        connection.execute("SET TRANSACTION READ ONLY")
        assert works(connection, method)


def test_a_standby(cli, postgres_shop, model_file):
    standby = PostgresServer(standby_of=postgres_shop.server)
    try:
        url = standby.url(postgres_shop.name)
        assert all(works(url, method) for method in METHODS)
        assert foild.evaluate(url, target=TARGET, folds=2).accuracy == 1
        assert "read-only" in cli.refuses("predict", model_file, url, "--into", "scores")
    finally:
        standby.stop()


@pytest.fixture
def pooled(postgres_shop):
    """The shop's URL through PgBouncer in transaction mode, with one server connection for all."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        pytest.skip("pgbouncer is not installed")
    port, user = free_port(), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        Path(folder, "users").write_text(f'"reader" "{PASSWORD}"\n')
        Path(folder, "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres_shop.server.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        with subprocess.Popen([program, "pool.ini"], cwd=folder, user=user, stderr=subprocess.PIPE) as pool:
            try:
                assert any(b"process up" in line for line in pool.stderr)
                yield postgres_shop.source.replace(f":{postgres_shop.server.port}/", f":{port}/")
            finally:
                pool.kill()


def postgres_state(connection):
    queries = (
        "SELECT name, setting FROM pg_settings",
        "SELECT relname FROM pg_class ORDER BY 1",
        "SELECT name FROM pg_prepared_statements UNION ALL SELECT name FROM pg_cursors",
    )
    return [connection.execute(query, prepare=False).fetchall() for query in queries]


def test_behind_pgbouncer(pooled):
    with psycopg.connect(pooled, autocommit=True, application_name="next in line") as other:
        before = postgres_state(other)
        with ThreadPoolExecutor() as threads:
            assert all(threads.map(works, [pooled] * 2, METHODS))
        assert postgres_state(other) == before


@pytest.mark.thinned
@both_methods
def test_one_run_sees_one_snapshot_while_others_write(database, method):
    build(database, BARE_TABLES)
    writes = []
    with (duckdb if database.dialect == "duckdb" else psycopg).connect(database.owner) as writer:

        def write(sql):
            if writes or '"customer"' in sql:
                writes.append(sql)
                writer.execute("UPDATE orders SET status = 'lost'; DELETE FROM customer WHERE age < 30")
                writer.commit()

        with before_each_statement(write):
            assert is_planted(foild.learn(database.source, target=TARGET, method=method))
    assert len(writes) > 5


@pytest.mark.thinned
@both_methods
def test_several_runs_at_once(shop, method):
    with ThreadPoolExecutor() as threads:
        assert all(threads.map(works, [shop.source] * 3, [method] * 3))


@both_methods
def test_it_names_itself_and_leaves_nothing(postgres, method):
    sessions = (
        "SELECT application_name FROM pg_stat_activity"
        f" WHERE usename = 'reader' AND datname = '{postgres.name}'"
    )
    objects = "SELECT relname FROM pg_class UNION ALL SELECT nspname FROM pg_namespace ORDER BY 1"
    before, names = build(postgres).rows(objects), set()
    with before_each_statement(lambda _: names.update(postgres.rows(sessions))):
        foild.learn(postgres.source, target=TARGET, method=method)
    assert names == {("foild",)}
    assert postgres.rows(objects) == before
    deadline = time.monotonic() + 20
    while postgres.rows(sessions):  # a server process outlives its connection by a moment
        assert time.monotonic() < deadline


def test_a_statement_timeout_is_honoured(cli, postgres_shop):
    url = f"{postgres_shop.source}?options=-c%20statement_timeout%3D500"
    outcome = cli.run("learn", url, "--target", TARGET, "--where", endless(postgres_shop))
    assert outcome.status == 1
    assert "statement_timeout" in outcome.err


def use_and_misuse(connection, model):
    assert all(works(connection, method) for method in METHODS)
    for mistake in (
        lambda: foild.learn(connection, target=TARGET, where="agee > 1"),
        lambda: foild.learn(connection, target=TARGET, where="age >"),
        lambda: model.predict_into(connection, "orders"),
        lambda: model.predict_into(connection, "nowhere.scores"),
        lambda: model.explain(connection, "seven"),
    ):
        with pytest.raises(foild.InputError):
            mistake()


@pytest.mark.thinned
@pytest.mark.parametrize("mode", ["autocommit", "idle", "in a transaction"])
def test_a_borrowed_postgres_connection_is_left_as_found(postgres, model, mode):
    with psycopg.connect(build(postgres).owner, autocommit=mode == "autocommit") as connection:
        connection.execute("SET work_mem = '5MB'; SET DateStyle = 'German'; CREATE TABLE mine (a INTEGER)")
        before = postgres_state(connection)
        if mode == "idle":
            connection.commit()
        status = connection.info.transaction_status, connection.autocommit
        use_and_misuse(connection, model)
        assert (connection.info.transaction_status, connection.autocommit) == status
        assert postgres_state(connection) == before
        assert model.predict_into(connection, "scores") == len(TRUTH)
        assert postgres_state(connection)[0] == before[0]
        connection.rollback()
    assert postgres.rows("SELECT to_regclass('scores') IS NOT NULL") == [(mode == "autocommit",)]


def test_a_temporary_table_hides_its_namesake(postgres_shop):
    with psycopg.connect(postgres_shop.source) as connection:
        connection.execute("CREATE TEMP TABLE orders AS SELECT customer_id, status AS state FROM orders")
        assert "state = 'returned'" in foild.learn(connection, target=TARGET).rules[0].text


@pytest.mark.thinned
@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_borrowed_duckdb_connection_is_left_as_found(duck, model, in_transaction):
    with duckdb.connect(build(duck).source) as connection:

        def state():
            queries = ("SELECT name, value FROM duckdb_settings()", "SHOW ALL TABLES", "FROM mine")
            return [connection.execute(query).fetchall() for query in queries]

        connection.execute("BEGIN;" * in_transaction + "CREATE TABLE mine AS SELECT 1 AS a")
        before = state()
        use_and_misuse(connection, model)
        assert state() == before
        assert model.predict_into(connection, "scores") == len(TRUTH)
        connection.execute("ROLLBACK" if in_transaction else "BEGIN")
    assert (("scores",) in duck.rows("SHOW TABLES")) == (not in_transaction)
