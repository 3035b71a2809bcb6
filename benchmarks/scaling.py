"""The scoring cases on each engine, and how the time grows with ten times the events or the examples.

python -m benchmarks.scaling
python -m benchmarks.scaling --parts growth --cases fanout --engines duckdb --scale 5
"""

import argparse
import json
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy import URL

from benchmarks import workloads
from benchmarks.databases import Database, in_duckdb, in_postgres, postgres_server
from benchmarks.learners.foild_cli import FOILD, compile_package
from benchmarks.process import Run, measure
from benchmarks.tables import row, table

ENGINES = {"duckdb": "DuckDB", "postgres": "PostgreSQL"}
_SECONDS_TO_BUILD = 1800
_RULES_SHOWN = 3
# In a process of its own, so that it can be timed out. It prints the seconds of the query alone.
_TIME_QUERY = """
import sys, time
root, source, dialect, file = sys.argv[1:]
sys.path.insert(0, root)
from benchmarks.databases import Database
select = open(file).read().strip().removesuffix(";")
with Database(source, dialect).session() as query:
    start = time.perf_counter()
    query(f"SELECT count(prediction), sum(probability) FROM (\\n{select}\\n) AS exported")
    print(time.perf_counter() - start)
"""


@dataclass(frozen=True)
class Growth:
    """A case at two sizes. `sizes` are variables of its script, of which one `grows`."""

    case: str
    what: str
    sizes: Mapping[str, int]
    grows: str

    def settings(self, scale: float, factor: int = 1) -> list[str]:
        sizes = {**self.sizes, self.grows: max(round(self.sizes[self.grows] * scale), 1) * factor}
        return [f"{name}={size}" for name, size in sizes.items()]


GROWTHS = (
    Growth("fanout", "events of each example", {"devices": 1_000, "per_device": 200}, "per_device"),
    Growth("fanout", "examples", {"devices": 1_000, "per_device": 200}, "devices"),
    Growth("busy-parent", "events of each example", {"flights": 5_000, "notices": 400}, "notices"),
    Growth("busy-parent", "examples", {"flights": 5_000, "notices": 2_000}, "flights"),
    Growth("popular-parent-predict", "examples, and events of each", {"sales": 2_000}, "sales"),
)


def find_cases(shared: Path) -> dict[str, Path]:
    return {file.stem: file for file in sorted(shared.glob("cases/scoring/*.sql"))}


def header_command(script: str, source: str, model: Path) -> list[str]:
    """The arguments on a case's `run:` line, for this source, with the model saved to this file."""
    header = re.search(r"^-- run: (.*)", script, re.MULTILINE)
    if not header:
        raise ValueError("the case has no `-- run:` line")
    words = [source if word == "DB" else word for word in shlex.split(header[1])]
    if "-o" in words:
        del words[words.index("-o") : words.index("-o") + 2]
    return [*words, "--json", "-o", str(model)]


def learned_cells(run: Run) -> tuple[object, ...]:
    """The number of rules, the first few with their correct examples, and the number of warnings."""
    if run.status:
        return "", _failure(run), ""
    learned = json.loads(run.stdout)
    shown = [
        " ".join(rule["text"].split())
        + ("" if rule["correct"] is None else f": {rule['correct']:,} of {rule['covered']:,}")
        for rule in learned["rules"][:_RULES_SHOWN]
    ]
    more = ["…"] * (len(learned["rules"]) > _RULES_SHOWN)
    return len(learned["rules"]), "; ".join(shown + more), len(learned["warnings"])


def growth_cells(small: Run, large: Run, has_driver: bool = True) -> tuple[str, ...]:
    """The seconds at each size, their ratio, and the peak memory at each size."""
    seconds = [_failure(run) if run.status else f"{run.seconds:.2f}" for run in (small, large)]
    ratio = ""
    if not small.status and (large.timed_out or not large.status):
        ratio = f"{'over ' * large.timed_out}{large.seconds / small.seconds:.1f}"
    peaks = [f"{run.peak_mb:.0f}" if has_driver and not run.status else "" for run in (small, large)]
    return *seconds, ratio, *peaks


def _failure(run: Run) -> str:
    return "timed out" if run.timed_out else run.failure


