"""What each step of `--estimator auto` saves, or costs, on one database.

python -m benchmarks.cascade FILE.duckdb TABLE.COLUMN
"""

import argparse
import math
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import foild
from benchmarks.tables import row, table

# Each variant: its settings, and the constants that switch a step off.
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, float]]] = {
    "`auto`": ({}, {}),
    "No limit on crowded sibling joins": (
        {},
        {
            "foild.tuning.costs.Candidates.crowd": math.inf,
            "foild.tuning.costs.Candidates.crowd_of_examples": math.inf,
        },
    ),
    "No fresh draw of the uncovered examples": (
        {},
        {"foild.tuning.learners.Rules.worth_redrawing": math.inf},
    ),
    "A sample that grows (`sample`)": ({"estimator": "sample"}, {}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source")
    parser.add_argument("target")
    arguments = parser.parse_args()
    expected = foild.learn(arguments.source, target=arguments.target)  # also warms the imports and the file
    table("Variant", "Seconds", "Joins", "Over whole tables", "Same rules")
    for name, (settings, constants) in VARIANTS.items():
        with ExitStack() as stack:
            for constant, value in constants.items():
                stack.enter_context(patch(constant, value))
            model = foild.learn(arguments.source, target=arguments.target, **settings)
        same = {rule.text for rule in model.rules} == {rule.text for rule in expected.rules}
        stats = model.stats
        row(name, f"{stats['seconds']:.1f}", stats["joins"], stats["full_joins"], "yes" if same else "no")


if __name__ == "__main__":
    main()
