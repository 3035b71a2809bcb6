"""Measures in English. The rows are named from the last back to the example: "line rows of its invoices"."""

from dataclasses import dataclass, replace

from foild.conditions.age import dated_phrases, is_window
from foild.conditions.aggregate.measure import Measure, Step
from foild.conditions.exists import key_facts, one_row_of, there_is
from foild.logic.names import Column
from foild.logic.terms import ABOVE, THRESHOLDS, Function, Op, Wording
from foild.syntax.english import (
    EnglishScope,
    article,
    column_name,
    in_days,
    number,
    parent_name,
    possessive,
    quantity,
    singular,
    table_name,
    whole_bound,
)

_NAMES = {Function.SUM: "sum", Function.MEAN: "mean", Function.MIN: "minimum", Function.MAX: "maximum"}


@dataclass(frozen=True)
class _Rows:
    """Those of the last join to many rows, with the parents that are looked up from them."""

    owner: str  # empty where they belong to no row, or to rows that `rest` names
    table: str
    one: str  # one of them
    rest: str  # what follows their name: filters, a window, and the rows that they belong to
    parents: tuple[str, ...]  # those at the end of the path, from which the operand is read

    @property
    def many(self) -> str:
        return self.table if singular(self.table) != self.table else f"{self.table} rows"

    def called(self, noun: str) -> str:
        return f"{possessive(self.owner) if self.owner else 'the'} {noun}{self.rest}"

    def having(self, fact: str) -> str:
        """A fact about the operand's row, to follow "has"."""
        if not self.parents:
            return fact
        return " ".join(f"{article(parent)} {parent} with" for parent in self.parents) + f" {fact}"


def statement(measure: Measure, op: Op, value: float, scope: EnglishScope) -> str:
    """A measure against a threshold, as a sentence."""
    rows, (column, matching) = _rows_of(measure, scope), _operands(measure, scope)
    match measure.function:
        case Function.COUNT if not measure.last and op in THRESHOLDS:
            bound = whole_bound(op, value)
            counted = (
                f"{quantity(Op.GE if op in ABOVE else Op.LE, bound)} {rows.one if bound == 1 else rows.many}"
            )
            owner = f"{rows.owner} has" if rows.owner else f"there {'is' if bound == 1 else 'are'}"
            return f"{owner} {counted}{rows.rest}"
        case Function.SHARE:
            return (
                f"{quantity(op, value, as_share=True)} of {_all(measure, rows)} have {rows.having(matching)}"
            )
        case Function.SINCE:
            return f"{latest_row(measure, scope)} is {in_days(op, value)} old"
        case Function.LATEST:
            has = "does not have" if matching and op not in ABOVE else "has"
            fact = rows.having(matching or f"{column} {op} {number(value)}")
            return f"{latest_row(measure, scope)} {has} {fact}"
        case Function.COUNT | Function.DISTINCT | Function.SUM | Function.MEAN | Function.MIN | Function.MAX:
            subject = noun_phrase(measure, scope)
            return f"{subject}{' is' * (' with ' in subject or ' whose ' in subject)} {op} {number(value)}"


def noun_phrase(measure: Measure, scope: EnglishScope) -> str:
    """The measure on its own, as in "mean of its account's trans.amount"."""
    rows, (column, matching) = _rows_of(measure, scope), _operands(measure, scope)
    match measure.function:
        case Function.COUNT:
            return f"the number of {_all(measure, rows)}"
        case Function.SHARE:
            return f"the share of {_all(measure, rows)} that have {rows.having(matching)}"
        case Function.SINCE:
            return f"the time since {latest_row(measure, scope)}"
        case Function.LATEST:
            latest = latest_row(measure, scope)
            operand = ".".join([*rows.parents, column])
            return f"whether {latest} has {rows.having(matching)}" if matching else f"{operand} in {latest}"
        case Function.DISTINCT if measure.column and measure.column.form.to_day:
            return f"the number of days with {_all(measure, rows)}"
        case Function.DISTINCT:
            return f"number of different {_values(measure, rows, column)}"
        case Function.SUM | Function.MEAN | Function.MIN | Function.MAX:
            return f"{_NAMES[measure.function]} of {_values(measure, rows, column)}"


def latest_row(measure: Measure, scope: EnglishScope) -> str:
    rows = _rows_of(replace(measure, function=Function.LATEST), scope)
    if any(not step.join.single for step in measure.steps[measure.date[0] + 1 :]):
        return f"the latest of {_all(measure, rows)}"
    return rows.called(f"latest {rows.one}")


