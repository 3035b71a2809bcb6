"""`job score` beside `predict --into`, with one model on one database.

python -m benchmarks.scoring DATABASE.duckdb TASK_FLAGS...
"""

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.learners.foild_cli import FOILD, compile_package
from benchmarks.process import measure
from benchmarks.tables import row, table

_PAIRS, _TIMEOUT = 11, 1800


def _seconds(*arguments: object) -> float:
    run = measure([*FOILD, *map(str, arguments)], _TIMEOUT)
    if run.status:
        raise SystemExit(run.failure)
    return run.seconds


def main(database: str, *task: str) -> None:
    compile_package()
    with tempfile.TemporaryDirectory() as folder:
        source, model = shutil.copy(database, folder), Path(folder, "model.json")
        job = "timed", "--store", Path(folder, "store.duckdb")
        _seconds("job", "add", *job, source, *task, "--publish", "timed_scores", "--no-refit")
        _seconds("job", "run", *job)
        _seconds("job", "show", *job, "-o", model)
        pairs = [
            (_seconds("predict", model, source, "--into", f"timed_{turn}"), _seconds("job", "score", *job))
            for turn in range(_PAIRS)
        ]
    table("`predict --into`, seconds", "`job score`, seconds", "Ratio")
    plain, scored = (median(each) for each in zip(*pairs, strict=True))
    row(f"{plain:.2f}", f"{scored:.2f}", f"{median(after / before for before, after in pairs):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
