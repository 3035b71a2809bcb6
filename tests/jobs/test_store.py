"""Migrations, the store's place in a shared database, and files of format 1."""

import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

import foild
from foild.jobs import tables
from foild.jobs.hosts import duck, host_of
from foild.jobs.hosts.migrating import migrate, migrating
from tests.databases import ROOT
from tests.jobs.steps import add, objects, published, statuses
from tests.shop import TARGET, TRUTH, build, predicted

FIXTURES = ROOT / "tests" / "fixtures"
_NAMES = "change change_log foild_version job latest_alarms latest_rules"
_NAMES += " monitor_history reading rule run run_history"
OWN = [f"foild_store.{name}" for name in _NAMES.split()]


def structure(database):
    """The columns and keys of the store's tables, as the engine reports them."""
    own = "table_schema = 'foild_store' AND table_name IN ('job', 'run', 'rule', 'change', 'reading')"
    columns = database.rows(
        "SELECT table_name, ordinal_position, column_name, data_type, is_nullable, column_default"
        f" FROM information_schema.columns WHERE {own} ORDER BY 1, 2"
    )
    keys = database.rows(
        "SELECT table_name, constraint_type, ordinal_position, column_name"
        " FROM information_schema.table_constraints JOIN information_schema.key_column_usage"
        f" USING (table_schema, table_name, constraint_name) WHERE {own} ORDER BY 1, 2, 3"
    )
    assert columns and keys
    return columns, keys


def migrate_to(database, revision):
    host = host_of(database.owner)
    with host.connected(write=True) as connection, migrating(host.engine_on(connection)) as begun:
        migrate(begun, revision)


def test_migrations_run_twice_over_and_match_the_tables(cli, database):
    database.run(
        "CREATE TABLE alembic_version (version_num TEXT); INSERT INTO alembic_version VALUES ('app')"
    )
    theirs = objects(database)
    upgrades = [cli("store", "upgrade", "--store", database.owner, "--json").json for _ in range(2)]
    assert [each["format_before"] for each in upgrades] == [None, tables.FORMAT]
    migrated = structure(database)
    migrate_to(database, "head")
    assert structure(database) == migrated
    assert objects(database) == OWN + theirs
    assert database.rows("SELECT * FROM alembic_version") == [("app",)]
    assert database.rows("SELECT * FROM foild_store.foild_version") == [(str(tables.FORMAT),)]

    columns, keys = migrated
    for table in (tables.JOBS, tables.RUNS, tables.RULES, tables.CHANGES, tables.READINGS):
        own = {name: kind for of, _, name, kind, *_ in columns if of == table.name}
        assert tuple(own) == table.key + table.others
        assert {name for name in own if own[name].lower() == "json"} == tables.JSON_COLUMNS & set(own)
        assert tuple(name for *of, _, name in keys if of == [table.name, "PRIMARY KEY"]) == table.key


def test_both_engines_get_the_same_tables(cli, duck, postgres):
    def shape(database):
        cli("store", "upgrade", "--store", database.owner)
        return [(table, name, nullable) for table, _, name, _, nullable, _ in structure(database)[0]]

    assert shape(duck) == shape(postgres)


def test_a_migration_that_fails_leaves_nothing(cli, database):
    database.run("CREATE SCHEMA foild_store; CREATE TABLE foild_store.rule (mine INTEGER)")
    outcome = cli.run("store", "upgrade", "--store", database.owner)
    assert (outcome.status, len(outcome.err.splitlines())) == (1, 1)
    assert objects(database) == ["foild_store.rule"]


@pytest.mark.thinned
def test_a_newer_store_is_refused_untouched(cli, shop):
    def content():
        if shop.dialect == "duckdb":
            return Path(shop.owner).read_bytes()
        return [shop.rows(f"SELECT * FROM {name}") for name in objects(shop)]

    add(cli, shop)
    shop.run(f"UPDATE foild_store.foild_version SET version_num = '{tables.FORMAT + 1}'")
    before = content()
    commands = [("job", command, "churn") for command in ("run", "show", "diff", "remove")]
    commands += ("job", "list"), ("store", "upgrade"), ("job", "add", "new", shop.owner, "--target", TARGET)
    assert all("newer" in cli.refuses(*command) for command in commands)
    assert content() == before


