"""Every method and search with its defaults, on the shared data sets' given folds.

python -m benchmarks.methods [--shared ../shared] [--data NAME ...] [CHOICE ...]
"""

import argparse
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.accuracy import score
from benchmarks.tables import row, table
from foild.task.methods import METHODS, SEARCHES

DATA = ("mutagenesis", "financial", "uwcse")
CHOICES: dict[str, dict[str, Any]] = {
    **{name: {"method": name} for name in METHODS},
    **{name: {"search": name} for name in SEARCHES if name != "greedy"},
    "neural": {"estimator": "neural"},
}


def cells(data: Path, name: str, settings: dict[str, Any]) -> Iterator[str]:
    """The seconds are the processor's, for one fold's learning and testing."""
    started = time.process_time()
    result = score(data, name, **settings)
    yield from (f"{result.accuracy:.3f}", f"{result.auprc:.3f}")
    yield f"{(time.process_time() - started) / len(result.folds):.1f}"
    yield f"{fmean(fold['joins'] for fold in result.folds):.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("choices", nargs="*", help=f"default: all of {', '.join(CHOICES)}")
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--data", nargs="+", default=DATA)
    arguments = parser.parse_args()
    logging.getLogger("foild").setLevel(logging.ERROR)
    figures = ("AUPRC", "Seconds", "Joins")
    table("", *(each for name in arguments.data for each in (f"{name}: accuracy", *figures)))
    data = arguments.shared / "data"
    for choice in arguments.choices or CHOICES:
        row(f"`{choice}`", *(each for name in arguments.data for each in cells(data, name, CHOICES[choice])))


if __name__ == "__main__":
    main()
