"""Event tasks asked as questions, beside the same tasks from a table that their own SQL stored.

python -m benchmarks.questions
python -m benchmarks.questions retail_churn --method boost
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import duckdb

from benchmarks import events
from benchmarks.learners.foild_cli import FOILD, compile_package
from benchmarks.process import Run, measure
from benchmarks.tables import row, table

_JOURNEY = {
    "for-each": "households",
    "when": "has a transactions in the last 84 days",
    "from": "2017-03-26",
    "until": "2017-12-03",
}
_RETAIL = {"from": "2011-03-04", "until": "2011-11-11"}
_ORDERED = "invoice has is_cancellation = false"
QUESTIONS = {
    "journey_churn": _JOURNEY | {"predict": "has no transactions"},
    "journey_spend": _JOURNEY | {"predict": "sum of transactions.sales_value"},
    "retail_churn": _RETAIL
    | {
        "for-each": "customer",
        "predict": "has no invoice with is_cancellation = false",
        "when": "has an invoice with is_cancellation = false in the last 182 days",
    },
    "retail_sales": _RETAIL
    | {
        "for-each": "product",
        "predict": f"sum of line.amount whose {_ORDERED}",
        "when": f"is_goods and has a line whose {_ORDERED} in the last 84 days",
    },
}
_TIMEOUT = 1800  # seconds for each process


def question_flags(name: str) -> list[str]:
    settings = QUESTIONS[name] | {"within": "28 days"}
    return [word for flag, value in settings.items() for word in (f"--{flag}", value)]


def differing_rows(database: Path, examples: Path) -> int:
    """Rows that only one of the two has, or whose labels are over a cent apart."""
    with duckdb.connect(database, read_only=True) as db:
        key = db.table("task").columns[0]
        counted = db.execute(
            f"SELECT count(*) FROM task FULL JOIN read_parquet(?) AS asked USING ({key}, cutoff)"
            " WHERE (abs(CAST(task.label AS DOUBLE) - CAST(asked.label AS DOUBLE)) <= 0.01) IS NOT TRUE",
            [str(examples)],
        )
        return counted.fetchall()[0][0]


def _run(*arguments: object) -> Run:
    run = measure([*FOILD, *map(str, arguments)], _TIMEOUT)
    if run.status:
        raise SystemExit(run.failure)
    return run


def _compare(shared: Path, task: Path, folder: Path, method: str | None, repeats: int) -> None:
    database, listed, data = folder / "task.duckdb", folder / "examples.parquet", task.parents[1]
    tool = [sys.executable, shared / "tools" / "event_task.py", data, task.stem, database]
    subprocess.run(tool, check=True, capture_output=True)
    spec, asked = json.loads(task.read_text()), question_flags(task.stem)
    _run("examples", data, *asked, "-o", listed)
    method = method or ("scorecard" if spec["metric"] == "mae" else "rules")
    test = ["--test-where", spec["test"], "--method", method, "--json"]
    stored = ["evaluate", database, *spec["flags"], *test, *["--regression"] * (spec["metric"] == "mae")]
    pairs = [(_run(*stored), _run("evaluate", data, *asked, *test)) for _ in range(repeats)]
    digits = 1 if spec["metric"] == "mae" else 3
    scores = (f"{json.loads(run.stdout)[spec['metric']]:.{digits}f}" for run in pairs[0])
    ratio = median(question.seconds / from_table.seconds for from_table, question in pairs)
    row(task.stem, str(differing_rows(database, listed)), method, *scores, f"{ratio:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tasks", nargs="*", default=list(QUESTIONS))
    parser.add_argument("--method")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    options = parser.parse_args()
    tasks = {file.stem: file for file in events.find_tasks(options.shared).values()}
    compile_package()
    table(
        "Task", "Rows that differ", "Method", "Score, stored", "Score, question", "Time, question to stored"
    )
    for name in options.tasks:
        with tempfile.TemporaryDirectory() as folder:
            _compare(options.shared, tasks[name], Path(folder), options.method, options.repeats)


if __name__ == "__main__":
    main()
