"""What foil-d's estimators save, and how far they err. Run from the checkout, with ../shared present.

python -m benchmarks.estimators [paper] [correlated] [real] [scale]
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from benchmarks import workloads
from benchmarks.accuracy import folder_task
from benchmarks.tables import row, table
from foild.api.session import prepare
from foild.clauses.nesting import nest
from foild.learners.foil_d.estimators import Estimates, SampledScorer
from foild.learners.foil_d.greedy import RuleSearch
from foild.learners.foil_d.scorer import LiteralSet, ScoredLiteral, best_first, by_gain, counted_together
from foild.logic.names import Column, DataType
from foild.query.problem import Problem
from foild.query.tuples.sets import Tuples
from foild.scoring.statistics.histogram import TableHistograms
from foild.scoring.statistics.joins import JoinEstimator, Side
from foild.sources.connect import connect
from foild.task.task import Task
from foild.tuning.budget import Sampling
from tests.databases import DuckDBDatabase
from tests.learners.foil_d import tasks

DATA = workloads.SHARED / "data"
REAL = ("kinship", "mutagenesis", "mesh", "krk", "uwcse", "financial", "chinook", "formula1")
FILTER_SIZES = (1, 3, 10)
NETWORK = {"histogram": False, "bayesnet": True}


def paper(folder: Path, _: int) -> None:
    """Joins in a whole run on each of the paper's tasks."""
    net, cars, kin = (DuckDBDatabase(folder / f"{name}.duckdb") for name in ("net", "cars", "kin"))
    runs = [(net, tasks.network(net)), (cars, tasks.trains(cars, DATA / "trains"))]
    tasks.family(kin, DATA / "kinship")
    runs += [(kin, {"pos": name}) for name in tasks.FAMILY]
    others = [("histogram", 1), ("histogram", 0), ("bayesnet", 0), ("auto", None)]
    names = [name if size is None else f"{name}, F = {size}" for name, size in others]
    table("Task", "exact", *names, "Saved at F = 1", "Statements, exact / auto")
    for database, task in runs:
        exact = tasks.run(database.source, **task, estimator="exact")
        rest = [tasks.run(database.source, **task, estimator=name, filter_size=size) for name, size in others]
        joins = [f"{each.work.joins}{'' if each.model == exact.model else ' (other rules)'}" for each in rest]
        saved = f"{exact.work.joins / rest[0].work.joins:.0f}x"
        row(task["pos"], exact.work.joins, *joins, saved, f"{exact.work.queries} / {rest[-1].work.queries}")


def correlated(folder: Path, _: int) -> None:
    """The error in the size of a join whose columns depend on each other."""
    database, chance = DuckDBDatabase(folder / "correlated.duckdb"), random.Random(0)

    def errors(values: int, width: int, strength: float) -> list[float]:
        columns = [Column(name, DataType.INTEGER) for name in "abcd"[:width]]
        database.clear()
        rows = {name: tasks.chained(chance, 30_000, values, width, strength) for name in "rs"}
        for name in rows:
            database.run(f"CREATE TABLE {name} ({', '.join(f'{each.name} INTEGER' for each in columns)})")
            database.insert(name, rows[name])
        partners = Counter(rows["s"])
        true = sum(partners[each] for each in rows["r"])
        with connect(database.source) as backend:
            sides = [Side(TableHistograms(backend, name, len(rows[name])), columns) for name in rows]
            return [_error(JoinEstimator(each).estimate(*sides).size, true) for each in NETWORK.values()]

    table("Values in a column", *NETWORK)
    for values in (10, 100, 1_000, 10_000):
        found = [errors(values, width, strength) for width in (2, 3, 4) for strength in (0.3, 0.6, 0.9)]
        row(f"{values:,}", *(f"{median(each):.3f}" for each in zip(*found, strict=True)))


