"""Kills, restarts and crowds leave no half-written run or table, no stuck lock and no lost model."""

import os
import random
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

import foild
from foild.jobs.hosts import host_of
from foild.jobs.hosts.host import LockHeld
from tests.databases import PostgresDatabase, free_port
from tests.jobs.processes import PATIENCE
from tests.jobs.steps import ELDERS, add, objects, published, relabel, statuses
from tests.shop import TARGET, TRUTH, build, predicted

RUN = "job", "run", "churn"


def publishing_run(shop):
    """The run that the table's comment names."""
    query = {
        "postgres": "SELECT obj_description(CAST('scores' AS regclass))",
        "duckdb": "SELECT comment FROM duckdb_tables() WHERE table_name = 'scores'",
    }
    [(comment,)] = shop.rows(query[shop.dialect])
    return int(comment.split()[-1])


def whole_runs(cli, shop):
    """Check the store of a job that is not running, and return what `show` says."""
    deadline = time.monotonic() + PATIENCE
    while (shown := cli("job", "show", "churn", "--json").json)["runs"][-1]["status"] == "running":
        assert time.monotonic() < deadline  # a server notices a killed client a moment later
    rows = shop.rows(
        "SELECT status, model IS NOT NULL, auroc IS NOT NULL, published,"
        " (SELECT count(*) FROM foild_store.rule AS u WHERE u.job_id = r.job_id AND u.run = r.run)"
        " FROM foild_store.run AS r"
    )
    allowed = {
        ("succeeded", True, True, len(TRUTH), 1),
        ("failed", True, True, None, 1),
        ("failed", False, False, None, 0),
    }
    assert set(rows) <= allowed
    assert shown["current"] == max(run["run"] for run in shown["runs"] if run["status"] == "succeeded")
    return shown


@pytest.mark.slow
def test_sigkill_at_twenty_random_moments(cli, shop, processes):
    add(cli, shop, "--publish", "scores")
    first = processes.start(*RUN)
    started = time.monotonic()
    assert first.wait() == 0
    duration, before = time.monotonic() - started, objects(shop)
    labels, dice, current = {1: TRUTH}, random.Random(5), 1
    for turn in range(1, 21):
        planted = relabel(shop, turn)
        moment = duration * (turn - dice.random()) / 20  # one in each twentieth of a run
        assert processes.start(*RUN).kill(after=moment) in (0, -signal.SIGKILL)
        shown = whole_runs(cli, shop)
        labels.setdefault(len(shown["runs"]), planted)
        assert current <= shown["current"] == (publisher := publishing_run(shop))
        assert published(shop) == labels[publisher]
        current = shown["current"]
    assert objects(shop) == before
    assert "failed" in statuses(cli)
    cli("job", "show", "churn", "-o", "model.json")
    assert predicted(foild.load("model.json").predict(shop.source)) == labels[current]
    cli(*RUN)
    assert published(shop) == planted


def test_sigkill_at_each_step_of_publishing(cli, shop, processes):
    add(cli, shop, "--publish", "scores")
    cli(*RUN)
    before = objects(shop)
    relabel(shop, 1)
    for step in ("DROP TABLE", "INSERT INTO", "COMMIT", "Published"):
        processes.start(*RUN, "--run-key", "monday", pause_at=step).kill()
        assert whole_runs(cli, shop)["current"] == publishing_run(shop) == (5 if step == "Published" else 1)
        assert published(shop) == (ELDERS if step == "Published" else TRUTH)
        assert objects(shop) == before
    assert cli(*RUN, "--run-key", "monday", "--json").json["repeated"]
    assert statuses(cli) == ["succeeded", *["failed"] * 3, "succeeded"]


CHANGES = (("job", "score", "churn"), ("job", "promote", "churn", 2), ("job", "rollback", "churn"))


@pytest.fixture
def two_runs(cli, shop):
    add(cli, shop, "--publish", "scores", "--stamp", "--keep-history")
    for turn in range(2):
        relabel(shop, turn)
        cli(*RUN)
    return shop


def agreed_run(cli, shop):
    """Check that the published rows are one whole version, and the one that the store says is current."""
    deadline = time.monotonic() + PATIENCE
    while "pending" in str(shown := cli("job", "show", "churn", "--json").json):
        assert time.monotonic() < deadline
    run = shown["current"]
    assert (published(shop), publishing_run(shop)) == ((TRUTH, ELDERS)[run - 1], run)
    assert shop.rows("SELECT count(DISTINCT scored_at), min(run), max(run) FROM scores") == [(1, run, run)]
    assert set(shop.rows("SELECT count(*) FROM scores_history GROUP BY run, scored_at")) == {(len(TRUTH),)}
    return run


@pytest.mark.thinned
def test_a_rollback_killed_on_either_side_of_its_commit(cli, two_runs, processes):
    for step, run in (("COMMIT", 2), ("Published", 1)):
        processes.start(*CHANGES[2], pause_at=step).kill()
        assert agreed_run(cli, two_runs) == run


@pytest.mark.slow
def test_twenty_random_kills_of_score_promote_and_rollback(cli, two_runs, processes):
    first = processes.start(*CHANGES[0])
    started, dice = time.monotonic(), random.Random(8)
    assert first.wait() == 0
    duration, run = time.monotonic() - started, 2
    for turn in range(1, 21):
        change = dice.choice([CHANGES[0], CHANGES[run]])
        assert processes.start(*change).kill(after=duration * (turn - dice.random()) / 18) in (
            0,
            -signal.SIGKILL,
        )
        run = agreed_run(cli, two_runs)
    assert {"failed", "done"} <= {
        each["status"] for each in cli("job", "show", "churn", "--json").json["changes"][3:]
    }


