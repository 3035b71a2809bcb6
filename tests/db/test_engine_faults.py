"""The guard against DuckDB's faulty optimizer, and the message for an engine's internal error."""

import re
from contextlib import closing

import duckdb
import pyarrow as pa
import pytest

import foild
from foild.db import demo, duck_runner
from foild.db.backend import EngineFault
from foild.db.duck_runner import Runner, explained
from foild.errors import InputError
from foild.jobs.definition import Definition
from foild.jobs.hosts import host_of
from foild.jobs.store import JobStore
from foild.sources.connect import connect
from tests.databases import PASSWORD

DISABLED = "SELECT current_setting('disabled_optimizers')"
BLAME = "The fault is the engine's, not your data's"
TABLE = "CREATE TABLE t AS SELECT i AS id, i % 2 = 0 AS y FROM generate_series(1, 40) AS s(i)"
ABORT = "SET debug_checkpoint_abort = 'before_header'; CHECKPOINT"  # DuckDB's own switch for a fatal error
FAILING = f"""
    CREATE FUNCTION failing() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN
        RAISE EXCEPTION E'cache lookup failed for {PASSWORD}\\nsecond line' USING ERRCODE = 'XX000';
    END $$
"""


@pytest.mark.parametrize("form", ["database", "csv", "frames"])
def test_the_faulty_optimizer_is_off_in_what_foild_opens(form, duck, tmp_path):
    (tmp_path / "t.csv").write_text("id\n1\n")
    sources = {"database": duck.source, "csv": tmp_path / "t.csv", "frames": {"t": pa.table({"id": [1]})}}
    with connect(sources[form]) as backend:
        assert backend.rows(DISABLED) == [("common_subplan",)]


def test_it_is_off_in_the_job_store(tmp_path):
    host = host_of(str(tmp_path / "jobs.duckdb"))
    host.create()
    with host.connected(write=False) as connection:
        assert connection.rows(DISABLED) == [("common_subplan",)]


def test_it_is_off_while_the_demo_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "read_sql", lambda name: f"CREATE TABLE seen AS {DISABLED}")
    demo.build_demo(tmp_path / "demo.duckdb")
    with duckdb.connect(tmp_path / "demo.duckdb") as connection:
        assert connection.execute("FROM seen").fetchall() == [("common_subplan",)]


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("lent", [False, True])
def test_the_users_instance_keeps_its_setting(duck, lent, read_only):
    with duckdb.connect(duck.source, read_only=read_only) as own:
        own.execute("SET disabled_optimizers = 'top_n'")
        with connect(own if lent else duck.source) as backend:
            assert backend.rows(DISABLED) == [("top_n",)]
        assert own.execute(DISABLED).fetchall() == [("top_n",)]


@pytest.mark.parametrize(("faulty", "off"), [(["gone"], ""), (["gone", "top_n"], "top_n")])
def test_an_optimizer_that_this_version_lacks_is_passed_over(duck, monkeypatch, faulty, off):
    monkeypatch.setattr(duck_runner, "_FAULTY_OPTIMIZERS", faulty)
    with connect(duck.source) as backend:
        assert backend.rows(DISABLED) == [(off,)]


def test_a_fatal_error_of_duckdb(duck):
    with duckdb.connect(duck.source) as own, connect(own) as backend, pytest.raises(EngineFault) as caught:
        backend.rows(f"{TABLE}; COMMIT; {ABORT}")
    [line] = str(caught.value).splitlines()
    assert line.startswith(f"DuckDB {duckdb.__version__} had an internal error (FATAL Error: ")
    assert BLAME in line and "Try another version" in line


def test_the_advice_on_the_optimizer_is_left_out_where_it_is_off_already(duck, tmp_path):
    with duckdb.connect(duck.source) as own, pytest.raises(duckdb.FatalException) as caught:
        own.execute(f"{TABLE}; {ABORT}")
    for explain in (explained, host_of(str(tmp_path / "jobs.duckdb")).explain):
        message = str(explain(caught.value))
        assert BLAME in message and "disabled_optimizers" not in message


def test_a_lent_database_that_a_fatal_error_has_invalidated(duck):
    with duckdb.connect(duck.source) as own:
        with pytest.raises(duckdb.FatalException):
            own.execute(f"{TABLE}; {ABORT}")
        with pytest.raises(EngineFault, match=r"reopen the database and SET disabled_optimizers"):
            foild.learn(own, target="t.y")


@pytest.mark.parametrize(
    "raised",
    [
        IndexError("unordered_map::at"),
        RuntimeError("Caught an unknown exception!"),
        ValueError("vector::reserve"),
        duckdb.Error("Invalid Error: unordered_map::at"),
        duckdb.InternalException("INTERNAL Error: index 1 within vector of size 1\n\nStack Trace:\n0x7f"),
    ],
)
def test_each_form_in_which_a_bug_of_duckdb_reaches_python(raised):
    """No known statement causes these, so they are raised where DuckDB's call would be."""

    def call():
        raise raised

    with duckdb.connect() as own, closing(Runner(own)) as runner, pytest.raises(duckdb.Error) as caught:
        runner.run(call)
    [line] = str(explained(caught.value)).splitlines()
    assert f"had an internal error ({str(raised).splitlines()[0]}). {BLAME}" in line


def test_the_users_own_mistake_is_not_blamed_on_the_engine(database):
    with connect(database.source) as backend, pytest.raises(InputError) as caught:
        backend.rows("SELECT CAST('x' AS INTEGER)")
    assert "internal" not in str(caught.value)


def test_an_internal_error_of_postgres(cli, postgres):
    postgres.run(f"{TABLE}; ALTER TABLE t ADD PRIMARY KEY (id); {FAILING}")
    postgres.run("CREATE VIEW v AS SELECT id, y, failing() AS z FROM t")
    [(version,)] = postgres.rows("SELECT split_part(current_setting('server_version'), ' ', 1)")
    start = f"PostgreSQL {version} had an internal error (cache lookup failed for ***). {BLAME}."
    with pytest.raises(EngineFault, match=f"^{re.escape(start)}"):
        foild.learn(postgres.source, target="v.y", key="id", where="z")
    outcome = cli.run("learn", postgres.source, "--target", "t.y", "--where", "failing()")
    [line] = outcome.err.splitlines()[-1:]
    assert (outcome.status, outcome.out) == (1, "")
    assert (
        line.startswith(f"error: {start}") and "Traceback" not in outcome.err and PASSWORD not in outcome.err
    )


def test_an_internal_error_in_a_postgres_store(postgres):
    store = JobStore(postgres.owner)
    store.upgrade()
    postgres.run(f"{FAILING}; ALTER TABLE foild_store.job ADD CHECK (failing())")
    with pytest.raises(
        EngineFault, match=rf"^the store .*: PostgreSQL [\d.]+ had an internal error .*{BLAME}"
    ):
        store.add("nightly", Definition(source="shop.duckdb", task={"target": "t.y"}))


def test_a_postgres_view_with_an_internal_error_fails_only_a_task_that_links_it(cli, postgres):
    postgres.run(f"{TABLE}; ALTER TABLE t ADD PRIMARY KEY (id); {FAILING}")
    postgres.run("CREATE VIEW v AS SELECT id AS t_id, id % 3 AS size FROM t WHERE failing()")
    task = "learn", postgres.source, "--target", "t.y"
    assert BLAME not in cli(*task).err
    linked = cli.run(*task, "--link", "v.t_id=t.id")
    assert linked.status == 1 and BLAME in linked.err
