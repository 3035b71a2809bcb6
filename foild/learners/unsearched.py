"""Naming the paths and tables that a search left out, with the reason and the flag that brings them in."""

import shlex
from collections.abc import Iterator, Mapping

from foild.logic.names import TableName
from foild.logic.terms import Path, path_name
from foild.query.problem import Omission, Problem
from foild.schema.space import Space
from foild.scoring.training_set import TrainingSet
from foild.syntax.english import some


def unsearched_warnings(training: TrainingSet) -> Iterator[str]:
    """Record each path that was left out. Warn of those that were outranked, and of tables not reached."""
    problem, coverage = training.problem, training.coverage
    left_out = coverage.left_out
    problem.not_searched.update({path_name(path): reason for path, reason in left_out.items()})
    outranked = list(
        dict.fromkeys(path_name(path) for path in left_out if left_out[path] is Omission.OUTRANKED)
    )
    if outranked:
        yield f"paths not searched, as {Omission.OUTRANKED}: {', '.join(outranked)}. {_advice(outranked[0])}"
    searched = {
        problem.space.target.table,
        *(join.table for path in coverage.paths_from(()) for join in path),
    }
    behind = _tables_behind(problem.space, left_out)
    for reason in (Omission.CROWDED, Omission.OUTRANKED):
        lost = {
            table: path for table, (path, why) in behind.items() if why is reason and table not in searched
        }
        if lost := {table: path for table, path in lost.items() if path_name(path) not in outranked}:
            first = path_name(next(iter(lost.values())))
            yield f"tables not searched, as {reason}: {', '.join(map(str, lost))}. {_advice(first)}"


def unsearched_hint(problem: Problem) -> str:
    """A sentence for a model that is empty: chance is to blame only for what was searched."""
    paths = [name for name, reason in problem.not_searched.items() if reason is not Omission.CIRCULAR]
    return f" That leaves out the paths not searched: {some(paths)}. {_advice(paths[0])}." if paths else ""


def _advice(path: str) -> str:
    return f"Add one with --include {shlex.quote(path)}"


def _tables_behind(space: Space, left_out: Mapping[Path, Omission]) -> dict[TableName, tuple[Path, Omission]]:
    """Each table at or beyond the end of these paths, with a way to it and why that was not taken."""
    found: dict[TableName, tuple[Path, Omission]] = {}
    queue = sorted(left_out.items(), key=lambda each: len(each[0]))
    for path, reason in queue:
        if path[-1].table not in found and reason is not Omission.CIRCULAR:
            found[path[-1].table] = path, reason
            queue += (((*path, join), reason) for join in space.extensions(path))
    return {
        table: way for table, way in found.items() if space.relations[table].features or not way[0][-1].single
    }
