"""How many declared keys and links are found again once they are stripped.

Run `python -m benchmarks.inference FOLDER`, where FOLDER holds one data set in each sub-folder. The true
links are those of its schema.sql. A task.json, where there is one, names the examples' table.
"""

import argparse
import json
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from foild.db.catalog import Table
from foild.logic.names import TableName
from foild.query.profile import Profiler
from foild.schema.inference import infer_keys
from foild.schema.links import Origin, links_of
from foild.sources.connect import connect

# The Stack Exchange dump declares nothing. These links are model-labelled, from the dump's column names.
_UNDECLARED = {
    "stack": {
        "Posts": "Posts.AcceptedAnswerId Posts.ParentId Comments.PostId Votes.PostId PostLinks.PostId"
        " PostLinks.RelatedPostId Tags.ExcerptPostId Tags.WikiPostId",
        "Users": "Posts.OwnerUserId Posts.LastEditorUserId Comments.UserId Votes.UserId Badges.UserId",
    }
}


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
    folders = (each for each in root.iterdir() if each.is_dir())
    return sorted(each for each in folders if (each / "schema.sql").exists() or each.name in _UNDECLARED)


def score(folder: Path, with_target: bool) -> Score:
    """Compare with schema.sql. `with_target` starts from the table that the folder's task.json names."""
    task = folder / "task.json"
    start = TableName(json.loads(task.read_text())["table"]) if with_target and task.exists() else None
    with connect(folder) as backend:
        declared = backend.reflect().tables
    with TemporaryDirectory() as bare:  # without schema.sql, the types are guessed too
        for file in folder.iterdir():
            if file.is_file() and file.name != "schema.sql":
                Path(bare, file.name).symlink_to(file.resolve())
        with connect(Path(bare)) as backend:
            inferred = infer_keys(backend.reflect().tables, Profiler(backend), start).tables
    truth, found = _links(declared), _links(inferred)
    keys = {table.name: set(table.keys.primary) for table in declared}
    if undeclared := _UNDECLARED.get(folder.name):
        truth = {f"{child}={parent}.Id" for parent in undeclared for child in undeclared[parent].split()}
        keys = {name: {"Id"} for name in keys}
    same = sum(set(table.keys.primary) == keys[table.name] for table in inferred)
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
        parser.error(f"{arguments.folder} has no folder with a schema.sql")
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