@dataclass(frozen=True)
class Bench:
    """What the measurements share."""

    shared: Path
    engines: Sequence[str]
    server: URL | None
    scratch: Path
    timeout: float

    def report_cases(self, cases: Mapping[str, Path], settings: Sequence[str]) -> None:
        headings = "Rules", "The first, each with its correct examples", "Warnings"
        table("Case", "Engine", *headings, "Seconds", "foild's processor seconds")
        for name, case in cases.items():
            path = self._build(case, settings, "case")
            for engine in self.engines:
                with self._loaded(path, engine) as database:
                    run = self._learn(case, database, self.scratch / "model.json")
                row(
                    name, ENGINES[engine], *learned_cells(run), f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}"
                )

    def report_growth(self, cases: Mapping[str, Path], scale: float, factor: int) -> None:
        """Both sizes apply the model of the smaller, so that `predict` and the SQL do like work."""
        figures = "Seconds", "Seconds, grown", "Ratio", "Peak MB", "Peak MB, grown"
        table("Case", f"{factor} times the", "Engine", "Step", *figures)
        for growth in (each for each in GROWTHS if each.case in cases):
            case = cases[growth.case]
            paths = [self._build(case, growth.settings(scale, times), str(times)) for times in (1, factor)]
            for engine in self.engines:
                model, grown_model = self.scratch / "model.json", self.scratch / "grown.json"
                model.unlink(missing_ok=True)
                runs = []
                for path, output in zip(paths, (model, grown_model), strict=True):
                    with self._loaded(path, engine) as database:
                        runs.append({"learn": self._learn(case, database, output)})
                        runs[-1] |= self._apply(model, database) if model.exists() else {}
                for step in runs[0]:
                    cells = growth_cells(runs[0][step], runs[1][step], step != "exported SQL")
                    row(growth.case, growth.what, ENGINES[engine], step, *cells)

    def _build(self, case: Path, settings: Sequence[str], name: str) -> Path:
        path = self.scratch / f"size-{name}.duckdb"
        make = [sys.executable, str(self.shared / "cases" / "make.py"), str(case), str(path), *settings]
        if (built := measure(make, _SECONDS_TO_BUILD)).status:
            sys.exit(f"Building {case.stem}: {_failure(built)}")
        return path

    @contextmanager
    def _loaded(self, path: Path, engine: str) -> Iterator[Database]:
        if engine == "duckdb":
            yield in_duckdb(path)
            return
        with in_duckdb(path).session() as query:
            tables = {name: "id" for (name,) in query("SELECT table_name FROM duckdb_tables()")}
        workload = workloads.Workload(path.stem, "", "", "", "", tables, ())
        with in_postgres(workload, path, self.server.render_as_string(False), indexed=False) as database:
            # Else the query of a process that has timed out would go on, and slow the next.
            bound = f"options=-cstatement_timeout%3D{round(1000 * (self.timeout + 1))}"
            yield replace(
                database, source=f"{database.source}{'&' if '?' in database.source else '?'}{bound}"
            )

    def _learn(self, case: Path, database: Database, model: Path) -> Run:
        return measure([*FOILD, *header_command(case.read_text(), database.source, model)], self.timeout)

    def _apply(self, model: Path, database: Database) -> dict[str, Run]:
        predictions, select = str(self.scratch / "predictions.csv"), str(self.scratch / "model.sql")
        predict = measure([*FOILD, "predict", str(model), database.source, "-o", predictions], self.timeout)
        run = measure(
            [*FOILD, "export", str(model), "--dialect", database.dialect, "-o", select], self.timeout
        )
        if not run.status:
            where = str(Path(__file__).parents[1]), database.source, database.dialect
            run = measure([sys.executable, "-c", _TIME_QUERY, *where, select], self.timeout)
        return {
            "predict": predict,
            "exported SQL": run if run.status else replace(run, seconds=float(run.stdout)),
        }


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.scaling",
        description="Run the scoring cases, and time some of them at two sizes.",
        epilog="Processor seconds and peak memory include DuckDB, but not a PostgreSQL server.",
    )
    add = parser.add_argument
    add("--parts", nargs="+", choices=("cases", "growth"), default=["cases", "growth"], help="default: both")
    add("--cases", nargs="+", metavar="CASE", help="names in cases/scoring (default: all)")
    add("--engines", nargs="+", choices=ENGINES, default=list(ENGINES), help="default: both")
    add("--set", nargs="+", default=[], metavar="NAME=VALUE", help="for cases: variables of their scripts")
    add("--scale", type=float, default=1, help="for growth: multiply what grows by this, at both sizes")
    add("--factor", type=int, default=10, help="for growth: the larger size over the smaller (default: 10)")
    add("--timeout", type=float, default=120, help="seconds for one command or query (default: 120)")
    add("--shared", type=Path, default=workloads.SHARED, help="the folder that holds cases/make.py")
    add("--postgres", metavar="URL", help="a server to create scratch databases on (default: start one)")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(arguments)
    if min(args.scale, args.timeout) <= 0 or args.factor < 2:
        parser.error("--scale and --timeout must be above 0, and --factor above 1.")
    if not (cases := find_cases(args.shared)):
        parser.error(f"{args.shared} holds no cases/scoring/*.sql. Name the shared folder with --shared.")
    if unknown := [name for name in args.cases or () if name not in cases]:
        parser.error(f"there is no case {unknown[0]}. Choose from: {', '.join(cases)}.")
    cases = {name: cases[name] for name in args.cases or cases}
    compile_package()
    with (
        postgres_server(args.postgres) if "postgres" in args.engines else nullcontext() as server,
        tempfile.TemporaryDirectory(prefix="foild-scaling-") as scratch,
    ):
        bench = Bench(args.shared, args.engines, server, Path(scratch), args.timeout)
        if "cases" in args.parts:
            bench.report_cases(cases, args.set)
        if "growth" in args.parts:
            bench.report_growth(cases, args.scale, args.factor)


if __name__ == "__main__":
    main()
