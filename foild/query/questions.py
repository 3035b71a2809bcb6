"""A question, and the SQL that stands in for its examples.

With a window, the examples are a table of their own: each entity at each cut-off. Its label is an ordinary
condition, asked at the end of the window about the rows of its length. With no window, the examples are the
entity's own table with one more column.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from foild.conditions import Aggregate, Clause, Compare, Test
from foild.conditions.aggregate.measure import Measure
from foild.db.backend import Backend
from foild.db.dialects.base import Dialect, moment
from foild.logic.names import YEARS_1_TO_9999, Column, DataType, TableName, TimeForm
from foild.logic.schedule import Span, step_of
from foild.logic.target import ROW_NUMBER, Target
from foild.logic.terms import NULL_TESTS, Function, Op
from foild.logic.time_forms import COUNTS, UNITS, Encoding
from foild.query.coverage import EXAMPLE, Coverage
from foild.query.examples import Examples
from foild.query.running.busy import measured_for_clauses
from foild.query.shared_paths import SharedCoverage
from foild.syntax import expressions, time_forms
from foild.syntax.select import Query, subquery

Label: TypeAlias = Clause | Measure | Column
CUTOFF, LABEL, ELIGIBLE = "cutoff", "label", "foild_eligible"
_START = "foild_start"
_PLACES = 10**9  # the further digits of a sum depend on the order of its rows


class Dated(NamedTuple):
    table: TableName
    column: Column
    before: float | None = None  # rows from here on lie so far from the others that they date nothing


@dataclass(frozen=True)
class Timing:
    within: Span
    every: Span
    first: float  # the cut-offs that were learned from
    last: float
    labelled_by: tuple[Dated, ...]  # a window is complete where all of these reach its end
    others: tuple[Dated, ...]  # with those, they tell when the data starts and ends


@dataclass(frozen=True)
class Question:
    entity: TableName
    predict: str  # these two are as the user wrote them, and are only shown
    when: str
    eligible: Clause
    labels: tuple[tuple[float, Label], ...]  # for each length of the window, in seconds
    timing: Timing | None = None
    names_cutoff: bool = False  # with no window, --time is repeated under the name "cutoff"

    @property
    def label(self) -> Label:
        return self.labels[0][1]

    def label_clause(self) -> Clause:
        """A clause that reads what the label reads."""
        return _as_clause(self.label)


def label_kind(label: Label) -> DataType:
    if isinstance(label, Measure):
        return DataType.INTEGER if label.function in (Function.COUNT, Function.DISTINCT) else DataType.DOUBLE
    return label.kind if isinstance(label, Column) else DataType.BOOLEAN


def unit_of(cutoff: Column | None) -> float | None:
    """The seconds in one of its numbers, if time is a mere count."""
    return UNITS[cutoff.form.encoding].seconds if cutoff and cutoff.form.encoding in COUNTS else None


def grid(dialect: Dialect, entity: TableName, target: Target, cutoffs: Sequence[float]) -> str:
    """Every entity at every one of these cut-offs, with a label that says nothing."""
    listed = dialect.constant_rows(
        [([_stored_cutoff(target, each) for each in cutoffs], _cutoff_type(target))]
    )
    return _grid(dialect, entity, target, f"SELECT c0 AS {CUTOFF} FROM ({listed}) AS listed")


def hold_examples(backend: Backend, question: Question, target: Target, cutoffs: Sequence[float]) -> None:
    """Compute the labelled examples once, and let the back end's statements name them."""
    dialect = backend.dialect
    if not question.timing:
        query = _marked(dialect, question, target, labelled=True)
        rows = backend.hold(query.sql, query.joins) if query.joins else subquery(query.sql)
    else:
        by_length = defaultdict(list)
        for cutoff in cutoffs:
            by_length[question.timing.within.after(cutoff) - cutoff].append(cutoff)
        parts = [
            _labelled(backend, dialect, question, target, alike, length)
            for length, alike in by_length.items()
        ]
        backend.dialect = dialect
        rows = backend.hold(
            "\nUNION ALL\n".join(each.sql for each in parts), sum(each.joins for each in parts)
        )
    backend.dialect = dialect.with_stand_ins({target.table: rows})


def to_predict(
    dialect: Dialect, question: Question, target: Target, at: float | None, labelled: bool
) -> Query:
    if not question.timing:
        return _marked(dialect, question, target, labelled)
    cutoff = _now(dialect, question.timing, target) if at is None else _at(dialect, target, at)
    everyone = subquery(_grid(dialect, question.entity, target, cutoff))
    return _eligible(
        dialect.with_stand_ins({target.table: everyone}), question, Examples(target).labelled(dialect)
    )


def own_filters(question: Question | None) -> tuple[str, ...]:
    """What keeps to the examples, where the entity's other rows must stay for joins to see."""
    return (f"{ELIGIBLE} = 1",) if question and question.eligible and not question.timing else ()


def _grid(dialect: Dialect, entity: TableName, target: Target, cutoffs: str) -> str:
    key = ", ".join(expressions.raw(dialect, "t", column) for column in target.key[:-1])
    return (
        f"SELECT {key}, c.{CUTOFF}, {dialect.literal(True)} AS {LABEL}\n"
        f"FROM {dialect.table(entity)} AS t CROSS JOIN {subquery(cutoffs)} AS c"
    )


def _eligible(dialect: Dialect, question: Question, examples: Examples) -> Query:
    coverage = Coverage(dialect, examples)
    coverage.select.filters += [coverage.holds(question.eligible)] * bool(question.eligible)
    return coverage.query(", ".join(expressions.raw(dialect, EXAMPLE, each) for each in examples.target.key))


