"""One stream as SQL: its probes, its events, both in one order, and the running totals at the probes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from foild.conditions.aggregate import sql as measures
from foild.conditions.aggregate.measure import Measure
from foild.conditions.exists import require
from foild.logic.names import DataType
from foild.logic.terms import ABOVE, MIRRORED, SECONDS_PER_DAY, Function, Op
from foild.query.running.plan import Age, Comparison, Field, Form, Reading
from foild.syntax import expressions
from foild.syntax.select import Select, subquery

# At one moment, the order is: events that count from it on, probes, and events that count only after it.
_EARLY, _PROBE, _LATE, _PAST_ALL = "0", "1", "2", "3"
_SO_FAR = "ROWS UNBOUNDED PRECEDING"


class StreamQuery:
    """Builds the query of some readings that share a stream.

    In the SQL, k0, k1, ... lead back to the examples, p0, ... are the key, x0, ... what a probe compares
    with, and v0, ... what events add to the totals. A window is read in two parts: `side` is 1 and -1.
    """

    def __init__(self, readings: Sequence[Reading], probes: Select, context: str, cutoff: str) -> None:
        """`probes` holds only the examples' columns so far, under the alias `context`."""
        self._stream = stream = readings[0].stream
        if len(readings) == 1:  # it can filter before it sorts
            self._stream = replace(stream, tests=stream.tests + readings[0].tests)
            readings = [replace(readings[0], tests=())]
        self._readings, self._cutoff = readings, cutoff
        self._dialect = probes.statement.dialect
        self._probes, self._events = probes, Select(probes.statement)
        self._span = probes.statement.alias("s")  # each key's first and last cut-off
        self._last = f"{self._span}.last_cutoff"
        self._rows = [context]
        self._inherited: list[str] = []  # dates of parents; NULL where a row refers to none
        self._key = [f"p{i}" for i in range(len(stream.keys))]
        self._compared: dict[str, str] = {}
        self._totals: dict[tuple[str, str], str] = {}  # by aggregate function and operand

    def sql(self, back: Sequence[str]) -> str:
        """Columns k0, k1, ... from `back`, and a0, a1, ... for the readings."""
        self._join_rows()
        answers = [f"{self._answer(each)} AS a{i}" for i, each in enumerate(self._readings)]
        carried = {f"k{i}": sql for i, sql in enumerate(back)}
        names = ", ".join(carried)
        carried |= {"cutoff": self._cutoff} | {name: sql for sql, name in self._compared.items()}
        key = {name: self._sides(each)[1] for name, each in zip(self._key, self._stream.keys, strict=True)}
        steps = {"foild_probes": self._probes.sql(_listed(key | carried))}
        steps |= self._event_steps()
        steps["foild_stream"] = self._merged(list(carried))
        steps["foild_totals"] = self._running(list(carried))
        # PostgreSQL expects few rows to pass an equality, and would then join back by nested loops.
        filters = ["k0 IS NOT NULL"]
        if self._stream.form == Form.LATEST and self._stream.window:
            filters.append(self._passes("block", self._stream.window, "cutoff"))
        listed = ",\n  ".join([names, *answers])
        return (
            "WITH "
            + ",\n".join(f"{name} AS {subquery(sql)}" for name, sql in steps.items())
            + f"\nSELECT {listed}\nFROM foild_totals\nWHERE {' AND '.join(filters)}\nGROUP BY {names}"
        )

    def _join_rows(self) -> None:
        """Bring in the path's rows. Only events that some probe of their key may see are kept."""
        stream, events, rows, last = self._stream, self._events, self._rows, self._last
        for row, join in enumerate(stream.path, 1):
            if row in stream.probe_rows:
                rows.append(self._probes.join(join, rows, self._cutoff))
                continue
            rows.append(events.join(replace(join, clocks=()), rows, None, linked=bool(events.sources)))
            for clock in join.clocks:
                parent, unlinked = events.clock(clock, rows[-1])
                self._inherited.append(expressions.value(self._dialect, parent, clock.column))
                events.filters.append(f"({self._inherited[-1]} < {last} OR {unlinked})")
        key = ", ".join(self._key)
        spans = f"SELECT {key}, min(cutoff) AS first_cutoff, max(cutoff) AS last_cutoff FROM foild_probes"
        on = [f"{self._sides(each)[0]} = {self._span}.p{i}" for i, each in enumerate(stream.keys)]
        events.add(f"({spans} GROUP BY {key})", self._span, on)
        events.filters += [
            f"{self._value(date)} < {last}" for date in sorted({x.date for x in stream.starts})
        ]
        if window := stream.window:
            events.filters.append(
                self._passes(self._value(window.date), window, f"{self._span}.first_cutoff")
            )
        if stream.starts:
            self._probes.filters.append(f"{self._cutoff} IS NOT NULL")
        for row, test in stream.tests:
            select, cutoff = (self._probes, self._cutoff) if row in stream.probe_rows else (events, last)
            require(select, (test,), rows[: row + 1], cutoff)

    def _answer(self, reading: Reading) -> str:
        """A reading's value, as an aggregate over the one or two rows that a probe has."""
        asked, bound, last = reading.asked, reading.bound, self._last
        statement = self._events.statement
        passes = " AND ".join(
            test.to_sql(statement, self._rows[: row + 1], last) for row, test in reading.tests
        )

        def total(function: str, value: str = "1") -> str:
            operand = f"CASE WHEN {passes} THEN {value} END" if passes else value
            return self._totals.setdefault((function, operand), f"v{len(self._totals)}")

        def summed(function: str, value: str) -> str:
            return f"sum({'side * ' * (self._stream.form == Form.DIFFERENCE)}{total(function, value)})"

        if not isinstance(asked, Measure):
            if isinstance(bound, Comparison):
                value, other = self._sides(bound)
                other = self._compared.setdefault(other, f"x{len(self._compared)}")
                ends = ("min", "max") if bound.op == Op.NE else ("max" if bound.op in ABOVE else "min",)
                holds = " OR ".join(f"{total(end, value)} {bound.op} {other}" for end in ends)
            elif bound and bound.op == Op.IS_NULL:
                date, rows = self._value(bound.date), total("count")
                ahead = self._dialect.not_true(f"{total('max', date)} < cutoff")
                holds = f"{rows} > {total('count', date)} OR {rows} > 0 AND {ahead}"
            elif bound:
                date = total("min" if bound.op in ABOVE else "max", self._value(bound.date))
                holds = self._passes(date, bound, "cutoff")
            else:
                holds = f"{total('max')} = 1"
            return f"max(CASE WHEN {holds} THEN 1 END)"
        if asked.function == Function.SINCE:
            date = total("max", measures.date(self._events, asked, self._rows[1:]))
            age = f"{self._seconds(self._dialect.as_timestamp('cutoff'))} - {self._seconds(date)}"
            if isinstance(bound, Age):
                age = f"CASE WHEN {self._passes(date, bound, 'cutoff')} THEN {age} END"
            return f"min({age}) / {SECONDS_PER_DAY}"
        value = measures.operand(self._events, asked, self._rows[1:], last) or "1"
        match asked.function:
            case Function.COUNT:
                return summed("count", value)
            case Function.DISTINCT:
                return summed("max", "1")
            case Function.SUM:
                return summed("sum", value)
            case Function.MEAN | Function.SHARE:
                whole, count = summed("sum", value), summed("count", value)
                return f"CAST({whole} AS {self._dialect.double}) / NULLIF({count}, 0)"
            case Function.MIN:
                return f"min({total('min', value)})"
            case Function.MAX | Function.LATEST:
                return f"max({total('max', value)})"

    def _event_steps(self) -> dict[str, str]:
        """The queries that lead to foild_events, in which the events of a key and a moment are one row."""
        stream, dialect = self._stream, self._dialect
        columns = {name: f"{self._span}.{name}" for name in self._key} | self._start()
        if stream.form == Form.DIFFERENCE and stream.window:
            columns["expiry"] = dialect.later(self._value(stream.window.date), stream.window.seconds)
        if stream.latest:
            columns["dated"] = self._value(stream.latest)
        if stream.distinct:
            columns["item"] = expressions.value(dialect, self._rows[-1], stream.distinct)
            self._events.filters.append(f"{columns['item']} IS NOT NULL")
        operands = {name: operand for (_, operand), name in self._totals.items()}
        by = ", ".join(columns)
        totals = _listed({name: f"{function}({name})" for (function, _), name in self._totals.items()})
        steps = {"foild_bindings": self._events.sql(_listed(columns | operands))}
        grouped = f"SELECT {by},\n  {totals}\nFROM foild_bindings\nGROUP BY {by}"
        if not stream.distinct:
            return steps | {"foild_events": grouped}
        key = ", ".join(self._key)
        same_item = f"PARTITION BY {key}, item ORDER BY {self._order()}"
        if stream.window:  # an event counts only once the earlier ones with its value have all expired
            earlier = f"max(expiry) OVER ({same_item} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"
            own = f"{dialect.greatest(['moment', f'coalesce({earlier}, moment)'])} AS moment, expiry, v0"
        else:
            own = f"moment, CASE WHEN row_number() OVER ({same_item}) = 1 THEN v0 END AS v0"
        return steps | {"foild_items": grouped, "foild_events": f"SELECT {key}, tie, {own}\nFROM foild_items"}

    def _start(self) -> dict[str, str]:
        """The `moment` from which an event counts, NULL for always; and its place in a `tie`."""

        def moments(op: Op) -> list[str]:
            starts = (start for start in sorted(self._stream.starts) if start.op == op)
            dates = ((self._value(start.date), start.seconds) for start in starts)
            return [self._dialect.later(date, seconds) if seconds else date for date, seconds in dates]

        after, at = moments(Op.GT), moments(Op.GE)
        # Engines differ on the greatest of a NULL and a date.
        others = (after + at)[:1] or self._inherited
        after += [f"coalesce({', '.join([date, *others])})" for date in self._inherited]
        if not after + at:
            typed_null = f"NULLIF({self._last}, {self._last})"
            return {"moment": typed_null, "tie": _EARLY}
        moment = self._dialect.greatest(after + at)
        if not self._stream.starts:
            return {"moment": moment, "tie": f"CASE WHEN {moment} IS NULL THEN {_EARLY} ELSE {_LATE} END"}
        if not at:
            return {"moment": moment, "tie": _LATE}
        is_early = " AND ".join(f"{date} < {moment}" for date in after) or "1 = 1"
        return {"moment": moment, "tie": f"CASE WHEN {is_early} THEN {_EARLY} ELSE {_LATE} END"}

    def _merged(self, carried: Sequence[str]) -> str:
        """Probes and events in one table, twice over if a window is read in two parts."""
        stream, window = self._stream, self._stream.window
        probe, event = {"moment": "cutoff", "tie": _PROBE}, {"moment": "moment", "tie": "tie"}
        probes, events, counted = [probe], [event], ""
        if stream.form == Form.LATEST:
            probes, events = [probe | {"dated": "NULL"}], [event | {"dated": "dated"}]
        elif stream.form == Form.DIFFERENCE:
            probes, events = [probe, probe], [event, event | {"moment": "expiry"}]
            counted = "\nWHERE moment < expiry"
        elif stream.form == Form.BLOCKS and window:
            now, then = self._block("cutoff", window), self._block("moment", window)
            edge = {
                "moment": self._dialect.earlier("cutoff", window.seconds),
                "tie": _PROBE if window.op == Op.LE else _PAST_ALL,
            }
            probes, events = (
                [probe | {"block": now}, edge | {"block": f"{now} - 1"}],
                [event | {"block": then}] * 2,
            )
        values, selects = list(self._totals.values()), []
        for side, probe, event in zip(("1", "-1"), probes, events, strict=False):
            shared = _same(self._key) | ({"side": side} if len(probes) > 1 else {})
            of_probe = _listed(shared | probe | _same(carried) | _nulls(values), ", ")
            of_event = _listed(shared | event | _nulls(carried) | _same(values), ", ")
            selects += [
                f"SELECT {of_probe}\nFROM foild_probes",
                f"SELECT {of_event}\nFROM foild_events{counted}",
            ]
        merged = "\nUNION ALL\n".join(selects)
        if stream.form != Form.LATEST:
            return merged
        latest = f"max(dated) OVER (PARTITION BY {', '.join(self._key)} ORDER BY {self._order()} {_SO_FAR})"
        return f"SELECT merged.*, coalesce(dated, {latest}) AS block\nFROM {subquery(merged)} AS merged"

    def _running(self, carried: Sequence[str]) -> str:
        form, order = self._stream.form, self._order()
        parts = {Form.BLOCKS: ["side", "block"], Form.DIFFERENCE: ["side"], Form.LATEST: ["block"]}.get(
            form, []
        )
        if form == Form.BLOCKS:  # the earlier block is read backwards from its end
            order = "CASE WHEN side = 1 THEN moment END, moment DESC, side * tie"
        over = f"OVER (PARTITION BY {', '.join([*self._key, *parts])} ORDER BY {order} {_SO_FAR})"
        totals = {
            name: f"{'sum' if function == 'count' or self._stream.distinct else function}({name}) {over}"
            for (function, _), name in self._totals.items()
        }
        return f"SELECT {', '.join([*carried, *parts])},\n  {_listed(totals)}\nFROM foild_stream"

    def _order(self) -> str:
        """A NULL comes first: such an event is always known, and such a probe sees no other."""
        return (
            "moment, tie"
            if self._stream.starts
            else "CASE WHEN moment IS NULL THEN 0 ELSE 1 END, moment, tie"
        )

    def _block(self, moment: str, window: Age) -> str:
        return self._dialect.whole(f"{self._seconds(moment)} / {int(window.seconds)}")

    def _passes(self, date: str, age: Age, cutoff: str) -> str:
        return f"{date} {MIRRORED[age.op]} {self._dialect.earlier(cutoff, age.seconds)}"

    def _seconds(self, moment: str) -> str:
        return self._dialect.seconds(moment, DataType.TIMESTAMP)

    def _value(self, field: Field) -> str:
        return expressions.value(self._dialect, self._rows[field.row], field.column)

    def _sides(self, comparison: Comparison) -> tuple[str, str]:
        """The event's value and the probe's, in forms that compare."""
        event, _, probe = comparison

        def side(own: Field, other: Field) -> str:
            if (
                own.column.kind == other.column.kind in (DataType.BOOLEAN, DataType.UUID)
                and comparison.op == Op.NE
            ):
                return self._dialect.as_text(self._value(own))  # PostgreSQL has no min of these
            return expressions.facing(self._dialect, self._rows[own.row], own.column, other.column)

        return side(event, probe), side(probe, event)


def _listed(columns: Mapping[str, str], separator: str = ",\n  ") -> str:
    return separator.join(name if sql == name else f"{sql} AS {name}" for name, sql in columns.items())


def _same(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _nulls(names: Iterable[str]) -> dict[str, str]:
    return dict.fromkeys(names, "NULL")
