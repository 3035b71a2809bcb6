"""Folds as predicates on the examples, so that no table of assignments is written."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from foild.db.backend import Backend, Row
from foild.errors import InputError
from foild.logic.names import YEARS_1_TO_9999, Column, TableName
from foild.logic.terms import Value
from foild.query.problem import Problem
from foild.syntax import expressions
from foild.syntax.expressions import HASH_RANGE

_SALT = 7_919  # unlike the sample's, so that a fold's training set is sampled fairly


@dataclass(frozen=True)
class Fold:
    train: str
    test: str

    @classmethod
    def testing(cls, predicate: str) -> "Fold":
        return cls(f"({predicate}) IS NOT TRUE", predicate)


def stratified_folds(problem: Problem, count: int) -> list[Fold]:
    """Cut each class into equal ranges of its keys' hash. The classes' remainders go to different folds."""
    dialect, examples = problem.backend.dialect, problem.examples
    hashed = expressions.key_hash(dialect, "", problem.space.target.key, problem.task.seed + _SALT)
    index = examples.class_index(dialect, "", problem.classes)
    count = min(count, sum(problem.totals))
    tiles = f"SELECT c, h, ntile({count}) OVER (PARTITION BY c ORDER BY h) AS tile"
    starts: dict[int, list[int]] = defaultdict(list)
    for class_index, start in problem.backend.rows(
        f"SELECT c, min(h) FROM ({tiles} FROM (SELECT {index} AS c, {hashed} AS h"
        f" FROM {examples.source(dialect)} AS e) AS hashed) AS tiles GROUP BY c, tile ORDER BY c, tile"
    ):
        starts[class_index].append(start)
    parts: list[list[str]] = [[] for _ in range(count)]
    for class_index, edges in starts.items():
        offset = sum(total % count for total in problem.totals[:class_index])
        for tile, span in enumerate(_spans(hashed, edges)):
            parts[(tile + offset) % count].append(f"{index} = {class_index} AND {span}")
    return [Fold.testing(f"({' OR '.join(each)})") for each in parts]


def grouped_folds(problem: Problem, group: Sequence[Column], count: int) -> list[Fold]:
    """Keep each group in one fold. Examples with no group count as one more group."""
    dialect = problem.backend.dialect
    hashed = f"coalesce({expressions.key_hash(dialect, '', group, problem.task.seed + _SALT)}, 0)"
    groups = f"SELECT DISTINCT {hashed} AS h FROM {problem.examples.source(dialect)} AS e"
    tiles = f"SELECT h, ntile({count}) OVER (ORDER BY h) AS tile FROM ({groups}) AS found"
    starts = problem.backend.rows(f"SELECT min(h) FROM ({tiles}) AS tiles GROUP BY tile ORDER BY 1")
    if len(starts) < 2:
        raise InputError(f'"{group[0].name}" has only one value, so no group can be held out')
    return [Fold.testing(span) for span in _spans(hashed, [start for (start,) in starts])]


def given_folds(problem: Problem, keys: Mapping[Value, Sequence[Sequence[Value]]]) -> list[Fold]:
    """`keys` lists the keys of each fold. An example that no fold lists neither trains nor is tested."""

    def listed(rows: Sequence[Sequence[Value]]) -> str:
        columns = list(zip(*rows, strict=True))
        return expressions.one_of(problem.backend.dialect, "", problem.space.target.key, columns)

    return [
        Fold(listed([key for other in keys if other != name for key in keys[other]]), listed(keys[name]))
        for name in keys
    ]


def read_texts(backend: Backend, table: TableName, columns: Sequence[Column]) -> list[Row]:
    """Some columns of a folds file, as text that any key's type can be cast from."""
    dialect = backend.dialect
    texts = ", ".join(dialect.as_text(expressions.value(dialect, "", column)) for column in columns)
    return backend.rows(f"SELECT {texts} FROM {dialect.table(table)} AS t")


def _spans(hashed: str, starts: Sequence[int]) -> list[str]:
    return [f"{hashed} BETWEEN {start} AND {end - 1}" for start, end in pairwise([*starts, HASH_RANGE])]


def latest_part(problem: Problem, parts: int) -> tuple[Fold, int] | None:
    """A fold that tests on the latest of `parts` equal parts, with ties; and its first cut-off in seconds."""
    dialect, cutoff = problem.backend.dialect, problem.space.target.cutoff
    if cutoff is None:
        return None
    seconds = expressions.number(dialect, "", cutoff)
    # Where the first cut-off fills the parts before the last, the test starts at the second.
    first = problem.backend.value(
        f"SELECT min(t) FROM (SELECT t, min(t) OVER () AS earliest, ntile({parts}) OVER (ORDER BY t) AS tile"
        f" FROM (SELECT {seconds} AS t FROM {problem.examples.source(dialect)} AS e) AS dated) AS tiles"
        f" WHERE tile = {parts} AND t > earliest"
    )
    if first is None or not YEARS_1_TO_9999[0] <= first <= YEARS_1_TO_9999[1]:
        return None
    return Fold.testing(f"({seconds} >= {math.floor(first)})"), math.floor(first)


def clear_of_test(problem: Problem, fold: Fold) -> str | None:
    """Where a fold tests a period, a predicate for the examples whose labels tell nothing of that period.

    None if labels take no time, or if the training examples share the period, as with random folds.
    """
    cutoff, timing = problem.space.target.cutoff, problem.question and problem.question.timing
    if not cutoff or not (timing or problem.task.delay):
        return None
    backend, examples = problem.backend, problem.examples
    seconds = expressions.number(backend.dialect, "", cutoff)
    tested = examples.where(fold.test).source(backend.dialect)
    [(first, last)] = backend.rows(f"SELECT min({seconds}), max({seconds}) FROM {tested} AS e")
    if first is None or not YEARS_1_TO_9999[0] <= first <= last <= YEARS_1_TO_9999[1]:
        return None
    first, last, literal = float(first), float(last), backend.dialect.literal
    shared = examples.where(fold.train, f"{seconds} BETWEEN {literal(first)} AND {literal(last)}")
    if backend.rows(f"SELECT 1 FROM {shared.source(backend.dialect)} AS e LIMIT 1"):
        return None
    if timing:
        before, after = timing.within.after(first, -1), timing.within.after(last)
    else:
        before, after = first - problem.task.delay, last + problem.task.delay
    return f"({seconds} <= {literal(before)} OR {seconds} >= {literal(after)})"
