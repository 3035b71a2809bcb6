"""The cures for myopia, compared as in the papers on feature-based evaluation and on macro-operators.

python -m benchmarks.myopia [--shared ../shared] [--workers 2] [NAME ...]
"""

import argparse
import logging
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from benchmarks.accuracy import folder_task, score
from benchmarks.tables import row, table
from foild.api.session import prepare
from foild.scoring.cache import CoverageCache
from foild.scoring.training_set import TrainingSet
from foild.sources.connect import connect
from foild.task.task import Task

DEPTH_1, ONE_JOIN = "Depth 1", "Features, one join"
CURES: dict[str, dict[str, Any]] = {
    "None": {"lookahead": "none"},
    DEPTH_1: {"lookahead": 1},
    "Depth 2": {"lookahead": 2},
    ONE_JOIN: {"lookahead": "none", "template": "* -> *"},  # as far as the paper's features see
    "Features": {},
    "Determinate": {"lookahead": "determinate"},
    "Macros": {"lookahead": "macros"},
    "Beam of 5": {"lookahead": "none", "search": "beam"},
    "Beam of 5, features": {"search": "beam"},
}
_OF_FEATURES = ("None", DEPTH_1, "Depth 2", ONE_JOIN, "Features")
_OF_MACROS = tuple(name for name in CURES if name != ONE_JOIN)
_SETS_OF_FEATURES = ("mutagenesis", "financial", "uwcse")
_SETS_OF_MACROS = ("trains", "student_loan", "mutagenesis", "mesh")


class Run(NamedTuple):
    name: str
    method: str
    cure: str


class Figures(NamedTuple):
    """Means over the folds."""

    accuracy: float
    auprc: float
    seconds: float
    joins: float
    candidates: float


def measure(data: Path, run: Run) -> Figures:
    logging.getLogger("foild").setLevel(logging.ERROR)
    result = score(data, run.name, method=run.method, **CURES[run.cure])
    work = (fmean(fold[name] or 0 for fold in result.folds) for name in ("joins", "candidates"))
    return Figures(result.accuracy or 0, result.auprc or 0, result.seconds, *work)


def print_table(found: dict[Run, Figures], method: str, names: list[str], cures: tuple[str, ...]) -> None:
    table("Data", "Search", "Accuracy", "AUPRC", "Seconds a fit", "Joins", "Candidates")
    for name in names:
        for cure in cures:
            each = found[Run(name, method, cure)]
            work = f"{each.seconds:.2f}", f"{each.joins:.1f}", f"{each.candidates:,.0f}"
            row(name, cure, f"{each.accuracy:.3f}", f"{each.auprc:.3f}", *work)
    table("Search", "Mean accuracy", "Mean AUPRC", "Time, depth 1 being 1", "Mean joins")
    for cure in cures:
        runs = [found[Run(name, method, cure)] for name in names]
        ratio = geometric_mean(
            each.seconds / found[Run(name, method, DEPTH_1)].seconds
            for name, each in zip(names, runs, strict=True)
        )
        means = Figures(*map(fmean, zip(*runs, strict=True)))
        row(cure, f"{means.accuracy:.3f}", f"{means.auprc:.3f}", f"{ratio:.2f}", f"{means.joins:.1f}")


def print_counting(data: Path, names: list[str]) -> None:
    """The same features on the same rows in memory: in one pass for each join, and one at a time."""
    table("Data", "Features", "In one pass, ms", "One at a time, ms", "Ratio")
    for name in names:
        with connect(data / name) as backend:
            training = TrainingSet.draw(prepare(backend, Task.of(folder_task(data / name))).problem)
            training.coverage.first_matrices()  # reads and joins the rows, which both ways need
            coverage = CoverageCache(training.coverage.sample, training.coverage.costs)
            started = time.process_time()
            matrix = coverage.first_tests()
            together = time.process_time() - started
            clauses = [group.conditions(index) for group in matrix.groups for index in range(len(group))]
            started = time.process_time()
            for clause in clauses:
                coverage.holds(clause)
            apart = time.process_time() - started
        row(
            name,
            f"{len(clauses):,}",
            f"{1e3 * together:.0f}",
            f"{1e3 * apart:.0f}",
            f"{apart / together:.1f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="folders of the data; default: those that each paper used")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    data = arguments.shared / "data"
    of_features = arguments.names or list(_SETS_OF_FEATURES)
    tables = {
        "Lookahead, for trees": ("tree", of_features, _OF_FEATURES),
        "Lookahead, for rules": ("rules", of_features, _OF_FEATURES),
        "Macros and beams, for rules": ("rules", arguments.names or list(_SETS_OF_MACROS), _OF_MACROS),
    }
    runs = list(
        dict.fromkeys(
            Run(name, method, cure)
            for method, names, cures in tables.values()
            for name in names
            for cure in cures
        )
    )
    with ProcessPoolExecutor(arguments.workers) as workers:
        found = dict(zip(runs, workers.map(measure, [data] * len(runs), runs), strict=True))
    for title, contents in tables.items():
        print(f"## {title}")
        print_table(found, *contents)
        print()
    print("## Counting")
    print_counting(data, of_features)


if __name__ == "__main__":
    main()
