"""The two sources of a stream as SQL: its probes, and its events.

Columns k0, k1, ... lead back to the examples, p0, ... are the key, x0, ... are what a probe compares with,
and v0, ... are what events add to the totals.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from foild.conditions.exists import require
from foild.db.dialects.base import Dialect
from foild.logic.names import DataType
from foild.logic.terms import MIRRORED, Op, Path
from foild.query.running.parents import Parents
from foild.query.running.plan import Age, Comparison, Field, Form, Stream
from foild.syntax import expressions
from foild.syntax.select import Select

# At one moment, the order is: events that count from it on, probes, and events that count only after it.
EARLY, PROBE, LATE, PAST_ALL = "0", "1", "2", "3"
_UNORDERED = (DataType.BOOLEAN, DataType.UUID)  # PostgreSQL has no min of these


class Sources:
    """Joins a stream's rows, and collects the columns that its readings ask for."""

    def __init__(self, stream: Stream, probes: Select, context: str, cutoff: str) -> None:
        """`probes` holds only the examples' columns so far, under the alias `context`."""
        self.stream, self.dialect = stream, probes.statement.dialect
        self.events, self._probes, self._cutoff = Select(probes.statement), probes, cutoff
        self.rows = [context]  # aliases, by the number of the row
        self.key = [f"p{i}" for i in range(len(stream.keys))]
        self.totals: dict[tuple[str, str], str] = {}  # column names, by aggregate function and operand
        self._compared: dict[str, str] = {}
        self._inherited: list[str] = []  # dates of parents; NULL where a row refers to none
        self._parents: dict[Path, Parents] = {}
        self._span = probes.statement.alias("s")
        self._first, self.last = f"{self._span}.first_cutoff", f"{self._span}.last_cutoff"  # of the key
        self._join_rows()
        self._keep_events_in_span()
        for row, test in stream.tests:
            select, now = (probes, cutoff) if row in stream.probe_rows else (self.events, self.last)
            require(select, (test,), self.rows[: row + 1], now)

    @property
    def order(self) -> str:
        """A NULL comes first: such an event is always known, and such a probe sees no other."""
        return "CASE WHEN moment IS NULL THEN 0 ELSE 1 END, " * (not self.stream.starts) + "moment, tie"

    def total(self, function: str, operand: str) -> str:
        """The column of foild_events that holds this aggregate."""
        return self.totals.setdefault((function, operand), f"v{len(self.totals)}")

    def parents(self, lookups: Path) -> Parents:
        if lookups not in self._parents:
            self._parents[lookups] = Parents(self.events.statement, lookups)
        return self._parents[lookups]

    def compared(self, value: str) -> str:
        """The column of foild_probes that holds this value."""
        return self._compared.setdefault(value, f"x{len(self._compared)}")

    def value(self, field: Field) -> str:
        return expressions.value(self.dialect, self.rows[field.row], field.column)

    def sides(self, comparison: Comparison) -> tuple[str, str]:
        """The event's value and the probe's, in forms that compare."""
        event, op, probe = comparison
        if op == Op.NE and event.column.kind == probe.column.kind in _UNORDERED:
            return self.dialect.as_text(self.value(event)), self.dialect.as_text(self.value(probe))
        return (
            expressions.facing(self.dialect, self.rows[event.row], event.column, probe.column),
            expressions.facing(self.dialect, self.rows[probe.row], probe.column, event.column),
        )

    def probes(self, back: Sequence[str]) -> tuple[str, list[str]]:
        """The query of foild_probes, and its columns besides the key."""
        key = {name: self.sides(each)[1] for name, each in zip(self.key, self.stream.keys, strict=True)}
        carried = {f"k{i}": sql for i, sql in enumerate(back)} | {"cutoff": self._cutoff}
        carried |= {name: sql for sql, name in self._compared.items()}
        return self._probes.sql(listed(key | carried)), list(carried)

    def event_steps(self, reach: float) -> dict[str, str]:
        """The named queries that end in foild_events, where events that no probe tells apart are one row.

        `reach` is the greatest age, in seconds, that a reading tests `moment` against.
        """
        stream, dialect = self.stream, self.dialect
        for parents in self._parents.values():
            parents.join_to(self.events, self.rows[-1])
        moment, tie = self._start()
        by = {name: f"{self._span}.{name}" for name in self.key} | {"tie": tie}
        if stream.form in (Form.HISTORY, Form.PAIRS):
            oldest = dialect.earlier(self._first, reach) if reach else self._first
            by["recent"] = f"CASE WHEN {moment} >= {oldest} THEN {moment} END"
        else:
            by["recent"] = moment
        if stream.form == Form.DIFFERENCE and stream.window:
            by["expiry"] = dialect.later(self.value(stream.window.date), stream.window.seconds)
        if stream.dated:
            by["dated"] = self.value(stream.dated)
        if stream.distinct:
            by["item"] = expressions.value(dialect, self.rows[-1], stream.distinct)
            self.events.filters.append(f"{by['item']} IS NOT NULL")
        totals = [(("max", moment), "moment"), *self.totals.items()]
        bindings = self.events.sql(listed(by | {name: operand for (_, operand), name in totals}))
        merged = listed({name: aggregate(dialect, function, name) for (function, _), name in totals})
        grouped = f"SELECT {', '.join(by)},\n  {merged}\nFROM foild_bindings\nGROUP BY {', '.join(by)}"
        if stream.distinct and stream.form != Form.PAIRS:
            return {"foild_bindings": bindings, "foild_items": grouped, "foild_events": self._once_each()}
        return {"foild_bindings": bindings, "foild_events": grouped}

    def _join_rows(self) -> None:
        events, rows = self.events, self.rows
        for row, join in enumerate(self.stream.path, 1):
            if row in self.stream.probe_rows:
                rows.append(self._probes.join(join, rows, self._cutoff))
                continue
            rows.append(events.join(replace(join, clocks=()), rows, None, linked=bool(events.sources)))
            for clock in join.clocks:
                parent, unlinked = events.clock(clock, rows[-1])
                self._inherited.append(expressions.value(self.dialect, parent, clock.column))
                events.filters.append(f"({self._inherited[-1]} < {self.last} OR {unlinked})")

    def _keep_events_in_span(self) -> None:
        """Keep the events that some probe of their key may see."""
        stream, events, key = self.stream, self.events, ", ".join(self.key)
        spans = f"SELECT {key}, min(cutoff) AS first_cutoff, max(cutoff) AS last_cutoff FROM foild_probes"
        on = [f"{self.sides(each)[0]} = {self._span}.p{i}" for i, each in enumerate(stream.keys)]
        events.add(f"({spans} GROUP BY {key})", self._span, on)
        dates = sorted({start.date for start in stream.starts})
        events.filters += [f"{self.value(date)} < {self.last}" for date in dates]
        if window := stream.window:
            events.filters.append(has_age(self.dialect, self.value(window.date), window, self._first))
        if stream.starts:
            self._probes.filters.append(f"{self._cutoff} IS NOT NULL")

    def _start(self) -> tuple[str, str]:
        """The moment from which an event counts, NULL for always; and its place in a tie."""

        def moments(op: Op) -> list[str]:
            starts = (start for start in sorted(self.stream.starts) if start.op == op)
            dates = ((self.value(start.date), start.seconds) for start in starts)
            return [self.dialect.later(date, seconds) if seconds else date for date, seconds in dates]

        after, at = moments(Op.GT), moments(Op.GE)
        others = (after + at)[:1] or self._inherited  # engines differ on the greatest of a NULL and a date
        after += [f"coalesce({', '.join([date, *others])})" for date in self._inherited]
        if not after + at:
            return f"NULLIF({self.last}, {self.last})", EARLY  # a NULL with the type of a date
        moment = self.dialect.greatest(after + at)
        if not self.stream.starts:
            return moment, f"CASE WHEN {moment} IS NULL THEN {EARLY} ELSE {LATE} END"
        if at and after:
            return moment, f"CASE WHEN {self.dialect.greatest(after)} < {moment} THEN {EARLY} ELSE {LATE} END"
        return moment, EARLY if at else LATE

    def _once_each(self) -> str:
        """The events of a distinct count: each counts only while no earlier one with its value does."""
        key = ", ".join(self.key)
        same_item = f"PARTITION BY {key}, item ORDER BY {self.order}"
        if self.stream.window:
            taken = f"max(expiry) OVER ({same_item} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)"
            own = f"{self.dialect.greatest(['moment', f'coalesce({taken}, moment)'])} AS moment, expiry, v0"
        else:
            own = f"moment, CASE WHEN row_number() OVER ({same_item}) = 1 THEN v0 END AS v0"
        return f"SELECT {key}, tie, {own}\nFROM foild_items"


def aggregate(dialect: Dialect, function: str, operand: str) -> str:
    """Counts become doubles, which hold them exactly. Engines add integers up in a slow, wide type."""
    total = f"{function}({operand})"
    return f"CAST({total} AS {dialect.double})" if function == "count" else total


def has_age(dialect: Dialect, date: str, age: Age, cutoff: str) -> str:
    return f"{date} {MIRRORED[age.op]} {dialect.earlier(cutoff, age.seconds)}"


def listed(columns: Mapping[str, str], separator: str = ",\n  ") -> str:
    return separator.join(name if sql == name else f"{sql} AS {name}" for name, sql in columns.items())
