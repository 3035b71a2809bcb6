"""CLP(BN) on the school database: the arcs that it recovers, and the missing values that it infers.

Usage: python -m benchmarks.clpbn
"""

import logging
import math
import random
import time
from collections import Counter
from statistics import fmean

import foild
from examples.school import ARCS, COLUMNS, database, sample

SIZES = (256, 512, 1_024, 2_048)
SEEDS = range(5)
MISSING = 0.2
ASKED = ("student.intelligence", "course.difficulty", "professor.ability", "registration.grade")


def learn(source):
    return foild.learn(source, method="clpbn", target=COLUMNS[0], also=COLUMNS[1:])


def arcs_of(model):
    network = model._rules
    return {
        (source.field[1].name, variable.field[1].name)
        for variable in network.variables
        for source in network.sources(variable)
        if source
    }


def recovery():
    print("| Students | True links found, of 7 | False links | True arcs found, of 7 | Seconds |")
    print("|---:|---:|---:|---:|---:|")
    links = set(map(frozenset, ARCS))
    for size in SIZES:
        runs = []
        for seed in SEEDS:
            model = learn(database(sample(size, seed)))
            arcs = arcs_of(model)
            found = set(map(frozenset, arcs))
            runs.append((len(found & links), len(found - links), len(arcs & ARCS), model.stats["seconds"]))
        print(f"| {size:,} | " + " | ".join(f"{fmean(each):.1f}" for each in zip(*runs, strict=True)) + " |")


def inference():
    """Learn and infer in one database, from which a share of every modelled column has been deleted."""
    school, chance, deleted = database(sample(1_024)), random.Random(0), {}
    for name in COLUMNS:
        table, column = name.split(".")
        rows = school.execute(f"SELECT id, {column} FROM {table} ORDER BY id").fetchall()
        deleted[name] = dict(chance.sample(rows, round(MISSING * len(rows))))
        school.execute(f"UPDATE {table} SET {column} = NULL WHERE id IN ?", [list(deleted[name])])
    model = learn(school)
    print("| Column | Missing | Commonest value | Inferred | Log loss | Exact | ms a cell |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for name in ASKED:
        truth, started = deleted[name], time.perf_counter()
        answers = model.infer(school, name)
        each = 1_000 * (time.perf_counter() - started) / len(answers)
        right = fmean(answer["prediction"] == truth[answer["id"]] for answer in answers)
        loss = -fmean(math.log(answer["probabilities"][truth[answer["id"]]]) for answer in answers)
        commonest = max(Counter(truth.values()).values()) / len(truth)
        exact = fmean(answer["exact"] for answer in answers)
        figures = f"{commonest:.0%} | {right:.0%} | {loss:.2f} | {exact:.0%} | {each:.0f}"
        print(f"| {name} | {len(truth)} | {figures} |")


if __name__ == "__main__":
    logging.getLogger("foild").setLevel(logging.ERROR)
    recovery()
    print()
    inference()