class Observer:
    """A scorer that ranks as another does, and notes what the estimates would have said at each step."""

    def __init__(self, problem: Problem, search: RuleSearch) -> None:
        self._store, self._scorer = search.store, search.scorer
        self._estimates = {name: Estimates(problem, search.store, each) for name, each in NETWORK.items()}
        self.errors, self.hits = defaultdict(list), defaultdict(list)

    def rank(self, tuples: Tuples, candidates: LiteralSet) -> list[ScoredLiteral]:
        counted = counted_together(self._store, tuples, candidates.joins)
        true = {each.literal: each for each in counted}
        usable = {each.literal: each.gain for each in best_first(self._store, counted)}
        several = [literal for literal in candidates.joins if len(literal.inputs) > 1]
        best = max((usable[each] for each in several if each in usable), default=0)
        for name, estimates in self._estimates.items():
            exact, estimated = estimates.of(tuples, several)
            ranked = by_gain(exact + estimated)
            self.errors[name] += [
                _error(each.effect.after.total, true[each.literal].effect.after.total)
                for each in ranked
                if not each.literal.negated and true[each.literal].effect.after.total
            ]
            for size in FILTER_SIZES if best > 0 else ():
                gains = [usable.get(each.literal, -math.inf) for each in ranked[:size]]
                self.hits[name, size].append(max(gains) >= best - 1e-7)
        if (
            max(tuples.examples) > Sampling.first_tuple_sample
            and (best := max(usable.values(), default=0)) > 0
        ):
            leader = SampledScorer(self._store).rank(tuples, LiteralSet(candidates.joins))[0]
            self.hits["sample", 1].append(usable.get(leader.literal, -math.inf) >= best - 1e-7)
        return self._scorer.rank(tuples, candidates)


def real(*_: object) -> None:
    """Estimates against true counts, at every step of the first two rules on each data set."""
    keys = [*((name, size) for name in NETWORK for size in FILTER_SIZES), ("sample", 1)]
    table("Data", "Joins", *(f"Error, {name}" for name in NETWORK), *(f"{n} {size}" for n, size in keys))
    for name in REAL:
        task = Task.of({"method": "foil-d", **_settings(name)})
        with connect(DATA / name, task.access) as backend:
            problem = prepare(backend, task).problem
            search = RuleSearch(problem)
            seen = search.scorer = Observer(problem, search)
            start = search.store.start(1)
            first = nest(search.grow(start, start.examples).body)
            if (rest := search.store.without(start.positive, start.positive, first)).size:
                search.grow(Tuples(rest, start.negative, start.variables), start.examples)
        errors = [f"{median(seen.errors[each]):.2f}" if seen.errors[each] else "" for each in NETWORK]
        hits = [f"{sum(seen.hits[key])}/{len(seen.hits[key])}" if seen.hits[key] else "" for key in keys]
        row(name, len(seen.errors["histogram"]), *errors, *hits)


def scale(folder: Path, customers: int) -> None:
    """Whole runs on the shop, and one rule on formula1, with each estimator and each step of `auto`."""
    shop = {"source": workloads.cached(workloads.shop(customers, 5), folder), "target": "customer.label"}
    races = {"source": DATA / "formula1", "max_rules": 1, **_settings("formula1")}
    ways = [
        (name, name, Sampling.small_tuple_set)
        for name in ("exact", "histogram", "bayesnet", "sample", "auto")
    ]
    ways.append(("auto, batches only", "auto", sys.maxsize))
    table("Data", "Estimator", "CPU seconds", "Statements", "Joins", "Over whole tables", "Rules", "Errors")
    for data, task in (("shop", shop), ("formula1", races)):
        for name, estimator, small in ways:
            started = time.process_time()
            with patch.object(Sampling, "small_tuple_set", small):
                learned = tasks.run(**task, estimator=estimator)
            work, seconds = learned.work, f"{time.process_time() - started:.1f}"
            counts = work.queries, work.joins, work.full_joins, len(learned.rules), learned.errors
            row(data, name, seconds, *counts)


def _error(estimate: float, true: float) -> float:
    """The absolute natural logarithm of their ratio. An estimate counts as at least one row."""
    return abs(math.log(max(estimate, 1) / true))


def _settings(name: str) -> dict[str, Any]:
    """Every labelled row is an example here, even a loan with no history."""
    return folder_task(DATA / name) | {"where": None}


def main() -> None:
    parts = {part.__name__: part for part in (paper, correlated, real, scale)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.estimators", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--customers", type=int, default=300_000, help="the size of the shop")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    if not DATA.is_dir():
        parser.error(f"{DATA} is missing")
    with tempfile.TemporaryDirectory() as folder:
        for name in args.parts or parts:
            print(f"\n{parts[name].__doc__}")
            parts[name](Path(folder), args.customers)


if __name__ == "__main__":
    main()
