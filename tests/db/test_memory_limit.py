"""A memory limit makes DuckDB spill or run a statement again. What cannot fit leaves it able to go on."""

import tempfile
from pathlib import Path

import duckdb
import pytest

from foild.db.backend import OutOfMemory
from foild.errors import FoildError
from foild.sources.connect import Access, connect

TIGHT = Access(memory_limit=64_000_000)
THREADS = "SELECT current_setting('threads')"
TOO_LARGE = "SELECT len(list(i)) FROM range(50000000) AS t(i)"  # a list cannot spill
FIRST_OF_EACH = """
    SELECT count(*) FROM (
        SELECT i % 3000 AS k, 'row ' || i AS name,
            row_number() OVER (PARTITION BY k ORDER BY hash(i)) AS place
        FROM range(900000) AS t(i)
    ) WHERE place <= 250 AND name <> ''
"""
# Each thread keeps a hash table for each of these groupings.
GROUPS = " UNION ALL ".join(
    f"SELECT count(*) AS n FROM (SELECT DISTINCT (i * {step}) % 200003, 'x' || i % 1 FROM big)"
    for step in (3, 5, 7, 11)
)
READERS = {
    "rows": lambda backend, sql: [n for (n,) in backend.rows(sql)],
    "columns": lambda backend, sql: backend.columns(sql)[0][0].tolist(),
    "batches": lambda backend, sql: [n for batch in backend.batches(sql) for (n,) in batch],
}


@pytest.fixture
def big(duck):
    duck.run("CREATE TABLE big AS SELECT i FROM range(1000000) AS t(i)")
    return duck.source


@pytest.mark.parametrize("form", ["database", "csv"])
def test_what_spills_goes_to_a_folder_that_is_removed(form, duck, tmp_path_factory, monkeypatch):
    scratch, folder = tmp_path_factory.mktemp("scratch"), tmp_path_factory.mktemp("files")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (folder / "t.csv").write_text("id\n1\n")
    source = Path(duck.source) if form == "database" else folder / "t.csv"
    beside = set(source.parent.iterdir())
    with connect(source, TIGHT) as backend:
        backend.create_scratch_table("wide", "SELECT hash(i) AS h FROM range(12000000) AS t(i)", 0)
        assert any(path.is_file() for path in scratch.rglob("*"))
        assert set(source.parent.iterdir()) == beside
    assert not list(scratch.iterdir())


def test_the_first_rows_of_each_group_fit(duck):
    with connect(duck.source, TIGHT) as backend:
        assert backend.value(FIRST_OF_EACH) == 3000 * 250


@pytest.mark.parametrize(("megabytes", "most"), [(64, 1), (249, 1), (250, 2), (10**6, 8000)])
def test_each_thread_gets_125_mb(duck, megabytes, most):
    with connect(duck.source) as backend:
        cores = backend.value(THREADS)
    with connect(duck.source, Access(memory_limit=megabytes * 10**6)) as backend:
        assert backend.value(THREADS) == min(cores, most)


@pytest.mark.thinned
@pytest.mark.parametrize("reader", READERS)
def test_a_statement_that_fails_on_many_threads_runs_again_on_one(big, reader):
    with connect(big, TIGHT) as backend:
        backend.rows("SET threads = 32")
        assert READERS[reader](backend, GROUPS) == [200003] * 4
        assert backend.value(THREADS) == 1


@pytest.mark.parametrize("reader", READERS)
def test_scratch_tables_outlast_a_statement_that_cannot_fit(duck, reader):
    with connect(duck.source, TIGHT) as backend:
        backend.create_scratch_table("first", "SELECT 3 AS n", 0)
        backend.create_scratch_table("second", "SELECT n + 1 AS n FROM first", 0)
        backend.drop_scratch_table("first")
        with pytest.raises(OutOfMemory, match="Raise --memory-limit"):
            READERS[reader](backend, TOO_LARGE)
        assert backend.rows("SELECT table_name FROM duckdb_tables() WHERE temporary") == [("second",)]
        assert backend.value("FROM second") == 4


@pytest.mark.parametrize("commits", [False, True])
def test_writes_stay_whole_and_uncommitted(duck, commits):
    duck.run("CREATE TABLE t AS SELECT 1 AS n")
    with connect(duck.source, Access(TIGHT.memory_limit, write=True)) as backend:
        backend.rows("DELETE FROM t")
        backend.create_scratch_table("new", "SELECT 2 AS n", 0)
        backend.rows("INSERT INTO t FROM new")
        with pytest.raises(OutOfMemory):
            backend.rows(TOO_LARGE)
        if commits:
            backend.commit()
    assert duck.rows("FROM t") == [(2 if commits else 1,)]


def test_a_borrowed_database_keeps_its_settings_and_gets_no_table(tmp_path):
    with duckdb.connect(
        config={"memory_limit": "64MB", "threads": 2, "temp_directory": str(tmp_path)}
    ) as own:
        with connect(own) as backend:
            backend.create_scratch_table("kept", "SELECT 3 AS n", 0)
            with pytest.raises(OutOfMemory, match="this database's memory_limit"):
                backend.rows(TOO_LARGE)
            assert backend.value("FROM kept") == 3
        assert own.execute(f"{THREADS}, (SELECT count(*) FROM duckdb_tables())").fetchall() == [(2, 0)]


def test_the_callers_transaction_is_not_rolled_back_for_them(tmp_path):
    with duckdb.connect(config={"memory_limit": "64MB", "temp_directory": str(tmp_path)}) as own:
        own.execute("BEGIN")
        with connect(own) as backend, pytest.raises(FoildError, match=r"ran out of memory.*Roll back"):
            backend.rows(TOO_LARGE)
        with pytest.raises(duckdb.TransactionException, match="aborted"):
            own.execute("SELECT 1")


def test_a_full_disk_is_not_blamed_on_the_limit(duck):
    with connect(duck.source, TIGHT) as backend:
        backend.rows("SET max_temp_directory_size = '1MB'")
        with pytest.raises(OutOfMemory, match="Set TMPDIR"):
            backend.create_scratch_table("wide", "SELECT hash(i) AS h FROM range(20000000) AS t(i)", 0)
