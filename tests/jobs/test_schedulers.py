"""The examples for Airflow and Dagster. FOILD_TEST_SCHEDULERS names the folder with their programs."""

import os
import subprocess
from datetime import datetime
from pathlib import Path

import pytest

from foild.db.sql_files import read_sql
from tests.databases import ROOT

PROGRAMS = os.environ.get("FOILD_TEST_SCHEDULERS")
pytestmark = pytest.mark.skipif(
    not PROGRAMS, reason="Airflow and Dagster are absent: run make test-schedulers"
)


@pytest.fixture
def run(duck, tmp_path):
    duck.run(read_sql("demo.sql"))
    (tmp_path / "dagster.yaml").write_text("telemetry:\n  enabled: false\n")
    variables = {
        "SHOP_URL": duck.source,
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "examples"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "DAGSTER_HOME": str(tmp_path),
    }

    def program(name, *arguments):
        command = [Path(PROGRAMS, name), *arguments]
        done = subprocess.run(
            command, env=os.environ | variables, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]

    return program


def cutoffs(database):
    return database.rows("SELECT DISTINCT cutoff FROM complaint_scores")


def test_airflow(run, duck):
    run("airflow", "db", "migrate")
    for dag in ("train_complaints", "score_complaints"):
        run("airflow", "dags", "test", dag, "2026-02-23")
    assert cutoffs(duck) == [(datetime(2026, 2, 23),)]


def test_dagster(run, duck):
    materialize = "dagster", "asset", "materialize", "-f", ROOT / "examples" / "dagster_assets.py", "--select"
    run(*materialize, "complaint_model")
    run(*materialize, "complaint_scores", "--partition", "2026-02-23")
    assert cutoffs(duck) == [(datetime(2026, 2, 23),)]
