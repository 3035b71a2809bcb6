"""Whether rules are invented in noise, and found where an effect is planted.

python -m benchmarks.truth
python -m benchmarks.truth --parts noise --databases 30 --method tree
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import fmean

import numpy as np

import foild
from benchmarks.noise import SHAPES, Generated, generate
from benchmarks.tables import row, table

STANDARD_ERRORS = 8
_LEAST_OVERLAP = 0.5


def is_found(model: foild.Model, source: Path, generated: Generated) -> bool:
    """Whether the examples from some probability up, or down, are more than half the same as the segment."""
    scores = np.array([each["probability"] for each in model.predict(source)])
    picks = (
        side for level in np.unique(scores) for side in (scores >= level, scores <= level) if not side.all()
    )
    return any(
        (each & generated.segment).sum() >= _LEAST_OVERLAP * (each | generated.segment).sum()
        for each in picks
    )


def _noise(seeds: range, method: str, folder: Path) -> None:
    results = defaultdict(list)
    for seed in seeds:
        generated = generate(source := folder / f"noise{seed}.duckdb", seed)
        model = foild.learn(source, **generated.settings, method=method)
        auroc = foild.evaluate(source, **generated.settings, method=method).auroc
        for name in (generated.shape, "all"):
            results[name].append((bool(model.rules), auroc))
        if model.rules:
            logging.info("Seed %d gives: %s", seed, model.rules[0].text)
    table("Noise", "Databases", "With a rule", "Mean AUROC")
    for name in (each for each in (*SHAPES, "all") if each in results):
        ruled, aurocs = zip(*results[name], strict=True)
        row(name, len(ruled), sum(ruled), f"{fmean(each for each in aurocs if each is not None):.3f}")


def _planted(seeds: range, method: str, folder: Path) -> None:
    results = defaultdict(list)
    for seed in seeds:
        generated = generate(source := folder / f"planted{seed}.duckdb", seed, STANDARD_ERRORS)
        model = foild.learn(source, **generated.settings, method=method)
        found = is_found(model, source, generated)
        for name in (generated.shape, "all"):
            results[name].append(found)
        if not found:
            rules = [rule.text for rule in model.rules]
            logging.info("Seed %d (%s) misses %s: %s", seed, generated.shape, generated.planted, rules)
    table(f"An effect of {STANDARD_ERRORS} standard errors", "Databases", "Found")
    for name in (each for each in (*SHAPES, "all") if each in results):
        row(name, len(results[name]), sum(results[name]))


def main() -> None:
    parts = {"noise": _noise, "planted": _planted}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--databases", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--method", default="rules")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("foild").setLevel(logging.ERROR)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.databases)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts:
            parts[name](seeds, arguments.method, Path(folder))


if __name__ == "__main__":
    main()
