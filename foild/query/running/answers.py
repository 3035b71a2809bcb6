"""A reading's value, as an aggregate over the partial totals that its probe has."""

from foild.conditions.aggregate import sql as measures
from foild.conditions.aggregate.measure import Measure
from foild.logic.names import DataType
from foild.logic.terms import ABOVE, SECONDS_PER_DAY, Function, Op
from foild.query.running.plan import Age, Comparison, Form, Reading
from foild.query.running.sources import Sources, aggregate, has_age


class Answer:
    """Writes one reading's SQL, and adds the columns that it needs to the sources."""

    def __init__(self, reading: Reading, sources: Sources) -> None:
        self._reading, self._sources, self._dialect = reading, sources, sources.dialect
        self._parents = sources.parents(reading.parents) if reading.parents else None
        self._rows = [*sources.rows, *(self._parents.rows if self._parents else ())]
        self._tests: list[str] = []
        self._parents_tests: list[str] = []
        for row, test in reading.tests:
            tests = self._tests if row < len(sources.rows) else self._parents_tests
            # What it asks of the cut-off is true of every event that is known, so any later one will do.
            tests.append(test.to_sql(sources.events.statement, self._rows[: row + 1], sources.last))
        self._ages = [has_age(self._dialect, "moment", age, "cutoff") for age in reading.ages]

    def sql(self) -> str:
        """NULL where the reading has no rows; a count may also be 0."""
        asked = self._reading.asked
        return self._amount(asked) if isinstance(asked, Measure) else f"max({_only('1', [self._found()])})"

    def _found(self) -> str:
        bound, sources = self._reading.bound, self._sources
        if bound is None:
            return f"{self._total('count', '1')} > 0"
        extreme = "max" if (bound.op in ABOVE) == isinstance(bound, Comparison) else "min"
        if isinstance(bound, Comparison):
            value, other = sources.sides(bound)
            ends = ("min", "max") if bound.op == Op.NE else (extreme,)
            return " OR ".join(
                f"{self._total(end, value)} {bound.op} {sources.compared(other)}" for end in ends
            )
        date = sources.value(bound.date)
        if bound.op != Op.IS_NULL:
            return has_age(self._dialect, self._total(extreme, date), bound, "cutoff")
        rows, is_ahead = (
            self._total("count", "1"),
            self._dialect.not_true(f"{self._total('max', date)} < cutoff"),
        )
        return f"{rows} > {self._total('count', date)} OR {rows} > 0 AND {is_ahead}"

    def _amount(self, measure: Measure) -> str:
        sources = self._sources
        value = measures.operand(sources.events, measure, self._rows[1:], sources.last) or "1"
        match measure.function:
            case Function.COUNT:
                return self._summed("count", value)
            case Function.DISTINCT if sources.stream.form == Form.PAIRS:
                return f"count(DISTINCT {_only('item', self._ages)})"
            case Function.DISTINCT:
                return self._summed("max", f"CAST(1 AS {self._dialect.double})")
            case Function.SUM:
                return self._summed("sum", value)
            case Function.SHARE:
                matching = self._summed("count", f"NULLIF({value}, 0)")
                return f"{matching} / NULLIF({self._summed('count', '1')}, 0)"
            case Function.MEAN:
                whole, count = self._summed("sum", value), self._summed("count", value)
                return f"CAST({whole} AS {self._dialect.double}) / NULLIF({count}, 0)"
            case Function.MIN:
                return f"min({self._of_last_row('min', value)})"
            case Function.MAX | Function.LATEST:
                return f"max({self._of_last_row('max', value)})"
            case Function.SINCE:
                return self._since(measure)

    def _since(self, measure: Measure) -> str:
        dialect, sources, bound = self._dialect, self._sources, self._reading.bound
        date = self._total("max", measures.date(sources.events, measure, self._rows[1:]))
        now, then = (
            dialect.seconds(each, DataType.TIMESTAMP) for each in (dialect.as_timestamp("cutoff"), date)
        )
        in_window = [has_age(dialect, date, bound, "cutoff")] if isinstance(bound, Age) else []
        return f"min({_only(f'{now} - {then}', in_window)}) / {SECONDS_PER_DAY}"

    def _summed(self, function: str, value: str) -> str:
        signed = self._sources.stream.form == Form.DIFFERENCE
        return f"sum({'side * ' * signed}{self._of_last_row(function, value)})"

    def _of_last_row(self, function: str, value: str) -> str:
        """A partial total of a value at the end of the path."""
        if not self._parents:
            return self._total(function, value)
        total = self._parents.total(aggregate(self._dialect, function, _only(value, self._parents_tests)))
        return self._column("sum" if function == "count" else function, _only(total, self._tests))

    def _total(self, function: str, value: str) -> str:
        """A partial total of a value that the stream's own rows have, over the events that pass."""
        tests = self._tests
        if self._parents:
            passing = aggregate(self._dialect, "count", _only("1", self._parents_tests))
            tests = [*tests, f"{self._parents.total(passing)} > 0"]
        return self._column(function, _only(value, tests))

    def _column(self, function: str, operand: str) -> str:
        return _only(self._sources.total(function, operand), self._ages)


def _only(value: str, tests: list[str]) -> str:
    return f"CASE WHEN {' AND '.join(tests)} THEN {value} END" if tests else value
