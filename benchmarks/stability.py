"""How far the rules and their score move when a hundredth of the examples is dropped, or the seed changes.

python -m benchmarks.stability
python -m benchmarks.stability driver-dnf --method boost
"""

import argparse
import json
import logging
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

import duckdb

from benchmarks import events
from benchmarks.accuracy import DRIVER_DNF, build_driver_dnf
from benchmarks.holdout import fit_with_holdout
from benchmarks.tables import row, table
from foild.model.needs import columns_in
from foild.model.rules import Fitted
from foild.render.text import rule_text
from foild.task.task import Task

_RUNS = 5  # of each kind


def first_rule_uses(model: Fitted) -> frozenset[str]:
    uses = columns_in(model.rules[0].body, [model.target.table]) if model.rules else ()
    return frozenset(f"{table}.{column.name}" for table, column in uses)


def _build(shared: Path, name: str, path: Path) -> tuple[dict[str, Any], str]:
    """Write a task's database. Returns its settings, and which examples are its test."""
    if name == DRIVER_DNF:
        return build_driver_dnf(shared / "data" / "formula1", path), "split = 'test'"
    task = events.find_tasks(shared)[name]
    tool = [sys.executable, shared / "tools" / "event_task.py", task.parents[1], task.stem, path]
    subprocess.run(tool, check=True, capture_output=True)
    spec, settings = json.loads(task.read_text()), dict[str, Any]()
    for flag, value in zip(spec["flags"][::2], spec["flags"][1::2], strict=True):
        setting = flag.removeprefix("--").replace("-", "_")
        is_list = isinstance(getattr(Task, setting), tuple)
        settings[setting] = [*settings.get(setting, []), value] if is_list else value
    return settings, spec["test"]


def _variants(path: Path, settings: dict[str, Any], test: str) -> Iterator[dict[str, Any]]:
    """The test examples are never dropped, so that every run is scored on the same."""
    with duckdb.connect(path, read_only=True) as db:
        columns = ", ".join(f'"{name}"' for name in db.table(settings["target"].split(".")[0]).columns)
    for number in range(1, _RUNS + 1):
        yield {"where": f"({test}) OR md5_number_upper(concat_ws('/', {number}, {columns})) % 100 > 0"}
    yield from ({"seed": number} for number in range(1, _RUNS + 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, driver-dnf and each event task with an AUROC")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--method", default="rules")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("foild").setLevel(logging.ERROR)
    tasks = events.find_tasks(arguments.shared)
    ranked = [name for name, file in tasks.items() if json.loads(file.read_text())["metric"] == "auroc"]
    table("Task", "Mean AUROC", "Spread", "First rule's tables and columns, kept in")
    for name in arguments.names or [DRIVER_DNF, *ranked]:
        scores, firsts = [], Counter[frozenset[str]]()
        with tempfile.TemporaryDirectory() as folder:
            settings, test = _build(arguments.shared, name, path := Path(folder, "task.duckdb"))
            for variant in _variants(path, settings, test):
                fit, held_out = fit_with_holdout(
                    path, Task.of(settings | variant | {"method": arguments.method}), test
                )
                scores.append(held_out.auroc or 0.5)
                firsts[first_rule_uses(fit.model)] += 1
                texts = [rule_text(fit.model, rule) for rule in fit.model.rules]
                logging.info(
                    "%.3f in %.1f s, %d rules: %s", scores[-1], fit.stats["seconds"], len(texts), texts[:1]
                )
        row(
            name,
            f"{fmean(scores):.3f}",
            f"{max(scores) - min(scores):.3f}",
            f"{max(firsts.values())} of {len(scores)}",
        )


if __name__ == "__main__":
    main()