@pytest.mark.slow
def test_eight_changes_at_once(cli, two_runs, processes):
    crowd = [processes.start(*CHANGES[number % 3]) for number in range(8)]
    for process in crowd:
        assert process.wait() == 0 or re.search("already running|current before", process.output), (
            process.output
        )
    assert 0 in [process.wait() for process in crowd]
    agreed_run(cli, two_runs)


@pytest.mark.slow
def test_a_running_job_is_left_alone_until_it_is_stopped(cli, shop, processes):
    add(cli, shop)
    add(cli, shop, name="other")
    first = processes.start(*RUN, pause_at="Run 1 started")
    for arguments in (RUN, ("job", "remove", "churn")):
        second = cli.run(*arguments)
        assert (second.status, "already running" in second.err) == (1, True)
    assert statuses(cli) == ["running"]
    cli("job", "run", "other")
    assert first.terminate() == 130
    assert shop.rows("SELECT status, error FROM foild_store.run_history WHERE job = 'churn'") == [
        ("failed", "interrupted")
    ]


@pytest.mark.thinned
def test_eight_runs_of_one_job_at_once(cli, shop, processes):
    add(cli, shop, "--publish", "scores")
    crowd = [processes.start(*RUN, "--run-key", "monday") for _ in range(8)]
    for process in crowd:
        assert process.wait() == 0 or "already running" in process.output, process.output
    assert sum("run 1 succeeded" in process.output for process in crowd) == 1
    assert len(whole_runs(cli, shop)["runs"]) == 1
    assert published(shop) == TRUTH
    assert cli(*RUN, "--json").json["run"] == 2


@pytest.mark.slow
def test_eight_jobs_at_once_in_a_new_store(cli, shop, processes):
    names = [f"job{number}" for number in range(8)]
    adding = [("add", name, shop.owner, "--target", TARGET, "--publish", name) for name in names]
    for commands in (adding, [("run", name) for name in names]):
        for process in [processes.start("job", *command) for command in commands]:
            assert process.wait() == 0, process.output
    assert [published(shop, name) for name in names] == [TRUTH] * 8
    assert shop.rows("SELECT job FROM foild_store.latest_rules ORDER BY job") == [(name,) for name in names]


def restart(server):
    data, log = server.folder / "data", server.folder / "log"
    server._run("pg_ctl", "-D", data, "-l", log, "-m", "immediate", "-w", "restart")


@pytest.mark.slow
def test_a_server_restart_in_mid_run(cli, private_server, file_shop, processes, monkeypatch):
    shop = build(PostgresDatabase(private_server))
    monkeypatch.setenv("FOILD_STORE", shop.owner)
    add(cli, shop, "--publish", "scores")
    cli(*RUN)
    relabel(shop, 1)
    for step in ("Searching", "INSERT INTO"):
        process = processes.start(*RUN, pause_at=step)
        restart(private_server)
        assert process.resume() == 1, process.output
        shop._connection = type(shop._connection).connect(shop.owner, autocommit=True)
        assert shop.rows("SELECT count(*) FROM foild_store.run WHERE finished_utc IS NULL") == [(0,)]
        assert whole_runs(cli, shop)["current"] == 1
        assert published(shop) == TRUTH
    cli(*RUN)
    assert published(shop) == ELDERS

    # With its source elsewhere, a run could go on, while another has taken its lock.
    add(cli, file_shop, "--publish", "scores", name="local")
    process = processes.start("job", "run", "local", pause_at="Recorded")
    restart(private_server)
    cli("job", "run", "local")
    assert process.resume() == 1
    assert statuses(cli, "local") == ["failed", "succeeded"]
    assert publishing_run(file_shop) == 2


@pytest.fixture
def pooled(postgres):
    """A database's URL through PgBouncer in transaction mode."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not program:
        pytest.skip("pgbouncer is not installed")
    port, user = free_port(), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        Path(folder, "users").write_text('"postgres" ""\n')
        Path(folder, "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.server.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = trust\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 2\n"
            "log_connections = 0\nlog_disconnections = 0\n"
        )
        with subprocess.Popen([program, "pool.ini"], cwd=folder, user=user, stderr=subprocess.PIPE) as pool:
            try:
                assert any(b"process up" in line for line in pool.stderr)
                yield postgres.owner.replace(f":{postgres.server.port}/", f":{port}/")
            finally:
                pool.kill()


def test_the_lock_behind_pgbouncer(cli, postgres, pooled, processes, monkeypatch):
    build(postgres)
    monkeypatch.setenv("FOILD_STORE", pooled)
    cli("job", "add", "churn", pooled, "--target", TARGET, "--publish", "scores")
    first = processes.start(*RUN, pause_at="Run 1 started")
    assert "already running" in cli.run(*RUN).err
    holder = "SELECT backend_xmin FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE locktype = 'advisory'"
    assert postgres.rows(holder) == [(None,)]  # so it does not hold back vacuum
    first.kill()
    cli(*RUN)
    assert statuses(cli) == ["failed", "succeeded"]
    assert published(postgres) == TRUTH
    assert postgres.rows(holder) == []


def test_the_lock_outlasts_a_timeout_for_idle_transactions(postgres):
    postgres.run(f"ALTER DATABASE {postgres.name} SET idle_in_transaction_session_timeout = '500ms'")
    with host_of(postgres.owner).lock("a" * 32) as confirm:
        time.sleep(0.7)
        confirm()
        with pytest.raises(LockHeld), host_of(postgres.owner).lock("a" * 32):
            pass
