"""Measures as SQL: one grouped query for each measure."""

from collections.abc import Sequence

from foild.conditions.aggregate.measure import Measure
from foild.db.dialects.base import Dialect
from foild.logic.names import DataType
from foild.logic.terms import SECONDS_PER_DAY, Function
from foild.syntax import expressions
from foild.syntax.select import Select, subquery


def join_steps(
    select: Select, measure: Measure, row: str, cutoff: str | None, linked: bool = True
) -> list[str]:
    """Bring the measure's rows into a query that holds `row`, and return an alias for each step."""
    aliases = [row]
    for step in measure.steps:
        aliases.append(select.join(step.join, aliases, cutoff, linked=linked or len(aliases) > 1))
        select.filters += [test.to_sql(select.statement, aliases, cutoff) for test in step.tests]
    return aliases[1:]


def grouped(
    select: Select, measure: Measure, aliases: Sequence[str], by: Sequence[str], cutoff: str | None
) -> str:
    """The query that gives columns k0, k1, ... from `by`, and the measure as `amount`."""
    keys = ", ".join(f"{sql} AS k{i}" for i, sql in enumerate(by))
    value = operand(select, measure, aliases, cutoff)
    if last := measure.last or int(measure.function == Function.LATEST):
        order = f"PARTITION BY {', '.join(by)} ORDER BY {date(select, measure, aliases)} DESC"
        recency = f"{'dense_' * (last > 1)}rank() OVER ({order})"
        ranked = subquery(select.sql(f"{keys}, {value or 1} AS amount, {recency} AS recency"))
        names = ", ".join(f"k{i}" for i in range(len(by)))
        return (
            f"SELECT {names}, {total(select.statement.dialect, measure.function, 'amount')} AS amount\n"
            f"FROM {ranked} AS ranked\nWHERE recency {'<=' if last > 1 else '='} {last}\nGROUP BY {names}"
        )
    amount = total(select.statement.dialect, measure.function, value or "*")
    return f"{select.sql(f'{keys}, {amount} AS amount')}\nGROUP BY {', '.join(by)}"


def total(dialect: Dialect, function: Function, value: str) -> str:
    """The aggregate over the values that are not NULL. For LATEST, those of the latest rows alone."""
    match function:
        case Function.COUNT:
            return f"count({value})"
        case Function.DISTINCT:
            return f"count(DISTINCT {value})"
        case Function.SHARE | Function.MEAN:  # one division of exact sums, which engines round alike
            return f"CAST(sum({value}) AS {dialect.double}) / NULLIF(count({value}), 0)"
        case Function.SINCE:
            return f"min({value}) / {SECONDS_PER_DAY}"
        case Function.SUM | Function.MIN | Function.MAX:
            return f"{function}({value})"
        case Function.LATEST:
            return f"max({value})"


def operand(select: Select, measure: Measure, aliases: Sequence[str], cutoff: str | None) -> str:
    dialect, column = select.statement.dialect, measure.column
    if measure.function == Function.SINCE:
        now = dialect.seconds(dialect.as_timestamp(str(cutoff)), DataType.TIMESTAMP)
        return f"{now} - {dialect.seconds(date(select, measure, aliases), DataType.TIMESTAMP)}"
    if measure.matching:
        return f"CASE WHEN {measure.matching.to_sql(select.statement, aliases, cutoff)} THEN 1 ELSE 0 END"
    if column is None:
        return ""
    if column.kind == DataType.INTEGER and measure.function in (Function.SUM, Function.MEAN):
        return dialect.summable(expressions.value(dialect, aliases[-1 - measure.up], column))
    read = expressions.amount if column.kind in (DataType.DECIMAL, DataType.DOUBLE) else expressions.number
    exact = measure.function == Function.DISTINCT or column.kind == DataType.INTEGER
    return (expressions.value if exact else read)(dialect, aliases[-1 - measure.up], column)


def date(select: Select, measure: Measure, aliases: Sequence[str]) -> str:
    depth, column = measure.date
    return expressions.value(select.statement.dialect, aliases[depth], column)
