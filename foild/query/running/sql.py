"""One stream as SQL: probes and events in one order, and the running totals at the probes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from foild.logic.names import DataType
from foild.logic.terms import Op
from foild.query.running.answers import Answer
from foild.query.running.plan import Form, Reading
from foild.query.running.sources import PAST_ALL, PROBE, Sources, has_age, listed
from foild.syntax.select import Select, subquery
from foild.tuning.costs import Windows

_SO_FAR = "ROWS UNBOUNDED PRECEDING"
# Where totals restart, besides at each key. A window is read in two parts, whose `side` is 1 and -1.
_PARTS = {Form.BLOCKS: ("side", "block"), Form.DIFFERENCE: ("side",), Form.LATEST: ("block",)}


def stream_sql(
    readings: Sequence[Reading], probes: Select, context: str, cutoff: str, back: Sequence[str]
) -> str:
    """A query with columns k0, k1, ... from `back`, and a0, a1, ... for readings that share a stream.

    `probes` holds only the examples' columns so far, under the alias `context`.
    """
    stream = readings[0].stream
    if len(readings) == 1 and not readings[0].parents:  # it can filter before it sorts
        stream, readings = (
            replace(stream, tests=stream.tests + readings[0].tests),
            [replace(readings[0], tests=())],
        )
    sources = Sources(stream, probes, context, cutoff)
    answers = listed({f"a{i}": Answer(reading, sources).sql() for i, reading in enumerate(readings)})
    probes_sql, carried = sources.probes(back)
    reach = max([0, *(age.seconds for reading in readings for age in reading.ages)])
    steps = {"foild_probes": probes_sql} | sources.event_steps(reach)
    if stream.form != Form.PAIRS:
        steps |= {"foild_stream": _merged(sources, carried)} | _running(sources, carried)
    named = ",\n".join(f"{name} AS {subquery(sql)}" for name, sql in steps.items())
    keys = ", ".join(carried[: len(back)])
    rows = _partial_totals(sources, carried)
    return f"WITH {named}\nSELECT {keys},\n  {answers}\nFROM {rows}\nGROUP BY {keys}"


def _partial_totals(sources: Sources, carried: Sequence[str]) -> str:
    """What follows FROM, to give each probe with the totals of some of its events."""
    stream, dialect = sources.stream, sources.dialect
    on = " AND ".join(f"foild_events.{name} = foild_probes.{name}" for name in sources.key)
    pairs = f"foild_probes\nJOIN foild_events ON {on}\nWHERE moment < cutoff"
    if stream.form == Form.PAIRS:
        return pairs
    # PostgreSQL would expect few rows to pass an equality, and then join back by nested loops.
    totals = "foild_totals\nWHERE k0 IS NOT NULL"
    if not (stream.window and stream.dated):
        return totals
    if stream.form == Form.LATEST:
        return f"{totals} AND {has_age(dialect, 'block', stream.window, 'cutoff')}"
    # An event that becomes known in a later block than its date's counts in neither end of that block.
    late = f"{has_age(dialect, 'dated', stream.window, 'cutoff')}\n  AND NOT ({_is_in_block(sources)})"
    columns = ", ".join([*carried, *sources.totals.values()])
    both = f"SELECT {columns}\nFROM {totals}\nUNION ALL\nSELECT {columns}\nFROM {pairs} AND {late}"
    return f"{subquery(both)} AS partial_totals"


def _merged(sources: Sources, carried: Sequence[str]) -> str:
    """Probes and events in one table, twice over if a window is read in two parts."""
    form, values, selects = sources.stream.form, list(sources.totals.values()), []
    counted = "\nWHERE moment < expiry" * (form == Form.DIFFERENCE)
    if form == Form.BLOCKS and sources.stream.dated:
        counted = f"\nWHERE {_is_in_block(sources)}"
    for probe, event in _places(sources):
        of_probe = listed(_same(sources.key) | probe | _same(carried) | _nulls(values), ", ")
        of_event = listed(_same(sources.key) | event | _nulls(carried) | _same(values), ", ")
        selects += [f"SELECT {of_probe}\nFROM foild_probes", f"SELECT {of_event}\nFROM foild_events{counted}"]
    merged = "\nUNION ALL\n".join(selects)
    if form != Form.LATEST:
        return merged
    latest = f"max(dated) OVER (PARTITION BY {', '.join(sources.key)} ORDER BY {sources.order} {_SO_FAR})"
    return f"SELECT merged.*, coalesce(dated, {latest}) AS block\nFROM {subquery(merged)} AS merged"


def _places(sources: Sources) -> list[tuple[dict[str, str], dict[str, str]]]:
    """For each part, the columns that put a probe in its place, and those that put an event in its."""
    dialect, form, window = sources.dialect, sources.stream.form, sources.stream.window
    probe, event = {"moment": "cutoff", "tie": PROBE}, _same(("moment", "tie"))
    if form == Form.LATEST:
        return [(probe | {"dated": "NULL"}, event | {"dated": "dated"})]
    if window is None:
        return [(probe, event)]
    first, second = {"side": "1"}, {"side": "-1"}
    if form == Form.DIFFERENCE:
        return [(probe | first, event | first), (probe | second, event | second | {"moment": "expiry"})]
    # As van Herk does for a sliding maximum. Nothing is subtracted, so no value outside the window matters.
    now, then = _block(sources, "cutoff"), _block(sources, "moment")
    date = "dated" if sources.stream.dated else "moment"
    edge = {
        "moment": dialect.earlier("cutoff", window.seconds),
        "tie": PROBE if window.op == Op.LE else PAST_ALL,
    }
    # An infinite block is its own predecessor.
    before = f"CASE WHEN {now} - 1 < {now} THEN {now} - 1 END"
    return [
        (probe | first | {"block": now}, event | first | {"block": then}),
        (edge | second | {"block": before}, event | second | {"moment": date, "block": then}),
    ]


def _block(sources: Sources, moment: str) -> str:
    dialect, window = sources.dialect, sources.stream.window
    assert window
    return dialect.whole(f"{dialect.seconds(moment, DataType.TIMESTAMP)} / {int(window.seconds)}")


def _is_in_block(sources: Sources) -> str:
    return f"{_block(sources, 'moment')} = {_block(sources, 'dated')}"


def _running(sources: Sources, carried: Sequence[str]) -> dict[str, str]:
    """The named queries that lead from foild_stream to foild_totals."""
    stream, order = sources.stream, sources.order
    if stream.form == Form.BLOCKS:  # the earlier block is read backwards from its end
        order = "CASE WHEN side = 1 THEN moment END, moment DESC, side * tie"
    parts = ", ".join([*sources.key, *_PARTS.get(stream.form, ())])
    kept = ", ".join([parts, *carried])
    totals = {
        name: f"{'sum' if function == 'count' or stream.distinct else function}({name})"
        for (function, _), name in sources.totals.items()
    }
    steps, source = {}, "foild_stream"
    if len(totals) >= Windows.totals_to_group and stream.form != Form.LATEST:
        # A running aggregate costs far more than a grouped one, so the events between two probes are merged.
        gap = f"count(k0) OVER (PARTITION BY {parts} ORDER BY {order} {_SO_FAR})"
        placed = subquery(f"SELECT foild_stream.*, {gap} AS gap\nFROM foild_stream")
        steps["foild_gaps"] = (
            f"SELECT {kept}, gap,\n  {listed(totals)}\nFROM {placed} AS placed\nGROUP BY {kept}, gap"
        )
        source, order = "foild_gaps", "gap, CASE WHEN k0 IS NULL THEN 1 ELSE 0 END"
    over = f"OVER (PARTITION BY {parts} ORDER BY {order} {_SO_FAR})"
    running = listed({name: f"{total} {over}" for name, total in totals.items()})
    return steps | {"foild_totals": f"SELECT {kept},\n  {running}\nFROM {source}"}


def _same(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _nulls(names: Iterable[str]) -> dict[str, str]:
    return dict.fromkeys(names, "NULL")
