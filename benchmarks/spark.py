"""The shop from Parquet on a Spark of two executors: python -m benchmarks.spark

foild runs as a process of its own, over Spark Connect. Statements, rows and bytes are Spark's own counts.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from benchmarks import workloads
from benchmarks.learners.foild_cli import FOILD, compile_package
from benchmarks.process import Run, measure
from benchmarks.recovery import Planted
from benchmarks.spark_cluster import Cluster, local_cluster
from benchmarks.tables import row, table
from benchmarks.workloads import LABEL, Workload

_NOISE_PERCENT = 5
_TIMEOUT_SECONDS = 3_600


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.spark", description=__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--shared", type=Path, default=workloads.SHARED, help="holds tools/shop.sql")
    args = parser.parse_args()
    compile_package()
    with tempfile.TemporaryDirectory() as scratch, local_cluster({}) as cluster:
        print(f"Spark {cluster.session.version}, {cluster.session.sparkContext.master}")
        columns = [
            _shop(cluster, workloads.shop(customers, _NOISE_PERCENT, args.shared), Path(scratch))
            for customers in args.customers
        ]
    table("Customers", *(f"{customers:,}" for customers in args.customers))
    for name in columns[0]:
        row(name, *(column[name] for column in columns))


def _shop(cluster: Cluster, workload: Workload, scratch: Path) -> dict[str, str]:
    spark, path = cluster.session, workloads.cached(workload, scratch)
    sizes = _store(spark, workload, path)
    _seconds(spark, workload.limit_sql)  # which warms the JVMs and the file cache
    limit = statistics.median(_seconds(spark, workload.limit_sql) for _ in range(3))
    earlier, model = _statements(spark), str(scratch / f"{workload.name}.json")
    run = _foild("learn", cluster.url, "--target", f"{workload.root}.{LABEL}", "--json", "-o", model)
    learned = json.loads(run.stdout)
    own = [work for number, work in _statements(spark).items() if number not in earlier]
    total: Counter[str] = sum(own, Counter())
    scoring = _foild("predict", model, cluster.url, "--into", "scores")
    positives = spark.sql(f"SELECT {workload.key} FROM scores WHERE prediction").toArrow()[0].to_pylist()
    verdict = Planted.read(workload, path).judge_rules(
        [rule["covered"] for rule in learned["rules"]], positives
    )
    for name in (*sizes, "scores"):
        spark.sql(f"DROP TABLE {name}")
    return {
        "Rows in all tables": f"{sum(sizes.values()):,}",
        "Planted rules": verdict.detail,
        "Statements, with the catalog's": str(learned["stats"]["queries"]),
        "Statements that read any table": str(sum(work["rows"] > 0 for work in own)),
        "Those that read as many rows as there are customers": str(
            sum(work["rows"] >= sizes[workload.root] for work in own)
        ),
        "Rows read, as a multiple of all tables": f"{total['rows'] / sum(sizes.values()):.1f}",
        "Shuffled, MB": f"{total['shuffled'] / 1e6:.0f}",
        "Executors' CPU seconds": f"{total['seconds']:.1f}",
        "The same for the limit query": f"{earlier[max(earlier)]['seconds']:.1f}",
        "The limit query, seconds": f"{limit:.1f}",
        "`foild learn`, seconds": f"{run.seconds:.1f}",
        "Ratio to the limit": f"{run.seconds / limit:.1f}",
        "Python driver's peak, MB": f"{run.peak_mb:.0f}",
        "`foild predict --into`, seconds": f"{scoring.seconds:.1f}",
    }


def _store(spark: Any, workload: Workload, path: Path) -> dict[str, int]:
    """Put each table in Spark's catalog as a Parquet file, and return their sizes."""
    sizes = {}
    with duckdb.connect(path, read_only=True) as duck:
        duck.execute("SET enable_progress_bar = false")
        for name in workload.keys:
            file = path.with_suffix(f".{name}.parquet")
            [(sizes[name],)] = duck.execute(f"COPY {name} TO '{file}'").fetchall()
            spark.sql(f"CREATE TABLE {name} USING parquet LOCATION '{file}'")
    return sizes


def _seconds(spark: Any, sql: str) -> float:
    start = time.perf_counter()
    spark.sql(sql).collect()
    return time.perf_counter() - start


def _foild(*arguments: str) -> Run:
    run = measure([*FOILD, *arguments], _TIMEOUT_SECONDS)
    if run.status:
        sys.exit(f"foild {arguments[0]} {run.failure}")
    return run


def _statements(spark: Any) -> dict[int, Counter[str]]:
    """What the tasks of each statement so far have done, from the store behind Spark's web pages."""
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    work: dict[int, Counter[str]] = defaultdict(Counter)
    counted = set()
    for execution in _each(spark._jsparkSession.sharedState().statusStore().executionsList()):
        for number in set(_each(execution.stages())) - counted:
            counted.add(number)
            stage = context.statusStore().lastStageAttempt(number)
            work[execution.rootExecutionId()].update(
                rows=stage.inputRecords(),
                shuffled=stage.shuffleWriteBytes(),
                seconds=stage.executorCpuTime() / 1e9,
            )
    return work


def _each(scala_collection: Any) -> Iterator[Any]:
    iterator = scala_collection.iterator()
    while iterator.hasNext():
        yield iterator.next()


if __name__ == "__main__":
    main()
