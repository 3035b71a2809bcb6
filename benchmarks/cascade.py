"""What each step of `--estimator auto` saves, or costs, on one database.

python -m benchmarks.cascade FILE.duckdb TABLE.COLUMN [--task FILE.toml] [--test-where SQL]
"""

import argparse
import math
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import foild
from benchmarks.tables import row, table

_ESTIMATION, _CANDIDATES = "foild.tuning.budget.Estimation", "foild.tuning.costs.Candidates"
_EVERY_PATH = {
    f"{_CANDIDATES}.crowd": math.inf,
    f"{_CANDIDATES}.crowd_of_examples": math.inf,
    f"{_ESTIMATION}.summarised_children": 10**6,
    f"{_ESTIMATION}.summarised_parents": 10**6,
}
_EVERY_VALUE = {f"{_ESTIMATION}.screened_filters": 1_000}
_RANGE_JOINS = {f"{_ESTIMATION}.grid_edges": 0, f"{_ESTIMATION}.sort_cost": math.inf}
# Each variant: its settings, and the constants that switch a step off.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "`auto`": ({}, {}),
    "No path left out on an estimate": ({}, _EVERY_PATH),
    "No screening of values": ({}, _EVERY_VALUE),
    "No choice of a join's form": ({}, _RANGE_JOINS),
    "None of those three": ({}, _EVERY_PATH | _EVERY_VALUE | _RANGE_JOINS),
    "No fresh draw of the uncovered examples": (
        {},
        {"foild.tuning.learners.Rules.worth_redrawing": math.inf},
    ),
    "A sample that grows (`sample`)": ({"estimator": "sample"}, {}),
    "No sample either (`exact`)": ({"estimator": "exact"}, {}),
}
_MOST_TIMES = 6  # as long as `auto`, after which a variant is stopped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("target")
    parser.add_argument("--task", help="a TOML file of further settings")
    parser.add_argument("--test-where", help="learn without these examples, and score on them")
    arguments = parser.parse_args()
    source, held_out = arguments.source, arguments.test_where
    task = {"target": arguments.target, "task": arguments.task}
    training = task | {"where": held_out and f"NOT ({held_out})"}
    expected = foild.learn(source, **training)  # also warms the imports and the file
    limit = {"time_limit": _MOST_TIMES * max(expected.stats["seconds"], 1)}
    table("Variant", "Seconds", "Joins", "Skipped", "Same rules", "AUROC")
    for name, (settings, constants) in VARIANTS.items():
        with ExitStack() as stack:
            for constant, value in constants.items():
                stack.enter_context(patch(constant, value))
            model = foild.learn(source, **training, **settings, **limit)
            is_scored = held_out and model.complete
            auroc = (
                foild.evaluate(source, test_where=held_out, **task, **settings).auroc if is_scored else None
            )
        same = {rule.text for rule in model.rules} == {rule.text for rule in expected.rules}
        stats, verdict = model.stats, ("yes" if same else "no") if model.complete else "stopped"
        score = "" if auroc is None else f"{auroc:.3f}"
        row(name, f"{stats['seconds']:.1f}", stats["joins"], stats["joins_skipped"], verdict, score)


if __name__ == "__main__":
    main()
