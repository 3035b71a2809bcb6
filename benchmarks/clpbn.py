"""CLP(BN) on the school database: the arcs that it recovers, and the missing values that it infers.

Usage: python -m benchmarks.clpbn
"""

import logging
import math
import random
import time
from collections import Counter
from statistics import fmean

import duckdb

import foild
from benchmarks.tables import row, table
from examples.school import ARCS, COLUMNS, database, sample

SIZES = (256, 512, 1_024, 2_048)
SEEDS = range(5)
MISSING = 0.2
ASKED = ("student.intelligence", "course.difficulty", "professor.ability", "registration.grade")


def learn(source: duckdb.DuckDBPyConnection) -> foild.Model:
    return foild.learn(source, method="clpbn", target=COLUMNS[0], also=COLUMNS[1:])


def arcs_of(model: foild.Model) -> set[tuple[str, str]]:
    network = model._rules
    return {
        (source.field[1].name, variable.field[1].name)
        for variable in network.variables
        for source in network.sources(variable)
        if source
    }


def recovery() -> None:
    table("Students", "True links found, of 7", "False links", "True arcs found, of 7", "Seconds")
    links = set(map(frozenset, ARCS))
    for size in SIZES:
        runs = []
        for seed in SEEDS:
            model = learn(database(sample(size, seed)))
            arcs = arcs_of(model)
            found = set(map(frozenset, arcs))
            runs.append((len(found & links), len(found - links), len(arcs & ARCS), model.stats["seconds"]))
        row(f"{size:,}", *(f"{fmean(each):.1f}" for each in zip(*runs, strict=True)))


def inference() -> None:
    """Learn and infer in one database, from which a share of every modelled column has been deleted."""
    school, chance, deleted = database(sample(1_024)), random.Random(0), {}
    for name in COLUMNS:
        owner, column = name.split(".")
        rows = school.execute(f"SELECT id, {column} FROM {owner} ORDER BY id").fetchall()
        deleted[name] = dict(chance.sample(rows, round(MISSING * len(rows))))
        school.execute(f"UPDATE {owner} SET {column} = NULL WHERE id IN ?", [list(deleted[name])])
    model = learn(school)
    table("Column", "Missing", "Commonest value", "Inferred", "Log loss", "Exact", "ms a cell")
    for name in ASKED:
        truth, started = deleted[name], time.perf_counter()
        answers = model.infer(school, name)
        each = 1_000 * (time.perf_counter() - started) / len(answers)
        right = fmean(answer["prediction"] == truth[answer["id"]] for answer in answers)
        loss = -fmean(math.log(answer["probabilities"][truth[answer["id"]]]) for answer in answers)
        commonest = max(Counter(truth.values()).values()) / len(truth)
        exact = fmean(answer["exact"] for answer in answers)
        row(
            name, len(truth), f"{commonest:.0%}", f"{right:.0%}", f"{loss:.2f}", f"{exact:.0%}", f"{each:.0f}"
        )


if __name__ == "__main__":
    logging.getLogger("foild").setLevel(logging.ERROR)
    recovery()
    inference()
