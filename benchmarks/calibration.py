"""Whether each method's probabilities come true, on fresh examples of graded effects.

python -m benchmarks.calibration [METHOD ...]
"""

import argparse
import logging

import numpy as np
import pandas as pd

import foild
from benchmarks.tables import row, table
from foild.task.methods import METHODS

_BINS = 10


def customers(size: int, seed: int) -> dict[str, pd.DataFrame]:
    """The odds of leaving rise with age, with complaints, and on one plan."""
    rng = np.random.default_rng(seed)
    age, plan, complaints = rng.integers(18, 80, size), rng.choice(list("abcd"), size), rng.poisson(1, size)
    chance = 1 / (1 + np.exp(3.6 - 0.04 * (age - 18) - 0.7 * complaints - 1.0 * (plan == "a")))
    customer = {"id": range(size), "age": age, "plan": plan, "left": rng.random(size) < chance}
    owners = np.repeat(np.arange(size), complaints)
    complaint = {"id": range(len(owners)), "customer_id": owners, "online": rng.random(len(owners)) < 0.5}
    return {"customer": pd.DataFrame(customer), "complaint": pd.DataFrame(complaint)}


def calibration_error(model: foild.Model, fresh: dict[str, pd.DataFrame]) -> float:
    """The mean gap between probability and rate, over tenths of the range of probabilities."""
    probabilities = np.array([each["probability"] for each in model.predict(fresh)])
    gaps = np.bincount((probabilities * _BINS).astype(int), probabilities - fresh["customer"]["left"])
    return float(np.abs(gaps).sum() / len(probabilities))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    logging.getLogger("foild").setLevel(logging.ERROR)
    training, fresh = customers(5_000, 0), customers(50_000, 1)
    table("Method", "Calibration error")
    for method in parser.parse_args().methods:
        row(
            method,
            f"{calibration_error(foild.learn(training, target='customer.left', method=method), fresh):.3f}",
        )


if __name__ == "__main__":
    main()