def some_row(measure: Measure, scope: EnglishScope, negated: bool) -> str:
    rows = _rows_of(measure, scope)
    return there_is(rows.owner, rows.one, negated) + rows.rest


def _all(measure: Measure, rows: _Rows) -> str:
    return rows.called(f"last {measure.last} " * bool(measure.last) + rows.many)


def _values(measure: Measure, rows: _Rows, column: str) -> str:
    if measure.last or rows.parents:
        return f"{'.'.join([*rows.parents, column])} over {_all(measure, rows)}"
    owner = f"{possessive(rows.owner)} " * (rows.owner not in ("", "it"))
    return f"{owner}{rows.table}.{column}{rows.rest}"


def _operands(measure: Measure, scope: EnglishScope) -> tuple[str, str]:
    column: Column | None = measure.column
    matching = measure.matching.to_english(scope)[0] if measure.matching else ""
    return column_name(column) if column else "", matching


def _rows_of(measure: Measure, scope: EnglishScope) -> _Rows:
    owner, above, rows = "it", scope.rows[0], None
    steps = list(measure.steps)
    while len(steps) > 1 and steps[0].join.wording == Wording.PARENT and not steps[0].tests:
        owner, above = scope.parent(owner, steps[0].join), parent_name(steps[0].join)
        scope = scope.entering(steps.pop(0).join)
    while steps:
        step, lookups = steps.pop(0), []
        while steps and steps[0].join.wording == Wording.PARENT:
            lookups.append(steps.pop(0))
        join, table = (
            step.join,
            table_name(step.join.noun if step.join.wording == Wording.PARENT else step.join.table),
        )
        own, window = dated_phrases(step.tests, join, scope)
        # The window of the one parent that dates the rows is said as theirs.
        is_dated_by_parent = bool(lookups) and lookups[0].join.dates(join) and len(join.clocks) == 1
        if is_dated_by_parent:
            _, window = dated_phrases(lookups[0].tests, lookups[0].join, scope)
            others = (each for each in lookups[0].tests if not (window and is_window(each, lookups[0].join)))
            lookups[0] = Step(lookups[0].join, tuple(others))
        facts = key_facts(join, above, scope) + own
        rest = f" with {' and '.join(facts)}" * bool(facts) + window
        parents = tuple(parent_name(each.join) for each in lookups)
        operand_parents = parents[: len(parents) - measure.up]
        # A parent goes unsaid where the operand names it, or where its date is plainly needed.
        implied = len(operand_parents) if not steps and (measure.column or measure.matching) else 0
        needs_date = window or measure.last or measure.function in (Function.LATEST, Function.SINCE)
        implied = max(implied, int(is_dated_by_parent and bool(needs_date) and not steps))
        shown = _last_tested(lookups) if implied == len(lookups) else len(lookups)
        rest += _of_parents(lookups[:shown], scope, after_facts=bool(facts))
        if rows is None:
            owner = scope.parent(owner, join) if join.wording == Wording.SIBLING else owner
            owner = "" if join.wording == Wording.COLUMNS else owner
        else:
            shares = f"that share {article(join.noun)} {parent_name(join)} with"
            rest += f" {shares if join.wording == Wording.SIBLING else 'of'} {rows.called(rows.many)}"
            owner = ""
        rows = _Rows(owner, table, one_row_of(table, join), rest, operand_parents)
        above, scope = (table, *parents)[-1], replace(scope, rows=(*scope.rows, table))
    assert rows
    return rows


def _last_tested(lookups: list[Step]) -> int:
    return max((place for place, step in enumerate(lookups, 1) if step.tests), default=0)


def _of_parents(lookups: list[Step], scope: EnglishScope, after_facts: bool) -> str:
    """Say what the rows' parents are like, or only that they exist."""
    said, chain = [], "whose"
    for step in lookups:
        chain += " " * (chain == "whose") + parent_name(step.join)
        facts, window = dated_phrases(step.tests, step.join, scope)
        if step.tests or step is lookups[-1]:
            said.append(f"{chain} {'has ' + ' and '.join(facts) if facts else 'exists'}{window}")
        chain = f"{possessive(chain)} "
    return " and" * (after_facts and bool(said)) + f" {' and '.join(said)}" * bool(said)
