"""Time foild, its peers and the limit (one query that counts the known rules) in one run.

python -m benchmarks.speed --cases shop-100k wide --peers exact --results speed.json
python -m benchmarks.speed --report speed.json other.json --plot speed.svg
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from benchmarks import report, results, workloads
from benchmarks.databases import in_duckdb, in_postgres
from benchmarks.learners import featuretools_lightgbm, foil6, foild_cli
from benchmarks.learners.trial import Trial
from benchmarks.recovery import Planted
from benchmarks.results import Outcome, Result

PEERS = {
    "boost": "foild --method boost",
    "exact": "foild --estimator exact",
    "featuretools": "Featuretools + LightGBM",
    "featuretools-tuned": "Featuretools + LightGBM, tuned",
    "foil": "FOIL 6.4",
}


@dataclass(frozen=True)
class Case:
    workload: str
    size: int  # the shop's customers, or the wide workload's rows
    noise: int = 5
    postgres: bool = False
    indexed: bool = False
    memory_limit: str | None = None
    peers: tuple[str, ...] = ("exact",)  # the others read files, so the engine makes no difference to them
    tenfold_of: str | None = None

    def scaled(self, scale: float) -> int:
        return round(self.size * scale)

    def title(self, scale: float) -> str:
        size = self.scaled(scale)
        count = f"{size / 1e6:g}M" if size >= 1e6 else f"{size / 1e3:g}k"
        data = f"shop {count}, {self.noise}% noise" if self.workload == "shop" else f"wide {count} rows"
        engine = f"PostgreSQL, {'indexes' if self.indexed else 'no indexes'}" if self.postgres else "DuckDB"
        return f"{data}, {engine}" + (f" in {self.memory_limit}" if self.memory_limit else "")


CASES = {
    "shop-100k-clean": Case("shop", 100_000, noise=0, peers=tuple(PEERS)),
    "shop-100k": Case("shop", 100_000, peers=tuple(PEERS)),
    "shop-100k-clean-pg": Case("shop", 100_000, noise=0, postgres=True),
    "shop-100k-pg": Case("shop", 100_000, postgres=True),
    "shop-1m": Case("shop", 1_000_000, peers=tuple(PEERS)),
    "shop-1m-pg": Case("shop", 1_000_000, postgres=True),
    "shop-1m-pg-indexed": Case("shop", 1_000_000, postgres=True, indexed=True),
    "shop-10m": Case("shop", 10_000_000, memory_limit="2GB", tenfold_of="shop-1m"),
    "wide": Case("wide", 20_000_000, peers=("boost", "exact", "featuretools", "foil")),
}


def run_case(case: Case, peers: list[str], args: argparse.Namespace) -> Iterator[Result]:
    title, size = case.title(args.scale), case.scaled(args.scale)
    _progress(f"{title}: preparing")
    workload = (
        workloads.shop(size, case.noise, args.shared) if case.workload == "shop" else workloads.wide(size)
    )
    path = workloads.cached(workload, args.cache)
    planted = Planted.read(workload, path)
    flags = ["--memory-limit", case.memory_limit] if case.memory_limit else []
    tenfold_of = CASES[case.tenfold_of].title(args.scale) if case.tenfold_of else None
    with (
        in_postgres(workload, path, args.postgres, case.indexed)
        if case.postgres
        else nullcontext(in_duckdb(path)) as database,
        tempfile.TemporaryDirectory(dir=args.cache) as scratch,
    ):
        trial = Trial(workload, database, planted, Path(scratch), args.timeout)
        machine = f"{os.cpu_count()} {platform.machine()} cores with {database.version()}"
        _progress(f"{title}: the limit and foild")
        limit = database.warm_seconds(workload.limit_sql)
        foild = foild_cli.run_default(trial, flags, args.runs)
        yield Result(title, "foild", foild, foild, limit, machine, tenfold_of)
        for peer in peers:
            if peer in case.peers:
                _progress(f"{title}: {PEERS[peer]}")
                outcome = _run_peer(peer, trial, flags, args.peer_python)
                yield Result(title, PEERS[peer], outcome, foild, limit, machine)


def _run_peer(peer: str, trial: Trial, flags: list[str], python: str) -> Outcome:
    if peer == "exact":
        return foild_cli.run_exact(trial, flags)
    if peer == "boost":
        return foild_cli.run_boost(trial, flags)
    if peer == "foil":
        return foil6.run(trial, "foil6")
    return featuretools_lightgbm.run(trial, python, tuned=peer == "featuretools-tuned")


def _installed(peer: str, python: str) -> bool:
    if peer == "foil" and not shutil.which("foil6"):
        _progress("Skipping foil: no foil6 on PATH.")
        return False
    if peer.startswith("featuretools"):
        probe = [python, "-c", "import featuretools, lightgbm, pyarrow, sklearn"]
        if not shutil.which(python) or subprocess.run(probe, capture_output=True).returncode:
            _progress(f"Skipping {peer}: {python} lacks the extra `bench`. Install it, or use --peer-python.")
            return False
    return True


def _progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.speed", description="Time foild beside its peers, and print the ratios."
    )
    add = parser.add_argument
    add("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE", help=", ".join(CASES))
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="default: all; the bare flag: none")
    add("--runs", type=int, default=3, help="runs of foild to take the median of; a peer runs once")
    add("--timeout", type=float, default=300, help="seconds for one run of any learner (default: 300)")
    add("--scale", type=float, default=1, help="multiply every size by this, for a quick look")
    add(
        "--cache", type=Path, default=Path(tempfile.gettempdir()) / "foild-benchmarks", help="keeps workloads"
    )
    add("--shared", type=Path, default=workloads.SHARED, help="the folder that holds tools/shop.sql")
    add("--postgres", metavar="URL", help="a server to create scratch databases on (default: start one)")
    add("--peer-python", default=sys.executable, help="the Python that has Featuretools and LightGBM")
    add("--results", type=Path, help="the JSON file to add results to (default: speed.json in the cache)")
    add("--report", type=Path, nargs="+", metavar="JSON", help="run nothing; merge and show these results")
    add("--plot", type=Path, help="draw the results into this .svg or .png file")
    return parser


def _measure(args: argparse.Namespace) -> tuple[list[Result], list[Result]]:
    """This run's results, and all that the results file now holds."""
    path = args.results or args.cache / "speed.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = results.load(path) if path.exists() else []
    peers = [peer for peer in args.peers if _installed(peer, args.peer_python)]
    foild_cli.compile_package()
    fresh = []
    for name in args.cases:
        for result in run_case(CASES[name], peers, args):
            fresh.append(result)
            stored = results.merge([*stored, result])
            results.save(stored, path)
    _progress(f"Results are in {path}.")
    return fresh, stored


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if min(args.runs, args.timeout, args.scale) <= 0:
        parser.error("--runs, --timeout and --scale must be above 0.")
    fresh: list[Result] = []
    try:
        if args.report:
            shown = results.merge([row for path in args.report for row in results.load(path)])
        else:
            fresh, shown = _measure(args)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} does not exist.")
    print(report.markdown(shown))
    if args.plot:
        report.plot(shown, args.plot)
    if any(not result.foild.found for result in fresh):
        sys.exit("foild did not recover the planted rules in every case.")


if __name__ == "__main__":
    main()
