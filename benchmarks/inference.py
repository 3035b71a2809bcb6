"""How many declared keys and links are found again once they are stripped.

Run `python -m benchmarks.inference FOLDER`, where FOLDER holds data sets that each have a schema.sql
and a task.json. Other folders are skipped.
"""

import argparse
import json
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from foild.db.catalog import Keys, Table
from foild.logic.names import TableName
from foild.query.profile import Profiler
from foild.schema.inference import infer_keys
from foild.schema.links import Origin, links_of
from foild.sources.connect import connect


@dataclass(frozen=True)
class Score:
    declared: int = 0
    found: int = 0
    right: int = 0
    tables: int = 0
    same_keys: int = 0
    mistakes: tuple[str, ...] = ()

    def __add__(self, other: "Score") -> "Score":
        return Score(*(own + theirs for own, theirs in zip(astuple(self), astuple(other), strict=True)))

    @property
    def recall(self) -> float:
        return self.right / self.declared

    @property
    def precision(self) -> float:
        return self.right / self.found


def data_sets(root: Path) -> list[Path]:
    folders = (schema.parent for schema in root.glob("*/schema.sql"))
    return sorted(folder for folder in folders if (folder / "task.json").exists())


def score(folder: Path, with_target: bool) -> Score:
    """Compare with schema.sql. `with_target` starts from the table that the folder's task.json names."""
    start = TableName(json.loads((folder / "task.json").read_text())["table"]) if with_target else None
    with connect(folder) as backend:
        declared = backend.reflect().tables
        inferred = infer_keys([replace(table, keys=Keys()) for table in declared], Profiler(backend), start)
    truth, found = _links(declared), _links(inferred)
    same = sum(set(a.keys.primary) == set(b.keys.primary) for a, b in zip(declared, inferred, strict=True))
    mistakes = [f"{folder.name}: missed {link}" for link in sorted(truth - found)]
    mistakes += [f"{folder.name}: added {link}" for link in sorted(found - truth)]
    return Score(len(truth), len(found), len(truth & found), len(declared), same, tuple(mistakes))


def _links(tables: Iterable[Table]) -> set[str]:
    return {str(link) for link in links_of({table.name: table for table in tables}, Origin.INFERRED)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--no-target", action="store_true", help="infer as `foild inspect` does without a task"
    )
    arguments = parser.parse_args()
    scores = {each.name: score(each, not arguments.no_target) for each in data_sets(arguments.folder)}
    if not scores:
        parser.error(f"{arguments.folder} has no folder with a schema.sql and a task.json")
    total = sum(scores.values(), Score())
    print(f"{'data set':<16}{'links':>6}{'found':>6}{'right':>6}{'tables':>8}{'same key':>10}")
    for name, each in (scores | {"all": total}).items():
        print(
            f"{name:<16}{each.declared:>6}{each.found:>6}{each.right:>6}{each.tables:>8}{each.same_keys:>10}"
        )
    print(f"\n{total.recall:.1%} of the links found; {total.precision:.1%} of those found are right")
    print(*total.mistakes, sep="\n")


if __name__ == "__main__":
    main()
