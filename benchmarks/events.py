"""The accuracy benchmark's event tasks: foild beside hand-written window aggregates, on a split by time.

The shared folder's tools build each task's database and run the baseline.
"""

import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.learners.foild_cli import FOILD, compile_package
from benchmarks.process import Run, measure
from benchmarks.tables import row, table

_TIMEOUT = 1800  # seconds for each process


@dataclass(frozen=True)
class Score:
    """One learner on one task. Where there is no `value`, `remark` says why."""

    learner: str
    value: float | None = None
    cpu_seconds: float | None = None
    remark: str = ""


def find_tasks(shared: Path) -> dict[str, Path]:
    """Each task's JSON file, by the name FOLDER/TASK."""
    return {f"{file.parts[-3]}/{file.stem}": file for file in sorted(shared.glob("data/*/_tasks/*.json"))}


def report(shared: Path, tasks: dict[str, Path], flags: Sequence[str]) -> None:
    """Print the table. `flags` are added to each task's own, for foild."""
    compile_package()
    table("Task", "Metric", "Learner", "Score", "Processor seconds", "Times LightGBM's")
    for name, task in tasks.items():
        spec = json.loads(task.read_text())
        with tempfile.TemporaryDirectory() as folder:
            database = Path(folder, "task.duckdb")
            built = _run_tool(shared, "event_task.py", task.parents[1], task.stem, database)
            if built.status:
                scores = [_failed("building the database", built)]
            else:
                scores = [*_baseline(shared, task, database), *_foild(spec, database, flags)]
        for cells in score_cells(scores, spec["metric"]):
            row(name, spec["metric"].upper(), *cells)


def score_cells(scores: Sequence[Score], metric: str) -> Iterator[tuple[str, str, str, str]]:
    """Each learner's name, score and seconds, and the ratio of those to the best-scoring LightGBM's."""
    sign, digits = (1, 1) if metric == "mae" else (-1, 3)
    boosted = [each for each in scores if each.learner.startswith("lightgbm")]
    unit = min(boosted, key=lambda each: sign * each.value).cpu_seconds if boosted else None
    for each in scores:
        seconds = each.cpu_seconds
        yield (
            each.learner,
            each.remark if each.value is None else f"{each.value:.{digits}f}",
            "" if seconds is None else f"{seconds:.1f}",
            f"{seconds / unit:.1f}" if seconds is not None and unit else "",
        )


def _baseline(shared: Path, task: Path, database: Path) -> list[Score]:
    if not task.with_suffix(".features.sql").exists():
        return [Score("baseline", remark="none: the task has no features file")]
    run = _run_tool(shared, "window_baseline.py", database, task)
    if run.status:
        return [_failed("baseline", run)]
    printed = json.loads(run.stdout)
    models = {name: each for name, each in printed.items() if isinstance(each, dict) and "score" in each}
    return [
        Score("constant", printed["constant"]),
        *(Score(name, each["score"], each["cpu_seconds"]) for name, each in models.items()),
    ]


def _foild(spec: dict[str, Any], database: Path, flags: Sequence[str]) -> Iterator[Score]:
    numeric = spec["metric"] == "mae"
    task = [str(database), *spec["flags"], "--test-where", spec["test"], *["--regression"] * numeric]
    for method in ("tree" if numeric else "rules", "scorecard", "boost"):
        run = measure([*FOILD, "evaluate", *task, "--method", method, "--json", *flags], _TIMEOUT)
        if run.status:
            yield _failed(f"foild {method}", run)
        else:
            value = json.loads(run.stdout)[spec["metric"]]
            yield Score(f"foild {method}", value, run.cpu_seconds, "the test period has only one class")


def _run_tool(shared: Path, name: str, *arguments: object) -> Run:
    return measure([sys.executable, str(shared / "tools" / name), *map(str, arguments)], _TIMEOUT)


def _failed(learner: str, run: Run) -> Score:
    return Score(learner, remark="timed out" if run.timed_out else run.failure)
