"""One planted rule among very many tables, and among very many columns: python -m benchmarks.schemas"""

import json
import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.learners import foild_cli
from benchmarks.process import measure
from benchmarks.tables import row, table

_TIMEOUT_SECONDS = 600


def _die(salt: int, sides: int) -> str:
    return f"(md5_number(i || '/{salt}') % {sides})::INTEGER"


def many_tables() -> tuple[str, str, str]:
    """A title, the SQL that builds a table `thing` with a `label`, and the rule behind that."""
    children = "".join(
        f"CREATE TABLE part{number} AS SELECT i AS id, {_die(number, 3_000)} AS thing_id,"
        f" 'k' || {_die(-number, 4)} AS kind FROM range(6000) AS s(i);"
        for number in range(1, 300)
    )
    things = (
        "CREATE TABLE thing AS SELECT i AS id,"
        " i IN (SELECT thing_id FROM part217 WHERE kind = 'k2') AS label FROM range(3000) AS s(i)"
    )
    return "300 keyless tables, of up to 6,000 rows", children + things, "it has a part217 with kind = 'k2'"


def many_columns() -> tuple[str, str, str]:
    rule = "x17 >= 50 and x903 < 60"
    columns = ", ".join(f"{_die(number, 100)} AS x{number}" for number in range(998))
    things = f"CREATE TABLE thing AS SELECT i AS id, {columns}, {rule} AS label FROM range(5000) AS s(i)"
    return "1,000 columns of 5,000 rows", things, rule


def main() -> None:
    foild_cli.compile_package()
    table("Schema", "Seconds", "Peak MB", "Finds the rule")
    for title, script, rule in (many_tables(), many_columns()):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "things.duckdb")
            with duckdb.connect(path) as connection:
                connection.execute(f"SET enable_progress_bar = false; {script}")
            command = [*foild_cli.FOILD, "learn", str(path), "--target", "thing.label", "--json"]
            run = measure(command, _TIMEOUT_SECONDS)
        if run.status:
            sys.exit(f"foild {run.failure}")
        found = [each["text"] for each in json.loads(run.stdout)["rules"]] == [rule]
        row(title, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}", "yes" if found else "no")


if __name__ == "__main__":
    main()
