"""What readings ask of an event's parents, computed once for each parent row and then looked up.

The event's own table then needs one stream, whichever parents its conditions go on to. The rows are grouped
by their key, so a parent that turns out to have duplicates multiplies no other reading's events.
"""

from dataclasses import replace

from foild.conditions import Test
from foild.conditions.aggregate.measure import Measure
from foild.conditions.base import uses_cutoff
from foild.logic.terms import Path
from foild.query.running.plan import Comparison, Form, Reading
from foild.syntax.select import Select, Statement, subquery


def with_parents_apart(reading: Reading) -> Reading:
    """The reading with the lookups that end its path taken out of its stream, where nothing ties them."""
    stream, bound = reading.stream, reading.bound
    reads_earlier_row = isinstance(reading.asked, Measure) and reading.asked.up
    if stream.form == Form.LATEST or stream.distinct or reads_earlier_row:
        return reading
    tied = {*stream.probe_rows, *(row for row, _ in stream.tests)}
    tied |= {key.event.row for key in stream.keys} | {start.date.row for start in stream.starts}
    tied |= {row for row, test in reading.tests if not isinstance(test, Test) or uses_cutoff((test,))}
    if bound:
        tied.add((bound.event if isinstance(bound, Comparison) else bound.date).row)
    for row, join in enumerate(stream.path, 1):
        if not join.single or join.clocks or any(ref.up for _, ref in join.on):
            tied.add(row)
    end = max(tied)
    if end in stream.probe_rows:
        return reading
    return replace(reading, stream=replace(stream, path=stream.path[:end]), parents=stream.path[end:])


class Parents:
    """The rows along some lookups, and the totals that are asked of them."""

    def __init__(self, statement: Statement, lookups: Path) -> None:
        self._select, self._entry = Select(statement), lookups[0]
        self._alias = statement.alias("g")
        self._totals: dict[str, str] = {}
        self.rows: list[str] = []
        for join in lookups:
            self.rows.append(self._select.join(join, self.rows, None, linked=bool(self.rows)))

    def total(self, aggregate: str) -> str:
        """The column in which an event finds this aggregate. It is NULL if the event has no such parent."""
        return f"{self._alias}.{self._totals.setdefault(aggregate, f'v{len(self._totals)}')}"

    def join_to(self, events: Select, child: str) -> None:
        sides = [self._select.sides(self.rows[0], column, ref, [child]) for column, ref in self._entry.on]
        columns = [f"{own} AS p{i}" for i, (own, _) in enumerate(sides)]
        columns += [f"{aggregate} AS {name}" for aggregate, name in self._totals.items()]
        grouped = self._select.sql(",\n  ".join(columns)) + f"\nGROUP BY {', '.join(own for own, _ in sides)}"
        on = [f"{self._alias}.p{i} = {known}" for i, (_, known) in enumerate(sides)]
        events.add(subquery(grouped), self._alias, on, "LEFT JOIN")
