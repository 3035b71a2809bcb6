"""The accuracy benchmark's event tasks. Nothing here is timed."""

import json
import sys

import duckdb
import pytest

from benchmarks import events
from benchmarks.events import Score
from benchmarks.process import measure
from tests.databases import shared

TASK = """
    CREATE TABLE task AS
    SELECT id, DATE '2024-01-01' + CAST(id % 10 AS INTEGER) AS cutoff, {label} AS label FROM shop
"""
FEATURES = "SELECT cutoff, label, size FROM task JOIN shop USING (id)"


def test_tasks_are_found_in_every_folder(tmp_path):
    for name in ("b/_tasks/two.json", "a/_tasks/one.json", "a/_tasks/one.features.sql", "c/task.json"):
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).touch()
    assert list(events.find_tasks(tmp_path)) == ["a/one", "b/two"]


@pytest.mark.parametrize(
    ("metric", "cells"), [("mae", ("0.5", "8.0", "4.0")), ("auroc", ("0.500", "8.0", "2.0"))]
)
def test_seconds_are_compared_with_the_lightgbm_that_scores_best(metric, cells):
    scores = [Score("lightgbm_a", 0.6, 2), Score("lightgbm_b", 0.7, 4), Score("foild boost", 0.5, 8)]
    assert list(events.score_cells(scores, metric))[-1] == ("foild boost", *cells)


def test_waiting_takes_no_processor_time():
    run = measure([sys.executable, "-S", "-c", "import time; time.sleep(0.3)"], timeout=60)
    assert 0 < run.cpu_seconds < run.seconds - 0.2


@pytest.fixture
def rows_of(tmp_path, capsys):
    """Run a task on shops that are large or small, and return the table's cells by learner."""
    tasks = tmp_path / "data" / "shops" / "_tasks"
    tasks.mkdir(parents=True)
    (tmp_path / "tools").symlink_to(shared("tools"))
    with duckdb.connect() as connection:
        shops = connection.sql("SELECT i AS id, i // 10 % 2 * 50 + i % 7 AS size FROM range(400) AS t(i)")
        shops.write_parquet(str(tasks.parent / "shop.parquet"))

    def run(label, metric, features=None):
        flags = ["--target", "task.label", "--time", "cutoff", "--link", "task.id=shop.id", "--key", "id"]
        spec = {"flags": [*flags, "--undated", "shop"], "test": "cutoff > '2024-01-08'", "metric": metric}
        (tasks / "big.json").write_text(json.dumps(spec))
        (tasks / "big.sql").write_text(TASK.format(label=label))
        if features:
            (tasks / "big.features.sql").write_text(features)
        events.report(tmp_path, events.find_tasks(tmp_path), [])
        rows = [line.strip("|").split("|") for line in capsys.readouterr().out.strip().splitlines()[2:]]
        return {learner.strip(): [cell.strip() for cell in cells] for _, _, learner, *cells in rows}

    return run


@pytest.mark.slow
def test_a_task_with_no_features_file_shows_foild_alone(rows_of):
    rows = rows_of("size > 25", "auroc")
    assert rows.pop("baseline") == ["none: the task has no features file", "", ""]
    shown = {learner: (score, ratio) for learner, (score, _, ratio) in rows.items()}
    assert shown == {f"foild {name}": ("1.000", "") for name in ("rules", "scorecard", "boost")}


@pytest.mark.slow
def test_a_number_is_scored_beside_the_baseline(rows_of):
    pytest.importorskip("lightgbm")
    rows = rows_of("CASE WHEN size > 25 THEN 30 ELSE 10 END", "mae", FEATURES)
    assert list(rows) == [
        "constant",
        "tree",
        "lightgbm_l2",
        "lightgbm_l1",
        "foild tree",
        "foild scorecard",
        "foild boost",
    ]
    assert [rows[learner][0] for learner in ("constant", "tree", "foild tree")] == ["10.0", "0.0", "0.0"]
    assert float(rows["foild tree"][2]) > 0


def test_a_task_that_cannot_be_built_is_shown_as_failed(rows_of):
    [(learner, [remark, *_])] = rows_of("missing", "auroc").items()
    assert learner == "building the database" and remark.startswith("failed with status 1")
