"""--time-limit and Ctrl-C cancel the running query, and keep the best model so far."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import psycopg
import pytest

import foild
from foild.api import fitting
from foild.learners import foil_d
from foild.learners.rules import covering as covering
from tests.shop import TARGET, TRUTH, build, endless, is_planted

PATIENCE = 60  # seconds; an endless query that was not cancelled takes far longer


def with_slow_view(database):
    build(database).run(
        f"CREATE VIEW visit AS SELECT customer_id, amount FROM orders WHERE {endless(database)}"
    )
    return database


def running(database):
    if database.dialect == "duckdb":
        return []
    return database.rows(
        "SELECT wait_event FROM pg_stat_activity"
        " WHERE usename = 'reader' AND datname = current_database() AND state = 'active'"
    )


@pytest.fixture
def stalled_learner(monkeypatch):
    """Make each learner run an endless query once it has reported a rule."""

    def stall(database):
        for module in (covering, foil_d):

            def learn(problem, report, real=module.learn):
                def report_and_stall(model):
                    report(model)
                    problem.backend.rows(f"SELECT {endless(database)}")

                return real(problem, report_and_stall)

            monkeypatch.setattr(module, "learn", learn)

    return stall


@pytest.mark.thinned
def test_a_time_limit_on_a_slow_view(cli, database):
    source = with_slow_view(database).source
    outcome = cli("learn", source, "--target", TARGET, "--time-limit", 0.2, "-o", "model.json")
    assert "Incomplete" in outcome.out
    assert "time limit of 0.2 s" in outcome.err
    assert not running(database)
    assert not foild.load("model.json").complete
    assert len(cli("predict", "model.json", source).out.splitlines()) == 1 + len(TRUTH)


def test_a_time_limit_before_any_example_is_read(cli, duck_shop, monkeypatch):
    monkeypatch.setattr(fitting, "_SECONDS_FOR_CLASSES", 0.1)
    outcome = cli.run(
        "learn", duck_shop.source, "--target", TARGET, "--where", endless(duck_shop), "--time-limit", 0.1
    )
    assert outcome.status == 1
    assert "no model" in outcome.err


@pytest.mark.thinned
@pytest.mark.parametrize("method", ["rules", "foil-d"])
def test_a_time_limit_keeps_the_rules_found(shop, stalled_learner, method):
    stalled_learner(shop)
    connect = (duckdb.connect, {"read_only": True}) if shop.dialect == "duckdb" else (psycopg.connect, {})
    with connect[0](shop.source, **connect[1]) as connection:
        model = foild.learn(connection, target=TARGET, method=method, time_limit=1.5)
        assert connection.execute("SELECT count(*) FROM customer").fetchall() == [(len(TRUTH),)]
    assert is_planted(model)
    assert not model.complete
    assert not running(shop)


@pytest.mark.thinned
def test_evaluate_goes_on_after_a_fold_is_stopped(shop, stalled_learner):
    stalled_learner(shop)
    found = foild.evaluate(shop.source, target=TARGET, folds=2, time_limit=0.3)
    assert sum(fold["examples"] for fold in found.folds) == len(TRUTH)
    assert any("time limit" in warning for warning in found.warnings)


def interrupted(tmp_path, arguments, once, prelude="", how=signal.SIGINT):
    """Run foild, and signal it when `once` says so. Checks that it ends cleanly, and returns its output."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"{prelude}\nfrom foild.cli.main import run; run()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program, *map(str, arguments)],
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            once(process)
            process.send_signal(how)
            out, err = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
    assert process.returncode == 130, err
    assert "Traceback" not in err
    assert not list(scratch.iterdir())
    return out


def said(text):
    def wait(process):
        assert any(text in line for line in process.stderr)
        time.sleep(0.2)  # a statement is logged just before it is sent

    return wait


STALL = """
from foild.learners.rules import covering
def learn(problem, report, real=covering.learn):
    return real(problem, lambda model: (report(model), problem.backend.rows("SELECT {} AS stalled")))
covering.learn = learn
"""


@pytest.mark.thinned
def test_ctrl_c_prints_and_saves_the_rules_found(shop, tmp_path):
    arguments = "learn", shop.source, "--target", TARGET, "--show-sql", "-o", tmp_path / "model.json"
    out = interrupted(tmp_path, arguments, said("stalled"), STALL.format(endless(shop)))
    assert "returned" in out
    assert "Incomplete" in out
    assert is_planted(foild.load(tmp_path / "model.json"))
    assert not running(shop)


@pytest.mark.thinned
def test_a_terminated_prediction_leaves_the_old_file(shop, model_file, tmp_path):
    old = tmp_path / "out" / "scores.csv"
    old.parent.mkdir()
    old.write_text("mine")
    arguments = "predict", model_file, shop.source, "--where", endless(shop), "--show-sql", "-o", old
    interrupted(tmp_path, arguments, said(endless(shop)), how=signal.SIGTERM)
    assert [file.read_text() for file in old.parent.iterdir()] == ["mine"]
    assert not running(shop)


SLOW_IMPORT = """
import sys, time
class Slow:
    def wait(self):
        print("importing", file=sys.stderr, flush=True)
        time.sleep(600)
    def find_spec(self, name, *_):
        if name in ("numpy", "typer", "duckdb"):
            if {in_finalizer}:
                type("Dropped", (Slow,), dict(__del__=Slow.wait))()
            self.wait()
sys.meta_path.insert(0, Slow())
"""


@pytest.mark.parametrize("in_finalizer", [False, True])
def test_ctrl_c_during_imports(tmp_path, in_finalizer):
    interrupted(tmp_path, ["demo"], said("importing"), SLOW_IMPORT.format(in_finalizer=in_finalizer))


def appears(folder, pattern):
    def wait(process):
        while not list(Path(folder).glob(pattern)):
            assert process.poll() is None
            time.sleep(0.005)
        time.sleep(0.1)

    return wait


def test_ctrl_c_while_files_are_loaded(tmp_path):
    file = tmp_path / "big.csv"
    file.write_text("a,b,c\n" + "1,2024-01-01,some text\n" * 2_000_000)
    interrupted(tmp_path, ["inspect", file], appears(tmp_path, "scratch/foild-*"))


def test_ctrl_c_leaves_no_half_built_demo(duck_shop, tmp_path):
    prelude = f"from foild.db import demo; demo.read_sql = lambda _: 'SELECT {endless(duck_shop)}'"
    interrupted(tmp_path, ["demo", "--keep", tmp_path / "a.duckdb"], appears(tmp_path, "a.duckdb"), prelude)
    assert not list(tmp_path.glob("a.*"))
