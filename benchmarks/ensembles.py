"""The ensembles, cross-validated: does TAN beat voting, and Gleaner match bagged theories in less time?

python -m benchmarks.ensembles [--shared ../shared] [--data uwcse] [--seed 0] [METHOD ...]
"""

import argparse
import logging
import math
import time
from pathlib import Path
from statistics import fmean, stdev

from benchmarks.accuracy import score, scores
from benchmarks.tables import row, table

CLAIMS = (("tan", "vote"), ("gleaner", "bagging"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=[method for pair in CLAIMS for method in pair])
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--data", default="uwcse")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.getLogger("foild").setLevel(logging.ERROR)
    table(arguments.data, "Accuracy", "AUROC", "AUPRC", "Rules", "Joins", "Seconds a fit", "CPU a fold")
    folds, spent = {}, {}
    for method in arguments.methods:
        started = time.process_time()
        result = score(arguments.shared / "data", arguments.data, method=method, seed=arguments.seed)
        folds[method] = [fold["auprc"] for fold in result.folds if fold["auprc"] is not None]
        spent[method] = (time.process_time() - started) / len(result.folds)
        joins = fmean(fold["joins"] for fold in result.folds)
        times = f"{result.seconds:.1f}", f"{spent[method]:.1f}"
        row(method, *scores(result), f"{result.rules:.0f}", f"{joins:.0f}", *times)
    table("Comparison", "AUPRC gained", "Standard error", "Folds won", "Share of the CPU time")
    for method, rival in CLAIMS:
        if len(folds.get(method, ())) > 1 and rival in folds:
            gains = [own - other for own, other in zip(folds[method], folds[rival], strict=True)]
            error, won = stdev(gains) / math.sqrt(len(gains)), sum(gain > 0 for gain in gains)
            figures = f"{fmean(gains):+.3f}", f"{error:.3f}", f"{won} of {len(gains)}"
            row(f"{method} against {rival}", *figures, f"{spent[method] / spent[rival]:.0%}")


if __name__ == "__main__":
    main()
