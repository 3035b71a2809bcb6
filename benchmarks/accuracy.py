"""Accuracy of the defaults on the shared data: cross-validated sets, then the event tasks.

python -m benchmarks.accuracy [--shared ../shared] [--method boost] [--estimator exact] [--seed 1] [NAME ...]
"""

import argparse
import json
import logging
import tempfile
from pathlib import Path
from typing import Any

import duckdb

import foild
from benchmarks import events
from benchmarks.tables import row, table

DRIVER_DNF, FROZEN = "driver-dnf", "driver-dnf-frozen"
EVENTS = "events"
_FROZEN_AT = "2010-01-01"
_NOT_IN_RELBENCH = ("entries", "lap_times", "pit_stops", "sprint_results")


def folder_task(folder: Path) -> dict[str, Any]:
    """The settings that a folder's task.json describes."""
    task = json.loads((folder / "task.json").read_text())
    return {
        "target": f"{task['table']}.{task['label']}",
        "positive": task["positive"],
        "exclude": task["exclude"],
        "time": task["time"],
        "where": "has_history" if folder.name == "financial" else None,
    }


def build_driver_dnf(formula1: Path, path: Path, frozen: bool = False) -> dict[str, Any]:
    """Write RelBench's driver-dnf as a DuckDB file, and return its settings. `frozen` drops later rows."""
    with duckdb.connect(str(path)) as connection:
        connection.execute((formula1 / "schema.sql").read_text())
        tables = connection.execute("SELECT table_name FROM duckdb_tables() ORDER BY table_oid").fetchall()
        for (name,) in tables:
            if name in _NOT_IN_RELBENCH:
                connection.execute(f"DROP TABLE {name}")
            else:
                connection.execute(f"COPY {name} FROM '{formula1 / name}.csv' (HEADER)")
        connection.execute((formula1 / "_driver_dnf.sql").read_text())
        dated = connection.execute("SELECT table_name FROM duckdb_columns() WHERE column_name = 'race_date'")
        for (name,) in dated.fetchall() if frozen else ():
            connection.execute(f"DELETE FROM {name} WHERE race_date > DATE '{_FROZEN_AT}'")
        if frozen:
            connection.execute(f"DELETE FROM races WHERE date > DATE '{_FROZEN_AT}'")
    return {"target": "driver_dnf.did_not_finish", "time": "date", "exclude": "split"}


def score(data: Path, name: str, **settings: Any) -> foild.Evaluation:
    if name not in (DRIVER_DNF, FROZEN):
        return foild.evaluate(
            data / name, folds_file=data / name / "_folds.csv", **folder_task(data / name), **settings
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "formula1.duckdb")
        task = build_driver_dnf(data / "formula1", path, frozen=name == FROZEN)
        return foild.evaluate(path, test_where="split = 'test'", **task, **settings)


def scores(result: foild.Evaluation) -> list[str]:
    return [f"{each:.3f}" for each in (result.accuracy, result.auroc, result.auprc)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"folders of the data, {DRIVER_DNF}, {FROZEN}, event tasks as FOLDER/TASK, or {EVENTS} for all"
        " of those; default: everything",
    )
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--method", default="rules", help="not for the event tasks, which each run three")
    parser.add_argument("--estimator", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.getLogger("foild").setLevel(logging.ERROR)
    data, tasks = arguments.shared / "data", events.find_tasks(arguments.shared)
    sets = [*sorted(task.parent.name for task in data.glob("*/task.json")), DRIVER_DNF, FROZEN]
    names = arguments.names or [*sets, EVENTS]
    if unknown := [name for name in names if name not in (*sets, *tasks, EVENTS)]:
        parser.error(f"{data} has no {unknown[0]}. Choose from: {', '.join([*sets, *tasks, EVENTS])}")
    if chosen := [name for name in names if name in sets]:
        table("Data", "Accuracy", "AUROC", "AUPRC", "Rules", "Literals", "Seconds a fit")
    for name in chosen:
        result = score(
            data, name, method=arguments.method, estimator=arguments.estimator, seed=arguments.seed
        )
        sizes = result.rules, result.literals, result.seconds
        row(name, *scores(result), *(f"{each:.1f}" for each in sizes))
    if tasks := {name: file for name, file in tasks.items() if name in names or EVENTS in names}:
        flags = ["--estimator", arguments.estimator, "--seed", str(arguments.seed)]
        events.report(arguments.shared, tasks, flags)


if __name__ == "__main__":
    main()
