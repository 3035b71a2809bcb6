"""The files in examples/, run as their README says."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import foild
from foild.db.sql_files import read_sql
from tests.databases import ROOT
from tests.jobs.steps import add, statuses

EXAMPLES = ROOT / "examples"


def run(*command, **variables):
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.slow
def test_an_existing_database(cli, duck):
    duck.run(read_sql("demo.sql"))
    done = run(sys.executable, EXAMPLES / "existing_database.py", duck.source, EXAMPLES / "churn.toml")
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[2]) > 0.9
    assert str(foild.load("model.json")) in done.stdout


@pytest.mark.slow
def test_the_nightly_job(cli, duck):
    duck.run(read_sql("demo.sql"))
    done = run(EXAMPLES / "nightly.sh", SHOP_URL=duck.source)
    assert done.returncode == 0, done.stderr
    assert duck.rows("SELECT count(*) FROM churn_scores") == duck.rows("SELECT count(*) FROM customer")
    assert "monthly" in Path("churn.html").read_text()
    strict = run(EXAMPLES / "nightly.sh", "another day", SHOP_URL=duck.source, MIN_AUROC="1")
    assert (strict.returncode, "-> run 2 (rejected)" in strict.stderr) == (3, True)
    assert json.loads(Path("churn.log").read_text().splitlines()[-1])["exit"] == 3


@pytest.mark.slow
def test_the_luigi_task(cli, file_shop):
    add(cli, file_shop)
    cli("job", "run", "churn", "--run-key", "2026-01-31")  # as if the worker had died just after this
    command = sys.executable, EXAMPLES / "luigi_pipeline.py", "RunJob", "--local-scheduler", "--date"
    for date, number in (("2026-01-31", 1), ("2026-02-01", 2)):
        done = run(*command, date, "--job", "churn")
        assert done.returncode == 0, done.stderr
        assert json.loads(Path(f"runs/churn-{date}.json").read_text())["run"] == number
    assert statuses(cli) == ["succeeded"] * 2
    assert run(*command, "2026-02-01", "--job", "absent").returncode == 1
