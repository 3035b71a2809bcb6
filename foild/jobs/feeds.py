"""Watching a model's tables: whether they still fit it, have rows, and get new ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from foild.db.backend import Backend
from foild.db.catalog import Catalog
from foild.errors import InputError
from foild.jobs.tables import Record, now
from foild.logic.durations import DAY
from foild.logic.names import TableName
from foild.model.file.question import dated_json, read_dated
from foild.model.needs import require_uses, stored_columns
from foild.model.rules import Fitted
from foild.query.audit import times_by_day
from foild.query.problem import Problem
from foild.query.questions import Dated
from foild.questions.cutoffs import usual_days
from foild.render.monitoring import LATEST, ROWS, SILENCE, Reading
from foild.render.question import moment_in_words
from foild.syntax.json_node import Node
from foild.syntax.json_terms import JsonScope, Names
from foild.tuning.jobs import Alarms, Gates


@dataclass(frozen=True)
class Sighting:
    """Each dated table's latest row, at one moment of the real clock."""

    when: datetime
    latest: dict[str, float]


def feeds_json(problem: Problem, model: Fitted) -> Record:
    """Every dated table that the search could reach is noted. Those that go on show that time has passed."""
    backend, target = problem.backend, problem.space.target
    joins = (join for relation in problem.space.relations.values() for join in relation.joins)
    dated = {join.table: join.event_time for join in joins if join.event_time and not join.sees_labels}
    if model.question and model.question.timing:
        dated.pop(target.table, None)
    elif target.cutoff:
        dated[target.table] = target.cutoff
    paces = {Dated(*each): pace for each in dated.items() if (pace := _pace(backend, Dated(*each)))}
    # A table that already lagged behind the model's others is as the model has learned it.
    end = max((latest for each, (latest, _) in paces.items() if each.table in tables_of(model)), default=0)
    return {
        "when": str(now()),
        "rows": {str(table): _count(backend, table) for table in tables_of(model)},
        "dated": [
            {"date": dated_json(each), "latest": latest, "gap": max(gap, end - latest)}
            for each, (latest, gap) in paces.items()
        ],
    }


def tables_of(model: Fitted) -> list[TableName]:
    return sorted({table for table, _ in stored_columns(model, labelled=bool(model.question))})


def row_readings(backend: Backend, model: Fitted, feeds: Record) -> Iterator[Reading]:
    for table in tables_of(model):
        count, before = _count(backend, table), feeds.get("rows", {}).get(str(table))
        alarm = None
        if not count and before != 0:
            alarm = f"{table} is empty"
        elif before and count < Gates.least_rows * before:
            alarm = f"{table} has {count:,} rows, down from {before:,}"
        yield Reading(ROWS, str(table), count, before, alarm)


def time_readings(
    backend: Backend,
    catalog: Catalog,
    model: Fitted,
    feeds: Record,
    sightings: Sequence[Sighting],
    clock: float | None,
    patience: float | None,
) -> Iterator[Reading]:
    """`sightings` are of earlier visits. `clock` is a time that the data should have reached."""
    scope = JsonScope(Names(), model.target, (model.target.table,))
    noted = [(read_dated(Node(each["date"]), scope), each) for each in feeds.get("dated", ())]
    gaps = {str(dated.table): each["gap"] for dated, each in noted}
    latest = {
        str(dated.table): pace[0]
        for dated, _ in noted
        if _fits(dated, catalog) and (pace := _pace(backend, dated))
    }
    if not latest or not (cutoff := model.target.cutoff):
        return
    trained = Sighting(
        datetime.fromisoformat(feeds["when"]), {str(one.table): each["latest"] for one, each in noted}
    )
    read = set(map(str, tables_of(model)))
    for table, last in latest.items():
        yield Reading(LATEST, table, last, trained.latest[table])
        if table in read:
            silence = _silence(table, latest, gaps, [trained, *sightings], clock)
            limit = patience if patience and patience >= gaps[table] else Alarms.gaps_of_silence * gaps[table]
            since = moment_in_words(last, cutoff)
            alarm = f"{table} is stale: it has had no new row for {silence / DAY:.1f} days, since {since}"
            yield Reading(SILENCE, table, silence / DAY, limit / DAY, alarm if silence > limit else None)


def _silence(
    table: str,
    latest: dict[str, float],
    gaps: dict[str, float],
    sightings: Sequence[Sighting],
    clock: float | None,
) -> float:
    """The most time that is known to have passed since a table's latest row.

    The dates may be old, as in a replay. So the real clock counts only from when that row was first seen.
    """
    last = latest[table]
    known = [0.0, *([] if clock is None else [clock - last])]
    if since := [each for each in sightings if each.latest.get(table, last - 1) >= last]:
        first = min(since, key=lambda each: each.when)
        known.append((now() - first.when).total_seconds())
        known += (each.latest[table] - last for each in since)  # it has lost its newest rows
        known += (
            latest[other] - then - gaps[other] for other, then in first.latest.items() if other in latest
        )
    return max(known)


def _pace(backend: Backend, dated: Dated) -> tuple[float, float] | None:
    """Its latest row, and the longest gap that it has lately had between rows."""
    lows, highs, counts = times_by_day(backend, dated.table, dated.column)
    if not len(counts):
        return None
    first, last = usual_days(lows, highs, counts)
    gaps = (lows[1:] - highs[:-1])[max(first, last - Alarms.usual_gaps) : last]
    return float(highs[last]), float(gaps.max(initial=DAY))


def _fits(dated: Dated, catalog: Catalog) -> bool:
    try:
        require_uses([(dated.table, dated.column)], catalog)
    except InputError:
        return False
    return True


def _count(backend: Backend, table: TableName) -> int:
    return int(backend.value(f"SELECT count(*) FROM {backend.dialect.table(table)} AS t"))