def _labelled(
    backend: Backend,
    dialect: Dialect,
    question: Question,
    target: Target,
    cutoffs: list[float],
    length: float,
) -> Query:
    """The examples at cut-offs whose windows have one length."""
    label, examples = dict(question.labels)[length], Examples(target).labelled(dialect)
    backend.dialect = dialect.with_stand_ins(
        {target.table: subquery(grid(dialect, question.entity, target, cutoffs))}
    )
    examples = measured_for_clauses(backend, examples, [question.eligible, _as_clause(label)])
    eligible = _eligible(backend.dialect, question, examples)
    entity = ", ".join(expressions.raw(dialect, EXAMPLE, column) for column in target.key[:-1])
    start, unit = f"{EXAMPLE}.{CUTOFF}", unit_of(target.cutoff)
    end = f"{start} + {round(length / unit)}" if unit else dialect.later(start, length)
    at_the_end = (
        f"SELECT {entity}, {end} AS {CUTOFF}, {start} AS {_START}, TRUE AS {LABEL}"
        f" FROM {backend.hold(eligible.sql, eligible.joins)} AS {EXAMPLE}"
    )
    coverage = SharedCoverage(
        dialect.with_stand_ins({target.table: subquery(at_the_end)}), examples, [_as_clause(label)]
    )
    value = _value(dialect, coverage, label)
    return coverage.query(f"{entity}, {EXAMPLE}.{_START} AS {CUTOFF},\n  {value} AS {LABEL}")


def _marked(dialect: Dialect, question: Question, target: Target, labelled: bool) -> Query:
    """The entity's rows, each with whether it is an example, and if asked its label."""
    assert target.label
    unnumbered = replace(target, key=()) if target.key == (ROW_NUMBER,) else target
    coverage = Coverage(dialect, Examples(unnumbered))
    columns = [f"{EXAMPLE}.*"]
    if question.names_cutoff and target.cutoff:
        columns.append(f"{expressions.raw(dialect, EXAMPLE, target.cutoff)} AS {CUTOFF}")
    eligible = coverage.holds(question.eligible)
    columns += [f"CASE WHEN {eligible} THEN 1 ELSE 0 END AS {ELIGIBLE}"] * bool(question.eligible)
    if labelled:
        value = _value(dialect, coverage, question.label, unknown=list(_nulls(dialect, question.label)))
        value = f"CASE WHEN {eligible} THEN {value} END" if question.eligible else value
        columns.append(f"{value} AS {dialect.quote(target.label.name)}")
    return coverage.query(",\n  ".join(columns))


def _value(dialect: Dialect, coverage: Coverage, label: Label, unknown: Sequence[str] = ()) -> str:
    if isinstance(label, Column):
        return expressions.raw(dialect, EXAMPLE, label)
    if isinstance(label, Measure):
        amount = f"CAST({coverage.amount(label)} AS {dialect.double})"
        is_whole = label_kind(label) == DataType.INTEGER
        return (
            dialect.cast(amount, "BIGINT") if is_whole else f"floor({amount} * {_PLACES} + 0.5) / {_PLACES}"
        )
    unlabelled = f" WHEN {' OR '.join(unknown)} THEN NULL" * bool(unknown)
    return f"CASE WHEN {coverage.holds(label)} THEN TRUE{unlabelled} ELSE FALSE END"


def _nulls(dialect: Dialect, label: Label) -> Iterator[str]:
    """A row whose own value is missing has no label, rather than a false one."""
    for condition in label if isinstance(label, tuple) else ():
        if isinstance(condition, Test | Compare) and condition.op not in NULL_TESTS:
            others = [condition.other.column] if isinstance(condition, Compare) else []
            yield from (
                f"{expressions.raw(dialect, EXAMPLE, each)} IS NULL" for each in (condition.column, *others)
            )


def _as_clause(label: Label) -> Clause:
    if isinstance(label, Column):
        return (Test(label, Op.NOT_NULL),)
    return (Aggregate(label),) if isinstance(label, Measure) else label


def _at(dialect: Dialect, target: Target, seconds: float) -> str:
    if unit := unit_of(target.cutoff):
        return f"SELECT {dialect.cast(str(round(seconds / unit)), 'BIGINT')} AS {CUTOFF}"
    as_time = dialect.as_timestamp(dialect.constant(DataType.TIMESTAMP, seconds))
    return f"SELECT {dialect.stored_timestamp(as_time)} AS {CUTOFF}"


def _now(dialect: Dialect, timing: Timing, target: Target) -> str:
    """The first round moment after the latest row."""
    latest = []
    for table, column, before in (*timing.labelled_by, *timing.others):
        seconds = expressions.number(dialect, "t", column)
        sane = f" WHERE {seconds} < {before or YEARS_1_TO_9999[1]:.0f}"  # data does not end at infinity
        latest.append(f"SELECT max({seconds}) AS latest FROM {dialect.table(table)} AS t{sane}")
    unit = unit_of(target.cutoff)
    step = unit or step_of(timing.within, timing.every)
    steps = f"floor(max(latest) / {step:.0f}) + 1"
    as_time = time_forms.timestamp(
        dialect, f"(steps * {step:.0f})", TimeForm(DataType.DOUBLE, Encoding.SECOND_NUMBERS)
    )
    cutoff = dialect.cast("steps", "BIGINT") if unit else dialect.stored_timestamp(as_time)
    ends = subquery("\nUNION ALL ".join(latest))
    return f"SELECT {cutoff} AS {CUTOFF}\nFROM (SELECT {steps} AS steps FROM {ends} AS ends) AS rounded"


def _cutoff_type(target: Target) -> str:
    return "BIGINT" if unit_of(target.cutoff) else "TIMESTAMP"


def _stored_cutoff(target: Target, seconds: float) -> int | str:
    unit = unit_of(target.cutoff)
    return round(seconds / unit) if unit else str(moment(seconds))