@pytest.mark.thinned
@pytest.mark.parametrize("name", ["foild_store.duckdb", "it's 100%?.duckdb"])
def test_any_file_name(cli, file_shop, name, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", name)
    add(cli, file_shop)
    assert Path(name).is_file()
    assert statuses(cli) == []


def test_a_file_that_is_no_database_is_left_alone(cli):
    Path("notes.duckdb").write_text("mine")
    assert "cannot open" in cli.refuses("store", "upgrade", "--store", "notes.duckdb")
    assert Path("notes.duckdb").read_text() == "mine"


def test_a_store_that_another_program_keeps_open(cli, monkeypatch):
    cli("store", "upgrade", "--store", "jobs.duckdb")
    monkeypatch.setattr(duck, "PATIENCE_SECONDS", 0.1)
    program = "import duckdb; held = duckdb.connect('jobs.duckdb'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        outcome = cli.run("job", "list", "--store", "jobs.duckdb")
        other.communicate(b"\n")
    assert (outcome.status, "open in another program" in outcome.err) == (1, True)


def test_a_role_that_may_only_read_the_store(cli, postgres, processes, monkeypatch):
    monkeypatch.setenv("FOILD_STORE", postgres.owner)
    add(cli, build(postgres))
    processes.start("job", "run", "churn", pause_at="Run 1 started").kill()
    with psycopg.connect(postgres.owner) as connection:  # waits until the server has noticed
        [(job_id,)] = postgres.rows("SELECT id FROM foild_store.job")
        connection.execute(f"SELECT pg_advisory_xact_lock({int(job_id[:15], 16)})")
    monkeypatch.setenv("FOILD_STORE", postgres.source)
    assert statuses(cli) == ["failed"]
    assert "permission denied" in cli.refuses("job", "run", "churn")


@pytest.mark.parametrize("format", [1, 2])
def test_an_earlier_store(cli, shop, monkeypatch, format):
    shop.run((FIXTURES / "stores" / f"format1-{shop.dialect}.sql").read_text())
    if format == 2:
        migrate_to(shop, "2")
    shop.run("CREATE VIEW theirs AS SELECT job, run FROM foild_store.run_history WHERE is_current")
    monkeypatch.setenv("SHOP_URL", shop.owner)
    assert "Run foild store upgrade" in cli.refuses("job", "list")
    cli("store", "upgrade")
    assert statuses(cli) == ["succeeded", "rejected", "failed"]
    assert "'returned'" in cli("job", "show", "churn", "-o", "model.json").out
    assert predicted(foild.load("model.json").predict(shop.source)) == TRUTH
    assert len(cli("job", "diff", "churn", "--json").json["lost_precision"]) == 1
    assert cli("job", "run", "churn", "--run-key", "monday", "--json").json["repeated"]
    assert shop.rows("SELECT * FROM theirs") == [("churn", 1)]
    for command in ("score", "monitor"):
        cli("job", command, "churn")
    fourth = cli("job", "run", "churn", "--json").json
    assert (fourth["run"], "refit" in fourth["settings"]) == (4, False)
    assert len(shop.rows("SELECT * FROM scores")[0]) == 3
    assert published(shop) == TRUTH  # in the table that the fixture's run published
    assert shop.rows("SELECT job, run FROM foild_store.latest_rules") == [("churn", 4)]
    assert cli("job", "rollback", "churn", "--json").json["run"] == 1


def test_task_files_of_format_1(cli, file_shop):
    labelled, relation = (FIXTURES / "tasks" / f"format1-{name}.toml" for name in ("labelled", "relation"))
    file_shop.run("ALTER TABLE orders ADD placed DATE DEFAULT '2025-01-01'")
    file_shop.run(
        "CREATE VIEW member AS SELECT *, DATE '2025-06-01' AS renewal FROM customer;"
        "CREATE TABLE region AS SELECT DISTINCT region FROM customer;"
        "CREATE TABLE gone AS SELECT customer_id FROM customer WHERE churned;"
        "CREATE TABLE stayed AS SELECT customer_id FROM customer WHERE NOT churned"
    )
    for task in (labelled, relation):
        [rule] = cli("learn", file_shop.source, "--task", task, "--json").json["rules"]
        assert "'returned'" in rule["text"]
        assert rule["covered"] == rule["correct"] == sum(TRUTH.values())
